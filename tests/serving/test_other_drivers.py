"""Other projects' drivers, unmodified. With no [light] table the cell is in full light."""

from contextlib import closing

import pytest
import pyvisa
from lakeshore import InstrumentException, Model335, Model336
from pymeasure.instruments.keithley import Keithley2400

LIT = {"light": None}


def true_cell(served):
    return served.bench.cell.circuit(100, 298.15)


@pytest.fixture
def pymeasure_smu(serve):
    served = serve(LIT)
    smu = Keithley2400(served.rig.smu.address, visa_library="@py", read_termination="\n")
    smu.reset()
    smu.wires = 4
    yield smu, served
    assert smu.check_errors() == []


def test_pymeasure_sweeps_the_cell(pymeasure_smu):
    smu, served = pymeasure_smu
    assert "MODEL 2400" in smu.id
    smu.source_mode = "voltage"
    smu.source_voltage_range = 2
    smu.compliance_current = 0.1
    smu.current_nplc = 2
    smu.display_enabled = False
    smu.beep(1000, 0.1)
    smu.enable_source()
    for volts in (-0.2, 0, 0.55, 0.7):
        smu.source_voltage = volts
        reading = smu.measure_all()
        assert reading["voltage"] == pytest.approx(volts, abs=1e-4)
        assert reading["current"] == pytest.approx(true_cell(served).current_at(volts), rel=2e-3)
    smu.shutdown()
    assert not smu.source_enabled


def test_pymeasure_reads_voc_singly_and_from_the_buffer(pymeasure_smu):
    smu, served = pymeasure_smu
    voc = pytest.approx(true_cell(served).voltage_at(0), abs=2e-4)
    smu.source_mode = "current"
    smu.source_current = 0
    assert smu.voltage == voc
    smu.sample_continuously()
    for _ in range(2):
        smu.config_buffer(8)
        assert not smu.is_buffer_full()
        smu.start_buffer()
        smu.wait_for_buffer(timeout=5)
        volts = smu.buffer_data[::5]
        assert list(volts) == [voc] * 8
        assert smu.mean_voltage == pytest.approx(volts.mean(), abs=1e-6)
        assert smu.std_voltage == pytest.approx(volts.std(ddof=1), rel=0.05)
        assert (smu.min_voltage, smu.max_voltage) == (volts.min(), volts.max())
    smu.config_buffer(8)
    smu.buffer_points = 4
    assert [code for code, _ in smu.check_errors()] == [800]


def test_pymeasures_current_property_resets_the_compliance_as_on_the_instrument(pymeasure_smu):
    smu, served = pymeasure_smu
    smu.compliance_current = 0.1
    assert smu.current == pytest.approx(-105e-6, rel=1e-3)
    served.bench.set_light_by_hand(0.1)
    assert smu.current == pytest.approx(true_cell(served).current_at(0) / 1000, rel=2e-3)


def test_qcodes_sweeps_the_cell(serve):
    from qcodes.instrument_drivers.Keithley import Keithley2400

    served = serve(LIT)
    cell = true_cell(served).with_leads(0.5)
    with closing(Keithley2400("smu", served.rig.smu.address, visalib="@py")) as smu:
        smu.nplci(5)
        smu.reset()
        assert smu.nplci() == 1
        smu.mode("VOLT")
        smu.rangev(2)
        smu.compliancei(0.1)
        smu.output(True)
        for volts in (-0.2, 0, 0.55, 0.7):
            smu.volt(volts)
            assert smu.curr() == pytest.approx(cell.current_at(volts), rel=2e-3)
        smu.mode("CURR")
        smu.compliancev(2)
        smu.curr(0)
        smu.output(True)
        assert smu.volt() == pytest.approx(cell.voltage_at(0), abs=2e-4)
        assert None not in [p["value"] for p in smu.snapshot(update=True)["parameters"].values()]
        assert smu.ask(":SYST:ERR?") == '0,"No error"'


@pytest.mark.parametrize(("driver", "arguments"), [(Model335, [57600]), (Model336, [])])
def test_lake_shores_driver_cools_the_stage(serve, driver, arguments):
    served = serve({"temperature.model": f"lakeshore-{driver.__name__[-3:]}"})
    port = served.ports["temperature"]
    with driver(*arguments, ip_address="127.0.0.1", tcp_port=port, timeout=10) as stage:
        assert stage.model_number == driver.__name__.upper()
        assert stage.get_all_kelvin_reading()[:2] == pytest.approx([298.15, 0], abs=0.02)
        stage.set_heater_pid(1, 40, 25, 0)
        assert stage.get_heater_pid(1) == {"gain": 40, "integral": 25, "derivative": 0}
        stage.set_control_setpoint(1, 298)
        stage.set_setpoint_ramp_parameter(1, True, 10)
        stage.set_control_setpoint(1, 250)
        stage.set_heater_range(1, stage.HeaterRange.MEDIUM)
        assert stage.get_setpoint_ramp_status(1)
        with served.connect("control") as control:
            control.sendall(b'{"skip_s": 1800}\n')
            control.recv(100)
        assert stage.get_kelvin_reading("A") == pytest.approx(250, abs=0.02)
        assert stage.get_heater_output(1) > 0
        with pytest.raises(InstrumentException, match="Execution Error"):
            stage.set_control_setpoint(1, 5000)
        stage.all_heaters_off()
        assert stage.get_heater_range(1) == stage.HeaterRange.OFF
        assert stage.query("*ESR?", check_errors=False) == "000"


def test_pyvisa_pys_own_prologix_sessions_drive_the_238(serve):
    served = serve(LIT, "sim-238")
    manager = pyvisa.ResourceManager("@py")
    with (
        manager.open_resource(served.rig.smu.adapter) as adapter,
        manager.open_resource(served.rig.smu.address) as smu,
    ):
        adapter.write("++read_tmo_ms 3000")
        assert smu.query("U0X").startswith("238A10")
        assert not smu.read_stb() & 16
        reading = smu.query("F0,0O1L0.1,0B+0.55,0,0G4,2,0N1XH0X")
        assert float(reading) == pytest.approx(true_cell(served).current_at(0.55), rel=2e-3)
        smu.clear()
        assert "N0" in smu.query("U3X")
        assert smu.query("U1X").strip() == "ERS" + "0" * 26
