"""Plot and tabulate whatever a user has in hand: curves, results, a batch, a run or a path."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jvlab import naming
from jvlab.analysis.circuits.fitting import Fit
from jvlab.analysis.engine import Analysis, analyze, analyze_with
from jvlab.analysis.hysteresis import with_hysteresis
from jvlab.analysis.series.grouping import dark_partners
from jvlab.analysis.settings import Settings
from jvlab.curve import CONDITIONS, Curve, with_conditions
from jvlab.errors import ReadError
from jvlab.report import tables
from jvlab.report.figures import catalogue, colours, curves, on_axes
from jvlab.report.figures.description import Line, Panel, Trace
from jvlab.report.findings import Entry
from jvlab.report.listing import shortened
from jvlab.text import printable
from jvlab.workflows.batch import Job, analyze_files, tag_of
from jvlab.workflows.reading import Options, find_sources

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

log = logging.getLogger(__name__)

Thing = Curve | Analysis | Fit | Entry | Path

_MODEL_POINTS = 400
_LONGEST_NAME = 36
_MOST_IN_A_LEGEND_INSIDE = 6
_LINES: tuple[Line, ...] = ("solid", "dashed", "dotted")
_TEXT_COLUMNS = {
    *("source", "name", "sample", "pixel", "date"),
    *("direction", "best_model", "flags", "kind"),
}


def plot(things: object, ax: "Axes | None" = None) -> "Axes":
    """Lay J-V curves over each other, on `ax` or in a new figure, and return the Matplotlib Axes.

    `things` is a curve, an analysis, a fit, a run, a batch or a path, or a list of them. A fit is
    drawn as a line through its curve's points. Holds are drawn against time if there is no sweep.
    """
    panel = _panel(list(_to_draw(_each(things))))
    is_crowded = sum(trace.in_legend for trace in panel.traces) > _MOST_IN_A_LEGEND_INSIDE
    goes_beside = is_crowded and ax is None
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8.5, 4.8) if goes_beside else None, layout="constrained")[1]
    elif not hasattr(ax, "get_legend_handles_labels"):
        raise TypeError("ax must be Matplotlib Axes. To plot several things, put them in one list")
    on_axes.draw(panel, ax)
    if goes_beside:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    elif is_crowded:
        ax.legend(loc="upper left", fontsize="x-small")
    return ax


def table(things: object) -> "DataFrame":
    """A row for each curve, with the columns of summary.csv and then a conditions table's own.

    An unknown number is NaN. `things` is as for `plot`, and is analysed first if need be.
    """
    from pandas import DataFrame

    rows = [
        entry.get("labels", {}) | tables.summary_row(entry) for entry in _entries(_each(things))
    ]
    columns = dict.fromkeys(chain(tables.SUMMARY_COLUMNS, *rows))
    frame = DataFrame(rows, columns=list(columns))
    # Or a column in which nothing is known would hold None, and refuse arithmetic.
    unknown = [name for name in frame if name not in _TEXT_COLUMNS and frame[name].isna().all()]
    return frame.astype(dict.fromkeys(unknown, float) | {"dark": "boolean"})


def _each(things: object) -> Iterator[Thing]:
    if isinstance(things, os.PathLike) and hasattr(things, "to_dict"):  # a run
        things = things.to_dict()
    if isinstance(things, Curve | Analysis | Fit):
        yield things
    elif isinstance(things, str | os.PathLike):
        yield Path(things).expanduser()
    elif isinstance(things, Mapping) and {"source", "metrics", "fits"} <= things.keys():
        yield things
    elif isinstance(things, Mapping):
        yield from _each(things["curves"] if "format" in things else [*things.values()])
    elif isinstance(things, Iterable) and not hasattr(things, "columns"):
        for thing in things:
            yield from _each(thing)
    else:
        raise TypeError(
            "give a Curve, a result of analyze, fit, analyze_files or run, a path, or a list of "
            f"them, not a value of type {type(things).__name__}. To use your own numbers, make a "
            "jvlab.Curve(voltage_V, current_A) of them"
        )


def _entries(things: Iterable[Thing]) -> Iterator[Entry]:
    """Neighbours are analysed together, so that light meets dark, and forward meets reverse."""
    for _, alike in groupby(things, type):
        some: list[Any] = list(alike)
        if isinstance(some[0], Path):
            yield from _of_files(some)
        elif isinstance(some[0], Curve):
            yield from (analysis.to_dict() for analysis in _of_curves(some))
        elif isinstance(some[0], Fit):
            yield from (_of_fit(fit).to_dict() for fit in some)
        else:
            yield from (one.to_dict() if isinstance(one, Analysis) else one for one in some)


def _of_files(paths: Sequence[Path]) -> list[Entry]:
    found = analyze_files(*paths)
    _report_unread(
        [f"{each['source']}: {each['message']}" for each in found["errors"]], found["curves"]
    )
    entries: list[Entry] = found["curves"]
    return entries


def _report_unread(faults: Sequence[str], read: Sequence[object]) -> None:
    if faults and not read:
        raise ReadError(faults[0])
    for fault in faults:
        log.warning(printable(fault))


def _of_curves(some: Sequence[Curve]) -> Iterator[Analysis]:
    darks = {at: some[dark] for at, dark in dark_partners([*map(tag_of, some)]).items()}
    analyses = (analyze(curve, dark=darks.get(place)) for place, curve in enumerate(some))
    for _, of_one_file in groupby(analyses, lambda one: one.curve.source):
        yield from with_hysteresis(list(of_one_file))


def _of_fit(fit: Fit) -> Analysis:
    return analyze_with(Settings(fit.model), fit.curve, fits={fit.model: fit})


def _to_draw(things: Iterable[Thing]) -> Iterator[tuple[Analysis, Fit | None]]:
    in_file = cache(_curves_at)
    for thing in things:
        if isinstance(thing, Analysis):
            yield thing, None
        elif isinstance(thing, Fit):
            yield _quickly(thing.curve), thing
        elif isinstance(thing, Curve):
            yield _quickly(thing), None
        elif isinstance(thing, Path):
            yield from ((_quickly(curve), None) for curve in _curves_at(thing))
        elif thing["source"]:
            yield _read_again(thing, in_file(Path(thing["source"]))), None
        else:
            raise ValueError(
                "this entry holds no points. Plot the result itself, not its to_dict()"
            )


def _quickly(curve: Curve) -> Analysis:
    """A plot needs the cleaned points alone, and no search for the best circuit."""
    return analyze(curve, model="one-diode")


def _curves_at(path: Path) -> list[Curve]:
    found, faults = [], []
    for source in find_sources([path], Options()):
        try:
            found += Job().read(source)
        except ReadError as error:
            faults.append(f"{source.path}: {error}")
    _report_unread(faults, found)
    return found


def _read_again(entry: Entry, in_its_file: Sequence[Curve]) -> Analysis:
    """An entry holds no points. Its figures of merit show whether the file still gives the same."""
    conditions = {name: entry.get(name) for name in (*CONDITIONS, "sample", "pixel")}
    for curve in in_its_file:
        if (curve.name, len(curve)) == (entry["name"], entry["points"]):
            found = _quickly(with_conditions(curve, "option", **conditions))
            pairs = [
                (now, entry["metrics"].get(name)) for name, now in found.metrics.to_dict().items()
            ]
            if all(np.isclose(now or 0, then or 0, rtol=0.01, atol=0) for now, then in pairs):
                return found
    raise ReadError(
        f"{entry['source']} has changed since it was analysed, or was read with other options. "
        "Read it with jvlab.read, and plot those curves"
    )


def _panel(drawn: Sequence[tuple[Analysis, Fit | None]]) -> Panel:
    sweeps = [(one, fit) for one, fit in drawn if len(one.sweep.voltage)]
    if not sweeps:
        return _of_holds([one for one, _ in drawn if one.curve.is_hold and len(one.curve)])
    # Fits of one curve share its points.
    analyses = list({id(one.curve): one for one, _ in sweeps}.values())
    panel = curves.overlay(analyses, _names(analyses))
    places = {id(one.curve): place for place, one in enumerate(analyses)}
    fits = [(places[id(one.curve)], fit) for one, fit in sweeps if fit]
    return replace(_with_models(panel, analyses, fits), title="")


def _with_models(
    panel: Panel, analyses: Sequence[Analysis], fits: Sequence[tuple[int, Fit]]
) -> Panel:
    """Colours tell the models of one curve apart. Among several curves, dashes do."""
    traces, lines = list(panel.traces), list[Trace]()
    models = list(dict.fromkeys(fit.model for _, fit in fits))
    for place, fit in fits:
        if fit.estimate is None:
            log.warning(printable(f"The {fit.model} circuit is not drawn. {fit.withheld}"))
            continue
        points, sweep = traces[place], analyses[place].sweep
        traces[place] = replace(points, line=None, marker="dot")
        voltage = np.linspace(sweep.voltage[0], sweep.voltage[-1], _MODEL_POINTS)
        # The overlay has chosen the unit, and thinning keeps the largest point.
        scale = np.abs(points.y).max() / np.abs(sweep.current).max()
        current = fit.current_at(voltage) * scale
        name, number = f"{fit.model} fit", models.index(fit.model)
        line = Trace(voltage, current, name, in_legend=all(each.name != name for each in lines))
        if len(analyses) > 1:
            lines.append(replace(line, colour=points.colour, line=_LINES[number % len(_LINES)]))
        else:
            lines.append(replace(line, colour=colours.distinct(len(models) + 1)[number + 1]))
    return replace(panel, traces=(*traces, *lines))


def _of_holds(holds: Sequence[Analysis]) -> Panel:
    panels = [catalogue.of_curve(hold).panels[0] for hold in holds]
    if not panels:
        raise ValueError("there is no curve with points to plot")
    if len({(panel.x.label, panel.y.label) for panel in panels}) > 1:
        raise ValueError("these holds differ in quantity or in time scale. Plot them apart")
    if len(panels) == 1:
        return panels[0]
    named = zip(panels, _names(holds), colours.distinct(len(holds)), strict=True)
    is_few = len(holds) <= curves.MOST_IN_A_LEGEND
    traces = [
        replace(panel.traces[0], name=name, colour=colour, in_legend=is_few)
        for panel, name, colour in named
    ]
    return Panel(
        "", replace(panels[0].x, limits=None), replace(panels[0].y, limits=None), tuple(traces)
    )


def _names(analyses: Sequence[Analysis]) -> list[str]:
    return shortened(naming.without_common_part(naming.display_names(analyses)), _LONGEST_NAME)
