"""Ride out a passing fault within one call to an instrument."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from jvlab.drivers.base import Driver
from jvlab.errors import InstrumentError

_PAUSES_S = (0.2, 1.0)
# A device clear may undo an SMU's set-up, so whatever rests on that is begun again from the top.
_NOT_REPEATABLE = {
    "output_on",
    "measure_at",
    "run_scan",
    "source_current",
    "measure_voltage",
    "raise_errors",
}


class Retrying:
    """Stands in for a driver. Each call of a role sets or reads a state, so it can be repeated.

    That holds for the shutter's toggle too, since `set_open` reads the state anew each time.
    """

    def __init__(self, driver: Driver, on_fault: Callable[[InstrumentError], None]) -> None:
        self._driver = driver
        self._on_fault = on_fault

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._driver, name)
        return method if name in _NOT_REPEATABLE else partial(self._call, method)

    def _call(self, method: Callable[..., Any], *arguments: object) -> Any:
        for pause_s in _PAUSES_S:
            try:
                return method(*arguments)
            except InstrumentError as fault:
                self._on_fault(fault)
                self._driver.clock.sleep(pause_s)
                with suppress(InstrumentError):
                    self._driver.resynchronise()
        return method(*arguments)
