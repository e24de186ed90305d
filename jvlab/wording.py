"""Times, counts, uncertain values and the names of quantities in words."""

import math
import re
from decimal import Decimal

# The end of a key in the results, and the unit that it stands for.
_UNITS = {
    "_mA_cm2": "mA/cm²",
    "_mW_cm2": "mW/cm²",
    "_mS_cm2": "mS/cm²",
    "_ohm_cm2": "Ω·cm²",
    "_cm2": "cm²",
    "_ohm": "Ω",
    "_K_min": "K/min",
    "_percent": "%",
    **{f"_{unit}": unit for unit in ("A", "V", "W", "S", "K", "eV", "meV", "Hz", "s")},
}
_QUANTITIES = {
    **{name: name.capitalize() for name in ("voc", "isc", "jsc", "pmax", "iph", "jph", "g", "ea")},
    **{name: name.capitalize() for name in ("rs", "rs2", "rsh")},
    **{c + index: c.upper() + index for c in "ij" for index in ("0", "01", "02")},
    **{f"{c}_leak": f"leakage {c.upper()}" for c in "ij"},
    **{f"{c}_back": f"back diode's {c.upper()}0" for c in "ij"},
    **{f"{c}_nonlinear": f"nonlinear resistor's {c.upper()}" for c in "ij"},
    "ff": "FF",
    "e00": "E00",
    "t_star": "T*",
    "i00": "I00",
    "j00": "J00",
    "leak_exponent": "leakage exponent",
    "collection": "collection voltage",
    "collection_ratio": "collection ratio",
    "n_back": "back diode's n",
    "r_back": "back diode's shunt",
    "nonlinear": "nonlinear resistor's voltage",
    "n_dvdj": "n from dV/dJ",
    "n_semilog": "semilog n",
    "n_local": "local n",
    "n_corrected": "corrected n",
    "n_modified_graphical": "modified graphical n",
    "n_lambert": "Lambert W n",
    "n_jain_kapoor": "Jain-Kapoor n",
    "n_knee": "knee n",
    "n_phang": "Phang's n",
}


def name_and_unit(key: str) -> tuple[str, str]:
    """Of a key in the results or in a file of settings: "j01_mA_cm2" is J01, in mA/cm²."""
    stem, unit = _without_unit(key)
    return _QUANTITIES.get(stem, stem.replace("_", " ")), unit


def in_words(message: str) -> str:
    """With the name of each quantity in place of its key. Other words, and file names, stay."""
    return re.sub(
        r"(?<![\w./\\-])[a-z]\w*_\w+(?![\w/\\-]|\.\w)",
        lambda found: _QUANTITIES.get(_without_unit(found[0])[0], found[0]),
        message,
    )


def _without_unit(key: str) -> tuple[str, str]:
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    return key.removesuffix(ending), _UNITS.get(ending, "")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def plus_minus(value: float, error: float, unit: str = "") -> str:
    """To the error's second digit at most, and never to more than five."""
    if not (error and value and math.isfinite(value + error)) or error > 100 * abs(value):
        return f"{value:.4g}{unit}"
    size = math.floor(math.log10(abs(value)))
    if not -3 <= size <= 4:
        # As decimals, since a power of ten as small as the value may be no float.
        value, error = (float(Decimal(each).scaleb(-size)) for each in (value, error))
        return f"({plus_minus(value, error)})e{size}{unit}"
    decimals = min(-math.floor(math.log10(error / 3)), 4 - size)
    if decimals < 0:  # a whole number keeps two digits of its error
        decimals = min(1 - math.floor(math.log10(error)), 0)
    value, error = round(value, decimals) + 0.0, max(round(error, decimals), 10.0**-decimals)
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}{unit}"
