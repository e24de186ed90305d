"""The figure files of a folder of results, drawn on several cores where they are many."""

import itertools
import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from joblib import cpu_count, delayed

from jvlab.errors import describe
from jvlab.report import names, workers
from jvlab.report.figures import catalogue, headline
from jvlab.report.figures.description import Figure, Panel
from jvlab.report.figures.drawing.layout import for_paper, for_screen
from jvlab.report.figures.drawing.numbers import numbers_csv
from jvlab.report.figures.style import house_style
from jvlab.report.results import Results
from jvlab.report.topics import Topic

log = logging.getLogger(__name__)

_SCREEN_DPI, _PAPER_DPI = 110, 600
_FIGURES_TO_A_TASK = 10
# Starting processes costs about as much as drawing so many figures.
_WORTH_PROCESSES = 60

Described = Figure | Panel | str  # or why it could not be described
Drawn = dict[str, bytes] | str  # the files by their suffixes, or why they could not be drawn


def figure_files(results: Results, each_curve: bool) -> Iterator[tuple[str, Drawn]]:
    """Each under its path in the folder, without a suffix."""

    def of_topic(topic: Topic) -> Figure:
        return catalogue.of_topic(topic, [results.analysis(place) for place in topic.places])

    def described() -> Iterator[tuple[str, Described]]:
        if isinstance(paper, str):
            yield names.PAPER, paper
        else:
            yield from ((f"{names.PAPER}/{stem}", panel) for stem, panel in paper.items())
        for number, topic in enumerate(topics):
            stem = names.of_series(number, topic.title)
            yield f"{names.FIGURES}/{stem}", _guarded(partial(of_topic, topic))
        for place in places:
            analysis = results.analysis(place)
            stem = names.of_curve(place, analysis.curve.name)
            yield f"{names.FIGURES}/{stem}", _guarded(partial(catalogue.of_curve, analysis))

    paper = _guarded(partial(headline.for_a_paper, results))
    topics = catalogue.topics_shown(results.together)
    places = catalogue.places_shown(results) if each_curve else []
    # An ageing run has had days, and keeps to its small memory rather than save seconds.
    is_ageing = any(history["held"] for history in results.together["comparison"]["ageing"])
    are_many = len(topics) + len(places) > _WORTH_PROCESSES
    jobs = min(cpu_count(), 4) if are_many and not is_ageing else 1
    waiting = described()
    tasks = iter(lambda: list(itertools.islice(waiting, _FIGURES_TO_A_TASK)), [])
    # Matplotlib's settings are global, so threads will not do.
    parallel = workers.parallel(jobs, backend="loky", return_as="generator", batch_size=1)
    for some in parallel(map(delayed(_draw_all), tasks)):
        yield from some


def _draw_all(some: list[tuple[str, Described]]) -> list[tuple[str, Drawn]]:
    with house_style():
        return [(name, _guarded(partial(_draw, one))) for name, one in some]


def _draw(described: Described) -> Drawn:
    if isinstance(described, str):
        return described
    if isinstance(described, Figure):
        sheet = for_screen(described)
        return {"png": sheet.png(_SCREEN_DPI), "svg": sheet.vector("svg")}
    sheet = for_paper(described)
    files = {"png": sheet.png(_PAPER_DPI), "svg": sheet.vector("svg"), "pdf": sheet.vector("pdf")}
    return files | {"csv": numbers_csv(described)}


def _guarded(make: Callable[[], Any]) -> Any:
    try:
        return make()
    except Exception as error:
        log.debug("A figure failed", exc_info=True)
        return describe(error)
