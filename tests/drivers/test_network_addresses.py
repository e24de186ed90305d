"""Serial servers and Prologix adapters, on twins inside the process."""

import pytest

from jvlab.config.rig import Rig
from jvlab.config.simulation import Fault
from jvlab.drivers.base import NoAnswer
from jvlab.drivers.connect import open_driver
from jvlab.errors import ConfigError, InstrumentError
from tests.rigs import BOTH_SMUS, connected, plan_of, procedure_file, rig_file, run

ADAPTER = "PRLGX-TCPIP0::gpib.invalid::1234::INTFC"
SERVER = "TCPIP0::serial.invalid::{}::SOCKET"
ON_ONE_ADAPTER = {
    f"{key}.adapter": ADAPTER for key in ("smu", "light.lamp", "light.reference", "temperature")
}
ON_SERVERS = {
    f"{key}.address": SERVER.format(port)
    for port, key in enumerate(("smu", "light.shutter", "light.wheels.0", "temperature"), 4001)
}


@pytest.mark.parametrize(
    ("base", "changes"),
    [
        *((base, ON_ONE_ADAPTER) for base in BOTH_SMUS),
        ("sim-238", {"smu.adapter": "PRLGX-ASRL0::/dev/ttyUSB9::INTFC"}),
        ("sim-2400", ON_SERVERS | {"smu.baud_rate": 57600, "smu.reply_terminator": "CR+LF"}),
    ],
)
def test_a_campaign_measures_the_same_cell(base, changes):
    (curve,) = run(procedure_file(), rig_file(changes, base)).to_dict()["curves"]
    assert curve["metrics"]["jsc_mA_cm2"] == pytest.approx(34, rel=0.01)


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_reading_may_take_longer_than_the_adapter_waits(base):
    changes = {"smu.adapter": ADAPTER, "light": None}
    smu, _ = connected("smu", changes, base)
    smu.configure(plan_of({"sweep.dwell_s": 8.0}, changes, base).sweep.setup)
    smu.output_on()
    assert smu.measure_at(0).current_A == pytest.approx(-0.017, rel=0.01)
    assert smu.measure_at(0.1).set_voltage_V == 0.1


def test_a_level_or_a_staircase_that_the_adapter_loses_is_noticed():
    changes = {"smu.adapter": ADAPTER, "light": None}
    smu, bench = connected("smu", changes, "sim-238")
    setup = plan_of(None, changes, "sim-238").sweep.setup
    lost = []

    def lose(_twin, data):
        if data.startswith(tuple(lost)):
            bench.faults.add(Fault(kind="timeout", transactions=1))

    def scan(legs):
        smu.configure(setup)
        smu.output_on()
        volts = []
        smu.run_scan(legs, bench.clock.sleep, lambda point, _: volts.append(point.set_voltage_V))
        return volts

    bench.visa_library.tap = lose
    assert scan([[0, 0.1], [0.1, 0]]) == [0, 0.1, 0.1, 0]
    lost += [b"B0.3", b"Q1"]
    with pytest.raises(InstrumentError, match="did not become ready"):
        scan([[0.2, 0.1]])
    smu.configure(setup)
    smu.output_on()
    smu.measure_at(0.2)
    with pytest.raises(InstrumentError, match="no answer"):
        smu.measure_at(0.3)


def test_instruments_on_one_adapter_share_its_connection_until_the_last_leaves():
    smu, bench = connected("smu", ON_ONE_ADAPTER, "sim-238")
    stage = open_driver(Rig.load("rig.toml").temperature, bench.visa_library, bench.clock)
    (port,) = smu.adapter.connection._controller._manager.list_opened_resources()
    bench.faults.add(Fault(kind="lost-connection", transactions=1))
    with pytest.raises(NoAnswer):
        smu.ask("U0X")
    smu.resynchronise()
    smu.disconnect()
    assert stage.read_temperature("A") == pytest.approx(298.15, abs=0.02)
    stage.disconnect()
    assert not port.visalib.resource_manager.list_opened_resources()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"smu.address": SERVER.format(1)}, "smu.address.*238 is reached as: GPIB0::24::INSTR$"),
        ({"light.shutter.address": SERVER.format(70000)}, "serial-to-Ethernet server"),
        ({"light.shutter.address": "TCPIP0::host::INSTR"}, "serial-to-Ethernet server"),
        ({"light.shutter.adapter": ADAPTER}, "shutter.adapter: needs a GPIB address"),
        ({"smu.adapter": SERVER.format(1234)}, "smu.adapter.*PRLGX-TCPIP0::host"),
        ({"smu.adapter": "PRLGX-TCPIP0::host::port::INTFC"}, "smu.adapter.*not allowed"),
        ({"smu.adapter": ""}, "smu.adapter.*not allowed"),
        (ON_ONE_ADAPTER | {"temperature.address": "GPIB1::16::INSTR"}, "same as smu.address"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ConfigError, match=message):
        Rig.load(rig_file(changes, "sim-238"))


def test_two_buses_may_use_one_gpib_address():
    changes = {"smu.adapter": ADAPTER, "temperature.address": "GPIB0::16::INSTR"}
    smu, _ = connected("smu", changes, "sim-238")
    assert smu.identify().startswith("238")
