"""One cell after another, on a rig that stays open."""

import shutil
import signal
from pathlib import Path

import pytest

import jvlab
from jvlab.acquisition.rig import backend
from jvlab.config.simulation import Fault
from jvlab.storage.journal import read_journal
from jvlab.storage.manifest import read_manifest
from jvlab.workflows.bench import Bench
from jvlab.workflows.running import Watcher
from tests.rigs import Trial, plan_of, procedure_file, rig_file, wait_until

FIXTURES = Path(__file__).parents[1] / "fixtures"
QUICK = {"light.lamp.warmup_s": 0, "light.lamp.ramp_s": 1, "light.tolerance": 0.1}


@pytest.fixture
def worlds(monkeypatch):
    made, on_bench = [], backend.on_bench

    def remembering(plan, world, operator=None):
        made.append(world)
        return on_bench(plan, world, operator)

    monkeypatch.setattr(backend, "on_bench", remembering)
    return made


def opened(rig=None, base="sim-2400", out="day", **options):
    return jvlab.bench(
        rig_file(QUICK | (rig or {}), base), procedure_file(), out, report=False, **options
    )


def is_safe(world):
    return Trial(None, world, None, []).is_safe() and not world.substrate.closed


def events(name):
    return [entry for entry in read_journal(Path("day")) if entry["event"] == name]


def test_a_further_cell_takes_little_more_than_its_sweep(worlds):
    with jvlab.bench("sim-2400", procedure_file(), "day", report=False) as bench:
        (world,) = worlds
        bench.measure("first")
        began = world.clock.now()
        (result,) = bench.measure("second", 0.1)
        # The contact check is counted against the 5 s too.
        assert world.clock.now() - began < result.curve.time_s[-1] + 5
        assert result.to_dict()["metrics"]["efficiency"] == pytest.approx(0.1659, abs=0.001)
        assert world.twins["light.lamp"].is_on
        assert not (world.twins["smu"].output_is_on)
        assert not (world.twins["light.shutter"].is_open)
    assert is_safe(world)


def test_a_day_is_added_to_corrected_and_opened_as_one_batch():
    with opened(out=None) as bench:
        results = bench.measure("a/b", dark=True, both_directions=True, mpp_s=2)
        assert [r.curve.kind for r in results] == ["sweep"] * 4 + ["mpp-hold"]
    with opened(out=None) as again:
        file = Path(again.measure("typo")[0].curve.source)
        raw = file.read_bytes()
        again.correct(file, sample="dark-7", area_cm2=0.25)
    assert (again.folder, file.name, file.read_bytes()) == (
        bench.folder,
        "0004_typo_100mWcm2.csv",
        raw,
    )
    curves = jvlab.analyze_files(bench.folder)["curves"]
    assert [curve["sample"] for curve in curves] == ["a/b"] * 5 + ["dark-7"]
    assert curves[-1]["metrics"]["jsc_mA_cm2"] == pytest.approx(68, rel=0.02)
    assert read_manifest(bench.folder)["format"] == 2
    assert "dark-7" in (bench.folder / "summary.csv").read_text("utf-8")
    with pytest.raises(jvlab.ConfigError, match="a day at the bench"):
        jvlab.resume(bench.folder)
    with pytest.raises(jvlab.ConfigError, match="another SMU"):
        opened(base="sim-2450", out=bench.folder)


def test_a_correction_takes_the_dark_curve_and_the_hold_along():
    with opened() as bench:
        bench.correct(bench.measure("typo", dark=True, mpp_s=1), sample="right", area_cm2=0.25)
    assert [(c.sample, c.area_cm2) for c in jvlab.read("day")] == [("right", 0.25)] * 3


def test_a_stored_day_opens_and_is_added_to():
    shutil.copytree(FIXTURES / "format-2-bench", "day")
    with opened() as bench:
        bench.measure("new")
    assert [curve.sample for curve in jvlab.read("day")] == ["cell-1", "cell-2", "new"]


def test_a_lifted_probe_is_told_at_once_and_shows_in_the_readout(worlds):
    with opened() as bench:
        (world,) = worlds
        bench.set_light(50)
        assert (bench.read_isc(), bench.read_voc()) == pytest.approx((0.0085, 0.617), rel=0.03)
        began = world.clock.now()
        world.faults.add(Fault(kind="lifted-probe", after_s=began, duration_s=30))
        assert abs(bench.read_isc()) < 1e-6
        with pytest.raises(jvlab.InstrumentError, match="a probe is off"):
            bench.measure("cell")
        assert world.clock.now() < began + 25
        assert not world.twins["light.shutter"].is_open
        world.clock.skip(30)
        assert len(bench.measure("cell")) == 1


