"""J-V curves, alone or laid over each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.analysis.units import Column, column
from jvlab.report.figures import colours
from jvlab.report.figures.description import Axis, Panel, Rule, Trace
from jvlab.report.figures.parts import conditions, evenly, thinned
from jvlab.text import one_line

MOST_IN_A_LEGEND, _MOST_IN_A_FAMILY = 12, 60


def overlay(
    analyses: Sequence[Analysis],
    names: Sequence[str] | None = None,
    places: Sequence[int] | None = None,
    in_colours: Sequence[str] | None = None,
    log: bool | None = None,
) -> Panel:
    """One trace for each curve, in their order. A hold's is empty.

    The scale is logarithmic by default if no curve is lit.
    """
    names = names or [one.curve.name for one in analyses]
    in_colours = in_colours or colours.distinct(len(analyses))
    currents, label = _currents(analyses)
    keyed = evenly(len(analyses), MOST_IN_A_LEGEND)
    traces = []
    for number, (one, current) in enumerate(zip(analyses, currents, strict=True)):
        unit = "" if current.unit in label else f" ({current.unit})"
        traces.append(
            Trace(
                *thinned(one.sweep.voltage, current.values),
                one_line(names[number]) + unit,
                in_colours[number],
                marker="circle" if one.curve.kind == "jsc-voc" else None,
                place=places[number] if places else None,
                in_legend=number in keyed and bool(len(current.values)),
            )
        )
    lit = [
        trace
        for one, trace in zip(analyses, traces, strict=True)
        if not one.dark and one.curve.kind == "sweep" and trace.y.min(initial=0) < 0
    ]
    log = not lit if log is None else log
    # A blocking contact shows only well beyond Voc.
    rolls_over = any(raised.code == "roll-over" for one in analyses for raised in one.flags)
    reach = 2.0 if rolls_over else 0.5
    x_limits, y_limits = (None, None) if log or not lit else _power_quadrant(lit, reach)
    return Panel(
        "J-V curves",
        Axis("V (V)", limits=x_limits),
        Axis(label, log, y_limits, switchable=True),
        tuple(traces),
        (Rule("y", 0),) if lit else (),
    )


def family(
    curves: Sequence[Analysis], names: Sequence[str], places: Sequence[int], stops: tuple[str, ...]
) -> Panel:
    """The curves of a series, coloured in their order."""
    shown = evenly(len(curves), _MOST_IN_A_FAMILY)
    panel = overlay(
        [curves[n] for n in shown],
        [names[n] for n in shown],
        [places[n] for n in shown],
        colours.along(stops, len(shown)),
    )
    if curves[0].curve.kind == "jsc-voc":
        y = replace(panel.y, label=panel.y.label.replace(" (", "sc (", 1))
        return replace(panel, title="Jsc against Voc", x=Axis("Voc (V)"), y=y)
    if not panel.y.log:
        return panel
    forward = [replace(t, x=t.x[t.x > 0.01], y=t.y[t.x > 0.01]) for t in panel.traces]
    return replace(panel, traces=tuple(forward))


def jv_curve(
    analysis: Analysis, name: str = "", place: int | None = None, other: Analysis | None = None
) -> Panel:
    """With its figures of merit. `other` is the scan in the other direction."""
    name, metrics = one_line(name or analysis.curve.name), analysis.metrics
    if other:
        panel = overlay([analysis, other], [f"{one.direction} scan" for one in (analysis, other)])
        traces = [replace(panel.traces[0], place=place), replace(panel.traces[1], line="dashed")]
    else:
        panel = overlay([analysis], [name])
        traces = [replace(panel.traces[0], place=place, in_legend=False)]
    if metrics.vmp_V and analysis.corners.imp:
        best = column(analysis.sweep, "current", np.array([-analysis.corners.imp])).values
        at = np.array([metrics.vmp_V])
        traces.append(
            Trace(at, best, "maximum power", colours.RED, None, "circle", in_legend=False)
        )
    merits = [
        ("Efficiency {:.1f} %", metrics.efficiency, 100),
        ("Voc {:.3f} V", metrics.voc_V, 1),
        ("Jsc {:#.3g} mA/cm²", metrics.jsc_mA_cm2, 1),
        ("Isc {:.4g} mA", None if metrics.jsc_mA_cm2 else metrics.isc_A, 1000),
        ("FF {:.1f} %", metrics.ff, 100),
    ]
    said = [form.format(value * factor) for form, value, factor in merits if value]
    where = conditions(analysis.curve.temperature_K, analysis.curve.irradiance_mW_cm2)
    about = f"{f'{analysis.direction} scan' if other else ''} {where}".strip()
    heading = [f"{about[0].upper()}{about[1:]}:"] if about and said else []
    is_faulty = any(raised.level == "fault" for raised in analysis.flags)
    note = "\n".join([*heading, *said, *["✖ The measurement has a fault"] * is_faulty])
    return replace(panel, title=name, traces=tuple(traces), note=note.replace(". ", " "))


def _currents(analyses: Sequence[Analysis]) -> tuple[list[Column], str]:
    """In one unit if they have one in common, and the axis's label."""
    sweeps = [one.sweep for one in analyses]
    drawn = [sweep for sweep in sweeps if len(sweep.current)]
    currents = [column(sweep, "current", sweep.current) for sweep in sweeps]
    if not all(sweep.mA_cm2 for sweep in drawn) and all(sweep.amperes for sweep in drawn):
        currents = [Column(sweep.current * (sweep.amperes or 1), "A") for sweep in sweeps]
    units = {current.unit for current in currents if len(current.values)}
    if len(units) != 1:
        return currents, "Current, each in its own unit"
    return currents, f"{'J' if 'mA/cm²' in units else 'I'} ({units.pop()})"


def _power_quadrant(
    lit: Sequence[Trace], reach: float
) -> tuple[tuple[float, float] | None, tuple[float, float]]:
    """With room above it for a legend, and for a forward current of `reach` times Jsc."""
    # A breakdown in reverse bias does not set the scale.
    photocurrent = max(-trace.y[trace.x >= min(0, trace.x.max())].min() for trace in lit)
    if photocurrent <= 0:
        photocurrent = max(-trace.y.min() for trace in lit)
    top = np.clip(max(trace.y.max() for trace in lit), 0.5 * photocurrent, reach * photocurrent)
    ends = [trace.x[trace.y <= top].max() for trace in lit]
    # Nor does one module among cells.
    right = max(end for end in ends if end <= 3 * abs(np.median(ends)))
    left = max(min(trace.x.min() for trace in lit), -0.2 * right)
    x_limits = (float(min(left, 0)), float(1.08 * right)) if right > 0 else None
    return x_limits, (float(-1.1 * photocurrent), float(top))
