"""The HTML that a notebook shows for a curve, an analysis, a fit, a batch or a run."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from markupsafe import Markup

from jvlab import naming
from jvlab.analysis.circuits.fitting import Fit
from jvlab.analysis.engine import Analysis
from jvlab.curve import Curve, curve_in_words
from jvlab.report.findings import Entry
from jvlab.report.listing import FlagKind, Listing
from jvlab.report.standings import all_findings
from jvlab.showing import MARKS
from jvlab.text import one_line
from jvlab.wording import counted, in_words, name_and_unit

if TYPE_CHECKING:
    from jvlab.workflows.running import RunResult

_COLOURS = {"note": "#808080", "caution": "#b36b00", "fault": "#d62728"}
_MOST_ROWS = 60


def html_of(thing: "Curve | Analysis | Fit | RunResult | Entry") -> Markup:
    if isinstance(thing, Curve):
        parts = [_title(naming.display_name(thing)), _text("p", ", ".join(curve_in_words(thing)))]
        parts += _flags([FlagKind(each.code, each.message) for each in thing.flags])
    elif isinstance(thing, Fit):
        parts = _of_fit(thing)
    elif isinstance(thing, Analysis):
        parts = [_title(naming.display_name(thing.curve)), *_of_curves(Listing([thing.to_dict()]))]
    elif isinstance(thing, Mapping):
        parts = _of_batch(thing)
    else:
        parts = [_title(f"The run in {thing.folder}"), *_of_batch(thing.to_dict())]
    return _tag("div", parts)


def _of_fit(fit: Fit) -> list[Markup]:
    rows = []
    for key, value in fit.in_words().items():
        name, unit = name_and_unit(key)
        rows.append([_text("td", text) for text in (name, value, unit)])
    return [
        _title(f"The {fit.model} circuit, fitted to {naming.display_name(fit.curve)}"),
        _text("p", f"There is no fit. {fit.withheld}")
        if fit.withheld
        else _table(["parameter", "value ± standard error", "unit"], rows),
        *_flags([FlagKind(each.code, each.message) for each in fit.flags]),
    ]


def _of_batch(results: Entry) -> list[Markup]:
    said = []
    for finding in all_findings(results):
        items = [_text("li", in_words(sentence)) for sentence in finding.sentences]
        items += [_tag("li", [_mark("caution"), f" {one_line(w)}"]) for w in finding.warnings]
        said += [_title(finding.title), _tag("ul", items)]
    if errors := results["errors"]:
        unread = (_text("li", f"{each['source']}: {each['message']}") for each in errors)
        said += [_title("Not analysed"), _tag("ul", unread)]
    listing = Listing(results["curves"])
    title = listing.names[0] if len(listing) == 1 else counted(len(listing), "curve")
    return [_title(title), *_of_curves(listing, said)]


def _of_curves(listing: Listing, findings: Sequence[Markup] = ()) -> list[Markup]:
    count = len(listing)
    parts = []
    columns = listing.columns or {
        column: [cell] for column, cell in listing.shared.items() if column.role != "label"
    }
    if shared := listing.in_common() if listing.columns else listing.in_common("label"):
        parts.append(_text("p", "The same for all: " * (count > 1) + ", ".join(shared)))
    if columns:
        headings = [f"{c.heading} ({c.unit})" if c.unit else c.heading for c in columns]
        rows = [
            [*(_text("td", cells[place]) for cells in columns.values()), _tag("td", [_mark(level)])]
            for place, level in enumerate(listing.levels[:_MOST_ROWS])
        ]
        parts.append(_table([*headings, ""], rows))
    if count > _MOST_ROWS:
        parts.append(_text("p", f"These are the first {_MOST_ROWS}. jvlab.table gives them all."))
    return [*parts, *findings, *_flags(listing.flags, count)]


def _flags(kinds: Sequence[FlagKind], count: int = 0) -> list[Markup]:
    """Faults and cautions are in sight, and the notes fold away."""

    def paragraph(kind: FlagKind) -> Markup:
        where = f" ({kind.where(count)})" if count > 1 else ""
        heading = _text("b", f" {kind.level.capitalize()}: {kind.code}")
        return _tag("p", [_mark(kind.level), heading, f"{where}. {kind.words}"])

    parts = [paragraph(kind) for kind in kinds if kind.level != "note"]
    if notes := [paragraph(kind) for kind in kinds if kind.level == "note"]:
        summary = _tag("summary", [_mark("note"), f" {counted(len(notes), 'note')}"])
        parts.append(_tag("details", [summary, *notes]))
    return parts


def _table(headings: Sequence[str], rows: Iterable[Sequence[Markup]]) -> Markup:
    head = _tag("tr", (_text("th", heading) for heading in headings))
    return _tag("table", [_tag("thead", [head]), _tag("tbody", (_tag("tr", row) for row in rows))])


def _mark(level: str | None) -> Markup:
    form = Markup('<span style="color: {}" title="{}">{}</span>')
    return form.format(_COLOURS[level], level, MARKS[level]) if level else Markup()


def _title(text: str) -> Markup:
    return _tag("p", [_text("b", text)])


def _text(name: str, text: str) -> Markup:
    return _tag(name, [one_line(text)])


def _tag(name: str, parts: Iterable[str]) -> Markup:
    """A part that is not Markup already is escaped."""
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(parts))
