"""Each fault that a rig file can name: how the run ends, and what it says."""

import csv
import errno
import re
from pathlib import Path

import pytest

import jvlab
from jvlab.storage import durable
from tests.curves import codes
from tests.rigs import BOTH_SMUS, Trial, light, rig_file, run, temperatures

ONE_STEP = temperatures(295) | light(50)
QUICK = {"light.lamp.warmup_s": 0, "light.lamp.ramp_s": 2, "temperature.hold_s": 10}
QUICK |= {"simulation.thermal_lag_s": 2, "temperature.max_drift_K_min": 0.5}


def trial_with(*faults, procedure=ONE_STEP, rig=None, base="sim-2400"):
    return Trial.of(procedure, QUICK | {"simulation.faults": list(faults)} | (rig or {}), base)


def causes(trial):
    said = [event["cause"] for event in trial.events("fault")]
    return " ".join(said + [event["reason"] for event in trial.events("sweep-rejected")])


def assert_recovered(trial, outcome, first_take, message):
    assert (outcome.status, outcome.warning, trial.is_safe()) == ("completed", "", True)
    assert re.search(message, causes(trial))
    first, *_, last = jvlab.read(trial.folder)
    assert first_take <= codes(first)
    assert (len(first) > 0, "_take" in last.name, codes(last)) == (True, True, set())
    result = jvlab.analyze(last)
    assert result.metrics.jsc_mA_cm2 == pytest.approx(0.34 * last.irradiance_mW_cm2, rel=0.005)
    assert [curve.name for curve in trial.accepted()] == [last.name]


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("timeout", r"\(smu\): no answer to"),
        ("late-reply", r"\(smu\): no answer to"),
        ("garbled-reply", r"\(smu\): after .*expected .*~~~"),
        ("lost-connection", r"\(smu\): bus fault .*VI_ERROR_CONN_LOST"),
        (
            "power-cycle",
            r"Not permitted with OUTPUT off|no answer to 'B.*H0X'|did not become ready",
        ),
    ],
)
def test_a_passing_bus_fault_cuts_the_sweep_and_it_is_measured_again(base, kind, message):
    trial = trial_with(base=base)
    keys = {} if kind == "power-cycle" else {"transactions": 1}
    trial.at_point(12, lambda: trial.inject(kind, **keys))
    assert_recovered(trial, trial.run(), {"incomplete-sweep"}, message)
    assert trial.events("sweep-cut")[0]["points"] == 11


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("timeout", "no answer"),
        ("late-reply", "no answer"),
        ("garbled-reply", "~"),
        ("lost-connection", "bus fault"),
    ],
)
def test_a_lasting_bus_fault_ends_the_run_with_a_warning(base, kind, message):
    trial = trial_with({"kind": kind, "after_readings": 45}, base=base)
    outcome = trial.run()
    assert (outcome.status, outcome.finished) == ("failed", 0)
    assert re.search(rf"\(smu\): .*{message}.*\(tried 4 times\)", outcome.reason)
    assert "THE RIG MAY NOT BE SAFE" in outcome.warning
    assert "SMU output off" in outcome.warning
    assert not trial.bench.twins["light.shutter"].is_open
    assert trial.events("run-ended")[0]["reason"] == outcome.reason
    assert codes(jvlab.read(trial.folder)[0]) == {"incomplete-sweep"}


def test_a_network_that_is_down_for_half_a_minute_is_ridden_out():
    trial = trial_with()
    trial.at_point(12, lambda: trial.inject("lost-connection", duration_s=30))
    assert_recovered(trial, trial.run(), {"incomplete-sweep"}, "CONN_LOST")


@pytest.mark.parametrize("kind", ["timeout", "late-reply", "garbled-reply"])
def test_the_shutters_toggle_is_never_repeated_blindly(kind):
    trial = trial_with()

    def lose_the_reply(key, text):
        if text == "ens" and ("light.shutter", "ens") not in trial.traffic:
            done = trial.bench.faults.transactions[key]
            trial.inject(kind, instrument=key, after_transactions=done + 1, transactions=1)

    trial.on_write(lose_the_reply)
    assert trial.run().status == "completed"
    sent = [text for key, text in trial.traffic if key == "light.shutter"]
    assert sent.count("ens") == 2  # to open, and to close
    assert "light.shutter" in causes(trial) or kind == "garbled-reply"
    assert not jvlab.analyze(trial.accepted()[0]).dark


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("light.shutter", "the shutter closed by itself"),
        ("light.wheels[1]", "wheel 1 went from slot 4 to 1 by itself"),
        ("light.lamp", "its supply has lost power"),
    ],
)
def test_a_power_cycle_in_the_light_path_is_caught_without_a_reference_cell(key, message):
    trial = trial_with(rig={"light.reference": None})
    trial.at_point(12, trial.bench.twins[key].power_cycle)
    assert trial.run().status == "completed"
    assert message in causes(trial)
    first, second = jvlab.read(trial.folder)
    assert ("rejected" in codes(first), codes(second)) == (True, set())


