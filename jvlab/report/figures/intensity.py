"""The figure of an intensity series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.analysis.numerics.lines import fit_line
from jvlab.report.figures import colours
from jvlab.report.figures.curves import family
from jvlab.report.figures.description import Figure, Panel
from jvlab.report.figures.parts import figure_of, line, plot, points
from jvlab.report.findings import Entry, intensity_title, with_error


def intensity_figure(series: Entry, curves: Sequence[Analysis]) -> Figure:
    panels = [light_family(series, curves), _linearity(series), jsc_voc(series)]
    rest = _AgainstLight(series).panels()
    return figure_of(intensity_title(series), [*panels, _pseudo_curve(series), *rest])


def light_family(series: Entry, curves: Sequence[Analysis]) -> Panel:
    names = [
        f"{level:.3g} mW/cm²" if (level := one.curve.irradiance_mW_cm2) else one.curve.name[-20:]
        for one in curves
    ]
    return family(curves, names, series["places"], colours.BY_LIGHT)


def _shown_unit(found: Entry) -> tuple[float, str]:
    """With the factor on the values."""
    unit = found["current_unit"]
    return (1000, f"m{unit}") if unit.startswith("A") else (1, unit)


def _linearity(series: Entry) -> Panel | None:
    if not (found := series["linearity"]):
        return None
    factor, unit = _shown_unit(found)
    x, y = np.array(found["irradiance_mW_cm2"]), factor * np.array(found["photocurrent"])
    fitted = np.exp(fit_line(np.log(x), np.log(y)).at(np.log(x)))
    traces = line(x, fitted, f"exponent {with_error(found['exponent'])}"), points(x, y)
    return plot("Linearity", "Irradiance (mW/cm²)", f"Jsc ({unit})", *traces, log="xy")


def jsc_voc(series: Entry) -> Panel | None:
    if not (found := series["jsc_voc"]):
        return None
    (factor, unit), said = _shown_unit(found), f"n = {with_error(found['n'])} (fit error)"
    pairs = points(found["voc_V"], found["photocurrent"], 0, said, factor)
    return plot(
        "Jsc against Voc", "Voc (V)", f"Jsc ({unit})", replace(pairs, line="dotted"), log="y"
    )


def _pseudo_curve(series: Entry) -> Panel | None:
    if not ((found := series["jsc_voc"]) and found["pseudo_ff"]):
        return None
    (factor, unit), said = _shown_unit(found), f"pseudo-FF {100 * found['pseudo_ff']:.1f} %"
    return plot(
        "Pseudo J-V curve",
        "V (V)",
        f"J ({unit})",
        line(
            found["pseudo_curve"]["voltage_V"], factor * np.array(found["pseudo_curve"]["current"])
        ),
        points(found["voc_V"], found["pseudo_current"], 0, said, factor),
    )


class _AgainstLight:
    """Each parameter by each method, against the irradiance or, without that, the photocurrent."""

    def __init__(self, series: Entry) -> None:
        self._rows = [row for row in series["curves"] if row["metrics"]["voc_V"]]
        self._has_area = any(row["metrics"]["jsc_mA_cm2"] for row in self._rows)
        name, label = self._either(("jsc_mA_cm2", "Jsc (mA/cm²)"), ("isc_A", "Isc (A)"))
        self._photocurrent = [row["metrics"][name] for row in self._rows], label
        levels = [row["irradiance_mW_cm2"] for row in self._rows]
        self._light = (levels, "Irradiance (mW/cm²)") if all(levels) else self._photocurrent

    def panels(self) -> list[Panel]:
        n = {"one-diode": ("one_diode", "n"), "four-plot": ("four_plot", "n_semilog")}
        n |= {f"diode {k}": ("best_fit", f"n{k}") for k in (1, 2)}
        n |= {name: (name, "n_corrected") for name in ("upper region", "lower region")}

        name, j0_label = self._either(("j0{}_mA_cm2", "J0 (mA/cm²)"), ("i0{}_A", "I0 (A)"))
        j0 = {
            "one-diode": ("one_diode", name.format("")),
            "four-plot": ("four_plot", name.format("")),
        }
        j0 |= {f"diode {k}": ("best_fit", name.format(k)) for k in (1, 2)}

        name, rs_label = self._either(("rs{}_ohm_cm2", "Rs (Ω·cm²)"), ("rs{}_ohm", "Rs (Ω)"))
        rs = {
            "best fit": ("best_fit", name.format("")),
            "four-plot": ("four_plot", name.format("")),
        }
        rs["Rs2"] = "best_fit", name.format(2)

        g, g_label = self._either(("g_mS_cm2", "G (mS/cm²)"), ("g_S", "G (S)"))
        name, jc_label = self._either(("jc{}_mA_cm2", "Jc (mA/cm²)"), ("ic{}_A", "Ic (A)"))
        paths = enumerate(("diode 1", "diode 2", "shunt"), 1)
        jc = {path: ("compensation", name.format(k)) for k, path in paths}
        return [
            self._plot("Ideality", "n", n),
            self._plot("Saturation current", j0_label, j0, "xy"),
            self._plot("Series resistance", rs_label, rs),
            self._plot("Shunt conductance", g_label, {"four-plot": ("four_plot", g)}),
            self._plot("Fill factor", "FF (%)", {"": ("metrics", "ff")}),
            self._plot("Compensation currents at Voc", jc_label, jc, "xy"),
            self._plot("Share of diode 2 at Voc", "r", {"": ("compensation", "r")}),
        ]

    def _either(self, per_area: tuple[str, str], whole: tuple[str, str]) -> tuple[str, str]:
        return per_area if self._has_area else whole

    def _plot(
        self, title: str, y_label: str, sources: dict[str, tuple[str, str]], log: str = "x"
    ) -> Panel:
        """`sources` maps a trace's name to the block of a row, and the name in it."""
        traces = []
        for look, (label, (block, name)) in enumerate(sources.items()):
            x, x_label = self._photocurrent if block == "compensation" else self._light
            values = [_block(row, block).get(name) for row in self._rows]
            traces.append(points(x, values, look, label, 100 if name == "ff" else 1))
        return plot(title, x_label, y_label, *traces, log=log)


def _block(row: Entry, block: str) -> Entry:
    if not block.endswith("region"):
        return row[block] or {}
    place, least = (0, 2) if block == "lower region" else (-1, 1)
    return row["regions"][place] if len(row["regions"]) >= least else {}
