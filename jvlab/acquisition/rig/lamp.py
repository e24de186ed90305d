"""The lamp, on a supply or on a switch."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from jvlab.acquisition.rig.waiting import Waiter
from jvlab.config.light import LampConfig, LampSwitchConfig
from jvlab.errors import InstrumentError
from jvlab.roles import LampSupply, LampSwitch

_RAMP_STEP_S = 0.25
_LEAST_SHARE_DELIVERED = 0.97


class Lamp(ABC):
    def __init__(self, waiter: Waiter) -> None:
        self._waiter = waiter
        self._warm_at: float | None = None
        self._has_been_cold = False

    @property
    def warm_in_s(self) -> float | None:
        """None unless jvlab has lit it."""
        return None if self._warm_at is None else max(self._warm_at - self._waiter.clock.now(), 0)

    @property
    def is_warm(self) -> bool:
        return self.warm_in_s is not None and self.warm_in_s <= 1e-3

    def wait_until_warm(self) -> None:
        self.light()
        while not self.is_warm:
            self._waiter.announce("lamp warming up")
            self._waiter.sleep(min(self.warm_in_s or 0.0, 1.0))

    @abstractmethod
    def light(self) -> None: ...

    @abstractmethod
    def is_off(self) -> bool:
        """For certain."""

    @abstractmethod
    def state_in_words(self) -> str: ...

    @abstractmethod
    def verify(self) -> None:
        """Raise if it has gone out."""

    @abstractmethod
    def forget_if_out(self) -> None: ...

    @abstractmethod
    def put_out(self) -> None: ...

    @abstractmethod
    def make_safe(self) -> None: ...


class SwitchedLamp(Lamp):
    """A source that looks after its own current, such as a solar simulator."""

    def __init__(self, switch: LampSwitch, config: LampSwitchConfig, waiter: Waiter) -> None:
        super().__init__(waiter)
        self._switch = switch
        self._config = config

    def light(self) -> None:
        if self._warm_at is None:
            self._has_been_cold |= not self._switch.is_on()
            self._switch.set_on(True)
            self._warm_at = self._waiter.clock.now() + self._config.warmup_s * self._has_been_cold

    def is_off(self) -> bool:
        return self._switch.is_on() is False

    def state_in_words(self) -> str:
        states = {True: "is on", False: "is off", None: "cannot tell whether it is on"}
        return f"{states[self._switch.is_on()]}; it is not switched"

    def verify(self) -> None:
        if self.is_off():
            raise InstrumentError("the lamp went off by itself")

    def forget_if_out(self) -> None:
        if self.is_off():
            self._warm_at = None

    def put_out(self) -> None:
        self._warm_at = None
        self._switch.set_on(False)

    def make_safe(self) -> None:
        if not self._config.leave_on:
            self.put_out()


class SuppliedLamp(Lamp):
    """A halogen lamp at constant current. A cold filament is nearly a short, so it is ramped."""

    def __init__(self, supply: LampSupply, config: LampConfig, waiter: Waiter) -> None:
        super().__init__(waiter)
        self.config = config
        self.current_A = 0.0
        self._supply = supply

    def light(self) -> None:
        """Bring the lamp to its nominal current, unless it is lit already."""
        if self._warm_at is not None:
            return
        config = self.config
        self.current_A = self._supply.programmed_current()
        # A lamp that an earlier run left burning is warm.
        self._has_been_cold |= self.current_A < config.current_range_A[0] * _LEAST_SHARE_DELIVERED
        self._waiter.announce("lighting the lamp")
        self._supply.switch_on(config.voltage_limit_V)
        self.trim_to(config.current_A)
        self._warm_at = self._waiter.clock.now() + config.warmup_s * self._has_been_cold

    def is_off(self) -> bool:
        return not self._supply.programmed_current()

    def state_in_words(self) -> str:
        self.current_A = self._supply.programmed_current()
        if not self.current_A:
            return "is off; the filament is not tried"
        self.verify()
        return f"is on, and delivers its {self.current_A:g} A"

    def trim_to(self, current_A: float) -> None:
        """Ramp to the current in the configured range that is nearest to `current_A`."""
        lowest, highest = self.config.current_range_A
        self._ramp(min(max(current_A, lowest), highest), self._waiter.sleep)
        self.verify()

    def verify(self) -> None:
        delivered_A = self._supply.read_current()
        if delivered_A < self.current_A * _LEAST_SHARE_DELIVERED:
            raise InstrumentError(
                f"the lamp draws {delivered_A:.2f} A of the {self.current_A:.2f} A set. "
                "Its filament is open, its supply has lost power, or "
                "light.lamp.voltage_limit_V is too low"
            )

    def forget_if_out(self) -> None:
        """A filament that has cooled must be ramped and warmed again."""
        if self._supply.read_current() < self.current_A * _LEAST_SHARE_DELIVERED:
            self._supply.switch_off()
            self._warm_at, self.current_A = None, 0.0

    def put_out(self) -> None:
        self._wind_down(0.0)

    def make_safe(self) -> None:
        self._wind_down(self.config.safe_current_A)

    def _wind_down(self, current_A: float) -> None:
        """Never raises the current, and no stop request cuts it short."""
        self._warm_at = None
        try:
            self.current_A = self._supply.programmed_current()
            if self.current_A > current_A:
                self._waiter.announce("ramping the lamp down")
                self._ramp(current_A, self._waiter.clock.sleep)
        except InstrumentError:
            current_A = 0.0  # a hard switch-off is kinder than leaving it burning
        if not current_A:
            self._supply.switch_off()

    def _ramp(self, target_A: float, sleep: Callable[[float], None]) -> None:
        start_A = self.current_A
        most_A = self.config.current_A * _RAMP_STEP_S / self.config.ramp_s
        steps = math.ceil(abs(target_A - start_A) / most_A)
        for step in range(1, steps + 1):
            self.current_A = round(start_A + (target_A - start_A) * step / steps, 4) + 0.0
            self._supply.set_current(self.current_A)
            sleep(_RAMP_STEP_S)
