"""A bad file is refused, naming the file, the key and what is allowed."""

import re
from pathlib import Path

import pytest

import jvlab
from jvlab.config import bundled
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.workflows.running import load_plan
from tests.rigs import light, plan_of, procedure_file, rig_file, temperatures

LINE_SHUTTER = {"light.shutter": {"model": "digital-line"}}


def refusal(file, key, allowed):
    return pytest.raises(jvlab.ConfigError, match=f"{file}: {re.escape(key)}: .*{allowed}")


@pytest.mark.parametrize(
    ("changes", "key", "allowed"),
    [
        ({"smu.fourwire": True}, "smu.fourwire", "Did you mean four_wire"),
        ({"light.wheels.1.slots": 6}, "light.wheels[2].slots", "Allowed here: model, address"),
        ({"limits": None}, "limits", "is required"),
        ({"light": "manual"}, "light", "must be a table with the keys mode"),
        ({"smu.model": "keithley-2499"}, "smu.model", "keithley-2400"),
        ({"smu.four_wire": "yes"}, "smu.four_wire", "boolean"),
        ({"smu.address": "COM3"}, "smu.address", "ASRL3::INSTR"),
        ({"smu.address": "GPIB0::99::INSTR"}, "smu.address", "GPIB0::24::INSTR"),
        ({"smu.address": "GPIB::25"}, "light.reference.address", "same as smu.address"),
        ({"smu.model": "keithley-238", "smu.address": "ASRL9::INSTR"}, "smu.address", "GPIB"),
        ({"smu.model": "keithley-238", "smu.terminals": "rear"}, "smu.terminals", "no such"),
        ({"smu.baud_rate": 9600}, "smu.baud_rate", "not a serial address"),
        ({"light.shutter.baud_rate": 300}, "light.shutter.baud_rate", "9600, 115200"),
        (LINE_SHUTTER | {"smu.model": "keithley-238"}, "light.shutter.model", "thorlabs-sc10"),
        (LINE_SHUTTER | {"smu.model": "keithley-2401"}, "light.shutter.model", "no digital lines"),
        (
            {"light.wheels.0.optical_densities": [0, 1]},
            "light.wheels[1].optical_densities",
            "6 or 12",
        ),
        (
            {"light.wheels.0.optical_densities.2": -1},
            "light.wheels[1].optical_densities[3]",
            "0 to 12",
        ),
        ({"light.lamp.voltage_limit_V": 48}, "light.lamp.voltage_limit_V", "at most 30"),
        ({"light.lamp.trim_range_A": [7, 16]}, "light.lamp.trim_range_A", "at most 15"),
        ({"light.lamp.trim_range_A": [9, 10]}, "light.lamp.trim_range_A", "around current_A"),
        ({"light.reference.model": "keithley-2000"}, "light.reference.shunt_ohm", "is required"),
        ({"light.reference.one_sun_current_A": 2}, "light.reference.one_sun_current_A", "1.05 A"),
        (
            {"light.reference.model": "keithley-2000", "light.reference.shunt_ohm": 4},
            "light.reference.shunt_ohm",
            "at most 0.71",
        ),
        ({"temperature.ramp_K_min": 200}, "temperature.ramp_K_min", "0.1 to 100"),
        ({"temperature.input": "C"}, "temperature.input", "A, B"),
        ({"temperature.safe_temperature_K": 400}, "temperature.safe_temperature_K", "350 K"),
        ({"temperature.mode": "manual"}, "temperature.address", "does not apply"),
        ({"limits.max_temperature_K": None}, "limits.max_temperature_K", "is required"),
        ({"limits.max_current_A": float("nan")}, "limits.max_current_A", "finite"),
        ({"simulation.cell": "gaas"}, "simulation.cell", "cigs, cigs-ageing, cigs-back-contact"),
    ],
)
def test_rig(changes, key, allowed):
    with refusal("rig.toml", key, allowed):
        jvlab.run("single-sweep", rig_file(changes), "out")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("changes", "rig", "key", "allowed"),
    [
        ({"sweep.Step_v": 0.01}, {}, "sweep.Step_v", "Did you mean step_V"),
        ({"sweep.step_V": 0}, {}, "sweep.step_V", "greater than 0"),
        ({"sweep.step_V": 1e-5}, {}, "sweep.step_V", "5e-05 V or more"),
        ({"sweep.max_voltage_V": -0.5}, {}, "sweep.max_voltage_V", "direction"),
        ({"sweep.max_voltage_V": 2}, {}, "sweep.max_voltage_V", "-1 to 1.5 V"),
        ({"sweep.min_voltage_V": -2}, {}, "sweep.min_voltage_V", "-1 to 1.5 V"),
        (
            {"sweep.max_voltage_V": 30},
            {"limits.max_voltage_V": 50, "smu.model": "keithley-2401"},
            "sweep.max_voltage_V",
            "21 V",
        ),
        ({"sample.area_cm2": 20}, {}, "sweep.compliance_mA_cm2", "allows 1 A"),
        ({"sample.area_cm2": 2}, {"smu.model": "keithley-236"}, "sweep.compliance_mA_cm2", "0.1 A"),
        (
            {"sample.area_cm2": 2, "sweep.max_voltage_V": 30},
            {"limits.max_voltage_V": 50},
            "sweep.compliance_mA_cm2",
            "0.105 A",
        ),
        ({"sweep.stop_mA_cm2": 200}, {}, "sweep.stop_mA_cm2", "only 0.05 A"),
        ({"sweep.compliance_A": 0.1}, {}, "sweep.compliance_A", "not both"),
        ({"sample.area_cm2": None}, {}, "sample.area_cm2", "is required"),
        ({"sweep.nplc": 20}, {}, "sweep.nplc", "0.01 to 10"),
        ({"sweep.dwell_s": 70}, {"smu.model": "keithley-238"}, "sweep.dwell_s", "0 to 65"),
        (temperatures(300, 25), {}, "temperature.temperatures_K", "min_temperature_K, 80 K"),
        (temperatures(300), {"temperature": None}, "temperature.temperatures_K", "manual"),
        (light(200), {}, "light.irradiances_mW_cm2", "77.4 to 128"),
        (light(0.001), {}, "light.irradiances_mW_cm2", "0.0245 to"),
        (light(90), {"light.reference": None}, "light.irradiances_mW_cm2", "79.4, 100"),
        (light(50), {"light": None}, "light.irradiances_mW_cm2", "only 0"),
        (
            light(0),
            {"light.shutter": None, "light.lamp": None},
            "light.irradiances_mW_cm2",
            "opaque",
        ),
        (light(), {}, "light.irradiances_mW_cm2", "at least 1"),
    ],
)
def test_procedure(changes, rig, key, allowed):
    with refusal("procedure.toml", key, allowed):
        plan_of(changes, rig)


