"""A TOML file as plain data: change it by key, and save it with its comments and its order."""

import re
import tomllib
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item

from jvlab.config import bundled
from jvlab.errors import ConfigError
from jvlab.report.ownership.record import replacing
from jvlab.text import decode

Document = dict[str, Any]


def value_at(document: Document, key: str) -> Any:
    """`key` is as messages spell it, with lists counted from 1. None if it is not there."""
    found: Any = document
    for name, number in re.findall(r"\.?([^.\[\]]+)|\[(\d+)\]", key):
        if number:
            found = dict(enumerate(found, 1)).get(int(number)) if isinstance(found, list) else None
        else:
            found = found.get(name) if isinstance(found, dict) else None
    return found


def put(table: Document, key: str, value: object) -> None:
    """None takes the key out, and with it a table that is left empty."""
    name, _, inner = key.partition(".")
    if inner:
        within = table[name] if isinstance(table.get(name), dict) else {}
        put(within, inner, value)
        value = within or None
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value


def text_of(path: Path) -> str:
    """Empty if it cannot be read."""
    try:
        return decode(path.read_bytes(), "cp1252")  # which only a comment may be in
    except OSError:
        return ""


def is_bundled(path: Path) -> bool:
    return bundled.label(path := path.resolve()) == path.stem


def save(document: Document, path: Path, like: str = "") -> None:
    """`like` is the text whose comments and order to keep. Raises ConfigError."""
    if is_bundled(path):
        raise ConfigError(f"{path.parent} holds jvlab's own files. Save yours in another folder")
    try:
        # Through a link, and not over it.
        with replacing(path.resolve()) as draft:
            draft.write_text(written(document, like), encoding="utf-8")
    except OSError as error:
        raise ConfigError(f"{path} cannot be written: {error.strerror}") from error


def written(document: Document, like: str) -> str:
    with suppress(TOMLKitError, ValueError):
        if tomllib.loads(text := _edited(like, document)) == document:
            return text
    # Values come before layout. The comments of a file that cannot be edited in place go on top.
    comments = re.findall(r"(?m)(?:^|\s)(#.*)$", like)
    return "".join(f"{line}\n" for line in comments) + tomlkit.dumps(document)


def _edited(text: str, wanted: Document) -> str:
    """tomlkit counts the comment above a table to the table before, and would delete it with that.

    So each such comment is set aside, and a mark on its table's line says where it goes back.
    """
    headings: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        headings.append(found[1])
        return f"{found[2]}#jvlab:{len(headings) - 1}"

    parsed = tomlkit.parse(re.sub(r"(?<=\n\n)((?:#.*\n)+)(\[.*)", set_aside, text))
    _update(parsed, wanted)
    marked = r"(?m)^(\[.*)#jvlab:(\d+)$"
    text = re.sub(marked, lambda found: headings[int(found[2])] + found[1], tomlkit.dumps(parsed))
    return text.strip("\n") + "\n"


def _update(table: Any, wanted: Document) -> None:
    for key in [key for key in table if key not in wanted]:
        del table[key]
    for key, value in wanted.items():
        old = table.get(key)
        if isinstance(value, dict) and isinstance(old, dict):
            _update(old, value)
        elif isinstance(old, AoT) and value:
            _update_each(old, value)
        elif _plain(old) != value or isinstance(old, bool) != isinstance(value, bool):
            table[key] = value


def _update_each(tables: AoT, wanted: list[Document]) -> None:
    """Matched by content, so that a comment stays with its table when another is taken out."""
    before, after = ([repr(sorted(t.items())) for t in each] for each in (tables.unwrap(), wanted))
    changes = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    for _, start, stop, first, end in reversed(changes):
        new = wanted[first:end]
        for place in reversed(range(start + len(new), stop)):
            del tables[place]
        for place, table in enumerate(new, start):
            if place < stop:
                _update(tables[place], table)
            else:
                tables.insert(place, tomlkit.item(table))


def _plain(value: object) -> object:
    return value.unwrap() if isinstance(value, Item) else value
