"""The substrate behind a switch, and the cell that ages."""

import math

import pytest

from jvlab.config.procedure import Sample
from jvlab.config.rig import Rig
from jvlab.drivers.connect import open_driver
from jvlab.errors import ConfigError
from jvlab.roles import SmuSetup
from jvlab.simulation.bench import Bench
from tests.rigs import rig_file

LIT = {"light": None, "temperature": None}
BY_HAND = {"switch": None, "pixels": [{"name": n, "area_cm2": 0.1} for n in "ABCDEF"]}
SETUP = SmuSetup(voltage_range_V=2, compliance_A=0.05)


def opened(changes=None):
    rig = Rig.load(rig_file(LIT | (changes or {}), "sim-pixels"))
    bench = Bench(rig, Sample(area_cm2=2.0))
    drivers = {
        key: open_driver(each, bench.visa_library, bench.clock)
        for key, each in rig.connections().items()
    }
    drivers["smu"].reset()
    return rig, bench, drivers["smu"], drivers.get("switch")


def current(smu, volts=0.0, setup=SETUP):
    smu.configure(setup)
    smu.output_on()
    reading = smu.measure_at(volts)
    smu.output_off()
    return reading.current_A


def true(bench, pixel, volts=0.0):
    return bench.substrate.cells[pixel].circuit(100, 298.15).current_at(volts)


def test_the_smu_sees_the_pixel_whose_relays_are_closed():
    rig, bench, smu, switch = opened()
    assert abs(current(smu, 0.5)) < 1e-9
    vocs = {}
    for pixel in rig.pixels:
        switch.open_all()
        switch.close(pixel.relays)
        assert current(smu) == pytest.approx(true(bench, pixel.name), rel=2e-3)
        assert abs(true(bench, pixel.name)) / pixel.area_cm2 < 0.045
        vocs[pixel.name] = bench.substrate.cells[pixel.name].circuit(100, 298.15).voltage_at(0)
    assert vocs.pop("D") < 0.02
    assert all(0.4 < volts < 1.1 for volts in vocs.values())
    assert len({round(volts, 2) for volts in vocs.values()}) == 5
    assert bench.violations == []


def test_a_pixel_has_the_default_cell_and_the_samples_area_unless_told_otherwise():
    _, bench, smu, switch = opened({"pixels.0.area_cm2": None, "simulation.pixels.B": "dead"})
    assert true(bench, "A") == pytest.approx(-0.034 * 2.0, rel=1e-3)
    switch.close([1, 9])
    assert abs(current(smu, 1.0)) < 1e-9


@pytest.mark.parametrize("relays", [[0, 8, 1, 9], [0, 8, 1]])
def test_two_pixels_at_once_are_in_parallel_and_are_recorded(relays):
    _, bench, smu, switch = opened()
    switch.close(relays)
    assert current(smu) == pytest.approx(true(bench, "A") + true(bench, "B"), rel=2e-3)
    voc_V = bench.cell_load(True).voltage_at(0)
    assert true(bench, "A", voc_V) == pytest.approx(-true(bench, "B", voc_V))
    switch.open_all()
    assert {"pixels A and B were closed at once" in each for each in bench.violations} == {True}


@pytest.mark.parametrize(
    "model", ["keithley-2400", "keithley-238", "keithley-2450", "keithley-2602"]
)
def test_a_relay_that_moves_under_bias_is_recorded(model):
    _, bench, smu, switch = opened({"smu.model": model})
    switch.close([0, 8])
    smu.configure(SmuSetup(voltage_range_V=smu.spec.voltage_range_for(1), compliance_A=0.05))
    smu.output_on()
    switch.close([0, 8])  # moves nothing
    assert bench.violations == []
    switch.open_all()
    (violation,) = bench.violations
    assert "relays [0, 8] moved while the output was on" in violation


def test_half_a_pixel_is_an_open_sense_lead_or_with_two_wires_an_open_circuit():
    _, bench, smu, switch = opened()
    switch.close([0])
    assert abs(current(smu, 0.1, SmuSetup(2, 0.05, four_wire=False))) < 1e-9
    assert current(smu, 0.1) == pytest.approx(0.05, rel=0.01)
    assert bench.twins["smu"].analog.extremes_V[1] > 0.6


def test_inverted_wiring_turns_the_cell_round():
    _, bench, smu, switch = opened({"smu.inverted": True})
    switch.close([0, 8])
    assert current(smu, -0.5) == pytest.approx(-true(bench, "A", 0.5), rel=2e-3)


def test_with_no_switch_the_probes_are_moved_by_hand():
    _, bench, smu, _ = opened(BY_HAND)
    bench.move_probes_to("F")
    assert current(smu) == pytest.approx(-0.0024, rel=2e-3)
    smu.output_on()
    bench.move_probes_to("A")
    assert "probes moved to pixel A while the output was on" in bench.violations[0]
    with pytest.raises(ConfigError, match="no pixel 'G'"):
        bench.move_probes_to("G")


def test_a_cell_degrades_on_the_rigs_clock():
    _, bench, smu, switch = opened({"simulation.cell": "cigs-ageing"})
    switch.close([0, 8])
    new_A = current(smu)
    bench.clock.skip(100 * 3600)
    assert current(smu) / new_A == pytest.approx(math.exp(-0.15), rel=1e-3)
    new, old = (bench.cell.circuit(100, 298.15, age_s) for age_s in (0, 100 * 3600))
    assert old.series_ohm / new.series_ohm == pytest.approx(1.5)
    assert old.junctions[0].current(0.5) / new.junctions[0].current(0.5) == pytest.approx(2)
