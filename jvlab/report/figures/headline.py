"""The few single plots that answer a reader's first question, and those for a paper."""

from dataclasses import replace

import numpy as np

from jvlab.naming import display_name
from jvlab.report import findings, names
from jvlab.report.figures import ageing, batch, catalogue, curves, intensity, temperature
from jvlab.report.figures.description import Panel
from jvlab.report.figures.diagnosis import idealities, losses, voltages
from jvlab.report.figures.parts import conditions, not_empty
from jvlab.report.findings import Entry
from jvlab.report.results import Results
from jvlab.report.topics import rows_drawn
from jvlab.text import one_line

Named = dict[str, Panel | None]  # by the names of their files

_FAMILIES = ("temperature_family", "light_family", "dark_family", "jsc_voc_family")
_EVIDENCE = ("activation_energy", "ideality", "jsc_voc")
_MOST_CAMPAIGNS = 6


@np.errstate(all="ignore")
def of_diagnosis(results: Results, diagnosis: Entry) -> list[Panel]:
    """The curves themselves, up to two plots that lead to the findings, and then the losses."""
    named = _of_campaign(results, diagnosis)
    families, evidence = (not_empty(map(named.get, some)) for some in (_FAMILIES, _EVIDENCE))
    return [*families[:1], *evidence[:2], *not_empty([named["losses"]])]


@np.errstate(all="ignore")
def of_batch(results: Results) -> list[Panel]:
    """The J-V curves, the ranking, and the box plot of what they are ranked by."""
    return not_empty(_of_batch(results).values())[:3]


@np.errstate(all="ignore")
def of_ageing(results: Results) -> list[Panel]:
    """The performance against time, and what the holds have recorded."""
    return not_empty(_of_ageing(results).values())


@np.errstate(all="ignore")
def for_a_paper(results: Results) -> dict[str, Panel]:
    """By the names of their files. Each of several diagnosed cells has its name in them."""
    named = _of_single_curves(results) | _of_batch(results) | _of_ageing(results)
    diagnoses = results.together["diagnoses"]
    for number, diagnosis in enumerate(diagnoses[:_MOST_CAMPAIGNS]):
        prefix = names.of_cell(number, diagnosis["sample"]) if len(diagnoses) > 1 else ""
        found = _of_campaign(results, diagnosis).items()
        named |= {prefix + name: panel for name, panel in found if panel}
    return {name: panel for name, panel in named.items() if panel and not panel.is_empty}


def _jv_curve(results: Results) -> Panel | None:
    """Of a campaign, the curve whose losses are given. Else the best cell's, or the first."""
    diagnoses, ranking = results.together["diagnoses"], results.together["comparison"]["ranking"]
    places = [row["place"] for row in ranking[:1] if row["rank"]]
    if len(diagnoses) == 1 and (found := diagnoses[0]["losses"]):
        own = diagnoses[0]["places"]
        places[:0] = [p for p in own if results.analysis(p).curve.name == found["curve"]]
    for kind in ("light", "dark"):
        places += [place for place, tag in enumerate(results.tags) if tag.kind == kind][:1]
    if not places or not len((analysis := results.analysis(places[0])).sweep.voltage):
        return None
    pairs = ({row[way]["place"] for way in ("forward", "reverse") if row[way]} for row in ranking)
    others = next((pair - {places[0]} for pair in pairs if places[0] in pair), set())
    other = results.analysis(others.pop()) if others else None
    return curves.jv_curve(analysis, display_name(analysis), places[0], other)


def _of_single_curves(results: Results) -> Named:
    first = {tag.kind: place for place, tag in reversed(list(enumerate(results.tags)))}
    named = {"jv_curve": _jv_curve(results)}
    shown = catalogue.places_shown(results)
    for kind in ("jsc-voc", "mpp-hold"):
        if kind in first and first[kind] in shown:
            panels = catalogue.of_curve(results.analysis(first[kind])).panels
            named[kind.replace("-", "_")] = next(iter(panels), None)
    return named


def _of_batch(results: Results) -> Named:
    comparison = results.together["comparison"]
    if len(comparison["ranking"]) < 2:
        return {}
    drawn = [results.analysis(comparison["ranking"][n]["place"]) for n in rows_drawn(comparison)]
    named = {"jv_curves": batch.jv_curves(comparison, drawn), "ranking": batch.ranking(comparison)}
    for grouping in comparison["groups"][:1]:
        plots = batch.box_plots(comparison, grouping)
        named |= {f"box_{word}": panel for word, panel in plots.items() if panel.boxes}
    return named


def _of_ageing(results: Results) -> Named:
    main = [history for history in results.together["comparison"]["ageing"] if history["is_main"]]
    if not main:
        return {}
    in_time = ageing.all_cells(main) if len(main) > 1 else ageing.performance(main[0])
    held = next((history for history in main if history["held"]), main[0])
    whose = held["cell"][-40:] if len(main) > 1 else ""
    return {"ageing": in_time, "ageing_held": ageing.held(held, whose)}


def _of_campaign(results: Results, diagnosis: Entry) -> Named:
    named: Named = {"activation_energy": voltages(diagnosis), "losses": losses(diagnosis)}
    if any(len(found["n"]) > 1 for found in diagnosis["idealities"]):
        named["ideality"] = idealities(diagnosis)
    for kind, entries in findings.leading(results.series).items():
        for series in (entry for entry in entries if entry["places"][-1] in diagnosis["places"]):
            members = [results.analysis(place) for place in series["places"]]
            if kind == "intensity":
                at = conditions(series["temperature_K"], None)
                named["light_family"] = _noted(intensity.light_family(series, members), at)
                named["jsc_voc"] = _noted(intensity.jsc_voc(series), at)
                continue
            family = temperature.temperature_family(series, members)
            if series["kind"] == "light":
                at = conditions(None, series["irradiance_mW_cm2"])
                named["temperature_family"] = _noted(family, at)
                named["voc_temperature"] = _noted(temperature.voc_against_t(series), at)
            elif series["kind"] == "dark":
                named["dark_family"] = replace(family, title="Dark J-V curves")
            else:
                named["jsc_voc_family"] = family
    return named


def _noted(panel: Panel | None, note: str) -> Panel | None:
    return panel and replace(panel, note=one_line(note))