def test_the_readout_cannot_run_away_on_an_open_sense_lead(worlds):
    with opened({"simulation.faults": [{"kind": "open-sense-lead"}]}) as bench:
        bench.set_light()
        assert bench.read_isc() == pytest.approx(0.017, rel=0.03)
        bench.read_voc()
    assert max(map(abs, worlds[0].twins["smu"].analog.extremes_V)) < 0.7


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda bench: bench.set_temperature(400), "above the rig's limits"),
        (lambda bench: bench.set_light(500), "cannot give 500"),
        (lambda bench: bench.set_filters([1, 7]), "give a slot of 1 to 6"),
        (lambda bench: bench.measure(" "), "needs a name"),
        (lambda bench: bench.measure("big", 50), "past limits.max_current_A"),
        (lambda bench: bench.measure("minus", -1), "^the area: -1"),
        (lambda bench: bench.set_shutter("no"), "True or False"),
    ],
)
def test_manual_control_stays_inside_the_limits(act, message, worlds):
    with opened() as bench:
        before = sum(worlds[0].faults.transactions.values())
        with pytest.raises(jvlab.ConfigError, match=message):
            act(bench)
        assert sum(worlds[0].faults.transactions.values()) == before


def test_an_idle_bench_goes_safe_and_wakes_at_its_setpoint(worlds):
    with opened({"temperature.hold_s": 2}, "sim-pixels") as bench:
        bench.set_temperature(300)
        bench.set_light()
        bench.select_pixel("B")
        assert bench.read_voc() == pytest.approx(0.547, abs=0.01)
        bench.idle_s = 0.01
        wait_until(lambda: events("safe-state"))
        assert is_safe(worlds[0])
        bench.idle_s = 1000
        (result,) = bench.measure("substrate", pixels=["C"])
        assert result.curve.temperature_K == pytest.approx(300, abs=0.2)
    assert is_safe(worlds[0])
    assert not worlds[0].violations


@pytest.mark.parametrize("error", [jvlab.RunError, KeyboardInterrupt])
def test_an_interrupted_sweep_keeps_its_points_and_the_bench_stays_open(error, worlds):
    watcher, points = Watcher(), []

    def stop_at_the_fifth(*point):
        points.append(point)
        if len(points) == 5:
            bench.interrupt() if error is jvlab.RunError else signal.raise_signal(signal.SIGINT)
            wait_until(lambda: bench._thread.controls.is_stopped)

    watcher.point = stop_at_the_fifth
    with Bench(plan_of(rig=QUICK), Path("day"), False, watcher, report=False) as bench:
        with pytest.raises(error):
            bench.measure("cell")
        assert not worlds[0].twins["smu"].output_is_on
        assert events("sweep-cut")[0]["points"] == 5
        assert bench.measure("cell")[0].curve.name == "0002_cell_100mWcm2"


def test_a_heater_fault_ends_in_the_safe_state(worlds):
    with opened() as bench:
        bench.set_temperature(300)
        worlds[0].faults.add(Fault(kind="open-heater"))
        with pytest.raises(jvlab.LastingFault, match="heater"):
            bench.measure("cell")
        assert is_safe(worlds[0])


def test_a_prompt_that_nobody_answers_ends_in_the_safe_state():
    watcher = Watcher()
    watcher.rehearses, watcher.ask = True, lambda _: wait_until(lambda: events("safe-state"))
    plan = plan_of(base="example-manual")
    with Bench(plan, Path("day"), True, watcher, idle_s=0.01, report=False) as bench:
        with pytest.raises(jvlab.RunError, match="nobody answered"):
            bench.measure("cell")
        assert bench.state.is_resting


def test_a_readout_at_the_limit_is_not_given_as_the_cells():
    low = procedure_file({"sweep.max_voltage_V": 0.5})
    with jvlab.bench(rig_file(QUICK), low, "day") as bench:
        bench.set_light()
        with pytest.raises(jvlab.InstrumentError, match=r"at its limit of 0\.5 V"):
            bench.read_voc()
        assert bench.read_isc() == pytest.approx(0.017, rel=0.03)