def test_a_controller_that_loses_power_while_the_stage_settles_is_set_up_again():
    trial = trial_with(
        {"kind": "power-cycle", "instrument": "temperature", "after_s": 100},
        procedure=temperatures(270) | light(0),
    )
    assert trial.run().status == "completed"
    assert "the heater went off by itself" in causes(trial)
    assert trial.accepted()[0].temperature_K == pytest.approx(270, abs=0.2)


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize("levels", [light(0), light(50)])
@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("open-sense-lead", "a sense lead is open"),
        ("lifted-probe", "a probe is off the cell"),
        ("swapped-leads", "the leads are swapped"),
    ],
)
def test_bad_wiring_is_found_gently_before_any_sweep_or_cooling(base, levels, kind, message):
    trial = trial_with({"kind": kind}, procedure=temperatures(200) | levels, base=base)
    outcome = trial.run()
    assert (outcome.status, trial.is_safe()) == ("failed", True)
    assert message in outcome.reason
    assert trial.events("sweep-started") == []
    assert trial.bench.cryostat.temperature_K() > 298
    assert not any(text.startswith(("L0.05,", ":SENS:CURR:PROT 0.05")) for _, text in trial.traffic)
    lowest_V, highest_V = trial.bench.twins["smu"].analog.extremes_V
    if kind == "swapped-leads":  # the cell meets the opposite, and no more than the rig allows
        assert (lowest_V > -0.65, highest_V < 1.001) == (True, True)
    elif kind == "open-sense-lead":
        assert (lowest_V > -0.01, highest_V < 0.65) == (True, True)


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_swapped_leads_that_darkness_hides_are_found_at_the_first_light(base):
    narrow = {"limits.min_voltage_V": -0.2}
    trial = trial_with({"kind": "swapped-leads"}, procedure=light(50), rig=narrow, base=base)
    assert "the photocurrent is positive" in trial.run().reason
    assert trial.events("contact-check")[0]["polarity_seen"] is False
    assert trial.events("sweep-started") == []


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize("levels", [light(0), light(50)])
@pytest.mark.parametrize(
    ("kind", "point", "message"),
    [
        ("open-sense-lead", 1, "jumped to the compliance at -0.2 V"),
        ("open-sense-lead", 4, "as if a sense lead had opened"),
        ("open-sense-lead", 20, "jumped to the compliance at 0.275 V"),
        ("lifted-probe", 20, "fell to nothing at 0.275 V"),
    ],
)
def test_a_contact_lost_for_a_moment_ends_the_sweep_at_once(base, levels, kind, point, message):
    trial = trial_with(procedure=levels, base=base)
    trial.at_point(point, lambda: trial.inject(kind, transactions=4))
    assert trial.run().status == "completed"
    assert message in causes(trial)
    lost, good = jvlab.read(trial.folder)
    assert {"rejected", "contact-lost"} <= codes(lost)
    assert point <= len(lost) <= point + 1
    assert codes(good) == set()


@pytest.mark.parametrize("kind", ["open-sense-lead", "lifted-probe"])
def test_a_contact_lost_for_good_ends_the_run(kind):
    trial = trial_with()
    trial.at_point(20, lambda: trial.inject(kind))
    outcome = trial.run()
    assert (outcome.status, outcome.finished, trial.is_safe()) == ("failed", 0, True)
    assert re.search("sense lead is open|probe is off", outcome.reason)
    assert [codes(curve) for curve in jvlab.read(trial.folder)] == [{"rejected", "contact-lost"}]


