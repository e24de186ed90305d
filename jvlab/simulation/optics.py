"""The light path of the simulated bench: a halogen lamp, filters and a shutter."""

import math
from collections.abc import Callable

from jvlab.clock import Clock

# The twin's own figures. They differ from a rig file's, so that trimming has work to do.
_LIGHT_EXPONENT = 5.5
_COLD_SURPLUS = 0.04
_WARMUP_S = 180.0


class Lamp:
    def __init__(self, clock: Clock, rated_A: float, rated_V: float) -> None:
        self._clock = clock
        self._rated_A = rated_A
        self._rated_V = rated_V
        self._lit_at = 0.0
        self._driven_A = 0.0
        self.largest_step_A = 0.0
        self.is_dead: Callable[[], bool] = lambda: False

    @property
    def current_A(self) -> float:
        return 0.0 if self.is_dead() else self._driven_A

    def drive(self, current_limit_A: float, voltage_limit_V: float) -> None:
        """Take the current at which the supply meets the first of its two limits."""
        current_A = min(current_limit_A, self._rated_A * (voltage_limit_V / self._rated_V) ** 0.55)
        if self.current_A < self._rated_A / 2:
            self._lit_at = self._clock.now()
        self.largest_step_A = max(self.largest_step_A, abs(current_A - self._driven_A))
        self._driven_A = float(current_A)

    @property
    def voltage_V(self) -> float:
        return float(self._rated_V * (self.current_A / self._rated_A) ** (1 / 0.55))

    def brightness(self) -> float:
        """1 at the rated current, once warm."""
        warming = 1 + _COLD_SURPLUS * math.exp((self._lit_at - self._clock.now()) / _WARMUP_S)
        return float((self.current_A / self._rated_A) ** _LIGHT_EXPONENT * warming)


class Optics:
    """Each element in the beam gives the share of the light that it passes now."""

    def __init__(self, full_irradiance_mW_cm2: float) -> None:
        self.full_irradiance_mW_cm2 = full_irradiance_mW_cm2
        self.hand_set_share = 1.0
        self.elements: list[Callable[[], float]] = []

    def irradiance_mW_cm2(self) -> float:
        shares = (element() for element in self.elements)
        return self.full_irradiance_mW_cm2 * self.hand_set_share * math.prod(shares)
