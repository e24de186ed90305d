"""The first page, as data: how good is it, and what limits it? The HTML and PDF both show it."""

import logging
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from jvlab.analysis.series.grouping import at_one_condition
from jvlab.curve import LEVELS, Level, level_of
from jvlab.errors import describe
from jvlab.naming import without_common_part
from jvlab.report import findings
from jvlab.report.documents import limits, listings
from jvlab.report.documents.contents import Contents
from jvlab.report.documents.limits import Answer
from jvlab.report.documents.listings import Table
from jvlab.report.figures import catalogue, colours, curves, headline
from jvlab.report.figures.description import Panel
from jvlab.report.figures.diagnosis import losses
from jvlab.report.figures.parts import conditions
from jvlab.report.findings import FIGURES, Entry, code_in_words
from jvlab.report.standings import first_sentence, medians, span
from jvlab.report.tables import circuit_value
from jvlab.report.topics import Topic
from jvlab.wording import counted, in_words, name_and_unit, plus_minus

log = logging.getLogger(__name__)

MOST_ROWS = 2000
_MOST_OVERLAID = 12
_MOST_NAMED = 4
# Notes that say why a figure of merit is missing.
_NOT_REACHED = {"voc-not-reached", "isc-not-reached", "mpp-not-reached"}
_NOT_GIVEN = {"irradiance-unknown", "area-unknown", "current-unit-unknown"}
_HELD_AT = {"mpp-hold": "maximum power", "voc-hold": "open circuit", "jsc-hold": "short circuit"}
_MOST_OF_THE_CURVES = 0.7
# With less than either, ageing is not what the measurement was about.
_LEAST_AGEING_SWEEPS, _LEAST_AGEING_H = 3, 12


@dataclass(frozen=True)
class Tile:
    """A number that is shown large."""

    label: str
    value: str
    unit: str = ""


@dataclass(frozen=True)
class Notice:
    level: Level
    text: str


@dataclass
class Front:
    title: str
    scope: str  # how much was measured, and when
    simulated: str  # the warning, if any curve is
    subject: str = ""  # what the tiles are of
    tiles: list[Tile] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
    choices: list[Panel] = field(default_factory=list)  # the reader sees one of them at a time
    table: Table | None = None
    is_batch: bool = False  # it holds the ranking and the box plots
    diagnosis: Entry | None = None  # the one that the answers come from


def front_of(contents: Contents) -> Front:
    results, count = contents.results, len(contents.results)
    cells = list(dict.fromkeys((tag.cell, tag.cell_name) for tag in results.tags))
    scope = [counted(count, "curve") + (f" of {len(cells)} cells" if len(cells) > 1 else "")]
    scope += [contents.days, f"{contents.flagged or 'none'} with a caution or a fault"]
    simulated = f"Of these curves, {contents.simulated} are simulated." * bool(contents.simulated)
    if 0 < contents.simulated == count:
        simulated = "These curves are simulated. No real cell was measured."
    title = _title([name for _, name in cells], contents)
    front = Front(title, " · ".join(filter(None, scope)), simulated)
    try:
        with np.errstate(all="ignore"):
            _answer(front, contents)
    except Exception as error:  # the details below it are still worth having
        log.debug("The first page failed", exc_info=True)
        front.notices.append(Notice("fault", f"Part of this could not be shown: {describe(error)}"))
    front.notices += _notices(contents, front.diagnosis)
    front.notices.sort(key=lambda notice: -LEVELS.index(notice.level))
    return front


def _title(cells: Sequence[str], contents: Contents) -> str:
    ranking = contents.results.together["comparison"]["ranking"]
    samples = [row["sample"] for row in ranking] if any(row["pixel"] for row in ranking) else []
    for names in (list(dict.fromkeys(each)) for each in (samples, cells)):
        if names and (len(names) == 1 or len(", ".join(names)) < 50):
            return ", ".join(names)
    folder = f" in {contents.inputs[0].resolve().name}" if len(contents.inputs) == 1 else ""
    return f"{len(cells)} cells{folder}"


