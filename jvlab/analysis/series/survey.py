"""Find and analyse every series among many curves."""

from collections.abc import Callable, Sequence

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.common import Entry
from jvlab.analysis.series.comparison import compare_cells
from jvlab.analysis.series.grouping import Series, Tag
from jvlab.analysis.series.intensity import analyse_intensity
from jvlab.analysis.series.temperature import analyse_temperature


def survey(tags: Sequence[Tag], load: Callable[[int], Analysis]) -> Entry:
    """`load` gives the analysis at a place in `tags`, so only one series is in memory at a time."""
    partners = grouping.dark_partners(tags)

    def with_repeats(entry: Entry, series: Series) -> Entry:
        entry["places"] = series.members
        for place in series.repeats:
            curve = load(place)
            why = sorted({raised.code for raised in curve.sweep.flags} & grouping.SPOILT)
            entry["left_out"].append({"name": curve.curve.name, "flags": why or ["repeat"]})
        return entry

    intensity, temperature = [], []
    with np.errstate(all="ignore"):
        for series in grouping.intensity_series(tags):
            dark = partners.get(series.members[-1])
            curves = [load(place) for place in series.members]
            entry = analyse_intensity(series.cell, curves, None if dark is None else load(dark))
            intensity.append(with_repeats(entry, series))
        for series in grouping.temperature_series(tags):
            curves = [load(place) for place in series.members]
            temperature.append(with_repeats(analyse_temperature(series.cell, curves), series))
        comparison = compare_cells(tags, partners, load)
    return {
        "series": {"intensity": intensity, "temperature": temperature},
        "comparison": comparison,
    }
