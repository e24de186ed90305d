"""How a Keithley 236, 237 or 238 writes its numbers."""

import math


def scaled(value: float, full_scale: float, width: int) -> str:
    """Zero-padded, with the point placed by the range and an exponent that is a multiple of 3."""
    decade = math.floor(math.log10(full_scale) + 1e-9)
    exponent = 3 * (decade // 3)
    whole_digits = decade - exponent + 1
    mantissa_width = width - len("E+00")
    decimals = mantissa_width - whole_digits - len("+.")
    return f"{value / 10.0**exponent:+0{mantissa_width}.{decimals}f}E{exponent:+03d}"


def source_value(value: float, full_scale: float) -> str:
    return scaled(value, full_scale, 11)


def measured_value(value: float, full_scale: float) -> str:
    return scaled(value, full_scale, 12)


def compliance_value(value: float, full_scale: float) -> str:
    return "0" + source_value(value, full_scale)[1:]


def delay_value(seconds: float) -> str:
    return f"{seconds:+07.3f}E+00"


def time_value(seconds: float) -> str:
    return f"{seconds % 1000:+08.3f}E+00"


def flag_word(prefix: str, length: int, raised: set[int]) -> str:
    return prefix + "".join("1" if place in raised else "0" for place in range(1, length + 1))
