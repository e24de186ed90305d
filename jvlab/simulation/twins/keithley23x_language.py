"""The letter commands of a Keithley 236, 237 or 238: what it accepts, and their order."""

import re
from collections.abc import Container
from dataclasses import dataclass

# Places in the U1 error word.
TRIGGER_OVERRUN, ILLEGAL_COMMAND, ILLEGAL_OPTION, INTERLOCK = 1, 2, 3, 4
BAD_MEASURE_RANGE, BAD_SOURCE_RANGE, LOG_SWEEP_THROUGH_ZERO = 5, 6, 8

Options = list[float | None]  # None keeps the old value


class Refused(Exception):
    def __init__(self, flag: int) -> None:
        super().__init__(flag)
        self.flag = flag


@dataclass(frozen=True)
class _Span:
    lowest: float
    highest: float

    def __contains__(self, value: object) -> bool:
        return isinstance(value, float) and self.lowest <= value <= self.highest


_LEVEL, _RANGE, _DELAY, _COUNT = _Span(-1100, 1100), range(11), _Span(0, 65000), range(1, 1001)
_SWITCH = range(2)
# In the order of execution. Calibration (C) is refused whatever its options.
_OPTIONS: dict[str, tuple[Container[float], ...]] = {
    "M": (range(256), _SWITCH),
    "C": ((),),
    "F": (_SWITCH, _SWITCH),
    "O": (_SWITCH,),
    "P": (range(6),),
    "Z": (_SWITCH,),
    "S": (range(4),),
    "W": (_SWITCH,),
    "L": (_LEVEL, _RANGE),
    "B": (_LEVEL, _RANGE, _DELAY),
    "Q": (),
    "A": (_LEVEL, _RANGE, _DELAY, _COUNT, _COUNT),
    "T": (range(5), range(9), range(9), _SWITCH),
    "R": (_SWITCH,),
    "N": (_SWITCH,),
    "D": (range(1),),
    "Y": (range(5),),
    "K": (range(4),),
    "G": (range(16), range(3), range(3)),
    "V": (_SWITCH,),
    "J": (range(3),),
    "U": ((0, 1, 3, 4, 5, 8, 9, 11),),
    "H": (range(1),),
}
# By the digit after Q, less 6 for the appending forms. Pulsed sweeps are not simulated.
_SWEEP_OPTIONS: dict[float, tuple[Container[float], ...]] = {
    0: (_LEVEL, _RANGE, _DELAY, _COUNT),
    1: (_LEVEL, _LEVEL, _LEVEL, _RANGE, _DELAY),
    2: (_LEVEL, _LEVEL, range(4), _RANGE, _DELAY),
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?"
_COMMAND = re.compile(rf"([A-Z])((?:{_NUMBER})?(?:,(?:{_NUMBER})?)*)")


def parse(text: str) -> list[tuple[str, Options]]:
    """The commands before one X, in the order in which they run. One fault voids them all."""
    text = re.sub(r"\s", "", text)
    commands = []
    position = 0
    while position < len(text):
        match = _COMMAND.match(text, position)
        if not match or match[1] not in _OPTIONS:
            is_option = position > 0 and text[position] in "+-.,0123456789"
            raise Refused(ILLEGAL_OPTION if is_option else ILLEGAL_COMMAND)
        options = [float(f"{float(o):.5g}") if o else None for o in match[2].split(",")]
        _check(match[1], options)
        commands.append((match[1], options))
        position = match.end()
    order = list(_OPTIONS)
    return sorted(commands, key=lambda command: order.index(command[0]))


def _check(letter: str, options: Options) -> None:
    allowed = _OPTIONS[letter]
    if letter == "Q":
        kind = options[0]
        if kind is None or kind not in range(12) or kind % 6 not in _SWEEP_OPTIONS:
            raise Refused(ILLEGAL_OPTION)
        allowed = (range(12), *_SWEEP_OPTIONS[kind % 6])
    if letter in "QAUJHC" and (None in options or len(options) < len(allowed)):
        raise Refused(ILLEGAL_OPTION)
    if len(options) > len(allowed):
        raise Refused(ILLEGAL_OPTION)
    if any(o is not None and o not in values for o, values in zip(options, allowed, strict=False)):
        raise Refused(ILLEGAL_OPTION)
