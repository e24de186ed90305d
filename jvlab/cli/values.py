"""Options whose values have parts: n=1.5, rs=0.6:0.8."""

import math
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def span(text: str) -> tuple[float, float]:
    """An end that is left out is open."""
    low, high = text.split(":")
    return float(low or 0), float(high or math.inf)


def parsed(text: str, parse: Callable[[str], T], example: str) -> T:
    try:
        return parse(text)
    except ValueError:
        raise ValueError(f"{text!r} is not understood. Write it as in {example}") from None


def named(texts: list[str] | None, parse: Callable[[str], T], example: str) -> dict[str, T]:
    def pair(text: str) -> tuple[str, T]:
        name, value = text.split("=")
        return name.strip(), parse(value)

    return dict(parsed(text, pair, example) for text in texts or ())
