"""The twins behind real PyVISA sessions, on pyvisa-sim.

Every use of pyvisa-sim's undocumented hooks is in this module, and its version is pinned for them.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyvisa import constants, rname
from pyvisa.errors import VisaIOError
from pyvisa_sim.devices import Device, Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from jvlab.simulation.link import Disconnected, Link, Stalled
from jvlab.simulation.twins.base import Twin

_Attribute = constants.ResourceAttribute
_SUCCESS = constants.StatusCode.success
_TRANSACTION_S = 0.001
_BITS_PER_CHARACTER = 10
# PyVISA keeps one library for each name, so each rig gets its own.
_names = (f"jvlab-bench-{number}" for number in itertools.count())


class _Wire(Device):
    """Carries bytes to and from a twin, and spends the time that they take on its clock."""

    # Hides the base class's property, which warns unless a line end is declared for it to use.
    resource_name = None

    def __init__(self, link: Link) -> None:
        super().__init__(link.twin.spec.model, b"")
        self.link = link
        self.twin = link.twin
        self.deadline = 0.0
        self.unread: deque[int] = deque()

    def send(self, data: bytes) -> None:
        self._carry(len(data))
        self.link.write(bytes(data))

    def read(self) -> tuple[bytes, bool]:
        if not self.unread:
            self.await_reply()
        # Only GPIB marks the end of a message.
        return bytes(
            [self.unread.popleft()]
        ), not self.unread and self.twin.port.interface == "GPIB"

    def await_reply(self) -> None:
        """Time out on the twin's clock; pyvisa-sim would wait in real time."""
        clock, replies = self.twin.clock, self.twin.replies
        if not replies or replies[0][0] > self.deadline:
            clock.sleep(self.deadline - clock.now())
            raise VisaIOError(constants.StatusCode.error_timeout)
        ready_at, data = replies.popleft()
        clock.sleep(ready_at - clock.now())
        self._carry(len(data))
        self.unread.extend(data)

    def discard_received(self) -> None:
        self.unread.clear()
        while self.twin.replies and self.twin.replies[0][0] <= self.twin.clock.now():
            self.twin.replies.popleft()

    def _carry(self, characters: int) -> None:
        baud_rate = self.twin.port.baud_rate
        self.twin.clock.sleep(
            characters * _BITS_PER_CHARACTER / baud_rate if baud_rate else _TRANSACTION_S
        )


class TwinLibrary(SimVisaLibrary):
    """A VISA library with a twin at each address, for PyVISA's or PyMeasure's `visa_library`."""

    @classmethod
    def serving(cls, links: Mapping[str, Link]) -> "TwinLibrary":
        library = cls(next(_names))
        for number, (address, link) in enumerate(links.items()):
            parsed = rname.parse_resource_name(address)
            # pyvisa-sim takes only numbered serial ports, not /dev/ttyUSB0.
            inner = f"ASRL{number}::INSTR" if parsed.interface_type == "ASRL" else str(parsed)
            library.inner_names[str(parsed)] = inner
            library.devices.add_device(inner, _Wire(link))
        return library

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()
        self.inner_names: dict[str, str] = {}
        self._losses_at_opening: dict[int, int] = {}
        # Called with the twin and the bytes before each write. It may raise a bus fault.
        self.tap: Callable[[Twin, bytes], None] | None = None

    def open(self, session: int, resource_name: str, *args: Any, **kwargs: Any) -> Any:
        # pyvisa-sim opens an unknown address without a word.
        inner = self.inner_names.get(str(rname.parse_resource_name(resource_name)))
        if inner is None:
            raise VisaIOError(constants.StatusCode.error_resource_not_found)
        link = self.devices[inner].link
        try:
            link.connect()
        except Disconnected:
            raise VisaIOError(constants.StatusCode.error_resource_not_found) from None
        opened, status = super().open(session, inner, *args, **kwargs)
        self._losses_at_opening[opened] = link.losses
        return opened, status

    # The sessions are called directly, since the base class swallows any AttributeError.

    def write(self, session: int, data: bytes) -> Any:
        with self._transaction(session) as wire:
            if self.tap:
                self.tap(wire.twin, data)
            if self._settings_agree(session):
                wire.send(data)
        return len(data), _SUCCESS

    def read(self, session: int, count: int) -> Any:
        with self._transaction(session) as wire:
            patience_s = self._timeout_s(session)
            wire.deadline = wire.twin.clock.now() + patience_s
            if not bytes(wire.unread).strip():  # a prompt leaves its space behind
                wire.link.begin_read(patience_s)
            if not wire.unread:
                wire.await_reply()
            data, status = self.sessions[session].read(count)
        if status == constants.StatusCode.error_timeout:
            raise VisaIOError(status)
        return bytes(data), status

    def read_stb(self, session: int) -> Any:
        with self._transaction(session) as wire:
            wire.twin.clock.sleep(_TRANSACTION_S)
            return wire.link.serial_poll(), _SUCCESS

    def clear(self, session: int) -> Any:
        with self._transaction(session) as wire:
            wire.discard_received()
            if wire.twin.port.interface == "GPIB":
                wire.link.device_clear()
        return _SUCCESS

    def flush(self, session: int, mask: int) -> Any:
        with self._transaction(session) as wire:
            wire.discard_received()
        return _SUCCESS

    def assert_trigger(self, session: int, protocol: int) -> Any:
        with self._transaction(session) as wire:
            wire.link.trigger()
        return _SUCCESS

    @contextmanager
    def _transaction(self, session: int) -> Iterator[_Wire]:
        if session not in self.sessions:
            raise VisaIOError(constants.StatusCode.error_invalid_object)
        wire: _Wire = self.sessions[session].device
        try:
            if self._losses_at_opening[session] != wire.link.losses:
                raise Disconnected
            yield wire
        except Disconnected:
            raise VisaIOError(constants.StatusCode.error_connection_lost) from None
        except Stalled:
            wire.twin.clock.sleep(self._timeout_s(session))
            raise VisaIOError(constants.StatusCode.error_timeout) from None

    def _timeout_s(self, session: int) -> float:
        return float(self.sessions[session].get_attribute(_Attribute.timeout_value)[0]) / 1000

    def _settings_agree(self, session: int) -> bool:
        """At another baud rate or parity, an instrument hears nothing that it can use."""
        twin = self.sessions[session].device.twin
        on_serial_port = self.sessions[session].parsed.interface_type == "ASRL"
        if not (twin.port.is_serial and on_serial_port):
            return True
        if twin.spec.serial is None:
            return False
        wanted = {
            _Attribute.asrl_baud_rate: twin.port.baud_rate,
            _Attribute.asrl_data_bits: twin.spec.serial.data_bits,
            _Attribute.asrl_parity: constants.Parity[twin.spec.serial.parity],
        }
        return all(self.sessions[session].get_attribute(a)[0] == v for a, v in wanted.items())
