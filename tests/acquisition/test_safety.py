import errno
import signal

import pytest
from pyvisa.constants import StatusCode
from pyvisa.errors import VisaIOError

import jvlab
from jvlab.storage.sweep_writer import SweepWriter
from tests.curves import codes
from tests.rigs import BOTH_SMUS, BRISK_STAGE, Trial, light, temperatures

ONE_STEP = temperatures(295) | light(50)
SWITCHES_ON = (":OUTP 1", "N1X", "ens", "RANGE ", "*RST", "J0X")


def one_step(rig=None, base="sim-2400"):
    return Trial.of(ONE_STEP, BRISK_STAGE | {"light.lamp.ramp_s": 2} | (rig or {}), base)


def time_out():
    raise VisaIOError(StatusCode.error_timeout)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_campaign_ends_in_the_safe_state(base):
    trial = Trial.of(ONE_STEP, base=base)
    assert trial.run().status == "completed"
    assert trial.is_safe()
    assert set(trial.events("safe-state")[0]["failures"].values()) == {None}


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(
    ("fault", "status", "reason", "points"),
    [
        (time_out, "failed", "no answer to", 9),
        (ctrl_c, "stopped", "Ctrl-C", 10),
        (lambda: signal.raise_signal(signal.SIGTERM), "stopped", "SIGTERM", 10),
        (lambda: 1 / 0, "failed", "bus fault (ZeroDivisionError", 9),
    ],
)
def test_a_cut_sweep_keeps_its_points_and_the_output_goes_off_first(
    base, fault, status, reason, points
):
    trial, cut_at = one_step({"retries": 0}, base), []
    trial.at_point(10, lambda: (cut_at.append(len(trial.traffic)), fault()))
    outcome = trial.run()
    assert (outcome.status, outcome.warning) == (status, "")
    assert reason in outcome.reason
    assert trial.is_safe()

    after = trial.traffic[cut_at[0] :]
    off = next(place for place, (_, text) in enumerate(after) if text in (":OUTP 0", "N0X"))
    assert {key for key, _ in after[: off + 1]} == {"smu"}
    assert next(key for key, _ in after if key != "smu") == "light.shutter"

    (curve,) = jvlab.read(trial.folder)
    assert (len(curve), codes(curve)) == (points, {"incomplete-sweep"})
    assert trial.events("sweep-finished") == []
    assert trial.events("run-ended")[0]["status"] == status


@pytest.mark.parametrize(
    ("dead", "step"),
    [
        ("smu", "SMU output off"),
        ("light.shutter", "shutter closed"),
        ("temperature", "heater safe"),
        ("light.lamp", "lamp safe"),
    ],
)
def test_each_safe_step_is_guarded_by_itself(dead, step):
    trial = one_step()
    trial.at_point(10, lambda: trial.on_write(lambda key, _: key == dead and time_out()))
    outcome = trial.run()
    assert outcome.status == "failed"
    assert f"not done: {step}" in outcome.warning
    failures = trial.events("safe-state")[0]["failures"]
    assert [name for name, failure in failures.items() if failure] == [step]
    twins = trial.bench.twins
    still_on = {
        "smu": twins["smu"].output_is_on,
        "light.shutter": twins["light.shutter"].is_open,
        "temperature": twins["temperature"].heater_range > 0,
        "light.lamp": twins["light.lamp"].state["output"],
    }
    assert [key for key, is_on in still_on.items() if is_on] == [dead]


def test_ctrl_c_over_and_over_cannot_cut_the_clean_up():
    trial = one_step()
    trial.at_point(10, lambda: trial.on_write(lambda *_: ctrl_c()))
    assert trial.run().status == "stopped"
    assert trial.is_safe()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_ends_a_long_wait_and_a_prompt():
    trial = Trial.of(temperatures(100), on_progress=lambda p: "settling" in p.activity and ctrl_c())
    assert trial.run().status == "stopped"
    assert trial.bench.clock.now() < 100
    assert trial.is_safe()

    def operator(_):
        ctrl_c()
        pytest.fail("the prompt went on")

    assert Trial.of(base="example-manual", operator=operator).run().status == "stopped"


