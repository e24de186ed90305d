"""Results in words and numbers, as the window shows them."""

import functools
import html
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from jvlab.analysis.quantity import Quantity
from jvlab.curve import LEVELS, Flag, level_of
from jvlab.gui import theme
from jvlab.gui.measure.fields import FIELDS
from jvlab.gui.rig_editor.parts import PARTS
from jvlab.gui.widgets.flag_marks import as_text, look, marks_of
from jvlab.report.findings import with_error
from jvlab.wording import in_words, name_and_unit

# The flags name options of the command line, for which the window has its own places.
_PLACES = {
    r"set the windows with --window": "drag the windows",
    r"(?:with )?--(?:area|temperature|irradiance|cells|band-gap|conditions)": "under Details",
    r"with --\w+-unit": "under Details",
    r"with --(region|columns)": r"with jvlab analyze --\1",
}
# Messages are worded for the files, which the window has forms for.
_PHRASES = {
    r'has no \[(light|temperature)\] table(.*)\. Add one, with mode = "manual" .* by hand': (
        r"has nothing to set the \1\2. Empty the box, or add the \1 under Edit rig"
    ),
    r'(?:set )?direction = "reverse"': "choose the direction “reverse”",
    r"has no \[\[pixels\]\]\. Add them to the rig": "has no pixels. Add them under Edit rig",
    r"needs a \[temperature\] table too": "needs “Temperatures” too",
    r'put "sweep" first in measure': "tick Sweep before the holds",
    r"fast = false": "untick “Fast scan”",
    r'needs mode = "auto"': "needs a light that jvlab sets",
    r'needs mode = "manual"': "needs a light that is set by hand",
    r"a \[light\.reference\] table": "a reference cell",
    r'Use model = "(.*?)"': r"Choose the model \1",
    r"a \[switch\]": "a pixel switch",
    r"Use channel = ": "Use channel ",
    r" \((?:baud_rate|reply_terminator)\)": "",
}
# A key, with any place in its list. It is no key where it is quoted, or is part of a path.
_CODE_NAME = r"""(?<![\w/\\.'"-])([a-z]\w*(?:(?:\[\d+\])?\.[a-z]\w*)*)(?:\[\d+\])?(?![\w/\\'"-])"""
# Whoever must type a name into a file needs it as it is spelt.
_ABOUT_SPELLING = r"unknown key|must be a table|\bcolumns?\b|\.ya?ml: "
_NOT_FOR_READING = ("time", "event", "sha256", "plan_sha256", "file", "instruments", "software")


def for_window(message: str, key: str = "") -> str:
    """With the window's own names for options, for the files' keys and for fitted parameters.

    `key` is the one that the message is about, if the message does not begin with it.
    """
    for option, place in _PLACES.items():
        message = re.sub(option, place, message)
    return "\n".join(
        line if re.search(_ABOUT_SPELLING, line) else _in_words(line, key.rpartition(".")[0])
        for line in message.split("\n")
    )


def _in_words(line: str, table: str) -> str:
    for code, words in _PHRASES.items():
        line = re.sub(code, words, line)

    def name(found: re.Match[str]) -> str:
        nonlocal table
        key, known = found[1], _fields()
        if "." in key and key in known:
            table = key.rpartition(".")[0] if line[found.end() :].startswith(":") else table
            return f"“{''.join(known[key])}”"
        # A key by itself is of the table at fault. With no underscore it is a word like any other.
        if "_" in key and (beside := known.get(f"{table}.{key}") or known.get(key)):
            return f"“{beside[1]}”"
        return found[0]

    return in_words(re.sub(_CODE_NAME, name, line))


@functools.cache
def _fields() -> dict[str, tuple[str, str]]:
    """By key: the page that it is on, if any, and its name."""
    known = {field.key: ("", field.name) for field in FIELDS.values()}
    for part in PARTS:
        known |= {field.key: (f"{part.name}: ", field.name) for field in part.fields}
        known[f"{part.key}.model"] = f"{part.name}: ", "Model"
    names = defaultdict(set)
    for key, (_, name) in known.items():
        names[key.rpartition(".")[2]].add(name)
    # Where a key's end alone leaves no doubt, it is enough.
    return {last: ("", min(each)) for last, each in names.items() if len(each) == 1} | known


def flag_marks(codes: Iterable[str]) -> str:
    return as_text(marks_of(codes))


def flag_colour(codes: Iterable[str]) -> str:
    """That of the gravest."""
    return look(max(map(level_of, codes), key=LEVELS.index, default="note"))[1]


def flags_html(flags: Iterable[Flag]) -> str:
    return "".join(
        f'<p style="margin: 3px 0"><b style="color: {look(raised.level)[1]}">'
        f"{look(raised.level)[0]} {raised.level.capitalize()}: "
        f"{html.escape(raised.code.replace('-', ' '))}.</b> "
        f"{html.escape(for_window(raised.message))}</p>"
        for raised in sorted(flags, key=lambda raised: -LEVELS.index(raised.level))
    )


def quantity_html(quantity: Quantity | None) -> str:
    """Grey italics where the data do not determine it, as in the report."""
    if quantity is None or quantity.value is None:
        return "—"
    text = with_error(quantity.to_dict()).replace(" ", "&nbsp;")
    return text if quantity.determined else f'<i style="color: {theme.GREY}">{text}</i>'


def figure(value: float | None, form: str, factor: float = 1.0) -> str:
    return "—" if value is None else format(value * factor, form)


def table_html(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML already."""
    head = "".join(f'<th align="left" bgcolor="{theme.PAPER}">{text}</th>' for text in headings)
    body = "".join(f"<tr>{''.join(f'<td>{text}</td>' for text in cells)}</tr>" for cells in rows)
    return f'<table cellpadding="3" cellspacing="0" width="100%"><tr>{head}</tr>{body}</table>'


def conditions(temperature_K: float | None, irradiance_mW_cm2: float | None, dark: bool) -> str:
    level = f"{irradiance_mW_cm2:.3g} mW/cm²" if irradiance_mW_cm2 else ""
    parts = (f"{temperature_K:.4g} K" if temperature_K else "", "dark" if dark else level)
    return ", ".join(filter(None, parts))


def _with_unit(key: str, value: object) -> str:
    name, unit = name_and_unit(key)
    if isinstance(value, bool):
        value = "yes" if value else "no"
    if isinstance(value, list | tuple):
        value = " and ".join(map(str, value))
    return f"{name}: {format(value, '.5g' if isinstance(value, float) else '')} {unit}".strip()


def journal_line(entry: Mapping[str, Any]) -> str:
    details = {name: value for name, value in entry.items() if name not in _NOT_FOR_READING}
    if entry["event"] == "safe-state":
        details = {action: failure or "done" for action, failure in entry["failures"].items()}
    said = (
        _with_unit(name, value)
        for name, value in details.items()
        if value not in (None, "", [], {})
    )
    time = str(entry.get("time", ""))[11:19]
    event = entry["event"].replace("-", " ").capitalize()
    return f"{time} UTC  {event}.  {for_window(', '.join(said))}"
