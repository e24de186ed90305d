"""The reading buffer of a Keithley 2400, its statistics, and the status bit for a full one."""

import statistics
from collections.abc import Callable

from jvlab.simulation.twins import scpi
from jvlab.simulation.twins.scpi import ScpiError, ScpiTwin

Reading = dict[str, float]

NOT_MEASURED = 9.91e37
_BUFFER_FULL = 512
_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "MEAN": statistics.fmean,
    "SDEV": lambda values: statistics.stdev(values) if len(values) > 1 else NOT_MEASURED,
    "MAX": max,
    "MIN": min,
    "PKPK": lambda values: max(values) - min(values),
}


class Buffer:
    """A reset leaves all this as it is, except the choice of statistic."""

    def __init__(self, twin: ScpiTwin, text_of: Callable[[list[Reading]], str]) -> None:
        self._twin = twin
        self.power_cycle()
        twin.define(":TRACe:POINts", self._resize, lambda: self._size)
        twin.define(":TRACe:POINts:ACTual", query=lambda: len(self._readings))
        twin.define(":TRACe:FEED:CONTrol", self._control, lambda: "NEXT" if self._armed else "NEV")
        twin.define(":TRACe:DATA", query=lambda: text_of(self._stored()))
        twin.event(":TRACe:CLEar", self._clear)
        twin.setting(
            ":TRACe:FEED", "feed", "SENS", scpi.one_of("SENSe"), self._refuse_while_storing
        )
        forms = scpi.one_of("MEAN", "SDEViation", "MAXimum", "MINimum", "PKPK")
        twin.setting(":CALCulate3:FORMat", "statistic", "MEAN", forms)
        twin.define(":CALCulate3:DATA", query=self._statistic)
        twin.define(":STATus:MEASurement:ENABle", self._enable, lambda: self._enabled_events)
        twin.event(":STATus:PRESet", lambda: self._enable(["0"]))

    def power_cycle(self) -> None:
        self._readings: list[Reading] = []
        self._size = 100
        self._armed = False
        self._enabled_events = 0
        self._has_filled = False

    def store(self, readings: list[Reading]) -> None:
        if self._armed:
            self._readings = (self._readings + readings)[: self._size]
            if len(self._readings) == self._size:
                self._armed, self._has_filled = False, True

    def abort(self) -> None:
        taken = [r for r in self._readings if r["TIME"] <= self._twin.clock.now()]
        if len(taken) < len(self._readings):
            self._readings, self._armed, self._has_filled = taken, True, False

    def clear_event(self) -> None:
        self._has_filled = False

    @property
    def reports_full(self) -> bool:
        """As *STB? finds it, which like any query waits for a running sweep."""
        return self._has_filled and bool(self._enabled_events & _BUFFER_FULL)

    def _stored(self) -> list[Reading]:
        if not self._readings:
            raise ScpiError(-230)
        return self._readings

    def _refuse_while_storing(self) -> None:
        if self._armed:
            raise ScpiError(800)

    def _clear(self) -> None:
        self._refuse_while_storing()
        self._readings = []

    def _resize(self, arguments: scpi.Arguments) -> None:
        size = scpi.count_within(1, 2500)(scpi.only(arguments))
        self._clear()
        self._size = size

    def _control(self, arguments: scpi.Arguments) -> None:
        self._armed = scpi.to_choice(scpi.only(arguments), "NEXT", "NEVer") == "NEXT"
        if self._armed:
            self._readings = []

    def _enable(self, arguments: scpi.Arguments) -> None:
        self._enabled_events = scpi.count_within(0, 65535)(scpi.only(arguments))

    def _statistic(self) -> str:
        """Of voltage, current, resistance, and the math function, which is not simulated."""
        statistic = _STATISTICS[self._twin.state["statistic"]]
        columns = (
            [reading[name] for reading in self._stored()] for name in ("VOLT", "CURR", "RES")
        )
        found = [NOT_MEASURED if NOT_MEASURED in c else statistic(c) for c in columns]
        return ",".join(map(scpi.show, (*found, NOT_MEASURED)))
