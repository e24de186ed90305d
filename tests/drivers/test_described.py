"""Instruments that are only command strings."""

import re

import pytest
from pymeasure.test import expected_protocol

import jvlab
from jvlab.config.catalogue import catalogue
from jvlab.drivers.described import DescribedDriver
from jvlab.simulation.clock import VirtualClock
from tests.drivers.labs import FILES
from tests.pages import save
from tests.rigs import Trial, light, rig_file

QUICK = {"light.lamp.ramp_s": 2, "light.lamp.current_A": 2.5, "light.lamp.voltage_limit_V": 14}
QUICK |= {"light.lamp.trim_range_A": [2.4, 2.6], "temperature": None}
NUMATO = {"model": "numato-relay-shutter", "address": "ASRL5::INSTR", "channel": 3}
SWITCH = """
name: My switch
role: lamp-switch
interfaces: [ASRL]
serial: {baud_rates: [9600]}
timing_s: {start_up: 2, message_gap: 0.1}
"""
ANSWERING = """
identity_query: "?"
identity_pattern: ^[01]
identity_example: "0"
write_termination: "\\r\\n"
commands: {switch_on: H, switch_off: L, acknowledgement: OK, ask_on: {send: "?", yes: 1, no: 0}}
"""
MUTE = 'identity_query: null\nwrite_termination: ""\ncommands: {switch_on: "@", switch_off: A}'


def protocol(model, pairs, channel=""):
    spec, clock = catalogue()[model], VirtualClock()
    return expected_protocol(DescribedDriver, pairs, spec=spec, clock=clock, channel=channel)


def test_exact_bytes_of_a_dp800_which_wakes_at_full_current():
    pairs = [
        (":OUTP? CH2", "OFF"),
        (":SOUR2:CURR 0.000", None),
        (":APPL? CH2,CURR", "0.0000"),
        (":SOUR2:VOLT 12.000", None),
        (":APPL? CH2,VOLT", "12.000"),
        (":OUTP CH2,ON", None),
        (":OUTP? CH2", "ON"),
        (":SOUR2:CURR 1.000", None),
        (":APPL? CH2,CURR", "3.0000"),
    ]
    with protocol("rigol-dp832", pairs, "2") as supply:
        supply.switch_on(12)
        with pytest.raises(jvlab.InstrumentError, match=r"set to 1 but reads back as 3\.0"):
            supply.set_current(1)


def test_replies_of_an_aim_tti():
    pairs = [("OP1?", "1"), ("I1?", "I1 1.000"), ("I1O?", "0.934A"), ("I1O?", "I1 1.000")]
    with protocol("aim-tti-pl303-p", pairs) as supply:
        assert (supply.programmed_current(), supply.read_current()) == (1, 0.934)
        with pytest.raises(jvlab.InstrumentError, match="but got 'I1 1"):
            supply.read_current()


def test_a_numato_boards_captured_reply_and_a_stale_one():
    pairs = [
        ("relay readall", "relay readall\n\n\r0000\n\r"),
        ("relay read 0", "relay on 0\n\r"),
        (None, "relay read 0\n\ron\n\r"),
    ]
    with protocol("numato-relay-shutter", pairs, "0") as shutter:
        assert (shutter.spec.matches(shutter.ask("relay readall")), shutter.is_open()) == (1, 1)


@pytest.mark.parametrize("model", catalogue().models_for("supply"))
def test_every_supply_lights_the_lamp_gently(model):
    rig = QUICK | {"light.lamp.model": model, "light.shutter": NUMATO}
    rig |= {"light.lamp.address": "TCPIP0::lamp.invalid::5555::SOCKET"}
    trial = Trial.of(light(0, 50), rig)
    assert trial.run().status == "completed"
    dark, lit = map(jvlab.analyze, trial.accepted())
    assert (dark.dark, lit.metrics.jsc_mA_cm2) == (True, pytest.approx(17, rel=0.01))
    assert (trial.bench.twins["light.lamp"].lamp.largest_step_A < 0.32, trial.is_safe()) == (1, 1)
    for key in ("light.lamp", "light.shutter"):
        assert all(held for _, held in jvlab.check_driver(rig_file(rig), key))


@pytest.mark.parametrize("commands", [ANSWERING, MUTE])
@pytest.mark.parametrize("leave_on", [False, True])
def test_a_lamp_switch_gives_darkness_and_warms_up(commands, leave_on):
    save("instruments/mine.yaml", SWITCH + commands)
    switch = {"model": "mine", "address": "ASRL9::INSTR", "leave_on": leave_on}
    bare = {"full_irradiance_mW_cm2": 100, "lamp_switch": switch}
    trial = Trial.of(light(100, 0, 100), {"light": bare, "temperature": None})
    trial.inject(
        "lost-connection", instrument="light.lamp_switch", after_readings=50, transactions=1
    )
    assert trial.run().status == "completed"
    currents = [-curve.current_A[8] / 0.5e-3 for curve in trial.accepted()]
    assert currents == pytest.approx([34, 0, 34], abs=0.1)
    assert trial.bench.twins["light.lamp_switch"].is_on == leave_on
    assert trial.campaign._plan.duration_s == pytest.approx(trial.bench.clock.now(), rel=0.05)


def test_a_channel_that_the_model_lacks_is_refused():
    with pytest.raises(jvlab.ConfigError, match=r"shutter\.channel: 9 is not allowed: .* use 0, 1"):
        Trial.of(rig={"light.shutter": NUMATO | {"channel": 9}})
    with pytest.raises(jvlab.ConfigError, match=r"smu\.channel: does not apply"):
        Trial.of(rig={"smu.channel": "b"})


def test_an_echo_on_a_line_of_its_own():
    pairs = [("relay on 0", "relay on 0"), ("relay read 0", "relay read 0"), (None, "on")]
    with protocol("numato-relay-shutter", pairs, "0") as shutter:
        shutter.set_open(True)


def test_a_supply_that_counts_in_tenths():
    tenths = FILES["instruments/my-supply.yaml"] + "  units_per_A: 10\n  units_per_V: 10\n"
    save("instruments/mine.yaml", re.sub(r"value:\.\df", "value:03.0f", tenths))
    lamp = {"model": "mine", "address": "ASRL9::INSTR", "current_A": 8, "voltage_limit_V": 24}
    trial = Trial.of(rig={"light.lamp": lamp, "temperature": None})
    assert trial.run().status == "completed"
    assert {"ISET 080", "VSET 240"} <= {text for _, text in trial.traffic}
    assert trial.accepted()[0].irradiance_mW_cm2 == pytest.approx(100, rel=0.01)
