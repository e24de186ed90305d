"""The few single plots that answer a reader's first question."""

from dataclasses import replace

import numpy as np

from jvlab.report import findings
from jvlab.report.figures import diagnosis as of_cell
from jvlab.report.figures.description import Panel
from jvlab.report.figures.intensity import jsc_voc, light_family
from jvlab.report.figures.parts import not_empty
from jvlab.report.figures.temperature import temperature_family
from jvlab.report.findings import Entry
from jvlab.report.results import Results


def of_diagnosis(results: Results, diagnosis: Entry) -> list[Panel]:
    """The curves themselves, up to two plots that lead to the findings, and then the losses."""
    named = of_campaign(results, diagnosis)
    families = [named[name] for name in _FAMILIES if name in named]
    evidence = [named[name] for name in ("voc_temperature", "ideality", "jsc_voc") if name in named]
    return [*families[:1], *evidence[:2], *not_empty([named.get("losses")])]


_FAMILIES = ("temperature_family", "light_family", "dark_family", "jsc_voc_family")


def of_campaign(results: Results, diagnosis: Entry) -> dict[str, Panel]:
    """All of one cell's single plots, by the names of their files."""
    named: dict[str, Panel | None] = {}
    with np.errstate(all="ignore"):
        for kind, entries in findings.leading(results.series).items():
            for series in (e for e in entries if e["places"][-1] in diagnosis["places"]):
                curves = [results.analysis(place) for place in series["places"]]
                if kind == "intensity":
                    at = f" at {series['temperature_K']:.0f} K" if series["temperature_K"] else ""
                    named["light_family"] = _titled(light_family(series, curves), at)
                    named["jsc_voc"] = _titled(jsc_voc(series), at)
                    continue
                level = series["irradiance_mW_cm2"]
                name, at = {
                    "dark": ("dark_family", " in the dark"),
                    "jsc-voc": ("jsc_voc_family", ""),
                    "light": ("temperature_family", f" at {level:.3g} mW/cm²" if level else ""),
                }[series["kind"]]
                named[name] = _titled(temperature_family(series, curves), at)
        named["voc_temperature"] = of_cell.voltages(diagnosis)
        if any(len(found["n"]) > 1 for found in diagnosis["idealities"]):
            named["ideality"] = of_cell.idealities(diagnosis)
        named["losses"] = of_cell.losses(diagnosis)
    return {name: panel for name, panel in named.items() if panel and not panel.is_empty}


def _titled(panel: Panel | None, more: str) -> Panel | None:
    return panel and replace(panel, title=panel.title + more)


def for_a_paper(results: Results) -> dict[str, Panel]:
    named = {}
    for diagnosis in results.together["diagnoses"][:1]:
        named |= of_campaign(results, diagnosis)
    return named
