"""Twins of the pixel switches. Like the boards, none stops two pixels being closed at once."""

import math
import re
import string
from typing import Self

from jvlab.config.instruments import SwitchSpec
from jvlab.config.switch_commands import fields_of
from jvlab.simulation.twins.base import Twin
from jvlab.simulation.twins.described import TextTwin
from jvlab.simulation.wiring import Wiring


class RelayTwin(Twin):
    """Its relays keep their state when the port closes, and drop without power."""

    spec: SwitchSpec

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring.spec, wiring.clock, wiring.port)
        self._substrate = wiring.world.substrate

    @classmethod
    def wired(cls, wiring: Wiring) -> Self:
        return cls(wiring)

    @property
    def closed(self) -> frozenset[int]:
        return self._substrate.closed

    @property
    def mask(self) -> int:
        return sum(1 << self.spec.relays.index(relay) for relay in self.closed)

    def set_mask(self, mask: int) -> None:
        self._substrate.set_relays(r for bit, r in enumerate(self.spec.relays) if mask >> bit & 1)

    def power_cycle(self) -> None:
        super().power_cycle()
        self._substrate.drop_relays()


class NumatoTwin(RelayTwin):
    """It echoes every line, and gives a command that it does not know only the prompt."""

    _NAMES = string.digits + string.ascii_uppercase
    _unfinished = ""

    def receive(self, data: bytes) -> None:
        *lines, self._unfinished = (self._unfinished + data.decode("latin-1")).split("\r")
        for line in lines:
            answer = self._answer(line.strip("\n"))
            reply = f"{line}\n\r" + (f"{answer}\n\r" if answer else "") + ">"
            self.replies.append((self.clock.now(), reply.encode("latin-1")))

    def device_clear(self) -> None:
        super().device_clear()
        self._unfinished = ""

    def _answer(self, line: str) -> str | None:
        names, digits = self._NAMES[: self.spec.relay_count], math.ceil(self.spec.relay_count / 4)
        if match := re.fullmatch(f"relay (on|off|read) ([{names}])", line):
            bit = 1 << names.index(match[2])
            if match[1] == "read":
                return "on" if self.mask & bit else "off"
            self.set_mask(self.mask | bit if match[1] == "on" else self.mask & ~bit)
        elif match := re.fullmatch(f"relay writeall ([0-9a-f]{{{digits}}})", line):
            self.set_mask(int(match[1], 16))
        answers = {"relay readall": f"{self.mask:0{digits}X}", "ver": "00000008", "id get": "0" * 8}
        return answers.get(line)


class K8090Twin(RelayTwin):
    """It reports a change unasked, a little later. Its timers and buttons are not simulated.

    In a run's own process it also loses a packet that comes too soon, which PyMeasure's may.
    """

    _PACKET = re.compile(rb"\x04.{5}\x0f", re.DOTALL)
    _SWITCHING_S = 0.08  # not known. This long, a report arrives after the next query has left

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._gap_s = 0.0 if wiring.is_served else self.spec.timing_s.get("message_gap", 0.0)
        self._quiet_from = -math.inf
        self._unfinished = b""

    def receive(self, data: bytes) -> None:
        data = self._unfinished + data
        while match := self._PACKET.search(data):
            is_sound = sum(match[0][:-1]) % 256 == 0
            data = data[match.end() if is_sound else match.start() + 1 :]
            if is_sound and self.clock.now() >= self._quiet_from - 1e-9:
                self._quiet_from = self.clock.now() + self._gap_s
                self._obey(command=match[0][1], mask=match[0][2])
        self._unfinished = data[-6:]

    def _obey(self, command: int, mask: int) -> None:
        before = self.mask
        if command in (0x11, 0x12):
            self.set_mask(before | mask if command == 0x11 else before & ~mask)
            if self.mask != before:
                self.work_for(self._SWITCHING_S)
                self._send_packet(0x51, before, self.mask, 0)
        elif command == 0x18:
            self._send_packet(0x51, before, before, 0)
        elif command == 0x71:
            self._send_packet(0x71, 0, 10, 1)

    def _send_packet(self, *fields: int) -> None:
        checksum = (256 - (4 + sum(fields)) % 256) % 256
        self.replies.append((self.work_for(0)[1], bytes([0x04, *fields, checksum, 0x0F])))


class DescribedSwitchTwin(RelayTwin, TextTwin):
    """It knows the strings of its YAML file, and no others."""

    _deaf_until = -math.inf

    def port_opened(self) -> None:
        """An Arduino restarts, which drops its relays."""
        if start_up_s := self.spec.timing_s.get("start_up"):
            self.device_clear()
            self._substrate.set_relays(())
            self._deaf_until = self.clock.now() + start_up_s

    def receive(self, data: bytes) -> None:
        if self.clock.now() >= self._deaf_until - 1e-9:
            super().receive(data)

    def _respond(self, line: str) -> str | None:
        commands, text = self.spec.commands, self.spec.spelling.text
        assert commands
        if commands.ask_closed and line == text(commands.ask_closed.send):
            return text(commands.ask_closed.reply, self.closed)
        if (query := commands.ask_relay) and (named := self._named(query.send, line)):
            return text(query.yes if named <= self.closed else query.no, named)
        if line == self.spec.identity_query:
            return self.spec.identity_example
        if (named := self._named(commands.open_all.send, line)) is not None:
            self._substrate.set_relays(self.closed - named)
            reply = commands.open_all.reply
        elif (named := self._named(commands.close.send, line)) is not None:
            sets_every_relay = fields_of(commands.close.send)[0] in ("mask", "bits")
            self._substrate.set_relays(named if sets_every_relay else self.closed | named)
            reply = commands.close.reply
        else:
            return None
        return text(reply or commands.acknowledgement or "", named) or None

    def _named(self, template: str, line: str) -> frozenset[int] | None:
        """The relays that the line means, if it is that command to the letter."""
        spelling = self.spec.spelling
        named = (
            spelling.relays_in(template, line) if fields_of(template) else frozenset(spelling.board)
        )
        return named if named is not None and spelling.text(template, named) == line else None
