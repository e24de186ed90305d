"""Units of voltage and current, as people spell them."""

import re
import unicodedata
from dataclasses import dataclass

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_AREAS_CM2 = {"cm": 1.0, "m": 1e4, "mm": 1e-2}


@dataclass(frozen=True)
class CurrentUnit:
    factor: float  # to A, or to mA/cm² for a density
    is_density: bool


def plain(text: str) -> str:
    """Lower case ASCII spellings of µ, ² and the like."""
    text = unicodedata.normalize("NFKC", text).lower()
    return text.replace("μ", "u").replace("−", "-")


def volts(unit: str) -> float | None:
    match = re.fullmatch(r"([mu]?)v(?:olts?)?", plain(unit).strip())
    return _PREFIXES[match[1]] if match else None


def current_unit(unit: str) -> CurrentUnit | None:
    squeezed = re.sub(r"[\s^*·.{}]", "", plain(unit))
    match = re.fullmatch(r"([munp]?)a(?:mps?|mperes?)?(?:[/_]?(cm|mm|m)-?2)?", squeezed)
    if not match:
        return None
    if match[2]:
        return CurrentUnit(_PREFIXES[match[1]] * 1000 / _AREAS_CM2[match[2]], True)
    return CurrentUnit(_PREFIXES[match[1]], False)
