"""Ride out a passing fault by setting the rig up again, and starting over what it cut."""

from collections.abc import Callable
from typing import TypeVar

from jvlab.acquisition.rig.contact import ContactLost
from jvlab.acquisition.rig.station import Station
from jvlab.errors import InstrumentError, LastingFault

T = TypeVar("T")

# Long enough, in the end, for an instrument to boot or a network to come back.
_PAUSES_S = (2.0, 10.0, 60.0, 300.0)
_STILL_ON = (
    "THE CELL MAY STILL BE UNDER BIAS OR IN THE LIGHT, since the SMU or the shutter cannot be "
    "reached. jvlab tries again every second."
)


def with_retries(station: Station, action: Callable[[], T], step: int | None = None) -> T:
    retries, failures, is_at_rest = station.plan.rig.retries, 0, True
    while True:
        try:
            if failures:
                station.waiter.announce("waiting to try again after a fault")
                for _ in station.waiter.ticks(_PAUSES_S[min(failures, len(_PAUSES_S)) - 1], 1.0):
                    if not is_at_rest and (is_at_rest := station.rest()):
                        station.note("warning", message="The output is off and the shutter closed.")
                station.set_up_again()
            return action()
        except LastingFault:
            raise
        except InstrumentError as fault:
            if station.is_attended and isinstance(fault, ContactLost):
                raise  # somebody is there to put the probe back
            if failures == retries:
                tries = f" (tried {retries + 1} times)" if retries else ""
                raise LastingFault(f"{fault}{tries}") from fault
            was_at_rest, is_at_rest = is_at_rest, station.rest()
            station.note("fault", cause=str(fault), action="set-up again", step=step)
            if was_at_rest and not is_at_rest:
                station.note("warning", message=_STILL_ON)
            failures += 1
