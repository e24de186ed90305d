"""What all drivers share: bus faults become InstrumentError, and waits go through the clock."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pymeasure.instruments import Instrument
from pyvisa import constants

from jvlab.clock import Clock
from jvlab.config.connection import is_socket, reaches_serial_port
from jvlab.config.instruments import Spec
from jvlab.drivers import sockets
from jvlab.drivers.prologix import PrologixAdapter
from jvlab.errors import InstrumentError, LastingFault, describe

T = TypeVar("T")

TIMEOUT_S = 3.0
MOST_STALE_REPLIES = 3
_NAMED = 70  # characters of a command
_RELAY_S = 0.02  # allowed for a network or an adapter to pass a message on
_LINE_SETTINGS = ("baud_rate", "data_bits", "parity", "stop_bits")

# Is told what crossed the bus: ">" a command, "<" a reply, "*" a bus operation, "!" a fault.
Tracer = Callable[[str, str], None]


class NoAnswer(InstrumentError):
    """A time-out, or a broken connection."""


class GarbledReply(InstrumentError):
    """A reply that is not of the form that the command gives."""


def number(reply: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(reply)):
            return value
    raise GarbledReply(f"expected a number, but got {reply!r}")


def whole(reply: str) -> int:
    return round(number(reply))


def switch(reply: str) -> bool:
    if reply.strip() not in ("0", "1"):
        raise GarbledReply(f"expected 0 or 1, but got {reply!r}")
    return reply.strip() == "1"


def command(
    query: str | None, setter: str | None, doc: str, parse: Callable[[str], object] = number
) -> Any:
    """Declare a PyMeasure property that raises on a reply which PyMeasure would pass as text."""
    declared = Instrument.control(query, setter, doc, cast=str, maxsplit=0)
    return property(lambda self: self.parsed(parse, declared.fget(self)), declared.fset, doc=doc)


@dataclass
class _Unit:
    """What the drivers of one unit's channels have in common, beside the adapter."""

    address: str
    timed_for: "Driver"  # whose time-out the connection has now
    drivers: list["Driver"] = field(default_factory=list)
    quiet_from: float = -math.inf


