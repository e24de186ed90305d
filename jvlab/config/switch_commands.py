"""The command strings that describe a pixel switch, and the ways in which they spell relays."""

import re
import string
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from jvlab.config.commands import Commands, Facts

_ONE = ("relay",)
_SEVERAL = ("relays", "mask", "bits")
_BASES = {"x": 16, "X": 16, "b": 2}


def fields_of(template: str) -> list[str]:
    return [field for _, field, _, _ in string.Formatter().parse(template) if field is not None]


def _holding(*allowed: str, required: bool = False) -> AfterValidator:
    def check(template: str) -> str:
        try:
            fields = fields_of(template)
            is_ascii = template.format(relay=1, relays="1", mask=1, bits="1").isascii()
        except (KeyError, IndexError, ValueError, AttributeError, TypeError):
            fields, is_ascii = [], False
        if is_ascii and template and required <= len(fields) <= 1 and set(fields) <= set(allowed):
            return template
        choice = " or ".join(f"{{{field}}}" for field in allowed)
        holds = f"{'must' if required else 'may'} hold {choice} once" if allowed else "hold no {}"
        raise ValueError(f"{template!r} is not allowed: it must be ASCII, and {holds}")

    return AfterValidator(check)


_Bare = Annotated[str, _holding()]
_MayNameOne = Annotated[str, _holding(*_ONE)]
_NamesOne = Annotated[str, _holding(*_ONE, required=True)]
_OR_ONLY_ITS_TEXT = BeforeValidator(
    lambda given: {"send": given} if isinstance(given, str) else given
)


class Close(Facts):
    send: Annotated[str, _holding(*_ONE, *_SEVERAL, required=True)]
    reply: Annotated[str, _holding(*_ONE, *_SEVERAL)] | None = None


class Open(Facts):
    """With {relay}, it is sent for every relay of the board."""

    send: _MayNameOne
    reply: _MayNameOne | None = None


class BoardQuery(Facts):
    send: _Bare
    reply: Annotated[str, _holding(*_SEVERAL, required=True)]


class RelayQuery(Facts):
    send: _NamesOne
    yes: _MayNameOne
    no: _MayNameOne


class SwitchCommands(Commands):
    close: Annotated[Close, _OR_ONLY_ITS_TEXT]
    open_all: Annotated[Open, _OR_ONLY_ITS_TEXT]
    ask_closed: BoardQuery | None = None
    ask_relay: RelayQuery | None = None
    relay_names: list[str] | None = None  # what {relay} gives, where that is not its number

    @property
    def templates(self) -> list[str]:
        parts = (self.close, self.open_all, self.ask_closed, self.ask_relay)
        return [text for part in parts if part for _, text in part if text]

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.ask_closed and self.ask_relay:
            raise ValueError("give ask_closed or ask_relay, not both")
        for key, order in (("close", self.close), ("open_all", self.open_all)):
            if fields_of(order.reply or "") == ["relay"] != fields_of(order.send):
                raise ValueError(f"{key}: its reply may hold {{relay}} only if its command does")
        if fields_of(self.acknowledgement or ""):
            raise ValueError("acknowledgement: must hold no braces. Give each command its reply")
        return self


@dataclass(frozen=True)
class Spelling:
    """Relays to text and back. A mask's lowest bit, and the first of the bits, is `board[0]`."""

    board: range
    names: list[str] | None

    def text(self, template: str, relays: Collection[int] = ()) -> str:
        one = min(relays, default=self.board[0])
        return template.format(
            relay=self.names[self.board.index(one)] if self.names else one,
            relays=",".join(map(str, sorted(relays))),
            mask=sum(1 << self.board.index(relay) for relay in set(relays)),
            bits="".join(str(int(relay in relays)) for relay in self.board),
        )

    def relays_in(self, template: str, text: str) -> frozenset[int] | None:
        """None unless the template gives this text, apart from its case and a list's order."""
        _, field, form, _ = next(p for p in string.Formatter().parse(template) if p[1])
        if field == "relay":
            named = (r for r in self.board if self.text(template, [r]).lower() == text.lower())
            return frozenset(named) or None
        pattern = "".join(
            re.escape(literal) + ("(.*)" if name else "")
            for literal, name, _, _ in string.Formatter().parse(template)
        )
        # A reply is stripped, so "CLOSED {relays}" with none closed lacks its space.
        match = re.fullmatch(pattern, text, re.I) or re.fullmatch(pattern, f"{text} ", re.I)
        if match is None:
            return None
        try:
            if field == "relays":
                listed = frozenset(map(int, match[1].replace(",", " ").split()))
                return listed if all(relay in self.board for relay in listed) else None
            digits, base = match[1], _BASES.get((form or "d")[-1], 10)
            mask = int(digits[::-1], 2) if field == "bits" else int(digits, base)
        except ValueError:
            return None
        found = frozenset(relay for bit, relay in enumerate(self.board) if mask >> bit & 1)
        return found if self.text(template, found).lower().strip() == text.lower() else None
