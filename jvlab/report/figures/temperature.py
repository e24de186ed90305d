"""The figure of a temperature series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.analysis.numerics.lines import fit_line
from jvlab.analysis.physics import BOLTZMANN_EV_K
from jvlab.report.figures import colours
from jvlab.report.figures.curves import family
from jvlab.report.figures.description import Figure, Line, Panel, Trace
from jvlab.report.figures.parts import extent, figure_of, holding, line, plot, points
from jvlab.report.findings import Entry, diode_method, temperature_title, with_error

_DASHES: tuple[Line, ...] = ("solid", "dashed", "dotted")


def temperature_figure(series: Entry, curves: Sequence[Analysis]) -> Figure:
    panels = [temperature_family(series, curves), _ideality(series), *_energies(series)]
    rest = (panel(series) for panel in (voc_against_t, fill_factor, _resistance, _barrier_height))
    return figure_of(temperature_title(series), [*panels, *rest])


def temperature_family(series: Entry, curves: Sequence[Analysis]) -> Panel:
    names = [f"{curve.sweep.temperature_K:.0f} K" for curve in curves]
    return family(curves, names, series["places"], colours.BY_TEMPERATURE)


def _measured(x: Sequence[float], y: Sequence[float], method: str) -> Trace:
    return replace(points(x, y, 0, method), colour=colours.BLACK)


def _ideality(series: Entry) -> Panel | None:
    method, diode = diode_method(series)
    if not (found := diode["points"]):
        return None
    kelvin = found["temperature_K"]
    measured = replace(
        _measured(kelvin, found["n"], method), errors=np.array(found["n_stderr"], float)
    )
    laws = [
        line(kelvin, law["n"], law["law"], colour, dashes)
        for law, colour, dashes in zip(diode["laws"], colours.PALETTE, _DASHES, strict=False)
    ]
    panel = plot("Ideality, and the three closest laws", "T (K)", "n", *laws, measured)
    # A law that is far off does not set the scale.
    limits = plot("", "", "", measured).y.limits or holding(extent(measured))
    return replace(panel, y=replace(panel.y, limits=limits))


def _energies(series: Entry) -> list[Panel]:
    method, diode = diode_method(series)
    if not (found := diode["points"]) or min(found["j0"]) <= 0:
        return []
    kelvin, n, log_j0 = np.array(found["temperature_K"]), np.array(found["n"]), np.log(found["j0"])
    inverse_kT, unit = 1 / (BOLTZMANN_EV_K * kelvin), found["j0_unit"]

    def fitted(
        name: str, symbol: str, x: np.ndarray, y: np.ndarray, from_K: float = 0
    ) -> list[Trace]:
        used, energy = kelvin >= from_K, diode[name]
        said = (
            f"{symbol} = {with_error(energy, ' eV')}" if energy["determined"] else "not borne out"
        )
        straight = line(x[used], fit_line(x[used], y[used]).at(x[used]), said, colours.BLUE)
        return [straight, _measured(x.tolist(), y.tolist(), method)]

    direct = fitted("ea_eV", "Ea", inverse_kT / n, log_j0, diode["ea_range_K"][0])
    arrhenius = fitted("ea_arrhenius_eV", "Ea", inverse_kT, n * log_j0)
    richardson = fitted("richardson_barrier_eV", "φ", inverse_kT, log_j0 - 2 * np.log(kelvin))
    return [
        plot(title, f"{x_label} (1/eV)", y_label, *traces, least_span=0)
        for title, x_label, y_label, traces in (
            ("Direct fit", "1/nkT", f"ln[J0 / ({unit})]", direct),
            ("Corrected Arrhenius plot", "1/kT", f"n·ln[J0 / ({unit})]", arrhenius),
            ("Richardson plot", "1/kT", f"ln[J0/T² / ({unit}/K²)]", richardson),
        )
    ]


def _barrier_height(series: Entry) -> Panel | None:
    found = diode_method(series)[1]["points"]
    if not (found and found["barrier_height_eV"]):
        return None
    heights = points(found["temperature_K"], found["barrier_height_eV"])
    return plot("Apparent barrier, A** = 120 A/cm²K²", "T (K)", "kT·ln(A**T²/J0) (eV)", heights)


def voc_against_t(series: Entry) -> Panel | None:
    if not (voc := series["voc"]):
        return None
    kelvin, volts = np.array(voc["temperature_K"]), np.array(voc["voc_V"])
    used, ends = kelvin >= voc["linear_range_K"][0], np.array([0, kelvin[-1]])
    straight = voc["voc_0K_V"]["value"] + voc["slope_V_K"]["value"] * ends
    is_bent = any(raised["code"] == "voc-intercept-not-ea" for raised in series["flags"])
    said = f"{with_error(voc['voc_0K_V'], ' V')} at 0 K" + ", not Ea" * is_bent
    panel = plot(
        "Open-circuit voltage",
        "T (K)",
        "Voc (V)",
        line(ends, straight, said),
        points(kelvin[used], volts[used], 0, "measured" if used.all() else "linear part"),
        points(kelvin[~used], volts[~used], 1, "not used"),
    )
    return replace(panel, x=replace(panel.x, limits=(0, 1.05 * float(kelvin[-1]))))


def fill_factor(series: Entry) -> Panel:
    rows = series["curves"]
    kelvin, ff = [row["temperature_K"] for row in rows], [row["metrics"]["ff"] for row in rows]
    return plot("Fill factor", "T (K)", "FF (%)", points(kelvin, ff, factor=100))


def _resistance(series: Entry) -> Panel:
    if contact := series["contact"]:
        kelvin = np.array(contact["temperature_K"])
        background, prefactor, barrier = (
            contact[k]["value"] or 0 for k in ("background", "log_prefactor", "barrier_eV")
        )
        fine = np.linspace(kelvin[0], kelvin[-1], 100)
        fitted = background + np.exp(prefactor + barrier / (BOLTZMANN_EV_K * fine)) / fine
        return plot(
            "Series resistance",
            "T (K)",
            f"Rs ({contact['rs_unit']})",
            line(fine, fitted, f"barrier {with_error(contact['barrier_eV'], ' eV')}"),
            points(kelvin, contact["rs"], 0, "four-plot"),
            log="y",
        )
    rows = series["curves"]
    has_area = any(row["four_plot"]["rs_ohm_cm2"]["value"] for row in rows)
    name, unit = ("rs_ohm_cm2", "Ω·cm²") if has_area else ("rs_ohm", "Ω")
    values = [row["four_plot"][name] for row in rows]
    measured = points([row["temperature_K"] for row in rows], values, 0, "four-plot")
    return plot("Series resistance", "T (K)", f"Rs ({unit})", measured)