def test_a_missing_file_lists_the_bundled_names():
    with pytest.raises(jvlab.ConfigError, match=r"no rig file sim2400.*sim-238, sim-2400"):
        Rig.load("sim2400")


def test_bad_syntax_names_the_line():
    Path("p.toml").write_text("[sweep]\nstep_V = 0,01\n", encoding="utf-8")
    with pytest.raises(jvlab.ConfigError, match=r"p.toml: .*line 2.*decimal point"):
        ProcedureFile.load("p.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_open_as_windows_saves_them(encoding, line_end):
    path = procedure_file({"sample.name": "Zelle µ3"})
    clean = ProcedureFile.load(path).model_dump()
    path.write_bytes(path.read_text("utf-8").replace("\n", line_end).encode(encoding))
    assert ProcedureFile.load(path).model_dump() == clean


def test_a_legacy_code_page_passes_in_a_comment_but_is_not_guessed_in_a_value():
    path = procedure_file()
    text = path.read_text("utf-8")
    path.write_bytes(f"# 25 °C\n{text}".encode("cp1252"))
    assert ProcedureFile.load(path).sample.name == "sample"
    path.write_bytes(text.replace('= "sample"', '= "Zelle µ3"').encode("cp1252"))
    with refusal("procedure.toml", "sample.name", "UTF-8"):
        ProcedureFile.load(path)


def test_an_edited_copy_wins_over_the_bundled_file():
    bundled.copy_to(Path())
    copy = Path("procedures/single-sweep.toml")
    copy.write_text(copy.read_text("utf-8").replace("= 0.5", "= 0.25"), "utf-8")
    assert ProcedureFile.load("single-sweep").sample.area_cm2 == 0.25


def test_a_code_page_that_breaks_the_syntax_is_named(tmp_path):
    path = tmp_path / "procedure.toml"
    # The second byte of this character is a backslash.
    path.write_text('description = "表"', encoding="cp932")
    with pytest.raises(jvlab.ConfigError, match="Save it as UTF-8"):
        jvlab.run(path, "sim-2400")


@pytest.mark.parametrize("rig", bundled.names("rig"))
def test_every_bundled_procedure_suits_every_bundled_rig(rig):
    unsuited = set() if Rig.load(rig).pixels else {"pixels"}
    assert all(load_plan(name, rig).steps for name in {*bundled.names("procedure")} - unsuited)


def test_a_plan_of_a_million_steps_is_refused():
    many = {"temperature.temperatures_K": [300] * 1000, "light.irradiances_mW_cm2": [100] * 1000}
    with pytest.raises(
        jvlab.ConfigError, match="1,000,000 steps, but a run may have at most 10,000"
    ):
        load_plan(procedure_file(many), "sim-2400")
