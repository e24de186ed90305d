"""The code blocks of the Markdown pages, as a reader would use them."""

import re
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]


class Block(NamedTuple):
    language: str
    text: str
    file: str | None  # where the sentence before it ends with "in `FILE`:"


def tokens(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text("utf-8"))


def blocks(page):
    sentence = ""
    for token in tokens(page):
        if token.type == "inline":
            sentence = token.content
        elif token.type == "fence":
            named = re.search(r"\b[Ii]n\s`([\w./-]+)`:$", sentence)
            yield Block(token.info, token.content, named and named[1])
            sentence = ""


def files(page):
    """What the page tells its reader to save, by the file's name."""
    return {block.file: block.text for block in blocks(page) if block.file}


def save(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
