"""The cable to a twin, on which the bus faults act."""

from collections import deque

from jvlab.config.simulation import FaultKind
from jvlab.simulation.faults import Faults
from jvlab.simulation.twins.base import Twin

_LATE_BY_S = 0.5
_LINE_ENDS = b"\r\n> "


class Disconnected(Exception):
    """The connection is gone, and must be opened anew once the fault has passed."""


class Stalled(Exception):
    """The bus's handshake did not finish, so the controller times out."""


class Link:
    """Each call is one transaction."""

    def __init__(self, key: str, twin: Twin, faults: Faults) -> None:
        self.twin = twin
        self.losses = 0  # a connection that was opened before the latest is dead
        self._key = key
        self._faults = faults
        self._awaiting_a_reply: set[FaultKind] = set()

    def connect(self) -> None:
        self._begin()
        self.twin.port_opened()

    def write(self, data: bytes) -> None:
        if "timeout" not in self._begin():
            self.twin.receive(data)
        elif self.twin.port.interface == "GPIB":
            raise Stalled  # any other interface loses the message without a sign

    def begin_read(self, patience_s: float) -> None:
        """Leave in the twin's `replies` what a reader who waits `patience_s` will meet."""
        lost = "timeout" in self._begin()
        self.twin.addressed_to_talk()
        kinds, self._awaiting_a_reply = self._awaiting_a_reply, set()
        replies = self.twin.replies
        if lost:
            replies.clear()
        if "garbled-reply" in kinds and replies:
            replies[-1] = (replies[-1][0], _garbled(replies[-1][1]))
        if "late-reply" in kinds:
            late = self.twin.clock.now() + patience_s + _LATE_BY_S
            self.twin.replies = deque((max(at, late), data) for at, data in replies)

    def serial_poll(self) -> int:
        self._handshake()
        return self.twin.serial_poll()

    def device_clear(self) -> None:
        self._handshake()
        self.twin.device_clear()

    def trigger(self) -> None:
        self._handshake()
        self.twin.group_execute_trigger()

    def _handshake(self) -> None:
        if "timeout" in self._begin():
            raise Stalled

    def _begin(self) -> set[FaultKind]:
        kinds = self._faults.on_bus(self._key)
        if "power-cycle" in kinds:
            self.twin.power_cycle()
        if "lost-connection" in kinds:
            self.losses += 1
            raise Disconnected
        self._awaiting_a_reply |= kinds & {"late-reply", "garbled-reply"}
        return kinds


def _garbled(data: bytes) -> bytes:
    """Line noise takes the second half. A digit that turns into another could not be detected."""
    body = data.rstrip(_LINE_ENDS)
    kept = len(body) // 2
    return body[:kept] + b"~" * max(len(body) - kept, 1) + data[len(body) :]
