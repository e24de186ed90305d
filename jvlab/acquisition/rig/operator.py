"""Asking a person to set the light or the temperature, or to connect a pixel."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from jvlab.errors import JvlabError

# An answer this far from the target is more likely a slip, such as °C for K, than a reading.
_SUSPECT_SHARE = {"temperature": 0.1, "irradiance": 0.5}
UNITS = {"temperature": "K", "irradiance": "mW/cm²"}


@dataclass(frozen=True)
class Request:
    quantity: Literal["temperature", "irradiance", "pixel"]
    target: float | None  # None where only the present value is asked for
    instruction: str
    takes_reading: bool = True
    pixel: str = ""  # the name of the one to connect


# Returns once it is done, with the value that the person read, if any.
Operator = Callable[[Request], float | None]


def ask_in_terminal(request: Request) -> float | None:
    unit = UNITS.get(request.quantity, "")
    offer = f", or first type the value that you measured, in {unit}" * request.takes_reading
    question = f"{request.instruction}\nPress Enter{offer}: "
    doubted = None
    while answer := _read_line(question).removesuffix(unit).strip():
        if not request.takes_reading:
            break
        value = _number(answer)
        if value is None or (value == 0 and request.quantity == "temperature"):
            question = f"Type a positive number of {unit}, or only press Enter: "
        elif value != doubted and is_suspect(request, value):
            doubted = value
            question = f"{value:g} {unit} is not what was expected. Type it again, or correct it: "
        else:
            return value
    return None


def _read_line(question: str) -> str:
    _discard_typed_ahead()
    # Standard output may be meant for something else.
    print(question, end="", file=sys.stderr, flush=True)
    line = ""
    try:
        line = sys.stdin.readline() if sys.stdin else ""
    finally:
        if not (line and sys.stdin.isatty()):
            print(file=sys.stderr)  # nothing has echoed the line's end
    if not line:
        raise JvlabError(
            "the rig is set by hand, but nobody can answer: standard input is closed. "
            "Run it in a terminal, or use --dry-run"
        )
    return line.strip()


def _discard_typed_ahead() -> None:
    """A stray Enter must not answer for a filter that nobody has changed yet."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and value >= 0 else None


def is_suspect(request: Request, value: float) -> bool:
    if request.target is None:
        return request.quantity == "temperature" and value < 77
    return abs(value - request.target) > _SUSPECT_SHARE[request.quantity] * request.target
