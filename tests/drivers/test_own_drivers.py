"""A lab's own models and classes: where they are found, and what holds for them."""

import re
from pathlib import Path

import pytest

import jvlab
from jvlab.config.catalogue import catalogue
from jvlab.config.rig import Rig
from jvlab.drivers.lakeshore33x import LakeShore33x
from tests.drivers.labs import FILES, ON_A_2400, SMU_MODEL, own_smu
from tests.pages import save
from tests.rigs import Trial, light, procedure_file, rig_file, run, temperatures

SUPPLY = FILES["instruments/my-supply.yaml"]
MY_LAMP = {"light.lamp.model": "mine", "light.lamp.address": "ASRL9::INSTR"}
NO_COMPLIANCE = (":SENS:CURR:PROT {setup.compliance_A}", ":SENS:CURR:PROT 1")
NEVER_OFF = ('self.write(":OUTP 0")\n        if', "if False and")


def faults_of(*arguments, **options):
    return [claim for claim, held in jvlab.check_driver(*arguments, **options) if not held]


def test_a_labs_smu_takes_every_measurement_and_rides_out_a_fault():
    trial = Trial.of({"measure": ["sweep", "mpp", "voc"], "hold.duration_s": 5}, own_smu())
    trial.at_point(9, lambda: trial.inject("lost-connection", duration_s=5))
    assert trial.run().status == "completed"
    sweep, _, voc = trial.accepted()
    true_V = trial.bench.cell.circuit(100, 298.15).voltage_at(0)
    assert jvlab.analyze(sweep).metrics.voc_V == pytest.approx(true_V, abs=0.002)
    assert voc.voltage_V == pytest.approx(true_V, abs=0.001)
    assert ([c.flags for c in trial.accepted()], trial.is_safe()) == ([(), (), ()], True)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (("int(status) & 8", "int(status) & 8 / (volts < 0.7)"), "measure_at raised TypeError"),
        (("volts, amperes, comp", "volts, math.nan, comp"), "where a measured value is needed"),
        (("return self._read(voltage_V)", "return 0.1"), "gave 0.1, where a jvlab.roles.Reading"),
        (NO_COMPLIANCE, "so the limit is not in force"),
    ],
)
def test_a_driver_that_misbehaves_ends_in_the_safe_state(change, reason):
    trial = Trial.of({"sweep.stop_mA_cm2": None}, own_smu(change))
    assert reason in trial.run().reason
    assert trial.is_safe()


def test_the_rigs_limits_hold_for_it():
    with pytest.raises(jvlab.ConfigError, match="past the limits"):
        Trial.of({"sweep.max_voltage_V": 1.6}, own_smu())
    with pytest.raises(jvlab.ConfigError, match="has no scans from memory"):
        Trial.of({"sweep.fast": True, "sweep.stop_mA_cm2": None}, own_smu())


@pytest.mark.parametrize("twinless", [False, True])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("def output_off", "def off"), "cannot serve as smu: it has no method output_off"),
        (("def measure_voltage(self", "def measure_voltage(self, x"), r"measure_voltage\(self\)"),
        (("import math", "import nothing_of_the_kind"), "cannot be loaded: ModuleNotFoundError"),
    ],
)
def test_a_class_that_cannot_serve_is_refused_even_in_a_dry_run(twinless, change, message):
    trial = Trial.of(rig=own_smu(change, model=ON_A_2400 + "twin: null" * twinless))
    with pytest.raises(jvlab.ConfigError, match=f"smu.model: .*{message}"):
        trial.run()
    assert trial.traffic == []


def test_a_labs_class_is_not_made_for_the_wrong_instrument():
    talkative = ("**kwargs)\n\n", '**kwargs)\n        self.write("*RST")\n\n')
    trial = Trial.of(
        rig=own_smu(talkative) | {"simulation.actual_models": {"smu": "keithley-2410"}}
    )
    with pytest.raises(jvlab.ConfigError, match="is not a Keithley 2400"):
        trial.run()
    assert {text for _, text in trial.traffic} == {"*IDN?"}


