import pytest
from pyvisa.errors import VisaIOError

from jvlab.simulation.twins import keithley23x_format as fmt


@pytest.fixture
def smu(session):
    resource, bench = session(changes={"light": None}, base="sim-238", read_termination="\r\n")
    resource.bench = bench
    return resource


def raised(smu, word):
    return [place for place, flag in enumerate(smu.query(word)[3:], 1) if flag == "1"]


def test_the_factory_state_is_the_captured_one(smu):
    assert smu.query("U3X") == "MSTG01,0,0K0M000,0N0R1T4,0,0,0V1Y0"
    assert smu.query("U4X") == "IMPL,00F0,0O0P0S3W1Z0"
    assert smu.query("U5X") == "ICP0100.00E-06"
    assert smu.query("U0X") == "238A10  "


def test_numbers_are_written_as_captured():
    assert fmt.source_value(-0.3e-9, 1e-9) == "-0.3000E-09"
    assert fmt.source_value(2, 11) == "+02.000E+00"
    assert fmt.measured_value(-1.17247, 1.5) == "-1.17247E+00"
    assert fmt.measured_value(1.5437, 15) == "+01.5437E+00"
    assert fmt.measured_value(-6e-9, 1e-4) == "-000.006E-06"
    assert fmt.measured_value(19.96e-6, 1e-3) == "+0.01996E-03"
    assert (fmt.delay_value(2), fmt.time_value(19.315)) == ("+02.000E+00", "+019.315E+00")


def test_nothing_happens_until_x(smu):
    smu.write("N")
    smu.write("1")
    assert not smu.bench.twins["smu"].output_is_on
    smu.write("X")
    assert smu.bench.twins["smu"].output_is_on


def test_commands_run_in_the_fixed_order_and_empty_options_keep_their_value(smu):
    assert "O1" in smu.query("U4O1X")
    smu.write("L0.01,8X L0.005,X")
    assert (smu.query("U4X")[:7], smu.query("U5X")) == ("IMPL,08", "ICP005.000E-03")


def test_scpi_voids_the_next_command(smu):
    smu.write("*IDN?")
    smu.write("O1X")
    assert "O0" in smu.query("U4X")
    assert (raised(smu, "U1X"), raised(smu, "U1X")) == ([2], [])


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("E1X", 2),
        ("o1X", 2),
        ("O2X", 3),
        ("S1,1X", 3),
        ("L1,11X", 3),
        ("B1,4,0X", 6),
        ("Q2,-1,1,0,0,0X", 8),
    ],
)
def test_what_the_instrument_rejects_is_rejected(smu, text, flag):
    smu.write(text)
    assert raised(smu, "U1X") == [flag]


def test_a_236_has_no_one_ampere_range(session):
    smu, _ = session(changes={"smu.model": "keithley-236"}, base="sim-238", read_termination="\r\n")
    smu.write("L0.5,10X")
    assert raised(smu, "U1X") == [5]


@pytest.mark.parametrize(
    ("text", "limit", "warnings"),
    [
        ("L0.5,9X", "ICP0100.00E-03", [3]),
        ("L1E-5,9X", "ICP01.0000E-03", []),
        ("L1,10B0,3,0X", "ICP0100.00E-03", [8]),
    ],
)
def test_limits_are_bent_with_at_most_a_warning(smu, text, limit, warnings):
    smu.write(text)
    assert (smu.query("U5X"), raised(smu, "U9X")) == (limit, warnings)


def test_a_level_reaches_the_output_only_at_the_trigger(smu):
    analog = smu.bench.twins["smu"].analog
    smu.write("T4,1,0,0G5,1,0L0.1,0N1X")
    smu.write("B0.5,1,0X")
    assert analog.extremes_V == (0, 0)
    assert smu.query("H0X").startswith("NSDCV+0.5000E+00,NMDCI-016.")
    assert analog.extremes_V[1] == pytest.approx(0.5, abs=0.02)


def test_an_early_trigger_is_lost(smu):
    smu.write("T4,1,0,0G5,1,0N1X")
    smu.query("H0X")
    assert not smu.read_stb() & 16
    with pytest.raises(VisaIOError):
        smu.query("H0X")
    assert raised(smu, "U1X") == [1]


def test_in_compliance_the_source_value_is_the_programmed_one(smu):
    smu.write("T4,1,0,0G5,1,0L0.02,9B1.4,1,0N1X")
    source, measure = smu.query("H0X").split(",")
    assert (source, measure[:5]) == ("OSDCV+1.4000E+00", "OMDCI")
    assert float(measure[5:]) == pytest.approx(0.02, rel=1e-2)


def test_device_clear_gives_standby_and_local_sense(smu):
    smu.write("O1N1G5,1,0X")
    smu.clear()
    assert smu.query("U3X").startswith("MSTG01,0,0K0M000,0N0")
    assert "O0" in smu.query("U4X")


def test_a_sweep_from_memory_repeats_after_its_last_point(smu):
    smu.write("F0,1L0.1,0T4,0,0,0G1,0,1Q1,0,0.2,0.1,1,10R1N1X")
    smu.write("H0X")
    while not smu.read_stb() & 2:
        pass
    assert [smu.read() for _ in range(4)] == [
        "NSSWV+0.0000E+00,B0001",
        "NSSWV+0.1000E+00,B0002",
        "NSSWV+0.2000E+00,B0003",
        "NSSWV+0.0000E+00,B0001",
    ]


def test_the_sweep_buffer_holds_a_thousand_points(smu):
    smu.write("F0,1Q1,0,1.2,0.001,1,0X")
    assert (smu.query("U8X"), raised(smu, "U9X")) == ("DSS1000", [4])
