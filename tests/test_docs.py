"""The examples of the docs run and print what is quoted, and the links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from matplotlib import pyplot
from typer.main import get_command
from typer.testing import CliRunner

from jvlab.cli import app
from tests import pages
from tests.effort import EXHAUSTIVE, cases
from tests.pages import ROOT

PAGES = sorted(
    path.relative_to(ROOT).as_posix()
    for pattern in ("README.md", "*/README.md", "docs/*.md")
    for path in ROOT.glob(pattern)
    if not path.parent.name.startswith(".")
)
# tests/drivers/test_the_walk.py follows adding-an-instrument.md, which needs an installed wheel.
FOLLOWED = cases(
    ["README", "tutorial-bench", "tutorial-campaign", "tutorial-old-files", "python"],
    ["bench", "pixels", "ageing"],
)
# A command with one of these words is left out: it opens a window, or repeats a slow campaign.
NOT_RUN = {"gui"} if EXHAUSTIVE else {"gui", "demo", "resume", "--dry-run", "200:300"}
NUMBER = r"-?\d+\.\d+"


def commands(block):
    """Those of jvlab and cd. .ci/run is what installs the project."""
    for line in block.text.splitlines() if block.language == "sh" else ():
        for command in line.split("&&"):
            if (words := shlex.split(command, comments=True))[:1] in (["jvlab"], ["cd"]):
                yield words


def is_quoted_from(quote, output):
    """Lines may be wrapped, `...` stands for lines left out, and a last digit may be off by one."""
    output, start = " ".join(output.split()), 0
    for passage in re.split(r"^\.\.\.$", quote, flags=re.MULTILINE):
        passage = " ".join(passage.split())
        pattern = f"({NUMBER})".join(map(re.escape, re.split(NUMBER, passage)))
        quoted = [
            pytest.approx(float(number), abs=1.5 * 10 ** -len(number.partition(".")[2]))
            for number in re.findall(NUMBER, passage)
        ]
        matches = re.compile(pattern).finditer(output, start)
        if not (match := next((m for m in matches if [*map(float, m.groups())] == quoted), None)):
            return False
        start = match.end()
    return True


def test_a_quotation_may_differ_only_in_layout_and_rounding():
    output = "a 1.234 V\nb\nc  5"
    assert is_quoted_from("a\n1.235 V\n...\nc 5", output)
    for wrong in ("a 1.236 V", "a 1.234 mV", "c 6", "a 1.234 V\nc 5", "c 5\n...\nb"):
        assert not is_quoted_from(wrong, output)


@pytest.mark.parametrize("name", FOLLOWED)
def test_a_reader_can_follow_the_page(name, capsys, monkeypatch):
    page = "README.md" if name == "README" else f"docs/{name}.md"
    if not EXHAUSTIVE:  # drawing would take most of the time
        monkeypatch.setattr("jvlab.report.documents.html.write_report", lambda *_: None)
        monkeypatch.setattr("jvlab.report.output_folder._write_figures", lambda *_, **__: [])
    shutil.copytree(ROOT / "examples", "examples")
    pyplot.switch_backend("agg")
    printed, names = "", {"__name__": "__main__"}
    for block in pages.blocks(page):
        if block.file:
            pages.save(block.file, block.text)
        elif block.language == "python":
            exec(block.text, names)
            printed += capsys.readouterr().out
        elif block.language == "text":
            assert is_quoted_from(block.text, printed), f"{block.text}\nis not in\n{printed}"
        for program, *words in commands(block):
            if program == "cd":
                monkeypatch.chdir(*words)
            elif NOT_RUN.isdisjoint(words):
                result = CliRunner().invoke(app, words, catch_exceptions=False)
                assert result.exit_code == 0, result.output
                printed += result.output
    pyplot.close("all")
    assert printed
    if EXHAUSTIVE:
        named = re.findall(
            r"`((?:runs|configs)/[a-zA-Z][\w./-]+)`", (ROOT / page).read_text("utf-8")
        )
        assert not [path for path in named if not Path(path).exists()]


@pytest.mark.parametrize("page", PAGES)
def test_each_command_has_the_options_that_the_page_gives_it(page):
    known = get_command(app).commands
    for block in pages.blocks(page):
        for _, name, *words in (words for words in commands(block) if words[0] == "jvlab"):
            options = {o for p in known[name].params for o in (*p.opts, *p.secondary_opts)}
            assert {word for word in words if word.startswith("--")} <= options


def test_the_help_offers_no_value_for_a_switch():
    for command in get_command(app).commands.values():
        switches = [p for p in command.params if getattr(p, "is_flag", False)]
        assert {switch.metavar for switch in switches} <= {""}


def links(page):
    for token in pages.tokens(page):
        for part in token.children or ():
            if (target := part.attrs.get("href") or part.attrs.get("src")) is not None:
                url = urlsplit(target)
                if not url.scheme:
                    file = (ROOT / page).parent / url.path if url.path else ROOT / page
                    yield file.resolve(), url.fragment


def anchors(page):
    """As GitHub makes them."""
    tokens = pages.tokens(page)
    titles = (tokens[at + 1].content for at, t in enumerate(tokens) if t.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES)
def test_each_link_anchor_and_picture_exists(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file), f"{file.name}#{anchor}"


def test_the_readme_lists_every_page_and_every_picture_is_used():
    assert set(ROOT.glob("docs/*.md")) <= {file for file, _ in links("README.md")}
    assert set(ROOT.glob("docs/**/*.png")) <= {file for page in PAGES for file, _ in links(page)}
