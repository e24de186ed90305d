"""All the findings in brief, for the terminal and the notebook: ranking, diagnoses and T80."""

import re
import statistics
from collections.abc import Iterator, Sequence

from jvlab.report.findings import CELLS_TITLE, FIGURES, Entry, Finding, conclusions
from jvlab.wording import counted, name_and_unit

_MOST_NAMED = 8


def all_findings(together: Entry) -> list[Finding]:
    comparison = together["comparison"]
    of_cells = [
        Finding(CELLS_TITLE, list(_of_ranking(comparison))),
        Finding("Ageing", list(_of_ageing(comparison["ageing"]))),
    ]
    return [finding for finding in of_cells if finding.sentences] + conclusions(together)


def _of_ranking(comparison: Entry) -> Iterator[str]:
    ranking, measure = comparison["ranking"], comparison["ranked_by"]
    if len(ranking) < 2:
        return
    if ranked := [row for row in ranking if row["rank"]]:
        name, unit = name_and_unit(measure)
        form = "{:.2%}" if measure == "efficiency" else f"{{:.4g}} {unit}"
        values = [row[measure] for row in ranked]
        best, median, worst = (
            form.format(pick(values)).replace("%", " %") for pick in (max, statistics.median, min)
        )
        first = ranked[0]
        kelvin, light = first["temperature_K"], first["irradiance_mW_cm2"]
        known = [
            *([f"{kelvin:.0f} K"] if kelvin else []),
            *([f"{light:.4g} mW/cm²"] if light else []),
        ]
        at = f" at {' and '.join(known)}" if known else ""
        yield f"The best is {first['cell']} (curve {first['place'] + 1}): {name} {best}{at}."
        if len(ranked) > 1:
            yield f"Of {len(ranked)} ranked cells, the median is {median} and the lowest {worst}."
    yield from (f"{heading}: {text}" for heading, text in medians(comparison))
    if cells := comparison["yield"]["cells"]:
        yield f"Yield: {comparison['yield']['working']} of {counted(cells, 'cell')} working."
    reasons: dict[tuple[bool, str], list[Entry]] = {}
    for row in (row for row in ranking if row["reason"]):
        reasons.setdefault((row["working"] is False, row["reason"]["code"]), []).append(row)
    for (has_failed, code), rows in sorted(reasons.items(), reverse=True):
        names, why = [row["cell"] for row in rows], first_sentence(rows[0]["reason"]["message"])
        whose = f"{names[0]}: " * (len(rows) > 1)
        yield f"{'Failed' if has_failed else 'Not ranked'} ({code}): {_some(names)}. {whose}{why}"


def medians(comparison: Entry) -> Iterator[tuple[str, str]]:
    """By the first grouping, with its heading. Of many groups, only the highest and the lowest."""
    if not (comparison["groups"] and (measure := comparison["ranked_by"])):
        return
    grouping = comparison["groups"][0]
    label, unit, factor, _ = FIGURES[measure]
    known = [(g["statistics"][measure], g["name"]) for g in grouping["groups"]]
    known = sorted((pair for pair in known if pair[0]), key=lambda pair: -pair[0]["median"])
    if len(known) < 2 or all(found["count"] == 1 for found, _ in known):
        return
    told = [
        f"{span([factor * found['median']], '#.3g')} {unit} for {name} "
        f"({counted(found['count'], 'cell')})"
        for found, name in known
    ]
    text = f"from {told[-1]} to {told[0]}" if len(told) > 3 else f"of {', '.join(told)}"
    yield f"By {grouping['by']}", f"{label} has a median {text}."


def span(values: Sequence[float], form: str) -> str:
    ends = (re.sub("^-", "−", format(pick(values), form)).rstrip(".") for pick in (min, max))
    return " to ".join(dict.fromkeys(ends))


def first_sentence(message: str) -> str:
    return message.split(". ")[0].removesuffix(".") + "."


def _of_ageing(histories: Sequence[Entry]) -> Iterator[str]:
    main = [each for each in histories if each["is_main"] and each["t80"]]
    for each in main[:_MOST_NAMED]:
        t80 = each["t80"]
        left = (
            f"After {t80['observed_h']:.4g} h, {100 * t80['remaining']:.1f} % of the power is left."
        )
        yield " ".join([f"{each['cell']}: {t80['words']}.", left, *t80["remarks"]])
    if more := len(main[_MOST_NAMED:]):
        yield f"The report and the JSON have {counted(more, 'more cell')}."
    if main:
        yield "T80 is the time until the power falls to 80 % of its first value."


def _some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