class Driver(Instrument):
    """`adapter` is a VISA address, a PyMeasure adapter, or the driver of another channel of the
    same unit, whose connection is then shared. `kwargs` go to PyVISA.
    """

    # PyMeasure's own only hides the settings of dynamic properties, and slows every attribute read.
    __getattribute__ = object.__getattribute__

    def __init__(
        self, adapter: Any, spec: Spec, clock: Clock, channel: str = "", **kwargs: Any
    ) -> None:
        self.spec = spec
        self.clock = clock
        self.channel = channel
        if is_open := isinstance(adapter, Driver):
            self._unit: _Unit = adapter._unit
            adapter = adapter.adapter
        else:
            self._unit = _Unit(adapter if isinstance(adapter, str) else "", self)
        self._unit.drivers.append(self)
        address = self._unit.address
        self.is_serial = reaches_serial_port(address, spec)
        self._is_socket = is_socket(address)
        self._is_relayed = self._is_socket or isinstance(adapter, PrologixAdapter)
        self.trace: Tracer = lambda *_: None
        self._last_command = ""
        self._recovering = False
        self._closed_by = ""  # says more than the "invalid session" of each later call
        options: dict[str, Any] = {
            "read_termination": spec.read_termination[-1],
            "write_termination": spec.write_termination,
            "timeout": spec.timeout_s * 1000,
        }
        if self.is_serial:
            options |= self._serial_options()
        self._options = options | kwargs
        self._baud_rate = self._options.get("baud_rate")
        if self._is_socket:  # a serial server holds these itself
            self._options = {k: v for k, v in self._options.items() if k not in _LINE_SETTINGS}
        super().__init__(adapter, spec.name, includeSCPI=False, **self._options)
        if is_open:
            return
        if self._is_relayed:
            self._apply_options()
        self._await_start_up()

    @property
    def drivers_of_unit(self) -> list["Driver"]:
        """This one, and those of the unit's other channels that are in use."""
        return self._unit.drivers

    def identify(self) -> str:
        """Ask what the instrument is, changing none of its settings."""
        self.clear_bus()
        query = self.spec.identity_query
        return str(self.ask(query)) if query else f"{self.spec.name} (it cannot be asked)"

    def resynchronise(self) -> None:
        """After a fault: device clear, and a new connection if that is not enough."""
        self._recovering = True
        try:
            try:
                if not self.spec.identity_query:
                    raise NoAnswer("nothing shows whether the connection holds")
                self._find_own_reply()
            except InstrumentError:
                self.trace("*", "reopen")
                self.on_bus(self._reopen)
                self._find_own_reply()
        finally:
            self._recovering = False

    def _find_own_reply(self) -> None:
        """Only GPIB's clear stops a late reply. Elsewhere it comes before the identity."""
        reply = self.identify()
        for _ in range(MOST_STALE_REPLIES):
            if self.spec.matches(reply):
                return
            reply = self.read()
        raise GarbledReply(f"{self.name}: it answers {reply!r} when asked what it is")

    def _reopen(self) -> None:
        connection = self.adapter.connection
        with suppress(Exception):
            connection.close()
        try:
            connection.open()
        except Exception as error:
            self._closed_by = f"the port cannot be opened again: {describe(error)}"
            raise
        self._closed_by = ""
        self._apply_options()
        self._await_start_up()

    def _await_start_up(self) -> None:
        """Opening its port restarts an Arduino."""
        self.clock.sleep(self.spec.timing_s.get("start_up", 0))

    def _apply_options(self) -> None:
        connection = self.adapter.connection
        if self._is_socket:
            sockets.send_at_once(connection)
        for name, value in self._options.items():
            if name != "visa_library":
                setattr(connection, name, value)

    def disconnect(self) -> None:
        with suppress(Exception):
            self.adapter.close()

    def write(self, command: str, **kwargs: Any) -> None:
        if gap_s := self.spec.timing_s.get("message_gap"):
            self.clock.sleep(self._unit.quiet_from + gap_s - self.clock.now())
        # Messages name it, and the trace has it whole.
        self._last_command = command if len(command) <= _NAMED else f"{command[:_NAMED]}..."
        self.trace(">", command)
        try:
            self.on_bus(lambda: self._transmit(command, **kwargs))
        finally:
            if gap_s:  # a serial write returns before its last character has left
                self._unit.quiet_from = self.clock.now() + self.transfer_s(len(command) + 2)

    def read(self, **kwargs: Any) -> str:
        try:
            reply = self.on_bus(lambda: self._receive(**kwargs))
        finally:
            if "message_gap" in self.spec.timing_s:
                self._unit.quiet_from = self.clock.now()
        self.trace("<", reply)
        return reply.strip()

    def _transmit(self, command: str, **kwargs: Any) -> None:
        self.adapter.write(command, **kwargs)

    def _receive(self, **kwargs: Any) -> str:
        return str(self.adapter.read(**kwargs))

    def wait_for(self, query_delay: float | None = None) -> None:
        if query_delay:
            self.clock.sleep(query_delay)

    def set_timeout(self, seconds: float) -> None:
        self._options["timeout"] = seconds * 1000
        self._unit.timed_for = self
        with suppress(Exception):  # a connection that is closed gets it when it is reopened
            self.adapter.connection.timeout = seconds * 1000

    def transfer_s(self, characters: int) -> float:
        """How long after a write the message may arrive. A serial character is ten bits."""
        on_line_s = characters * 10 / float(self._baud_rate) if self._baud_rate else 0.0
        return on_line_s + (_RELAY_S if self._is_relayed else 0.0)

    def clear_bus(self) -> None:
        """Drop pending replies, so that a late one cannot answer the next query."""
        self.trace("*", "clear")
        with suppress(Exception):
            if self._is_socket:
                sockets.drain(self.adapter.connection)
            elif self.is_serial:
                self.adapter.flush_read_buffer()
            else:
                self.adapter.connection.clear()

    def once_more_if_blocked(self, switch_off: Callable[[], None]) -> None:
        """A reading in progress, or its unread reply, may be in the way."""
        try:
            switch_off()
        except InstrumentError:
            self.clear_bus()
            switch_off()

    def recover(self) -> None:
        """After a bus fault, resynchronise. May raise the instrument's own account of it."""
        self.clear_bus()

    def on_bus(self, transaction: Callable[[], T]) -> T:
        """Back ends raise anything: termios.error for a lost USB adapter, or a bare Exception."""
        if self._unit.timed_for is not self:
            self.set_timeout(self._options["timeout"] / 1000)
        try:
            return transaction()
        except Exception as error:
            timed_out = getattr(error, "error_code", None) == constants.StatusCode.error_timeout
            fault = (
                "no answer to"
                if timed_out
                else f"bus fault ({self._closed_by or describe(error)}) at"
            )
            problem = f"{fault} {self._last_command!r}"
            self.trace("!", problem)
            if not self._recovering:
                problem += self._account_of_fault()
            raise NoAnswer(f"{self.name}: {problem}") from error

    def _account_of_fault(self) -> str:
        self._recovering = True
        try:
            self.recover()
        except LastingFault:
            raise
        except InstrumentError as account:
            if not isinstance(account, NoAnswer | GarbledReply):
                return f"; it {str(account).removeprefix(f'{self.name}: ')}"
        finally:
            self._recovering = False
        return ""

    def parsed(self, parse: Callable[[str], T], reply: str) -> T:
        try:
            return parse(reply)
        except GarbledReply as error:
            raise GarbledReply(f"{self.name}: after {self._last_command!r}, {error}") from None

    def fault(self, problem: str) -> InstrumentError:
        return InstrumentError(f"{self.name}: {problem}")

    def lasting_fault(self, problem: str) -> LastingFault:
        """Also for a report that reading has cleared, which a second try would hide."""
        return LastingFault(f"{self.name}: {problem}")

    def confirm(self, setting: str, wanted: float, found: float, tolerance: float = 1e-3) -> None:
        if not math.isclose(found, wanted, rel_tol=tolerance):
            raise self.fault(f"{setting} was set to {wanted} but reads back as {found}")

    def _serial_options(self) -> dict[str, Any]:
        port = self.spec.serial
        assert port is not None
        return {
            "baud_rate": port.baud_rates[0],
            "data_bits": port.data_bits,
            "parity": constants.Parity[port.parity],
            "stop_bits": constants.StopBits.one,
        }
