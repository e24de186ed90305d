"""One curve in detail: a sweep, a hold or Jsc-Voc pairs.

A sweep's figure has the four plots, the corrected curves, the fit, its residuals, and n(V).
"""

from dataclasses import replace

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.analysis.holds import plotted_trace
from jvlab.analysis.units import column
from jvlab.curve import Floats
from jvlab.report.figures.colours import BLUE, GREEN, GREY, ORANGE, RED
from jvlab.report.figures.description import Axis, Figure, Panel, Rule, Trace
from jvlab.report.figures.parts import figure_of, holding, line, plot, points, thinned
from jvlab.report.findings import with_error

_MOST_POINTS = 300
_MOST_DECADES = 9


def hold_figure(analysis: Analysis, title: str) -> Figure:
    time, columns, steady_from_s = plotted_trace(analysis.sweep)
    last, label = time >= steady_from_s, "Time (s)"
    if analysis.curve.time_s is None:
        label = "Reading"
    elif len(time) and np.ptp(time) > 3 * 3600:
        time, label = time / 3600, "Time (h)"
    panels = [
        plot(
            "",
            label,
            y_label,
            line(time, y, "measured", BLUE),
            line(time[last], y[last], "averaged for the result", ORANGE),
            least_span=0.01,
        )
        for y_label, y in columns.items()
    ]
    return figure_of(title, panels)


def jsc_voc_figure(analysis: Analysis, title: str) -> Figure:
    sweep, fit = analysis.sweep, analysis.best_fit
    current = column(sweep, "current", np.abs(sweep.current))
    pairs, misses = [points(*thinned(sweep.voltage, current.values), 0, "measured")], []
    if fit:
        a = {name: array.values for name, array in fit.arrays.items()}
        n = analysis.n.to_dict()
        said = f"{fit.model}, n = {with_error(n)}" if n["determined"] else fit.model
        pairs.insert(0, line(a["voltage"], np.abs(a["model_current"]), said, RED))
        misses.append(points(*thinned(a["voltage"], 100 * a["residual"] / a["current"])))
    label = f"{'Jsc' if sweep.mA_cm2 else 'Isc'} ({current.unit})"
    panels = [
        plot("Jsc against Voc", "Voc (V)", label, *pairs, log="y"),
        plot("Residuals", "Voc (V)", "data − fit (%)", *misses, rules=[Rule("y", 0)]),
    ]
    return figure_of(title, panels)


def sweep_figure(analysis: Analysis, title: str) -> Figure:
    sweep = _Sweep(analysis)
    panels = [sweep.current_and_power()]
    if analysis.four_plot.arrays:
        panels += [sweep.conductance(), sweep.resistance(), sweep.semilog(), sweep.corrected()]
    return figure_of(title, [*panels, *sweep.fit(), sweep.ideality()])


