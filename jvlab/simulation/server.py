"""Serve a rig's twins on loopback. One thread does all of it, so the twins need no locks."""

import errno
import logging
import math
import selectors
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

from jvlab.config.rig import Rig
from jvlab.errors import ConfigError
from jvlab.simulation import control, served_rig
from jvlab.simulation.bench import Bench
from jvlab.simulation.clock import SkippingClock
from jvlab.simulation.link import Disconnected
from jvlab.simulation.terminal import LINE_END, Terminal

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.05
_LAST_PORT = 65535
_MOST_CLIENTS_TO_A_PORT = 32
_LONGEST_LINE = 1 << 16
_MOST_UNREAD_BYTES = 1 << 22
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


@dataclass(eq=False)
class _Port:
    listener: socket.socket
    terminal: Terminal | None  # None on the control port
    clients: list["_Client"] = field(default_factory=list)
    speaker: "_Client | None" = None  # who spoke last, and so gets the replies


@dataclass(eq=False)
class _Client:
    wire: socket.socket
    port: _Port
    partial_line: bytes = b""
    unsent: bytearray = field(default_factory=bytearray)


class Server:
    """Listens from `first_port` up, or on any free ports if that is 0. `rig` has the addresses."""

    def __init__(self, rig: Rig, first_port: int = 0) -> None:
        listeners: dict[int, socket.socket] = {}
        with ExitStack() as opened:

            def next_port() -> int:
                listener = opened.enter_context(_listen(first_port and first_port + len(listeners)))
                listeners[number := int(listener.getsockname()[1])] = listener
                return number

            self.rig = served_rig.on_loopback(rig, next_port)
            assert self.rig.simulation
            self._clock = SkippingClock(self.rig.simulation.speed)
            self.bench = Bench(self.rig, served_on=self._clock)
            self._selector = opened.enter_context(selectors.DefaultSelector())
            self._opened = opened.pop_all()
        links = {int(address.split("::")[2]): link for address, link in self.bench.ports.items()}
        self._ports = [
            _Port(listener, Terminal(links[number]) if number in links else None)
            for number, listener in listeners.items()
        ]
        for port in self._ports:
            self._selector.register(port.listener, selectors.EVENT_READ, port)

    def serve(self, should_stop: Callable[[], bool]) -> None:
        while not should_stop():
            busy = self._next_reply_at() < math.inf
            ready = [key.data for key, _ in self._selector.select(0 if busy else _LOOK_EVERY_S)]
            # The control port comes last: a command sent before a wait acts before that wait.
            for source in sorted(ready, key=_is_control):
                client = self._accept(source) if isinstance(source, _Port) else source
                if client and client in client.port.clients:
                    self._hear(client, should_stop)
            self._deliver()

    def close(self) -> None:
        for port in self._ports:
            for client in list(port.clients):
                self._drop(client)
        self._opened.close()

    def _accept(self, port: _Port) -> _Client | None:
        try:
            wire, _ = port.listener.accept()
        except OSError:
            return None
        client = _Client(wire, port)
        port.clients.append(client)
        self._selector.register(wire, selectors.EVENT_READ, client)
        try:
            wire.setblocking(False)
            wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if len(port.clients) > _MOST_CLIENTS_TO_A_PORT:
                raise Disconnected
            if port.terminal:
                port.terminal.link.connect()
        except (Disconnected, OSError):
            self._drop(client)
        return client

    def _hear(self, client: _Client, should_stop: Callable[[], bool]) -> None:
        """Only whole lines go on, so a client that leaves in mid-line spoils nobody's command."""
        try:
            data = client.wire.recv(_LONGEST_LINE)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        text, start = client.partial_line + data, 0
        terminal = client.port.terminal
        for end in (terminal.message_end if terminal else LINE_END).finditer(text):
            if should_stop() or client not in client.port.clients:
                return
            self._take(client, text[start : end.end()])
            start = end.end()
        client.partial_line = text[start:]
        if not data or len(client.partial_line) > _LONGEST_LINE:
            self._drop(client, reset=bool(data))

    def _take(self, client: _Client, line: bytes) -> None:
        port = client.port
        if port.terminal is None:
            self._send(client, control.answer(line, self.rig, self.bench, self._clock))
            return
        port.speaker = client
        try:
            port.terminal.write(line)
        except Disconnected:
            for each in list(port.clients):
                self._drop(each)
        except Exception:
            log.exception("A twin failed on %.80r, and was cleared", line)
            port.terminal.link.twin.device_clear()
        if not self._clock.speed:
            self._deliver()

    def _next_reply_at(self) -> float:
        return min(port.terminal.next_reply_at() for port in self._ports if port.terminal)

    def _deliver(self) -> None:
        """With a speed, a twin's work is waited for in slices, so that it can be aborted."""
        while (ready_at := self._next_reply_at()) < math.inf:
            longest_s = _LOOK_EVERY_S * (self._clock.speed or math.inf)
            self._clock.sleep(min(ready_at - self._clock.now(), longest_s))
            for port in self._ports:
                if port.terminal and (reply := port.terminal.read()) and port.speaker:
                    self._send(port.speaker, reply)
            if self._clock.speed:
                break
        for client in [client for port in self._ports for client in port.clients if client.unsent]:
            self._send(client, b"")

    def _send(self, client: _Client, data: bytes) -> None:
        client.unsent += data
        try:
            with suppress(BlockingIOError):
                del client.unsent[: client.wire.send(client.unsent)]
        except OSError:
            self._drop(client)
        if len(client.unsent) > _MOST_UNREAD_BYTES:
            self._drop(client)

    def _drop(self, client: _Client, reset: bool = True) -> None:
        """A reset tells the client at once. pyvisa-py would take a plain close for silence."""
        port = client.port
        if client not in port.clients:
            return
        port.clients.remove(client)
        if port.speaker is client:
            port.speaker = None
        self._selector.unregister(client.wire)
        if reset:
            with suppress(OSError):
                client.wire.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        client.wire.close()


def _is_control(source: _Port | _Client) -> bool:
    return (source if isinstance(source, _Port) else source.port).terminal is None


def _listen(port: int) -> socket.socket:
    advice = "Choose another first port with --port, or 0 for any that are free"
    if not 0 <= port <= _LAST_PORT:
        raise ConfigError(f"there is no port {port}. {advice}")
    try:
        listener = socket.create_server((control.LOOPBACK, port))
    except OSError as error:
        problem = "is in use" if error.errno == errno.EADDRINUSE else f"is refused ({error})"
        raise ConfigError(f"port {port} {problem}. {advice}") from None
    listener.setblocking(False)
    return listener
