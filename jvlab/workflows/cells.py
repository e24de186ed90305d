"""Tell which cell a curve is of, from its names with the words for conditions taken out."""

import re
from pathlib import Path

from jvlab.curve import Curve
from jvlab.naming import cell_name
from jvlab.readers.conditions.dates import DATES, TIME_OF_DAY
from jvlab.readers.conditions.facts import DARK, DIRECTION_WORDS
from jvlab.readers.conditions.names import CONDITIONS_IN_NAMES, file_stem

_CONDITION_WORDS = re.compile(
    r"(?i)(?<![a-z\d])(?:[ij][-_]?v|dark|dunkel|hell|light|illum\w*?|am1[._p]?5g?|for|fwd|forward|"
    r"rev|reverse|bwd|backward|sweeps?|scan|day[ _]?\d+|(?:od|nd)[ _]?\d+(?:[.p]\d+)?)(?![a-z\d])"
)
_OTHER_WORDS_FOR_LIGHT = re.compile(
    rf"(?i)(?:{DARK}|(?<![a-z])(?:licht|lumi[eè]re|luz|luce))(?:[aeoy]|it[eé]|idad)?(?![a-z])"
)
_PATTERNS = [*CONDITIONS_IN_NAMES.values(), *(date + TIME_OF_DAY for date in DATES)]


def cell_of(curve: Curve) -> str:
    """A name for people, then a line end, then what keeps like-named cells apart."""
    path = Path(curve.source).resolve()
    device = _bare(curve.device)
    folders = [bare for part in path.parent.parts if (bare := _bare(part))]
    # A heading such as "cell7__J" names the cell, where the file's name only counts measurements.
    is_named = curve.name == file_stem(path) and len(device) > 3
    own = _bare(curve.sample) or ("" if is_named else _bare(file_stem(path)))
    if curve.exact_sample and curve.sample:
        own = curve.sample.replace("\n", " ")
    name = " ".join(filter(None, (own, device))) or (folders[-1] if folders else "cell")
    area = f"{curve.area_cm2:.3g}" if curve.area_cm2 else ""
    return f"{cell_name(name, curve.pixel)}\n{'/'.join(folders)}\n{area} {curve.pixel or ''}"


def _bare(text: str) -> str:
    for pattern in _PATTERNS:
        text = re.sub(pattern, " ", text)
    for known in (_CONDITION_WORDS, _OTHER_WORDS_FOR_LIGHT, *DIRECTION_WORDS.values()):
        text = known.sub(" ", text)
    words = text.replace("_", " ").replace("-", " ").split()
    return " ".join(filter(None, (word.rstrip(".") for word in words)))