def _answer(front: Front, contents: Contents) -> None:
    together = contents.results.together
    ranking = together["comparison"]["ranking"]
    aged = [each for each in together["comparison"]["ageing"] if each["is_main"] and each["t80"]]
    followed = sum(
        len(each["curves"]) >= _LEAST_AGEING_SWEEPS
        or (each["t80"]["observed_h"] >= _LEAST_AGEING_H and not together["diagnoses"])
        for each in aged
    )
    if followed and 2 * followed >= together["comparison"]["yield"]["working"]:
        _ageing(front, contents, aged)
        return
    diagnosis = max(together["diagnoses"], key=lambda each: len(each["places"]), default=None)
    # A campaign stays one beside a few stray curves of other cells.
    if diagnosis and (
        len(ranking) < 2 or _share_of_curves(diagnosis, contents) > _MOST_OF_THE_CURVES
    ):
        _campaign(front, contents, diagnosis)
    elif len(ranking) > 1:
        _batch(front, contents)
    else:
        _few_curves(front, contents)
    if told := [f"{each['cell']}: {each['t80']['words']}." for each in aged[:_MOST_NAMED]]:
        front.answers.append(Answer("Over time", " ".join(told)))


def _share_of_curves(diagnosis: Entry, contents: Contents) -> float:
    tags = contents.results.tags
    return sum(tag.cell == tags[diagnosis["places"][0]].cell for tag in tags) / len(tags)


def _campaign(front: Front, contents: Contents, diagnosis: Entry) -> None:
    front.diagnosis, front.answers = diagnosis, limits.of_diagnosis(diagnosis)
    if _share_of_curves(diagnosis, contents) < 1:
        front.title = diagnosis["sample"]
        text = "The curves of other cells are in the report, under “All curves”."
        front.notices.append(Notice("note", text))
    front.panels = headline.of_diagnosis(contents.results, diagnosis)
    if diagnosis["losses"]:
        tags, name = contents.results.tags, diagnosis["losses"]["curve"]
        _feature(front, contents, next(p for p in diagnosis["places"] if tags[p].name == name))
    else:
        front.subject = f"{diagnosis['sample']} has no lit sweep, so its efficiency is unknown"
    for name, label, unit in (("ea_eV", "Ea", "eV"), ("ideality", "Ideality", "")):
        if not diagnosis["losses"] and (found := diagnosis[name]):
            front.tiles.append(Tile(label, plus_minus(found["value"], found["uncertainty"]), unit))
    first = front.panels[0].traces if front.panels else ()
    if not (drawn := [trace.place for trace in first if trace.place is not None]):
        drawn = diagnosis["places"]
        if sweeps := [place for place in drawn if contents.results.tags[place].kind != "jsc-voc"]:
            front.panels.insert(0, _overlay(contents, sweeps))
        elif not front.panels:
            front.panels += catalogue.of_curve(contents.results.analysis(drawn[0])).panels[:1]
    front.table = _listed("The curves of the first plot", contents, drawn)


def _listed(title: str, contents: Contents, places: Sequence[int]) -> Table:
    is_all_dark = all(contents.results.tags[place].kind == "dark" for place in places)
    return listings.of_curves(title, contents.curves(places), is_all_dark=is_all_dark)


def _few_curves(front: Front, contents: Contents) -> None:
    results, tags = contents.results, contents.results.tags
    sweeps = [place for place, tag in enumerate(tags) if tag.kind in ("light", "dark")]
    lit = [place for place in sweeps if tags[place].kind == "light"]
    place = (lit or sweeps or [0])[-1] if contents.best is None else contents.best
    analysis = results.analysis(place)
    _feature(front, contents, place)
    front.answers = limits.of_curve(analysis)
    if contents.best is None:
        front.answers.insert(0, _why_no_figures(contents.curve(place)))
    if len(sweeps) > 1:
        front.panels = [_overlay(contents, sweeps)]
    elif sweeps:
        front.panels = [replace(curves.jv_curve(analysis), title="J-V curve", note="")]
    if steps := limits.losses_of(analysis):
        front.panels += filter(None, [losses({"losses": {"steps": steps}})])
    holds = [place for place, tag in enumerate(tags) if tag.kind.endswith("-hold")]
    if contents.best is not None:
        front.tiles += _beside_a_scan(contents, contents.best, holds)
    for hold in holds[: 4 - len(front.panels)]:
        first = catalogue.of_curve(results.analysis(hold)).panels[:1]
        front.panels += [replace(panel, title=contents.names[hold]) for panel in first]
    listed = range(min(len(results), 2 * _MOST_OVERLAID))
    front.table = _listed("Figures of merit", contents, listed)
    if len(listed) < len(results):
        front.table = replace(front.table, left_out=f"These are the first {len(listed)} curves.")


