"""Bring the stage to a temperature, and say what it was during a sweep."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from statistics import fmean, linear_regression
from typing import Protocol

from jvlab.acquisition.rig.condition import Condition
from jvlab.acquisition.rig.operator import Operator, Request
from jvlab.acquisition.rig.waiting import Waiter
from jvlab.config.instruments import TemperatureSpec
from jvlab.config.rig import Limits, TemperatureConfig
from jvlab.curve import Flag
from jvlab.errors import InstrumentError, LastingFault
from jvlab.roles import TemperatureController

_LONGEST_POLL_S = 2.0
_LEAST_READINGS_TO_A_HOLD = 10
# A loop overshoots a little, also where its setpoint is the limit.
_PAST_THE_LIMIT_K = 1.0


class Stage(Protocol):
    def reach(self, target_K: float | None) -> None:
        """Return once the temperature is stable. None leaves it as it is."""

    def read(self) -> Condition: ...

    def over_sweep(self, before: Condition, later: Sequence[float]) -> Condition:
        """The temperature to record, given the one at the sweep's start and those after it."""

    def make_safe(self) -> None: ...


class UncontrolledStage:
    """No controller: an operator sets the temperature, or it is unknown."""

    def __init__(self, operator: Operator | None) -> None:
        self._operator = operator
        self._answered: tuple[float | None, Condition] | None = None

    def reach(self, target_K: float | None) -> None:
        if self._operator is None or (self._answered and self._answered[0] == target_K):
            return
        instruction = (
            "The procedure sets no temperature, so leave the cell as it is."
            if target_K is None
            else f"Bring the cell to {target_K:g} K and let it settle."
        )
        answer = self._operator(Request("temperature", target_K, instruction))
        self._answered = (target_K, Condition.unmeasured(answer, target_K))

    def read(self) -> Condition:
        return self._answered[1] if self._answered else Condition()

    def over_sweep(self, before: Condition, later: Sequence[float]) -> Condition:
        return before

    def make_safe(self) -> None:
        pass


class Stability:
    """Stable means inside the band, and not drifting, for the whole of the hold time."""

    def __init__(self, config: TemperatureConfig, target_K: float) -> None:
        self._config = config
        self._target_K = target_K
        self._window: deque[tuple[float, float]] = deque()

    def is_stable_after(self, time_s: float, kelvin: float) -> bool:
        config, window = self._config, self._window
        if abs(kelvin - self._target_K) > config.band_K:
            window.clear()
            return False
        window.append((time_s, kelvin))
        while len(window) > 2 and time_s - window[1][0] >= config.hold_s:
            window.popleft()
        if time_s - window[0][0] < config.hold_s:
            return False
        times, readings = zip(*window, strict=True)
        return bool(abs(linear_regression(times, readings).slope) * 60 <= config.max_drift_K_min)


