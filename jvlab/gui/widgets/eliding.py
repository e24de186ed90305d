"""Shorten names that do not fit by the words they share. Qt would cut where they may differ."""

import re
from collections import Counter
from collections.abc import Sequence

from PySide6.QtGui import QFontMetrics

# A word with the gap after it. A number keeps its unit, and a pixel's letter the word before it.
_WORD = re.compile(r"((?:[^\s_,/]|/(?=cm)| (?=K\b|mW/)|(?<=\bpixel) )+)([\s_,/]*)")


def elided(names: Sequence[str], metrics: QFontMetrics, width_px: int) -> list[str]:
    """The commonest words give way first. Names that differ still do, even if they are too long."""
    words = [_WORD.findall(name) for name in names]
    counts = Counter(word for each in words for word in {word for word, _ in each})
    shown = list(names)
    for count in sorted(set(counts.values()), reverse=True):
        too_long = [n for n, name in enumerate(shown) if metrics.horizontalAdvance(name) > width_px]
        if not too_long:
            break
        shorter = list(shown)
        for place in too_long:
            kept = [w + gap if counts[w] < count else "…" for w, gap in words[place]]
            shorter[place] = re.sub(r"[\s_,/]*…+", "…", "".join(kept))
        uses = Counter(shorter)
        for place in too_long:
            if uses[shorter[place]] == 1 and shorter[place].strip("…"):
                shown[place] = shorter[place]
    return shown
