"""What a twin looks like from the bus."""

from collections import deque
from typing import Any, ClassVar, Self

from jvlab.clock import Clock
from jvlab.config.instruments import Spec
from jvlab.simulation.wiring import Port, Wiring


class Twin:
    """Takes bytes, and queues replies that become readable when the work on them is done."""

    def __init__(self, spec: Spec, clock: Clock, port: Port) -> None:
        self.spec = spec
        self.clock = clock
        self.port = port
        self.replies: deque[tuple[float, bytes]] = deque()
        self.busy_until = 0.0

    @classmethod
    def wired(cls, wiring: Wiring) -> Self:
        """The twin in its place on a bench. Every twin that a YAML file names has this."""
        raise NotImplementedError

    def part_for(self, wiring: Wiring) -> Any:
        """Wire up and return what serves one role: on a unit that roles may share, a channel."""
        return self

    def receive(self, data: bytes) -> None:
        raise NotImplementedError

    def line_is_high(self, line: int) -> bool:
        """Of its digital port, if it has one."""
        return False

    def port_opened(self) -> None:
        """A controller has connected."""

    def addressed_to_talk(self) -> None:
        """The controller has begun a read."""

    def group_execute_trigger(self) -> None:
        """The controller has sent GPIB's trigger message."""

    def device_clear(self) -> None:
        self.replies.clear()
        self.busy_until = self.clock.now()

    def power_cycle(self) -> None:
        self.device_clear()

    def serial_poll(self) -> int:
        message_available = 16
        return message_available if self.replies and self.replies[0][0] <= self.clock.now() else 0

    def work_for(self, seconds: float) -> tuple[float, float]:
        """Return when the work begins and ends."""
        begins = max(self.busy_until, self.clock.now())
        self.busy_until = begins + seconds
        return begins, self.busy_until

    def send(self, text: str) -> None:
        self.replies.append((max(self.busy_until, self.clock.now()), text.encode("ascii")))


class LineTwin(Twin):
    """A twin that acts on one terminated line at a time."""

    SERIAL_LINE_END: ClassVar[str] = "\n"

    _partial_line = ""

    def receive(self, data: bytes) -> None:
        text = self._partial_line + data.decode("latin-1")
        if self.port.interface == "GPIB":
            # EOI comes with the last byte of a write and ends the message too.
            text = text.removesuffix(self._line_end()) + self._line_end()
        *lines, self._partial_line = text.split(self._line_end())
        for line in lines:
            self.handle_line(line.strip())

    def _line_end(self) -> str:
        return self.SERIAL_LINE_END if self.port.is_serial else "\n"

    def device_clear(self) -> None:
        super().device_clear()
        self._partial_line = ""

    def handle_line(self, line: str) -> None:
        raise NotImplementedError