def test_a_full_disk_ends_in_the_safe_state(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    trial = one_step()
    trial.at_point(10, lambda: monkeypatch.setattr(SweepWriter, "_append", full))
    assert "No space left" in trial.run().reason
    assert trial.is_safe()


def test_a_bug_ends_in_the_safe_state(monkeypatch):
    trial = one_step()
    trial.at_point(10, lambda: monkeypatch.setattr(SweepWriter, "add", lambda *_: 1 / 0))
    assert "unexpected ZeroDivisionError" in trial.run().reason
    assert trial.is_safe()


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(("gone_s", "is_reached"), [(100, True), (200, False)])
def test_a_safe_state_that_fails_is_tried_for_two_minutes(base, gone_s, is_reached):
    trial = Trial.of(rig={"retries": 0, "light.lamp": None}, base=base)
    trial.at_point(10, lambda: trial.inject("lost-connection", duration_s=gone_s))
    outcome = trial.run()
    assert (outcome.status, not outcome.warning) == ("failed", is_reached)
    assert trial.bench.twins["smu"].output_is_on != is_reached
    assert "SMU output off" in trial.events("warning")[0]["message"]
    assert "cannot be opened again" in trial.events("warning")[0]["message"]
    assert len(trial.events("fault")) == 1


def test_the_bias_comes_off_as_soon_as_the_smu_is_back():
    trial, times = Trial.of(), {}

    def lose_it():
        times["lost"] = trial.bench.clock.now()
        trial.inject("lost-connection", duration_s=25)
        trial.on_write(lambda _, text: text == ":OUTP 0" and note_if_back())

    def note_if_back():
        if (now := trial.bench.clock.now()) > times["lost"] + 25:
            times.setdefault("off", now)

    trial.at_point(10, lose_it)
    assert trial.run().status == "completed"
    assert times["off"] - times["lost"] < 28
    still_on, off = (event["message"] for event in trial.events("warning"))
    assert ("MAY STILL BE UNDER BIAS" in still_on, "is off" in off) == (True, True)


def test_a_sweep_is_whole_even_if_the_sensor_fails_during_it():
    trial = one_step()
    trial.at_point(10, lambda: setattr(trial.bench.twins["temperature"], "sensor_status", 128))
    outcome = trial.run()
    assert (outcome.finished, "sensor A has a fault" in outcome.reason) == (0, True)
    assert codes(jvlab.read(trial.folder)[0]) == {"rejected", "conditions-unchecked"}


def test_the_configured_safe_state_may_keep_the_lamp_and_the_heater_on():
    trial = Trial.of(
        ONE_STEP, {"light.lamp.safe_current_A": 2, "temperature.safe_temperature_K": 310}
    )
    trial.run()
    trial.bench.clock.sleep(2000)
    assert trial.bench.twins["light.lamp"].lamp.current_A == 2
    assert trial.bench.cryostat.temperature_K() == pytest.approx(310, abs=0.01)


def test_a_loop_that_the_run_never_drove_is_left_alone():
    trial = Trial.of()
    trial.bench.twins["temperature"].heater_range = 2
    trial.run()
    assert trial.bench.twins["temperature"].heater_range == 2


@pytest.mark.parametrize(
    ("base", "key", "model", "message"),
    [
        ("sim-2400", "smu", "keithley-2410", 'smu.model: .* Use model = "keithley-2410"'),
        ("sim-2400", "smu", "keithley-238", "smu.address: found no Keithley 2400"),
        ("sim-238", "smu", "keithley-2400", "smu.address: found no Keithley 238"),
        ("sim-238", "smu", "keithley-236", "smu.model: .*236A10"),
        ("sim-2400", "temperature", "lakeshore-331", "temperature.model: .*MODEL331S"),
        ("sim-2400", "light.shutter", "thorlabs-fw102c", "light.shutter.address: found no"),
    ],
)
def test_the_wrong_instrument_is_refused_before_anything_is_switched(base, key, model, message):
    trial = one_step({"simulation.actual_models": {key: model}}, base)
    with pytest.raises(jvlab.ConfigError, match=f"rig.toml: {message}"):
        trial.run()
    assert [text for _, text in trial.traffic if text.startswith(SWITCHES_ON)] == []
    assert not trial.folder.exists()


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("unit", 2, "not in kelvin"),
        ("loop_mode", 3, "closed-loop"),
        ("loop_mode", 2, "zone mode"),
        ("loop_input", "B", "input A"),
    ],
)
def test_a_loop_that_would_misread_the_setpoint_is_refused(base, setting, value, message):
    trial = one_step(base=base)
    setattr(trial.bench.twins["temperature"], setting, value)
    with pytest.raises(jvlab.ConfigError, match=f"temperature.output: .*{message}"):
        trial.run()


def test_a_real_rig_is_never_simulated_unasked():
    with pytest.raises(jvlab.ConfigError, match=r"smu\.address: .*the tests have no VISA library"):
        jvlab.run("single-sweep", "example-manual", "out")


def test_a_stop_while_the_lamp_is_lighting_does_not_raise_it_further():
    trial = Trial.of(ONE_STEP, {"light.lamp.safe_current_A": 8})
    trial.on_write(lambda _, text: text.startswith(":SOUR:CURR 1.0") and ctrl_c())
    assert trial.run().status == "stopped"
    assert trial.bench.twins["light.lamp"].lamp.current_A == pytest.approx(1, abs=0.1)


@pytest.mark.skipif(not hasattr(signal, "SIGTSTP"), reason="Windows has no Ctrl-Z")
def test_ctrl_z_does_not_freeze_a_cell_under_bias():
    trial, handlers = Trial.of(), []
    trial.at_point(5, lambda: handlers.append(signal.getsignal(signal.SIGTSTP)))
    previous = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    try:
        trial.run()
    finally:
        signal.signal(signal.SIGTSTP, previous)
    handlers[0](signal.SIGTSTP, None)
    assert not trial.campaign.controls.is_stopped


def test_a_shutter_line_is_set_straight_after_the_reset_that_raises_it():
    trial = Trial.of(light(0), {"light.shutter": {"model": "digital-line", "open_level": "high"}})
    trial.run()
    to_smu = [text for key, text in trial.traffic if key == "smu"]
    assert to_smu[1:5] == ["*RST", "*CLS", ":SOUR2:TTL?", ":SOUR2:TTL 14"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("smu", r"baud rate 19200 \(baud_rate\).* terminator must be CR \(reply_terminator\)"),
        ("temperature", "baud rate 57600 .* 7 data bits, parity odd.* terminator is fixed"),
    ],
)
def test_a_silent_serial_instrument_is_named_with_its_line_settings(key, message):
    serial = {"smu.address": "ASRL1::INSTR", "smu.baud_rate": 19200}
    trial = Trial.of(rig=serial | {"temperature.address": "ASRL2::INSTR"})
    trial.inject("timeout", instrument=key)
    with pytest.raises(jvlab.ConfigError, match=f"{key}.address: found no .*{message}"):
        trial.run()
