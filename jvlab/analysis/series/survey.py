"""Find and analyse every series among many curves, and diagnose each cell that has one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.ageing import ageing_of
from jvlab.analysis.series.common import Entry, as_json
from jvlab.analysis.series.comparison import compare_cells
from jvlab.analysis.series.diagnosis.entry import diagnosis_of
from jvlab.analysis.series.grouping import Series, Tag
from jvlab.analysis.series.intensity import analyse_intensity
from jvlab.analysis.series.ranking import rank_cells
from jvlab.analysis.series.selection import Selection
from jvlab.analysis.series.temperature import analyse_temperature
from jvlab.errors import describe


def survey(
    tags: Sequence[Tag],
    load: Callable[[int], Analysis],
    on_error: Callable[[str, str], None] | None = None,
    selection: Selection | None = None,
) -> Entry:
    """`load` gives the analysis at a place in `tags`, so only one cell is in memory at a time.

    Given `on_error`, a series that fails is told to it, by cell and cause, and the others go on.
    """
    selection = selection or Selection()
    chosen, tags = selection.record(tags), selection.applied_to(tags)

    def with_repeats(entry: Entry, series: Series) -> Entry:
        entry["places"] = series.members
        for place in series.repeats:
            curve = load(place)
            why = sorted({raised.code for raised in curve.sweep.flags} & grouping.SPOILT)
            entry["left_out"].append({"name": curve.curve.name, "flags": why or ["repeat"]})
        return entry

    @contextmanager
    def guarded(cell: str, what: str) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except Exception as error:
            if on_error is None:
                raise
            on_error(cell, f"{what} could not be analysed: {describe(error)}")

    cells = grouping.by_key(range(len(tags)), lambda place: tags[place].cell)
    names, of_other_ages = grouping.distinct_names(tags), set[int]()
    comparison: Entry = {"cells": [], "ageing": [], **rank_cells([], names, load)}
    for places in cells:
        with guarded(name := names[tags[places[0]].cell], "the curves over time"):
            ageing = ageing_of(tags, places, load)
            comparison["ageing"] += as_json([entry | {"cell": name} for entry in ageing.entries])
            of_other_ages |= ageing.of_other_ages
    with guarded("all cells", "their comparison"):
        comparison |= rank_cells(tags, names, load)
        comparison["cells"] = as_json(compare_cells(tags, grouping.dark_partners(tags), load))
    # A cell that ages is another cell each time, so its series come from one round of measurements.
    tags = [replace(t, kind="other-age") if p in of_other_ages else t for p, t in enumerate(tags)]
    partners = grouping.dark_partners(tags)

    diagnoses: dict[str, Entry] = {}
    for places in cells:
        with guarded(tags[places[0]].cell_name, "the curves together"):
            if found := diagnosis_of(tags, places, load):
                diagnoses[tags[places[0]].cell] = found

    def diagnosis(series: Series) -> Entry:
        return diagnoses.get(tags[series.members[0]].cell, {})

    intensity, temperature = [], []
    for series in grouping.intensity_series(tags):
        with guarded(series.cell, "a light series"):
            dark = partners.get(series.members[-1])
            curves = [load(place) for place in series.members]
            partner = None if dark is None else load(dark)
            entry = analyse_intensity(series.cell, curves, partner, diagnosis(series))
            intensity.append(with_repeats(entry, series))
    for series in grouping.temperature_series(tags):
        with guarded(series.cell, "a temperature series"):
            curves = [load(place) for place in series.members]
            entry = analyse_temperature(series.cell, curves, diagnosis(series))
            temperature.append(with_repeats(entry, series))
    return {
        "series": {"intensity": intensity, "temperature": temperature},
        "diagnoses": list(diagnoses.values()),
        "comparison": comparison,
        "selection": chosen,
    }
