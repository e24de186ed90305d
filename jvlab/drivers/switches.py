"""Pixel switches. Each move is read back, though that shows the firmware and not the contacts."""

from collections.abc import Collection

from jvlab.config.instruments import SwitchSpec
from jvlab.config.switch_commands import Close, Open, SwitchCommands, fields_of
from jvlab.drivers.base import Driver
from jvlab.drivers.described import TextDriver


class RelayBoard(Driver):
    spec: SwitchSpec

    def open_all(self) -> None:
        self._send_open_all()
        if still := self.closed():
            raise self.fault(f"it was told to open every relay, but has {sorted(still)} closed")

    def close(self, relays: Collection[int]) -> None:
        if unknown := sorted(set(relays) - set(self.spec.relays)):
            raise self.lasting_fault(f"it has no relay {unknown[0]}")
        self._send_close(relays)
        if (found := self.closed()) is not None and not found >= set(relays):
            raise self.fault(
                f"it was told to close {sorted(relays)}, but has {sorted(found) or 'none'} closed"
            )

    def closed(self) -> frozenset[int] | None:
        raise NotImplementedError

    def _send_open_all(self) -> None:
        raise NotImplementedError

    def _send_close(self, relays: Collection[int]) -> None:
        raise NotImplementedError


class DescribedSwitch(RelayBoard, TextDriver):
    """Driven by the command strings in its YAML file."""

    @property
    def _commands(self) -> SwitchCommands:
        assert self.spec.commands
        return self.spec.commands

    def closed(self) -> frozenset[int] | None:
        if self._commands.ask_relay:
            return frozenset(filter(self._is_closed, self.spec.relays))
        if (query := self._commands.ask_closed) is None:
            return None
        reply = self.ask(command := self.spec.spelling.text(query.send))
        if (found := self.spec.spelling.relays_in(query.reply, reply)) is None:
            raise self._unexpected(command, query.reply, reply)
        return found

    def _is_closed(self, relay: int) -> bool:
        query = self._commands.ask_relay
        assert query
        command, yes, no = (
            self.spec.spelling.text(each, [relay]) for each in (query.send, query.yes, query.no)
        )
        if (reply := self.ask(command)).lower() not in (yes.lower(), no.lower()):
            raise self._unexpected(command, f"{yes} or {no}", reply)
        return reply.lower() == yes.lower()

    def _send_open_all(self) -> None:
        self._send(self._commands.open_all, self.spec.relays)

    def _send_close(self, relays: Collection[int]) -> None:
        self._send(self._commands.close, relays)

    def _send(self, order: Close | Open, relays: Collection[int]) -> None:
        text, reply = self.spec.spelling.text, order.reply or self._commands.acknowledgement or ""
        one_by_one = fields_of(order.send) == ["relay"]
        for group in [[relay] for relay in sorted(relays)] if one_by_one else [relays]:
            self._tell(text(order.send, group), text(reply, group))