class ControlledStage:
    """A loop that `is_ours` was driven by an earlier part of the run."""

    def __init__(
        self,
        controller: TemperatureController,
        config: TemperatureConfig,
        limits: Limits,
        waiter: Waiter,
        is_ours: bool = False,
    ) -> None:
        self._controller = controller
        self._config = config
        self._limits = limits
        self._waiter = waiter
        self.is_ours = is_ours
        self._target_K: float | None = None
        self._is_settled = False
        self._has_been_within_limits = False
        self._must_stay_off = False

    def reach(self, target_K: float | None) -> None:
        if target_K is None:
            return
        config = self._config
        kelvin = self.watch()
        is_there = target_K == self._target_K and abs(kelvin - target_K) <= config.band_K
        if is_there and self._is_settled and self._controller.heater_is_on(config.output):
            return
        self.head_for(target_K, kelvin)
        self._wait_until_stable(target_K, abs(target_K - kelvin) / config.ramp_K_min * 60)
        self._is_settled = True

    def head_for(self, target_K: float, from_K: float) -> None:
        self._target_K, self.is_ours, self._is_settled = target_K, True, False
        self._ramp(from_K, target_K)

    def let_go(self) -> None:
        """After the safe state, until another temperature is wanted."""
        self._target_K, self.is_ours, self._is_settled = None, False, False

    def watch(self) -> float:
        """The temperature. Raises if the heater has failed, or the stage has run away."""
        self._check_heater()
        return self._kelvin()

    def _wait_until_stable(self, target_K: float, ramp_s: float) -> None:
        config, clock = self._config, self._waiter.clock
        deadline = clock.now() + ramp_s + config.timeout_s
        stability = Stability(config, target_K)
        while not stability.is_stable_after(clock.now(), kelvin := self._kelvin()):
            self._check_heater()
            self._waiter.observe(kelvin, None)
            if not self._controller.heater_is_on(config.output):
                raise InstrumentError(
                    "the heater went off by itself. Was the controller's power cut?"
                )
            if clock.now() > deadline:
                has_ranges = "heater_range" in config.spec_as(TemperatureSpec).loop_keys
                suspects = (
                    "the heater range and the PID settings"
                    if has_ranges
                    else "its pump and the heater"
                )
                raise LastingFault(
                    f"the stage was not stable at {target_K:g} K within {config.timeout_s:g} s of "
                    f"the ramp's end, and reads {kelvin:.2f} K. Check the coolant, {suspects}"
                )
            self._waiter.announce(f"{kelvin:.1f} K, settling to {target_K:g} K")
            self._waiter.sleep(min(_LONGEST_POLL_S, config.hold_s / _LEAST_READINGS_TO_A_HOLD))

    def read(self) -> Condition:
        return Condition(self._kelvin(), "measured")

    def over_sweep(self, before: Condition, later: Sequence[float]) -> Condition:
        assert before.value is not None
        readings, band_K = [before.value, *later], self._config.band_K
        mean = fmean(readings)
        centre = mean if self._target_K is None else self._target_K
        if max(abs(kelvin - centre) for kelvin in readings) <= band_K:
            return Condition(mean, "measured")
        self._is_settled = False
        flag = Flag(
            "temperature-unstable",
            f"The stage varied from {min(readings):.2f} to {max(readings):.2f} K during the sweep, "
            f"outside {centre:.2f} ± {band_K:g} K. The mean is used; a longer hold_s may help.",
        )
        return Condition(mean, "measured", (flag,))

    def make_safe(self) -> None:
        # A loop that jvlab never drove may be holding a cold stage warm on somebody's orders.
        if not self.is_ours:
            return
        safe_K = self._config.safe_temperature_K
        if safe_K is None:
            self._controller.heater_off(self._config.output)
            return
        try:
            if self._must_stay_off:
                raise LastingFault(f"a loop that has failed cannot hold {safe_K:g} K")
            self._ramp(self._kelvin(), safe_K)
        except InstrumentError as error:
            self._controller.heater_off(self._config.output)
            raise LastingFault(f"{error}; the heater was switched off instead") from error

    def _kelvin(self) -> float:
        """A stage may start outside the limits, but once inside it must stay there."""
        kelvin, limits = self._controller.read_temperature(self._config.input), self._limits
        self._has_been_within_limits |= limits.temperature_fault(kelvin) is None
        slack_K = _PAST_THE_LIMIT_K + self._config.band_K
        is_past = kelvin - slack_K > (limits.max_temperature_K or kelvin) or kelvin + slack_K < (
            limits.min_temperature_K or kelvin
        )
        if is_past and self.is_ours and self._has_been_within_limits:
            raise LastingFault(f"the stage has run away: {limits.temperature_fault(kelvin)}")
        return kelvin

    def _ramp(self, from_K: float, to_K: float) -> None:
        config = self._config
        if fault := self._limits.temperature_fault(to_K):
            raise LastingFault(fault)
        with self._remembering_a_failure():
            self._controller.ramp(
                config.output, from_K, to_K, config.ramp_K_min, config.heater_range
            )

    def _check_heater(self) -> None:
        with self._remembering_a_failure():
            self._controller.raise_heater_fault(self._config.output)

    @contextmanager
    def _remembering_a_failure(self) -> Iterator[None]:
        """A controller may report it only once, and the safe state must not switch on again."""
        try:
            yield
        except LastingFault:
            self._must_stay_off = True
            raise
