"""The figure of each curve and of each topic, and which of them a report shows."""

from collections.abc import Sequence

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.report.figures import one_curve
from jvlab.report.figures.ageing import ageing_figure
from jvlab.report.figures.batch import boxes_figure
from jvlab.report.figures.comparison import cells_figure
from jvlab.report.figures.description import Figure
from jvlab.report.figures.diagnosis import diagnosis_figure
from jvlab.report.figures.intensity import intensity_figure
from jvlab.report.figures.parts import evenly
from jvlab.report.figures.temperature import temperature_figure
from jvlab.report.findings import Entry, ageing_title
from jvlab.report.results import Results
from jvlab.report.topics import Topic, topics_of

# They keep a report to a size that a browser opens. The tables and the JSON hold everything.
MOST_SWEEPS, USUAL_SERIES, MOST_SERIES = 150, 9, 24
_MOST_GROUPINGS, _DOZEN = 6, 12


def of_curve(analysis: Analysis, title: str = "") -> Figure:
    by_kind = {"sweep": one_curve.sweep_figure, "jsc-voc": one_curve.jsc_voc_figure}
    describe = by_kind.get(analysis.curve.kind, one_curve.hold_figure)
    with np.errstate(all="ignore"):
        return describe(analysis, title or analysis.curve.name)


def of_topic(topic: Topic, curves: Sequence[Analysis]) -> Figure:
    """`curves` are those at the topic's places."""
    with np.errstate(all="ignore"):
        if topic.kind == "diagnosis":
            return diagnosis_figure(topic.data)
        if topic.is_series:
            describe = temperature_figure if topic.kind == "temperature" else intensity_figure
            return describe(topic.data, curves)
        if topic.kind == "cells":
            return cells_figure(topic.data, curves)
        if topic.kind == "boxes":
            return boxes_figure(topic.data, topic.data["grouping"], topic.title)
        return ageing_figure(topic.data, topic.title or ageing_title(topic.data))


def places_shown(results: Results) -> list[int]:
    """The curves that get a figure. Of a long ageing run, a dozen sweeps stand for all."""
    passed_over: set[int] = set()
    for history in results.together["comparison"]["ageing"]:
        sweeps = [row["place"] for row in history["curves"]]
        if len(sweeps) > 2 * _DOZEN:
            passed_over |= set(sweeps) - {sweeps[n] for n in evenly(len(sweeps), _DOZEN)}
        if (held := history["held"]) and len(held["places"]) > _DOZEN:
            passed_over.update(held["places"])
    return [place for place in range(len(results)) if place not in passed_over][:MOST_SWEEPS]


def topics_shown(together: Entry) -> list[Topic]:
    topics = topics_of(together)
    leading = sum(topic.leads and topic.is_series for topic in topics)
    most = min(max(leading, USUAL_SERIES), MOST_SERIES)
    return [
        *[t for t in topics if t.kind == "diagnosis" and t.has_figure][:MOST_SERIES],
        *[topic for topic in topics if topic.is_series][:most],
        *[topic for topic in topics if topic.kind == "cells"],
        *[topic for topic in topics if topic.kind == "ageing"][:MOST_SERIES],
        *[topic for topic in topics if topic.kind == "boxes"][:_MOST_GROUPINGS],
    ]