def _beside_a_scan(contents: Contents, place: int, holds: Sequence[int]) -> Iterator[Tile]:
    """The better of two scans flatters a cell. What it gives when held is the figure to quote."""
    if (index := contents.curve(place)["hysteresis_index"]) is not None:
        yield Tile("Hysteresis", span([index], ".3f"))
    tags = contents.results.tags
    tracked = [
        hold
        for hold in holds
        if tags[hold].kind == "mpp-hold" and at_one_condition(tags[hold], tags[place])
    ]
    if tracked and not findings.doubts(hold := contents.curve(tracked[-1])):
        for name in listings.telling(hold["metrics"])[:1]:
            yield _tile(hold, name, ", held")


def _tile(curve: Entry, name: str, when: str = "") -> Tile:
    label, unit, factor, _ = FIGURES[name]
    doubt = factor * (curve["uncertainties"].get(name) or 0)
    return Tile(label + when, plus_minus(factor * curve["metrics"][name], doubt), unit)


def _why_no_figures(curve: Entry) -> Answer:
    if curve["kind"] != "sweep":
        text = "The fill factor and the losses need a lit J-V sweep, and there is none."
    elif curve["dark"]:
        text = "There is no lit sweep, so Voc, Jsc, the fill factor and the efficiency are unknown."
    else:
        text = (
            "No lit sweep is both sound and whole from 0 V to Voc, so the fill factor is unknown."
        )
    return Answer("Missing", text, True)


def _batch(front: Front, contents: Contents) -> None:
    results, comparison = contents.results, contents.results.together["comparison"]
    ranking, measure = comparison["ranking"], comparison["ranked_by"]
    ranked = [row for row in ranking if row["rank"]]
    front.table = listings.of_ranking(comparison, contents.curve, MOST_ROWS)
    front.is_batch = True
    leading = headline.of_batch(results)
    front.panels = [panel for panel in leading if panel.traces and not panel.x.categories]
    boxes = [
        replace(panel, title=f"{panel.title} by {topic.data['grouping']['by']}")
        for topic in catalogue.topics_shown(results.together)
        if topic.kind == "boxes"
        for panel in catalogue.of_topic(topic, []).panels
    ]
    bars = [panel for panel in leading if panel.bars]
    front.choices = boxes + bars if boxes and boxes[0].boxes else bars + boxes
    count = comparison["yield"]
    has_all_failed = count["cells"] > 0 == count["working"]
    best = ranked[0]["place"] if ranked else None if has_all_failed else contents.best
    if best is not None:
        own = (each for each in results.together["diagnoses"] if best in each["places"])
        front.diagnosis = next(own, None)
        _feature(front, contents, best)
        if ranked:
            front.subject = _with_conditions(ranked[0]["cell"], ranked[0])
        front.subject = f"Best: {front.subject}"
        found = limits.of_curve(results.analysis(best))[:-1]
        found = limits.of_diagnosis(front.diagnosis) if front.diagnosis else found
        front.answers = [replace(a, subject=f"Best cell: {a.subject.lower()}") for a in found]
    if has_all_failed:
        front.subject = "No cell works"
        if swept := [row["place"] for row in ranking if results.tags[row["place"]].kind == "light"]:
            front.panels, front.choices = [_overlay(contents, swept)], []
    elif not ranked:
        text = "No sound curve gives its power in known units, so the cells are not ranked."
        front.answers.insert(0, Answer("Missing", text, True))
    elif len(ranked) > 1:
        front.answers.append(_spread(ranked, measure))
        front.answers += [Answer(*told) for told in medians(comparison)]
    front.tiles.append(Tile("Yield, all cells", f"{count['working']} of {count['cells']}"))
    front.answers += _unranked(ranking)
    if indices := [r["hysteresis_index"] for r in ranking if r["hysteresis_index"] is not None]:
        front.tiles.append(Tile("Median hysteresis", span([statistics.median(indices)], ".3f")))
        text = f"The index is (P reverse − P forward) / P reverse. It is {span(indices, '.3f')}"
        front.answers.append(Answer("Hysteresis", f"{text} in {counted(len(indices), 'cell')}."))
    elif not has_all_failed:
        text = "It is unknown, since no cell was swept in both directions."
        front.answers.append(Answer("Hysteresis", text, True))


