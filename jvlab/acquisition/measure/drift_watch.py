"""Follow the temperature and the light through a sweep."""

from jvlab.acquisition.rig.condition import Condition
from jvlab.acquisition.rig.station import Station
from jvlab.curve import Flag
from jvlab.errors import InstrumentError, LastingFault

_LEAST_INTERVAL_S = 1.0
# The sweep stands still for a look, so looks are kept to a small share of its time.
_SWEEPING_TO_LOOKING = 25

UNCHECKED = Flag(
    "conditions-unchecked",
    "The temperature and the light could not be confirmed through the sweep, so a drift would "
    "not show.",
)


class DriftWatch:
    """`temperature` and `light` are the conditions at the start."""

    def __init__(self, station: Station, temperature: Condition, light: Condition) -> None:
        self._station = station
        self._temperature = temperature
        self._light = light
        self._kelvins: list[float] = []
        self._levels: list[float] = []
        self._has_missed_a_look = self._missed_the_last = False
        self._next_look = station.waiter.clock.now() + _LEAST_INTERVAL_S
        station.waiter.observe(temperature.value, light.value)

    def look_if_due(self) -> None:
        """One look that fails does not cut the sweep, whose points may still be of use."""
        clock = self._station.waiter.clock
        if (began := clock.now()) < self._next_look:
            return
        try:
            self._look()
            self._missed_the_last = False
        except InstrumentError as fault:
            if self._missed_the_last or isinstance(fault, LastingFault):
                raise
            self._has_missed_a_look = self._missed_the_last = True
        took_s = clock.now() - began
        self._next_look = clock.now() + max(_LEAST_INTERVAL_S, _SWEEPING_TO_LOOKING * took_s)

    def conclude(self) -> tuple[Condition, Condition, list[Flag]]:
        """The conditions over the whole sweep, and the flags of both."""
        station = self._station
        station.verify()
        self._look()
        temperature = station.stage.over_sweep(self._temperature, self._kelvins)
        light = station.light.over_sweep(self._light, self._levels)
        return (
            temperature,
            light,
            [*temperature.flags, *light.flags, *[UNCHECKED] * self._has_missed_a_look],
        )

    def _look(self) -> None:
        station, kelvin, level = self._station, None, None
        if self._temperature.origin == "measured" and (kelvin := station.stage.read().value):
            self._kelvins.append(kelvin)
        if self._light.origin == "measured" and station.light.reference:
            self._levels.append(level := station.light.reference.irradiance_mW_cm2(readings=1))
        station.waiter.observe(kelvin, level)
