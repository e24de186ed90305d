"""The replies of a Keithley 236, 237 or 238: readings and status words."""

import re
from dataclasses import dataclass

from jvlab.drivers.base import GarbledReply, number

_ERRORS = (
    "trigger overrun",
    "illegal command",
    "illegal command option",
    "interlock open",
    "illegal measure range",
    "illegal source range",
    "pulsed and plain sweeps mixed",
    "log sweep through zero",
    "autorange in a pulsed sweep",
    "in calibration",
    "in standby",
    "the unit is a 236",
    *["memory or link fault"] * 5,
    *["calibration fault"] * 9,
)
_WARNINGS = (
    "uncalibrated",
    "temporary calibration",
    "value out of range",
    "sweep buffer full",
    "no sweep defined",
    "pulse timing missed",
    "not in remote",
    "measure range changed",
    "overflow or sweep aborted",
    "trigger pending",
)
_ITEM = re.compile(r"(?P<state>[NOZ])(?P<side>[SM])(?:DC|SW|PL)(?P<quantity>[VI])(?P<value>.+)")
_VALUE = re.compile(r".+E[-+]\d\d")  # without its exponent, a cut reply would pass for a number


@dataclass(frozen=True)
class Item:
    quantity: str  # V or I
    value: float
    state: str  # N normal, O over the limit, Z suppressed


@dataclass(frozen=True)
class Point:
    source: Item
    measure: Item
    delay_s: float | None = None
    time_s: float | None = None
    index: int | None = None

    @property
    def compliance(self) -> bool:
        return self.source.state == "O"

    @property
    def overflow(self) -> bool:
        return self.measure.state == "O" and not self.compliance


@dataclass(frozen=True)
class Settings:
    sources_voltage: bool
    measure_range_code: int
    remote_sense: bool
    filter_code: int
    integration_code: int


def parse_point(reply: str) -> Point:
    """Read a point in either prefixed format. The bare one would lose the compliance flag."""
    items: dict[str, Item] = {}
    extras: dict[str, float] = {}
    for field in reply.strip().split(","):
        if (match := _ITEM.fullmatch(field)) and _VALUE.fullmatch(match["value"]):
            items[match["side"]] = Item(match["quantity"], number(match["value"]), match["state"])
        elif field[:1] in ("D", "T", "B"):
            extras[field[0]] = number(field[1:])
        else:
            raise GarbledReply(f"expected a prefixed reading, but got {reply!r}")
    if len(items) != 2:
        raise GarbledReply(f"expected a source and a measured value, but got {reply!r}")
    index = round(extras["B"]) if "B" in extras else None
    return Point(items["S"], items["M"], extras.get("D"), extras.get("T"), index)


def parse_errors(reply: str) -> list[str]:
    return _raised(_match(r"ERS([01]{26})", reply)[1], _ERRORS)


def parse_warnings(reply: str) -> list[str]:
    return _raised(_match(r"WRS([01]{10})", reply)[1], _WARNINGS)


def parse_operating(reply: str) -> bool:
    return _match(r"MSTG.*N([01])R[01]T.*", reply)[1] == "1"


def parse_settings(reply: str) -> Settings:
    word = _match(r"[IV]MPL,(\d\d)F([01]),[01]O([01])P(\d)S(\d)W[01]Z[01]", reply)
    return Settings(word[2] == "0", int(word[1]), word[3] == "1", int(word[4]), int(word[5]))


def parse_compliance(reply: str) -> float:
    return number(_match(r"[IV]CP(.+)", reply)[1])


def parse_count(reply: str) -> int:
    return int(_match(r"[DS][SM]S(\d+)", reply)[1])


def _match(pattern: str, reply: str) -> re.Match[str]:
    if match := re.fullmatch(pattern, reply.strip()):
        return match
    raise GarbledReply(f"expected a status word, but got {reply!r}")


def _raised(flags: str, meanings: tuple[str, ...]) -> list[str]:
    return list(dict.fromkeys(m for flag, m in zip(flags, meanings, strict=True) if flag == "1"))
