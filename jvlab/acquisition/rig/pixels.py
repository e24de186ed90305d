"""Connect one pixel at a time, by a switch or by the operator's hand, and never under bias."""

from collections.abc import Iterator
from contextlib import contextmanager

from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.rig.operator import Operator, Request
from jvlab.clock import Clock
from jvlab.errors import InstrumentError
from jvlab.roles import Smu, Switch


class ProbesByHand:
    def __init__(self, smu: Smu, operator: Operator) -> None:
        self.connected: Pixel | None = None
        self._smu = smu
        self._operator = operator

    def connect(self, pixel: Pixel, again: bool = False) -> None:
        if again or self.connected is None or self.connected.name != pixel.name:
            self._smu.output_off()
            self.connected = None
            instruction = (
                f"Pixel {pixel.name} makes no contact. Place its probes again, or leave them to "
                "pass it over."
                if again
                else f"The output is off. Connect pixel {pixel.name}, and no other."
            )
            self._operator(Request("pixel", None, instruction, False, pixel.name))
        self.connected = pixel

    def verify(self) -> None:
        pass


class PixelSwitch:
    """A relay that opens a sense lead under bias would let the output run away.

    So no relay moves until the SMU has confirmed that its output is off, even on the way to the
    safe state.
    """

    def __init__(self, switch: Switch, smu: Smu, settle_s: float, clock: Clock) -> None:
        self.connected: Pixel | None = None
        self._switch = switch
        self._smu = smu
        self._settle_s = settle_s
        self._clock = clock

    def connect(self, pixel: Pixel, again: bool = False) -> None:
        was = None if again else self.connected
        if not (was and was.relays == pixel.relays == self._switch.closed()):
            self.open_all()
            self._switch.close(sorted(pixel.relays))
            self._clock.sleep(self._settle_s)
            self._expect(pixel.relays)
        self.connected = pixel

    @contextmanager
    def briefly(self, pixel: Pixel) -> Iterator[None]:
        try:
            self.connect(pixel)
            yield
        finally:
            self.open_all()

    def open_all(self) -> None:
        self._smu.output_off()
        self.connected = None
        self._switch.open_all()
        self._clock.sleep(self._settle_s)
        self._expect(frozenset())

    def verify(self) -> None:
        """Raise if the relays are no longer as they were set, as after a power cut."""
        if self.connected:
            self._expect(self.connected.relays)

    def _expect(self, relays: frozenset[int]) -> None:
        if (closed := self._switch.closed()) not in (None, relays):
            self.connected = None
            raise InstrumentError(
                f"the switch has closed {_listed(closed)}, where it should have {_listed(relays)}"
            )


def _listed(relays: frozenset[int] | None) -> str:
    return f"relay {', '.join(map(str, sorted(relays)))}" if relays else "no relay"