def test_a_sense_lead_that_opens_while_cooling_never_meets_a_sweep():
    trial = trial_with(
        {"kind": "open-sense-lead", "after_s": 300}, procedure=temperatures(298, 250) | light(0)
    )
    outcome = trial.run()
    assert (outcome.finished, "sense lead is open" in outcome.reason) == (1, True)
    assert trial.bench.twins["smu"].analog.extremes_V[0] > -0.21


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("stuck-wheel", r"wheels\[1\]\): the wheel is stuck: sent to slot 4, it is at slot 1"),
        ("dead-lamp", "the lamp draws 0.00 A of the .* Its filament is open"),
        ("sensor-fault", "sensor A has a fault: sensor over range"),
        ("unsettled-temperature", "the stage was not stable at 295 K within 300 s"),
    ],
)
def test_a_lasting_fault_of_the_bench_ends_in_the_safe_state(kind, message):
    trial = trial_with({"kind": kind, "after_s": 1}, rig={"temperature.timeout_s": 300})
    outcome = trial.run()
    assert (outcome.status, outcome.warning, trial.is_safe()) == ("failed", "", True)
    assert re.search(message, outcome.reason)
    assert trial.events("run-ended")[0]["reason"] == outcome.reason


def test_a_wheel_that_sticks_for_a_moment_is_sent_again():
    trial = trial_with({"kind": "stuck-wheel", "transactions": 14})
    assert trial.run().status == "completed"
    assert "the wheel is stuck" in causes(trial)
    assert trial.accepted()[0].irradiance_mW_cm2 == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize(
    ("kind", "flag", "message"),
    [
        ("drifting-lamp", "light-unstable", "The light varied from"),
        ("dead-lamp", "rejected", "the lamp draws 0.00 A"),
        ("unsettled-temperature", "temperature-unstable", "The stage varied from"),
        ("sensor-fault", "conditions-unchecked", "sensor A has a fault"),
    ],
)
def test_conditions_that_slip_during_a_sweep_get_it_measured_again(kind, flag, message):
    trial = trial_with(procedure=ONE_STEP | {"sweep.step_V": 0.01})
    trial.at_point(2, lambda: trial.inject(kind, duration_s=20))
    assert_recovered(trial, trial.run(), {"rejected", flag}, message)


