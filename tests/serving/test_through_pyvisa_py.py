"""jvlab's own drivers and campaigns, over sockets."""

import json
import re
from pathlib import Path

import pytest

import jvlab
from jvlab.config.procedure import Sample
from jvlab.config.simulation import Fault
from jvlab.drivers.base import GarbledReply, NoAnswer
from jvlab.drivers.connect import open_driver
from jvlab.errors import ConfigError, RunError
from jvlab.simulation.control import RemoteBench
from jvlab.storage.journal import read_journal
from jvlab.storage.locks import instrument_lock
from tests.rigs import BOTH_SMUS, BRISK_STAGE, light, procedure_file, run, temperatures

QUICK_LAMP = {"light.lamp.warmup_s": 300.0, "light.lamp.ramp_s": 2}
SMU_ALONE = {"light": None, "temperature": None}
ADAPTER = "PRLGX-TCPIP0::gpib.invalid::INTFC"


def driver_of(served, key):
    clock = RemoteBench(served.rig, served.rig.simulation.control_port, Sample()).clock
    return open_driver(served.rig.connections()[key], "@py", clock)


def assert_true_to_the_cell(curve, served):
    cell = served.bench.cell.circuit(curve["irradiance_mW_cm2"], curve["temperature_K"])
    assert curve["metrics"]["isc_A"] == pytest.approx(-cell.current_at(0), rel=0.005)
    assert curve["metrics"]["voc_V"] == pytest.approx(cell.voltage_at(0), abs=0.002)
    assert curve["simulated"]


@pytest.mark.parametrize(
    ("base", "changes"),
    [("sim-2400", {}), ("sim-238", {"light.reference.adapter": ADAPTER, "smu.adapter": ADAPTER})],
)
def test_a_campaign(serve, base, changes):
    served = serve(QUICK_LAMP | BRISK_STAGE | changes, base)
    procedure = procedure_file(light(50.0, 100.0) | temperatures(290.0) | {"sample.area_cm2": 2.0})
    curves = run(procedure, served.path).to_dict()["curves"]
    assert [c["irradiance_mW_cm2"] for c in curves] == pytest.approx([50, 100], rel=0.02)
    for curve in curves:
        assert curve["temperature_K"] == pytest.approx(290, abs=0.2)
        assert curve["metrics"]["jsc_mA_cm2"] == pytest.approx(
            0.34 * curve["irradiance_mW_cm2"], 0.01
        )
        assert_true_to_the_cell(curve, served)
    twins = served.bench.twins
    assert not (twins["smu"].output_is_on)
    assert not (twins["light.shutter"].is_open)


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_fast_scan(serve, base):
    served = serve({"light": None}, base)
    fast = {"sweep.fast": True, "sweep.max_voltage_V": 0.7, "sweep.stop_mA_cm2": None}
    result = run(procedure_file(fast), served.path, trace=True)
    (curve,) = result.to_dict()["curves"]
    assert_true_to_the_cell(curve | {"irradiance_mW_cm2": 100}, served)
    assert len(jvlab.read(result.folder)[0].voltage_V) == 37
    (trace,) = result.folder.glob("trace*")
    assert re.search("Q1,|:SOUR:LIST", trace.read_text("utf-8"))


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_campaign_rides_out_a_lost_connection(serve, base):
    fault = {"kind": "lost-connection", "after_readings": 20, "transactions": 3}
    served = serve({"light": None, "simulation.faults": [fault]}, base)
    result = run(procedure_file(), served.path)
    assert_true_to_the_cell(result.to_dict()["curves"][-1] | {"irradiance_mW_cm2": 100}, served)
    causes = [entry["cause"] for entry in read_journal(result.folder) if entry["event"] == "fault"]
    assert "bus fault" in causes[0]
    assert not served.bench.twins["smu"].output_is_on


def test_a_connection_that_stays_lost_ends_the_run_with_a_warning(serve, monkeypatch):
    monkeypatch.setattr("jvlab.acquisition.safety.safe_state.PATIENCE_S", 2)
    fault = {"kind": "lost-connection", "after_readings": 20}
    served = serve(SMU_ALONE | {"simulation.faults": [fault], "retries": 1}, "sim-238")
    with pytest.raises(RunError, match=r"(?s)MAY NOT BE SAFE.*SMU output off"):
        run(procedure_file(), served.path)


def test_a_second_run_leaves_the_first_ones_cell_alone(serve):
    served = serve(SMU_ALONE)
    with instrument_lock(served.rig.smu.location), pytest.raises(ConfigError, match="is in use"):
        run(procedure_file({"sample.area_cm2": 3.0}), served.path)
    assert served.bench.cell.area_cm2 == 0.5


def test_data_are_marked_even_if_the_rig_file_takes_the_twins_for_hardware(serve):
    served = serve(SMU_ALONE)
    Path("plain.toml").write_text(served.path.read_text("utf-8").split("[simulation]")[0], "utf-8")
    result = run(procedure_file(), "plain.toml")
    assert json.loads((result.folder / "run.json").read_bytes())["simulated"] is True
    assert [curve.simulated for curve in jvlab.read(result.folder)] == [True]


def test_waits_are_never_skipped_for_an_address_that_is_not_served(serve):
    served = serve()
    text = served.path.read_text("utf-8")
    served.path.write_text(text.replace(served.rig.light.lamp.address, "GPIB0::5::INSTR"), "utf-8")
    with pytest.raises(ConfigError, match=r"light\.lamp\.address: is not served"):
        run(procedure_file(), served.path)


def test_a_server_that_has_stopped_is_named_and_its_clock_goes_on(serve):
    served = serve(SMU_ALONE)
    smu = driver_of(served, "smu")
    smu.identify()
    before = smu.clock.now()
    served.stop()
    smu.clock.sleep(1000)
    assert smu.clock.now() >= before + 1000
    with pytest.raises(NoAnswer):
        smu.resynchronise()
    with pytest.raises(ConfigError, match="Start jvlab simulate first"):
        run(procedure_file(), served.path)


@pytest.mark.parametrize(
    ("base", "key", "kind"),
    [
        *(
            (base, "smu", kind)
            for base in BOTH_SMUS
            for kind in ("lost-connection", "garbled-reply")
        ),
        ("sim-2400", "smu", "timeout"),
        ("sim-2400", "smu", "late-reply"),
        ("sim-238", "temperature", "late-reply"),
        ("sim-238", "light.lamp", "lost-connection"),
        ("sim-238", "light.shutter", "lost-connection"),
    ],
)
def test_a_driver_finds_its_way_back_after_a_fault(serve, base, key, kind):
    served = serve(base=base)
    driver = driver_of(served, key)
    name = {"smu": "compliance", "temperature": "event_status", "light.lamp": "current_setting"}
    name = name.get(key, "mode")
    getattr(driver, name)
    right = getattr(driver, name)
    served.bench.faults.add(Fault(kind=kind, instrument=key, transactions=1))
    driver.set_timeout(0.2)
    with pytest.raises(GarbledReply if kind == "garbled-reply" else NoAnswer):
        getattr(driver, name)
    driver.set_timeout(3)
    driver.resynchronise()
    assert getattr(driver, name) == right


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_device_clear_reaches_the_smu(serve, base):
    served = serve(SMU_ALONE, base)
    smu = driver_of(served, "smu")
    smu.write("N1XU3X" if base == "sim-238" else "*OPC?")
    smu.clear_bus()
    assert re.search("^238|MODEL 2400", smu.ask(smu.spec.identity_query))
    assert not served.bench.twins["smu"].output_is_on
