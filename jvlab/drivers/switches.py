"""Pixel switches. Each move is read back, though that shows the firmware and not the contacts."""

from collections.abc import Collection
from typing import Any

from jvlab.config.instruments import SwitchSpec
from jvlab.config.switch_commands import Close, Open, SwitchCommands, fields_of
from jvlab.drivers.base import Driver, GarbledReply
from jvlab.drivers.described import TextDriver

_START, _END, _PACKET_BYTES = 0x04, 0x0F, 7
_ON, _OFF, _ASK_STATE, _STATE, _FIRMWARE = 0x11, 0x12, 0x18, 0x51, 0x71
_MOST_UNASKED = 32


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


class VellemanK8090(RelayBoard):
    """Its packets pass as hex text, so that a trace can be read."""

    def identify(self) -> str:
        self.clear_bus()
        _, _, _, year, week, _, _ = self._packets_up_to_firmware()[-1]
        return f"a K8090, with firmware of week {week} of {2000 + year}"

    def closed(self) -> frozenset[int]:
        """A state also comes unasked, and looks the same. The answer is the last before another."""
        self.clear_bus()
        self._send(_ASK_STATE)
        masks = [packet[3] for packet in self._packets_up_to_firmware() if packet[1] == _STATE]
        if not masks:
            raise GarbledReply(f"{self.name}: it did not say which relays are closed")
        return frozenset(r for bit, r in enumerate(self.spec.relays) if masks[-1] >> bit & 1)

    def _send_open_all(self) -> None:
        self._send(_OFF, 0xFF)

    def _send_close(self, relays: Collection[int]) -> None:
        self._send(_ON, sum(1 << self.spec.relays.index(relay) for relay in set(relays)))

    def _send(self, command: int, mask: int = 0) -> None:
        head = bytes([_START, command, mask, 0, 0])
        self.write((head + bytes([-sum(head) % 256, _END])).hex(" ").upper())

    def _packets_up_to_firmware(self) -> list[bytes]:
        self._send(_FIRMWARE)
        packets = []
        for _ in range(_MOST_UNASKED):
            packets.append(packet := bytes.fromhex(text := self.read()))
            if (packet[0], packet[-1], sum(packet[:-1]) % 256) != (_START, _END, 0):
                raise GarbledReply(f"{self.name}: expected a packet, but got {text}")
            if packet[1] == _FIRMWARE:
                return packets
        raise GarbledReply(f"{self.name}: it sends packets that were not asked for, without end")

    def _transmit(self, command: str, **kwargs: Any) -> None:
        self.adapter.write_bytes(bytes.fromhex(command))

    def _receive(self, **kwargs: Any) -> str:
        return bytes(self.adapter.read_bytes(_PACKET_BYTES)).hex(" ").upper()