def test_a_drift_that_comes_back_by_the_end_is_seen_in_the_log():
    trial = trial_with(procedure=ONE_STEP | {"sweep.step_V": 0.005})
    dimmed = []
    trial.bench.optics.elements.append(lambda: 0.9 if dimmed else 1.0)
    trial.campaign._listener.point = lambda time_s, *_: dimmed.__setitem__(
        slice(None), [1] * (5 < time_s < 20 and not trial.events("sweep-rejected"))
    )
    assert_recovered(trial, trial.run(), {"light-unstable"}, "The light varied from 4[45]")
    with (trial.folder / "conditions.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["Sweep"] == "0001_295K_50mWcm2"]
    levels = [float(row["Irradiance (mW/cm2)"]) for row in rows]
    assert levels[-1] == pytest.approx(levels[0], rel=0.01)
    assert min(levels) == pytest.approx(45, rel=0.02)
    assert [float(row["Temperature (K)"]) for row in rows] == pytest.approx(
        [295] * len(rows), abs=0.2
    )


def test_a_lasting_drift_is_repeated_a_bounded_number_of_times_and_flagged():
    procedure = light(50) | {"checks.repeats": 1, "sweep.step_V": 0.01}
    trial = trial_with({"kind": "drifting-lamp"}, procedure=procedure)
    assert trial.run().status == "completed"
    first, second = jvlab.read(trial.folder)
    assert {"rejected", "light-unstable"} <= codes(first)
    assert ("rejected" in codes(second), "light-unstable" in codes(second)) == (False, True)


def test_a_noisy_reference_meter_is_not_taken_for_a_drift():
    shunt = {"model": "keithley-2000", "address": "GPIB0::7::INSTR", "one_sun_current_A": 0.14}
    rig = {"light.reference": shunt | {"shunt_ohm": 0.1}, "light.lamp.trim_range_A": None}
    trial = trial_with(procedure=light(0.1) | {"sweep.step_V": 0.004}, rig=rig)
    trial.run()
    assert trial.events("sweep-rejected") == []


def test_a_stage_that_runs_past_the_rigs_limit_ends_the_run():
    trial = trial_with(
        procedure=temperatures(300) | light(0), rig={"limits.max_temperature_K": 305}
    )
    trial.bench.cryostat.disturbance_K = lambda: trial.bench.clock.now() / 5
    assert re.search("run away: .* above the rig's limits.max_temperature_K", trial.run().reason)
    assert trial.is_safe()


@pytest.mark.parametrize("cause", ["run away", "sensor A has a fault"])
def test_a_long_hold_does_not_go_on_without_its_stage(cause):
    hold = {"measure": ["jsc"], "hold": {"duration_s": 3600, "interval_s": 5}}
    trial = trial_with(procedure=hold | ONE_STEP, rig={"limits.max_temperature_K": 305})
    if cause == "run away":
        trial.at_point(3, lambda: setattr(trial.bench.cryostat, "disturbance_K", lambda: 20))
    else:
        trial.at_point(3, lambda: trial.inject("sensor-fault"))
    assert cause in trial.run().reason
    assert (len(jvlab.read(trial.folder)[0]) < 20, trial.is_safe()) == (True, True)


@pytest.mark.parametrize("kind", ["lifted-probe", "open-sense-lead"])
def test_a_voc_hold_that_begins_with_no_contact_is_not_accepted(kind):
    trial = trial_with(procedure={"measure": ["voc"], "hold.duration_s": 3})
    trial.at_point(1, lambda: trial.inject(kind))
    assert (trial.run().status, trial.accepted()) == ("failed", [])


@pytest.mark.parametrize(
    ("changes", "point", "end"),
    [(light(5) | {"sweep.autorange": False}, 12, {}), ({}, 1, {"transactions": 16})],
)
def test_a_lifted_probe_that_makes_no_jump_to_nothing_is_caught_at_the_end(changes, point, end):
    trial = trial_with(procedure=changes)
    trial.at_point(point, lambda: trial.inject("lifted-probe", **end))
    trial.run()
    assert codes(jvlab.read(trial.folder)[0]) == {"rejected", "contact-lost"}


def test_a_2400_sees_a_sense_lead_open_while_the_cell_is_in_compliance():
    trial = trial_with(procedure={"sweep.direction": "reverse", "sweep.stop_mA_cm2": None})
    trial.campaign._listener.point = lambda time_s, *_: (
        time_s > 3 and trial.inject("open-sense-lead")
    )
    trial.run()
    assert "the sensed voltage fell away" in causes(trial)


def test_the_light_is_read_during_a_fast_scan():
    fast = {"sweep.fast": True, "sweep.stop_mA_cm2": None, "sweep.step_V": 0.01}
    trial = trial_with(procedure=fast | {"checks.repeats": 0})
    trial.run()
    rows = (trial.folder / "conditions.csv").read_text("utf-8").count(",0001_")
    assert rows >= 4


def test_a_power_cycle_during_a_soak_begins_the_step_again():
    trial = trial_with(procedure={"sweep.soak_s": 30}, base="sim-238")
    trial.campaign._listener.progress = lambda progress: (
        progress.activity == "light soak"
        and not trial.events("fault")
        and trial.bench.twins["smu"].power_cycle()
    )
    assert trial.run().status == "completed"
    assert "did not become ready" in causes(trial)


def test_a_full_disk_is_recorded_in_the_journal(monkeypatch):
    trial, append = trial_with(), durable.AppendOnlyFile.append

    def append_unless_full(file, text):
        if file.path.name != "journal.jsonl" or (trial.folder / ".reserve").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return append(file, text)

    trial.at_point(
        10, lambda: monkeypatch.setattr(durable.AppendOnlyFile, "append", append_unless_full)
    )
    assert trial.run().status == "failed"
    assert trial.is_safe()
    assert "No space left on device" in trial.events("run-ended")[0]["reason"]
    monkeypatch.setattr(durable.AppendOnlyFile, "append", append)
    assert trial.resume().status == "completed"
    assert [len(curve) for curve in jvlab.read(trial.folder)] == [9, len(trial.accepted()[0])]


def test_the_trace_holds_the_traffic_and_the_fault():
    rig = rig_file(
        QUICK
        | {"simulation.faults": [{"kind": "timeout", "after_readings": 30, "transactions": 1}]}
    )
    run("single-sweep", rig, trace=True)
    lines = [
        line.split(" ", 1)[1] for line in Path("out/trace.log").read_text("utf-8").splitlines()
    ]
    assert lines[1] == "smu > *IDN?"
    assert lines[2].startswith("smu < KEITHLEY INSTRUMENTS")
    fault = next(place for place, line in enumerate(lines) if line.startswith("smu ! no answer"))
    assert lines[fault + 1] == "smu * clear"
    assert r"light.shutter <  ens?\r0\r" in lines


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "gremlin"}, r"faults\[1\].kind: 'gremlin' is not allowed"),
        ({"kind": "timeout", "instrument": "oven"}, r"faults\[1\]: the rig has no oven"),
        ({"kind": "dead-lamp", "instrument": "smu"}, "instrument: does not apply"),
        ({"kind": "power-cycle", "duration_s": 1}, "happens once"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(fault, message):
    with pytest.raises(jvlab.ConfigError, match=message):
        trial_with(fault)
