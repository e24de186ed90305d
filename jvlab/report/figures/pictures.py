"""A report's figures as pictures."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from jvlab.analysis.engine import Analysis
from jvlab.errors import describe
from jvlab.report import findings
from jvlab.report.figures import catalogue, on_axes
from jvlab.report.figures.drawing.layout import for_screen
from jvlab.report.figures.style import Picture, house_style
from jvlab.report.results import Results
from jvlab.report.topics import Topic

Drawn = Picture | str  # or why it could not be drawn


@dataclass(frozen=True)
class SeriesPicture:
    title: str
    entry: findings.Entry | None  # of "series"
    drawn: Drawn
    topic: Topic


def draw_all(results: Results) -> tuple[list[SeriesPicture], list[Drawn]]:
    series = [
        SeriesPicture(t.title, t.data if t.is_series else None, _guarded(results, t), t)
        for t in catalogue.topics_shown(results.together)
    ]
    places = range(min(len(results), catalogue.MOST_SWEEPS))
    return series, [_guarded(results, place) for place in places]


def figure_of(topic: Topic, curves: list[Analysis]) -> Figure:
    figure = Figure()
    for panel in catalogue.of_topic(topic, curves).panels:
        on_axes.draw(panel, figure.add_subplot())
    return figure


def _guarded(results: Results, what: Topic | int) -> Drawn:
    try:
        if isinstance(what, int):
            figure = catalogue.of_curve(results.analysis(what))
        else:
            figure = catalogue.of_topic(what, [results.analysis(place) for place in what.places])
        with house_style():
            sheet = for_screen(figure)
            return Picture(sheet.png(110), sheet.vector("svg"))
    except Exception as error:
        return describe(error)
