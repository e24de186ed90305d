"""Matplotlib's settings while jvlab draws: plain text that stays editable in SVG and PDF."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np

_SETTINGS: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "path.simplify": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "jvlab",
    "text.parse_math": False,  # a sample's name may hold dollar signs
    "text.hinting": "none",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's own settings are, such as a dark style or a tight bounding box."""
    with matplotlib.rc_context(), warnings.catch_warnings(), np.errstate(all="ignore"):
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        warnings.simplefilter("ignore")  # empty panels, and glyphs that the font lacks
        yield