def test_every_role_has_a_generic_twin():
    methods = {name for name in dir(jvlab.roles) for name in dir(getattr(jvlab.roles, name))}
    body = "".join(f"    def {name}(*_): 1 / 0\n" for name in methods if name[0] != "_")
    save("instruments/all.py", f"class All:\n{body}")
    shared = (
        "driver: all.py:All\nidentity_pattern: X\ninterfaces: [TCPIP]\nchannels: [1]\nname: X\n"
    )
    facts = {
        "smu": "voltage_ranges_V: [6, 40]\ncurrent_ranges_A: [1e-7, 1e-3, 3]\ndigital_lines: 8",
        "voltmeter": "",
        "supply": "max_voltage_V: 24\nmax_current_A: 9",
        "lamp-switch": "",
        "shutter": "",
        "wheel": "slot_counts: [3]",
        "temperature": "ramp_K_min: [1, 9]\ninputs: [stage]\nheater_outputs: [0]",
    }
    at = {}
    for port, (role, own) in enumerate(facts.items(), 1):
        save(f"instruments/{role}.yaml", f"{shared}role: {role}\n{own}")
        at[role] = {"model": role, "address": f"TCPIP0::lab.invalid::{port}::SOCKET"}
    rig = {
        "smu": at["smu"],
        "light.wheels": [at["wheel"] | {"optical_densities": [0, 0.301, 1]}],
        "light.reference": at["voltmeter"] | {"one_sun_current_A": 0.1, "shunt_ohm": 0.1},
        "temperature": at["temperature"] | {"input": "stage", "output": 0},
    }
    supplied = {"light.lamp": at["supply"] | {"current_A": 8, "voltage_limit_V": 24}}
    switched = {"light.lamp": None, "light.lamp_switch": at["lamp-switch"]}
    for others in (
        supplied | {"light.shutter": at["shutter"]},
        switched | {"light.shutter": {"model": "digital-line", "line": 7}},
    ):
        trial = Trial.of(temperatures(295) | light(0, 50), rig | others)
        assert trial.run().status == "completed"
        dark, lit = map(jvlab.analyze, trial.accepted())
        assert (dark.dark, lit.metrics.jsc_mA_cm2) == (True, pytest.approx(17, rel=0.03))
        assert len(trial.events("warning")) == len(trial.bench.twins)


def test_a_projects_models_are_found_from_anywhere_and_win(monkeypatch):
    save("lab/instruments/keithley-2400.yaml", "like: keithley-2400\nname: Old Faithful")
    save("lab/instruments/notes.yaml", "[not, ours")
    save("lab/configs/rig.toml", rig_file({"light": None}).read_text("utf-8"))
    assert Rig.load("lab/configs/rig.toml").smu.spec.name == "Old Faithful"
    assert Rig.load("rig.toml").smu.spec.name == "Keithley 2400"
    monkeypatch.chdir("lab")
    assert catalogue()["keithley-2410"].voltage_ranges_V[-1] == 1000
    assert "notes" not in dict(catalogue().items())


def test_a_run_resumes_from_another_folder_and_opens_without_the_model(monkeypatch):
    stuck = {"simulation.faults": [{"kind": "lifted-probe"}], "retries": 0}
    with pytest.raises(jvlab.RunError):
        run(procedure_file(), rig_file(own_smu() | stuck))
    rig_file(own_smu())
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert len(jvlab.resume("../out", report=False).to_dict()["curves"]) == 1
    Path("../instruments").rename("../gone")
    assert len(jvlab.analyze_files("../out")["curves"]) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_current_A", "max_curent_A", "max_curent_A: unknown key. Did you mean max_current_A"),
        ('"ISET {value:.3f}"', '"ISET"', r"commands.set_current: .* hold \{value\} once"),
        ('"ISET {value:.3f}"', '"ISET {amps}"', "commands.set_current: .* braces may hold"),
        ('  switch_off: "OUT 0"\n', "", "commands.switch_off: is required"),
        ("PS-3010,0", "PS-9,0", "identity_example: must be an answer"),
        ("pattern: PS-3010", "pattern: PS(", "identity_pattern: .* no regular expression"),
        ("serial: {baud_rates: [9600]}", "", "serial: is required with ASRL"),
        ("name: My supply", "like: mine", "like: there is no other model 'mine'"),
        ("Example,", "Exämple,", "identity_example: must be ASCII"),
        ("My supply", "My s\ufffdpply", "name: is not Unicode text"),
        ("name: My supply", "name: [", "is not valid YAML"),
        ("role: supply", "role: lamp", "role: 'lamp' is not allowed"),
        ("role: supply", "role: supply\ndriver: os.system", "driver: .* package.module:Class"),
    ],
)
def test_a_faulty_model_is_refused_by_file_and_key(old, new, message):
    assert old in SUPPLY
    save("instruments/mine.yaml", SUPPLY.replace(old, new))
    with pytest.raises(jvlab.ConfigError, match=f"mine.yaml: {message}"):
        Rig.load(rig_file(MY_LAMP))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_saved_by_notepad_with_bare_words(encoding):
    save("instruments/mine.yaml", "")
    text = SUPPLY.replace('"ON"', "ON").replace('"OFF"', "off")
    Path("instruments/mine.yaml").write_text(text, encoding, newline="\r\n")
    query = catalogue()["mine"].commands.ask_on
    assert (query.yes, query.no) == (["ON"], ["off"])


