"""The twins behind real PyVISA sessions, on pyvisa-sim.

Every use of pyvisa-sim's undocumented hooks is in this module, and its version is pinned for them.
"""

import itertools
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from pyvisa import constants, rname
from pyvisa.errors import VisaIOError
from pyvisa_sim.devices import Device, Devices
from pyvisa_sim.highlevel import SimVisaLibrary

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

    def __init__(self, twin: Twin) -> None:
        super().__init__(twin.spec.model, b"")
        self.twin = twin
        self.deadline = 0.0
        self.unread: deque[int] = deque()

    def write(self, data: bytes) -> None:
        self._carry(len(data))
        self.twin.receive(bytes(data))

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
    def serving(cls, twins: Mapping[str, Twin]) -> "TwinLibrary":
        library = cls(next(_names))
        for number, (address, twin) in enumerate(twins.items()):
            parsed = rname.parse_resource_name(address)
            # pyvisa-sim takes only numbered serial ports, not /dev/ttyUSB0.
            inner = f"ASRL{number}::INSTR" if parsed.interface_type == "ASRL" else str(parsed)
            library.inner_names[str(parsed)] = inner
            library.devices.add_device(inner, _Wire(twin))
        return library

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()
        self.inner_names: dict[str, str] = {}
        # Called with the twin and the bytes before each write. It may raise a bus fault.
        self.tap: Callable[[Twin, bytes], None] | None = None

    def open(self, session: int, resource_name: str, *args: Any, **kwargs: Any) -> Any:
        # pyvisa-sim opens an unknown address without a word.
        inner = self.inner_names.get(str(rname.parse_resource_name(resource_name)))
        if inner is None:
            raise VisaIOError(constants.StatusCode.error_resource_not_found)
        return super().open(session, inner, *args, **kwargs)

    # The sessions are called directly, since the base class swallows any AttributeError.

    def write(self, session: int, data: bytes) -> Any:
        if self.tap:
            self.tap(self._wire(session).twin, data)
        if not self._settings_agree(session):
            return len(data), _SUCCESS
        return self.sessions[session].write(data)

    def read(self, session: int, count: int) -> Any:
        wire = self._wire(session)
        timeout_ms = self.sessions[session].get_attribute(_Attribute.timeout_value)[0]
        wire.deadline = wire.twin.clock.now() + timeout_ms / 1000
        if not wire.unread:
            wire.twin.addressed_to_talk()
            wire.await_reply()
        data, status = self.sessions[session].read(count)
        if status == constants.StatusCode.error_timeout:
            raise VisaIOError(status)
        return bytes(data), status

    def read_stb(self, session: int) -> Any:
        twin = self._wire(session).twin
        twin.clock.sleep(_TRANSACTION_S)
        return twin.serial_poll(), _SUCCESS

    def clear(self, session: int) -> Any:
        wire = self._wire(session)
        wire.discard_received()
        if wire.twin.port.interface == "GPIB":
            wire.twin.device_clear()
        return _SUCCESS

    def flush(self, session: int, mask: int) -> Any:
        self._wire(session).discard_received()
        return _SUCCESS

    def assert_trigger(self, session: int, protocol: int) -> Any:
        self._wire(session).twin.group_execute_trigger()
        return _SUCCESS

    def _wire(self, session: int) -> _Wire:
        if session not in self.sessions:
            raise VisaIOError(constants.StatusCode.error_invalid_object)
        wire: _Wire = self.sessions[session].device
        return wire

    def _settings_agree(self, session: int) -> bool:
        """At another baud rate or parity, an instrument hears nothing that it can use."""
        twin = self._wire(session).twin
        if not twin.port.is_serial:
            return True
        if twin.spec.serial is None:
            return False
        wanted = {
            _Attribute.asrl_baud_rate: twin.port.baud_rate,
            _Attribute.asrl_data_bits: twin.spec.serial.data_bits,
            _Attribute.asrl_parity: constants.Parity[twin.spec.serial.parity],
        }
        return all(self.sessions[session].get_attribute(a)[0] == v for a, v in wanted.items())