class _Sweep:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, arrays = analysis, analysis.four_plot.arrays
        self._a = {name: array.values for name, array in arrays.items()}
        self._unit = {name: array.unit for name, array in arrays.items()}
        pair = analysis.dark_comparison.arrays if analysis.dark_comparison else {}
        self._pair = {name: array.values for name, array in pair.items()}
        self._current = column(analysis.sweep, "current", analysis.sweep.current)
        self._j = "J" if analysis.sweep.mA_cm2 else "I"
        self._current_label = f"{self._j} ({self._current.unit})"
        self._diode = f"{self._j} + {self._j}sc − GV"
        is_lit = arrays and not analysis.dark
        self._photocurrent = max(-float(np.nanmin(self._a["current"])), 0) if is_lit else 0.0

    def current_and_power(self) -> Panel:
        traces = [_dots(self._analysis.sweep.voltage, self._current.values, "current")]
        y = Axis(self._current_label, switchable=True)
        if self._pair:
            traces.append(_line(self._pair["dark_voltage"], self._pair["dark_current"], "dark"))
        if self._photocurrent:
            power = np.where(self._a["power"] >= 0, self._a["power"], np.nan)
            traces.append(_line(self._a["voltage"], power, "power", GREEN))
            label = f"{y.label}, P ({self._unit['power']})"
            y = replace(y, label=label, limits=self._of_photocurrent(1.5))
        return _panel("1. Current and power", Axis("V (V)"), y, *traces)

    def conductance(self) -> Panel:
        voltage, slope = self._a["voltage"], _positive(self._a["djdv"])
        g = np.full(2, self._analysis.four_plot.diode.g.value or np.nan)
        level = _positive(column(self._analysis.sweep, "conductance", g).values)
        return _panel(
            "2. Conductance",
            Axis("V (V)"),
            Axis(f"d{self._j}/dV ({self._unit['djdv']})", True, _decades(slope)),
            _line(voltage[[0, -1]], level, "line", RED),
            *self._windowed("g", voltage, slope),
        )

    def resistance(self) -> Panel:
        x, y, inside = self._a["inverse_diode_current"], self._a["dvdj"], self._inside("rs")
        near = (x > 0) & (x <= 1.6 * np.nanmax(x[inside], initial=0))
        # Where the shunt carries the current, noise can throw a point onto any x, far off the line.
        in_view = near & (np.abs(y) <= 3 * np.nanmax(np.abs(y[inside]), initial=0))
        x_label = f"1/({self._diode}) ({self._unit['inverse_diode_current']})"
        return _panel(
            "3. Resistance",
            Axis(x_label, limits=holding(np.append(x[near], 0))),
            Axis(f"dV/d{self._j} ({self._unit['dvdj']})", limits=holding(np.append(y[in_view], 0))),
            _line(x[near], self._a["dvdj_line"][near], "line", RED),
            *self._windowed("rs", x, np.where(near, y, np.nan)),
        )

    def semilog(self) -> Panel:
        junction_V, current = self._a["junction_voltage"], _positive(self._a["diode_current"])
        top = np.nanmax(current, initial=0) * np.array([1e-5, 1])
        return _panel(
            "4. Corrected semilog",
            Axis(f"V − Rs·{self._j} (V)", limits=holding(junction_V[self._a["voltage"] > 0])),
            Axis(f"{self._diode} ({self._current.unit})", True, _decades(top)),
            _line(junction_V, self._a["diode_current_line"], "line", RED),
            *self._windowed("semilog", junction_V, current),
        )

    def corrected(self) -> Panel:
        a, voc = self._a, self._analysis.metrics.voc_V
        traces = [
            _dots(a["voltage"], a["current"], "measured"),
            _line(a["junction_voltage"], a["current"], "without Rs", ORANGE),
            _line(a["junction_voltage"], a["current_without_g"], "without Rs and G", GREEN),
        ]
        if self._pair:
            shifted = self._pair["shifted_voltage"], self._pair["shifted_current"]
            traces.append(replace(_line(*shifted, "dark, shifted"), line="dashed"))
        x_limits = holding([0, 1.1 * voc] if voc else a["voltage"][a["voltage"] > 0])
        y = Axis(self._current_label, limits=self._of_photocurrent(0.3), switchable=True)
        return _panel("Corrected curves", Axis("V (V)", limits=x_limits), y, *traces)

    def fit(self) -> list[Panel]:
        if not (fit := self._analysis.best_fit):
            return []
        a, unit = {name: c.values for name, c in fit.arrays.items()}, fit.arrays["current"].unit
        voltage, size = a["voltage"], np.abs(a["current"])
        # The dip at a zero crossing is as deep as chance makes it.
        limits = _decades(np.array([np.percentile(size, 3), 5 * size.max()]))
        curve = _dots(voltage, size), _line(voltage, np.abs(a["model_current"]), fit.model, RED)
        misses = _dots(voltage, a["residual"])
        return [
            _panel(
                "Circuit fit",
                Axis("V (V)"),
                Axis(f"|{self._j}| ({unit})", True, limits),
                *curve,
            ),
            _panel("Residuals", Axis("V (V)"), Axis(f"data − fit ({unit})"), misses),
        ]

    def ideality(self) -> Panel | None:
        a = {name: array.values for name, array in self._analysis.ideality.arrays.items()}
        if not a:
            return None
        voltage, n = a["voltage"], a["n_local_corrected"]
        known = np.isfinite(n)
        usual = np.median(n[known]) if known.any() else 1.0
        return _panel(
            "Local ideality",
            Axis("V (V)", limits=holding(voltage[known])),
            Axis("n", limits=holding([0, 3 * usual])),
            _dots(voltage, a["n_local"], "as measured"),
            _dots(voltage, n, "corrected", ORANGE),
        )

    def _of_photocurrent(self, above: float) -> tuple[float, float] | None:
        return holding(np.array([-1, above]) * self._photocurrent) if self._photocurrent else None

    def _inside(self, window: str) -> np.ndarray:
        low, high = self._analysis.four_plot.windows[window] or (np.inf, -np.inf)
        return (self._a["voltage"] >= low) & (self._a["voltage"] <= high)

    def _windowed(self, window: str, x: Floats, y: Floats) -> tuple[Trace, Trace]:
        inside = self._inside(window)
        return _dots(x[~inside], y[~inside]), _dots(x[inside], y[inside], "fit window", ORANGE)


def _panel(title: str, x: Axis, y: Axis, *traces: Trace) -> Panel:
    return Panel(title, x, y, tuple(trace for trace in traces if np.isfinite(trace.y).any()))


def _dots(x: Floats, y: Floats, name: str = "data", colour: str = BLUE) -> Trace:
    known = np.isfinite(x) & np.isfinite(y)
    x, y = thinned(x[known], y[known], _MOST_POINTS)
    return Trace(x, y, name, colour, line=None, marker="dot", in_legend=name != "data")


def _line(x: Floats, y: Floats, name: str, colour: str = GREY) -> Trace:
    return Trace(*thinned(x, y, _MOST_POINTS), name, colour, in_legend=name != "line")


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _decades(values: Floats) -> tuple[float, float] | None:
    limits = holding(values, log=True)
    return limits and (max(limits[0], limits[1] / 10**_MOST_DECADES), limits[1])