@pytest.mark.parametrize("model", catalogue().models_for("smu"))
def test_every_bundled_smu_conforms(model):
    address = {"smu.model": model, "light": None}
    assert faults_of(rig_file(address), load_ohm=100) == []


@pytest.mark.parametrize("rig", ["sim-2400", "sim-238"])
@pytest.mark.parametrize("key", ["light.shutter", "light.lamp", "light.wheels[2]", "temperature"])
def test_the_other_bundled_drivers_conform(rig, key):
    assert faults_of(rig, key) == []


@pytest.mark.parametrize(
    ("change", "claim"),
    [
        (("math.nan", "math.nan"), None),
        (("volts, amperes, comp", "volts, -amperes, comp"), "V it reads"),
        (("volts, amperes, comp", "volts, amperes * 1000, comp"), "V it reads"),
        (("& 8", "& 0"), "a reading in compliance says so"),
        (NO_COMPLIANCE, "holds the current"),
        (("PROT {limit_V}", "PROT 20"), "sourcing"),
        (NEVER_OFF, "after output_off"),
        (("PROT {setup.compliance_A}", "PROT {setup.compliance_A};:OUTP 1"), "after configure"),
        ((":SOUR:DEL", ":SOUR:DELL"), "no call fails"),
    ],
)
def test_the_conformance_check_finds_each_kind_of_slip(change, claim):
    faults = faults_of(rig_file(own_smu(change)), load_ohm=1000)
    assert claim in faults[0] if claim else not faults


def test_it_refuses_what_would_prove_nothing():
    with pytest.raises(jvlab.ConfigError, match="is checked on a resistor"):
        jvlab.check_driver("sim-2400")
    rig = own_smu(model=SMU_MODEL.replace("mylab:", "my.py:"))
    with pytest.raises(jvlab.ConfigError, match="a simulation cannot try its driver"):
        jvlab.check_driver(rig_file(rig), load_ohm=100)


def test_a_drivers_file_may_import_its_neighbour_and_its_errors_name_their_line():
    save("instruments/a_neighbour.py", "from math import nan")
    changes = (
        ("import math", "import a_neighbour as math"),
        ('self.write("*RST', 'self.wirte("*RST'),
    )
    assert re.search(
        r"AttributeError.*my\.py, line 13", Trial.of(rig=own_smu(*changes)).run().reason
    )


def test_a_setpoint_in_the_wrong_unit_is_seen(monkeypatch):
    ramp = LakeShore33x.ramp
    monkeypatch.setattr(
        LakeShore33x, "ramp", lambda self, out, a, b, *rest: ramp(self, out, a, b + 273.15, *rest)
    )
    (fault,) = faults_of("sim-2400", "temperature")
    assert "it moved by 1.0" in fault


def test_a_refused_resume_says_that_the_rig_may_be_on():
    run(procedure_file(), rig_file(own_smu()))
    manifest, journal = Path("out/run.json"), Path("out/journal.jsonl")
    manifest.write_bytes(manifest.read_bytes().replace(b'"simulated": true', b'"simulated": false'))
    Path("instruments/mine.yaml").unlink()
    with pytest.raises(jvlab.ConfigError) as refusal:
        jvlab.resume("out")
    assert "SAFE" not in str(refusal.value)
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:-2]))
    with pytest.raises(jvlab.ConfigError, match="MAY NOT BE SAFE"):
        jvlab.resume("out")