def _spread(ranked: Sequence[Entry], measure: str) -> Answer:
    label, unit, factor, _ = FIGURES[measure]
    values = [factor * row[measure] for row in ranked]
    text = (
        f"{label} spans {span(values, '#.3g')} {unit} in the {len(ranked)} ranked cells, with a "
        f"median of {span([statistics.median(values)], '#.3g')} {unit}."
    )
    shares = listings.shares(ranked[-1], ranked[0])
    low, high = sorted(row["voc_V"] or 0 for row in (ranked[-1], ranked[0]))
    # A module trades current for voltage, so neither can be set against a cell's.
    if low and high > max(limits.HIGHEST_VOC_V, 1.5 * low):
        text += (
            f" The worst, {ranked[-1]['cell']}, has a Voc of {ranked[-1]['voc_V']:.3g} V and the "
            f"best {ranked[0]['voc_V']:.3g} V, so their numbers of cells in series may differ."
        )
    elif shares and min(shares.values()) < 0.97:
        name = min(shares, key=shares.__getitem__)
        text += (
            f" The worst, {ranked[-1]['cell']}, differs most in {name}, which is "
            f"{100 * shares[name]:.0f} % of the best cell's."
        )
    return Answer("The batch", text)


def _unranked(ranking: Sequence[Entry]) -> Iterator[Answer]:
    for subject, working in (("Failed", False), ("Not ranked", True)):
        by_reason: dict[str, list[Entry]] = {}
        for row in ranking:
            if row["reason"] and (row["working"] is not False) == working:
                by_reason.setdefault(row["reason"]["code"], []).append(row)
        told = [
            (rows[0]["cell"] if len(rows) == 1 else f"{len(rows)} cells, such as {rows[0]['cell']}")
            + ": "
            + first_sentence(rows[0]["reason"]["message"])
            for rows in by_reason.values()
        ]
        if told:
            yield Answer(subject, " ".join(told), working)


def _ageing(front: Front, contents: Contents, histories: list[Entry]) -> None:
    """The cell that was best at the start leads."""
    history = max(histories, key=lambda each: each["t80"]["initial"])
    t80 = history["t80"]
    kelvin, light = history["temperature_K"], history["irradiance_mW_cm2"]
    about = [
        history["cell"] + " (the best at the start)" * (len(histories) > 1),
        kelvin and f"{kelvin:.0f} K",
        light and f"{light:.3g} mW/cm²",
        history["held"] and f"held at {_HELD_AT[history['held']['kind']]}",
    ]
    front.subject = ", ".join(filter(None, about))
    front.tiles = [Tile("T80", listings.lifetime(t80).text, "h")]
    after = f"after {t80['observed_h']:.4g} h"
    if history["quantity"]:
        label, unit, factor, form = FIGURES[history["quantity"]]
        for when, share in (("at first", 1), (after, t80["remaining"])):
            value = format(factor * share * t80["initial"], form)
            front.tiles.append(Tile(f"{label} {when}", value, unit))
    elif not history["curves"]:
        label, _, unit = history["held"]["label"].removesuffix(")").partition(" (")
        front.tiles.append(Tile(f"{label} at first", f"{t80['initial']:#.4g}", unit))
    front.tiles.append(Tile(f"Power left {after}", f"{100 * t80['remaining']:.1f}", "%"))
    front.answers = list(limits.of_ageing(history))
    for moment in history["curves"][:1]:
        found = limits.of_curve(contents.results.analysis(moment["place"]))[:-1]
        front.answers += [replace(each, subject=f"{each.subject} at first") for each in found]
    if len(histories) > 1:
        reached = [listings.lifetime(each["t80"]) for each in histories if each["t80"]["reached"]]
        reached.sort(key=lambda cell: cell.value or 0)
        text = f"Of {len(histories)} cells, {len(reached) or 'none'} fell to 80 %"
        if len(reached) > 1:
            text += f", the first after {reached[0].text} h and the last after {reached[-1].text} h"
        elif reached:
            text += f", after {reached[0].text} h"
        front.answers.append(Answer("All cells", f"{text}."))
    front.answers += _unranked(contents.results.together["comparison"]["ranking"])
    front.table = listings.of_ageing(histories[:MOST_ROWS])
    figure = catalogue.of_topic(Topic("ageing", "", history), [])
    own = f" of {history['cell']}" * (len(histories) > 1)
    front.panels = headline.of_ageing(contents.results)[:2]
    front.panels += [
        replace(panel, title=panel.title + own)
        for panel in figure.panels
        if panel.title in ("Voc", "Jsc", "Isc", "FF")
    ]
    hours = {
        moment["place"]: f"{round(moment['time_h'], 1 + (moment['time_h'] < 10)):g} h"
        for moment in history["curves"]
    }
    if shown := spread_over(list(hours), 6):
        analyses = [contents.results.analysis(place) for place in shown]
        names, in_colours = (
            [hours[place] for place in shown],
            colours.along(colours.BY_LIGHT, len(shown)),
        )
        panel = curves.overlay(analyses, names, shown, in_colours)
        front.panels.append(replace(panel, title=panel.title + own))
    elif contents.best is not None:
        front.panels.append(_overlay(contents, [contents.best]))


