"""A lamp supply, a shutter or a lamp switch, driven by the command strings in its YAML file."""

from typing import Any

from jvlab.config.commands import (
    Commands,
    NumberQuery,
    SupplyCommands,
    TwoStateCommands,
    pattern_of,
)
from jvlab.drivers.base import MOST_STALE_REPLIES, Driver, GarbledReply, number

_BLADE_S = 0.2
# A supply rounds a setting to its own steps.
_ROUNDING = 0.002


class TextDriver(Driver):
    """Minds the echo and the acknowledgement that the YAML file describes."""

    @property
    def _commands(self) -> Commands:
        raise NotImplementedError

    def ask(self, command: str, query_delay: Any = None) -> str:
        self.write(command)
        # An echo may be on the reply's line, or on one of its own.
        return (self._after_echo(command) if self._commands.echo else "") or self.read()

    def _after_echo(self, command: str) -> str:
        for _ in range(MOST_STALE_REPLIES):
            if (reply := self.read()).startswith(command):
                return reply.removeprefix(command).strip()
        raise GarbledReply(f"{self.name}: {command!r} was not echoed")

    def _tell(self, command: str, acknowledgement: str) -> None:
        if acknowledgement:
            reply = self.ask(command)
        else:
            self.write(command)
            reply = self._after_echo(command) if self._commands.echo else ""
        if reply != acknowledgement:
            raise self._unexpected(command, acknowledgement, reply)

    def _unexpected(self, sent: str, wanted: str, reply: str) -> GarbledReply:
        return GarbledReply(f"{self.name}: after {sent!r}, expected {wanted!r} but got {reply!r}")


class DescribedDriver(TextDriver):
    """No error queue is read, so whatever can be read back is."""

    _last_set: bool | None = None

    @property
    def _commands(self) -> TwoStateCommands:
        assert isinstance(self.spec.commands, TwoStateCommands)
        return self.spec.commands

    @property
    def _supply(self) -> SupplyCommands:
        assert isinstance(self.spec.commands, SupplyCommands)
        return self.spec.commands

    def set_on(self, is_on: bool) -> None:
        self._last_set = None
        self._order(self._commands.switch_on if is_on else self._commands.switch_off)
        self._last_set = is_on
        if self.spec.role == "shutter":
            self.clock.sleep(self.spec.timing_s.get("blade", _BLADE_S))
        if self.is_on() != is_on:
            raise self.fault(f"it did not switch {'on' if is_on else 'off'}")

    def is_on(self) -> bool | None:
        query = self._commands.ask_on
        if query is None:
            return self._last_set
        reply = self.ask(sent := self._filled(query.send))
        for state, replies in ((True, query.yes), (False, query.no)):
            if reply.lower() in (self._filled(each).lower() for each in replies):
                return state
        raise self._unexpected(sent, " or ".join((query.yes[0], query.no[0])), reply)

    def prepare(self) -> None:
        self.set_on(False)

    def set_open(self, is_open: bool) -> None:
        self.set_on(is_open)

    def is_open(self) -> bool:
        return self.is_on() is not False

    def programmed_current(self) -> float:
        return (
            self._number(self._supply.ask_current) / self._supply.units_per_A
            if self.is_on()
            else 0.0
        )

    def switch_on(self, voltage_limit_V: float) -> None:
        # A cold filament must never meet a current that was left in the supply.
        if not self.is_on():
            self.set_current(0.0)
        supply = self._supply
        self._set("the voltage limit", supply.set_voltage, supply.ask_voltage, voltage_limit_V)
        self.set_on(True)

    def set_current(self, current_A: float) -> None:
        self._set("the current", self._supply.set_current, self._supply.ask_current, current_A)

    def read_current(self) -> float:
        return self._number(self._supply.measure_current) / self._supply.units_per_A

    def switch_off(self) -> None:
        self.set_on(False)

    def _set(self, what: str, template: str, query: NumberQuery, value: float) -> None:
        is_current = what == "the current"
        scale = self._supply.units_per_A if is_current else self._supply.units_per_V
        rating = getattr(self.spec, "max_current_A" if is_current else "max_voltage_V")
        self._order(template, value * scale)
        step = 1 / scale if scale > 1 else 0.01
        if abs((found := self._number(query) / scale) - value) > max(
            _ROUNDING * rating, 1.1 * step
        ):
            raise self.fault(f"{what} was set to {value} but reads back as {found}")

    def _order(self, template: str, value: float = 0.0) -> None:
        self._tell(
            self._filled(template, value), self._filled(self._commands.acknowledgement or "")
        )

    def _number(self, query: NumberQuery) -> float:
        reply = self.ask(sent := self._filled(query.send))
        if match := pattern_of(query.reply, self.channel).fullmatch(reply):
            return self.parsed(number, match[1])
        raise self._unexpected(sent, query.reply, reply)

    def _filled(self, template: str, value: float = 0.0) -> str:
        return template.format(channel=self.channel, value=value)