def spread_over(places: Sequence[int], most: int) -> list[int]:
    """At most so many, evenly from the first to the last."""
    chosen = np.linspace(0, len(places) - 1, min(len(places), max(most, 0))).round()
    return [places[int(at)] for at in chosen]


def _overlay(contents: Contents, places: Sequence[int]) -> Panel:
    shown = spread_over(places, _MOST_OVERLAID)
    names = without_common_part([contents.names[place] for place in shown])
    panel = curves.overlay([contents.results.analysis(place) for place in shown], names, shown)
    some = f" ({len(shown)} of {len(places)})" * (len(shown) < len(places))
    return replace(panel, title=panel.title + some)


def _with_conditions(name: str, facts: Entry) -> str:
    """An efficiency in the cold or in dim light must not pass for one at standard conditions."""
    at = conditions(facts["temperature_K"], facts["irradiance_mW_cm2"])
    is_told = all(part in name for part in at.removeprefix("at ").split(" and "))
    return name if is_told else f"{name}, {at}"


def _feature(front: Front, contents: Contents, place: int) -> None:
    """Show one curve's figures of merit large, with whatever qualifies them."""
    curve = contents.curve(place)
    front.subject, metrics = _with_conditions(curve["name"], curve), curve["metrics"]
    front.tiles += [_tile(curve, name) for name in listings.telling(metrics)]
    if curve["dark"] and (fit := curve["fits"].get(curve["best_model"])):
        per_area = circuit_value(fit, "rs_ohm_cm2").get("value") is not None
        names = (
            ("j0_mA_cm2", "rs_ohm_cm2", "rsh_ohm_cm2")
            if per_area
            else ("i0_A", "rs_ohm", "rsh_ohm")
        )
        for name in ("n", *names):
            if (found := circuit_value(fit, name)).get("determined"):
                label, unit = name_and_unit(name)
                front.tiles.append(Tile(label, findings.with_error(found), unit))
    lacking = _NOT_REACHED if curve["dark"] else _NOT_REACHED | _NOT_GIVEN
    told_otherwise = ("four-plot-unreliable", *(() if front.diagnosis else limits.SHAPES))
    for raised in curve["flags"]:
        level, message = level_of(raised["code"]), in_words(raised["message"])
        if raised["code"] in lacking:
            front.notices.append(Notice(level, message))
        elif level != "note" and raised["code"] not in told_otherwise:
            front.notices.append(Notice(level, first_sentence(message)))


def _notices(contents: Contents, diagnosis: Entry | None) -> Iterator[Notice]:
    """Whatever colours all the rest."""
    results = contents.results
    for level in ("fault", "caution") if len(results) > 1 else ():
        kinds = sorted((n for n in contents.flag_notes if n.level == level), key=lambda n: -n.count)
        told = [f"{code_in_words(note.code)} ({note.count})" for note in kinds[:_MOST_NAMED]]
        told += [f"and {len(kinds) - _MOST_NAMED} more"] * (len(kinds) > _MOST_NAMED)
        if kinds:
            yield Notice(level, f"Among all the curves: {', '.join(told)}.")
    for run in contents.runs:
        ending = run["ending"]
        if ending is None or ending["status"] != "completed":
            why = f"{ending['status']}: {ending['reason']}" if ending else "has no recorded end"
            yield Notice("caution", f"The run {why.rstrip('.')}. Not every planned sweep is here.")
        if told := [f"{what}: {count}" for what, count in run["incidents"].items()]:
            yield Notice("note", f"During the run, {', '.join(told)}. The journal says why.")
    if diagnosis:
        for warning in findings.of_diagnosis(diagnosis, results.series).warnings:
            yield Notice("caution", first_sentence(in_words(warning)))
    if count := len(results.errors):
        text = f"Files or series not analysed: {count}. The report lists them at its end."
        yield Notice("caution", text)
    if said := list(findings.left_out_by_choice(results.together["selection"])):
        yield Notice("note", f"Left out of the series by choice: {' '.join(said)}")
