"""report.html: one file that works offline, with the answer first. summary.pdf goes beside it."""

import base64
import hashlib
import importlib.util
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from jvlab.errors import describe
from jvlab.report import findings, names
from jvlab.report.documents import listings, plots
from jvlab.report.documents.contents import Contents
from jvlab.report.documents.front import MOST_ROWS, Front, front_of, spread_over
from jvlab.report.documents.pdf import write_pdf
from jvlab.report.figures import catalogue
from jvlab.report.figures.description import Panel
from jvlab.report.findings import Entry
from jvlab.report.ownership.record import OwnFiles
from jvlab.report.results import Results
from jvlab.report.topics import Topic, topics_of
from jvlab.showing import MARKS
from jvlab.text import printable
from jvlab.version import __version__
from jvlab.wording import in_words, name_and_unit

_TEMPLATES = Path(__file__).with_name("templates")
_OWN_SCRIPTS, _SCRIPTS_GO_HERE = ("tables.js", "plots.js"), "<!-- scripts -->"
# Curves are drawn while the page stays below this size. The JSON and CSV files hold everything.
_MOST_BYTES = 9_700_000
_BYTES_OF_A_CURVES_TEXT, _BYTES_OF_A_ROW, _BYTES_OF_A_TEXT = 4500, 550, 3000
_MOST_HOLDS, _MOST_DIAGNOSES, _MOST_ERRORS = 12, 100, 500


@dataclass(frozen=True)
class Drawing:
    """Panels for the page's script to draw, or why there are none."""

    data: Markup | None = None
    count: int = 0
    failure: str = ""

    @property
    def size(self) -> int:
        return len(self.data or "")

    @classmethod
    def of(cls, describe_it: Callable[..., Sequence[Panel]], *given: object) -> "Drawing":
        try:
            panels = describe_it(*given)
            return cls(plots.as_json(panels), len(panels))
        except Exception as error:
            return cls(failure=describe(error))


def write_report(results: Results, own: OwnFiles, inputs: Sequence[Path]) -> None:
    contents = Contents(results, inputs)
    front = front_of(contents)
    own.write(names.REPORT, partial(write_page, contents, front))
    own.write(names.PDF, lambda path: write_pdf(path, contents, front))


def write_page(contents: Contents, front: Front, path: Path) -> None:
    results, comparison = contents.results, contents.results.together["comparison"]
    # As text, Plotly's 5 MB would take several times that.
    scripts = [_script(each) for each in (_plotly(), *map(_TEMPLATES.joinpath, _OWN_SCRIPTS))]
    diagnoses = results.together["diagnoses"][:_MOST_DIAGNOSES]
    ranking = None
    if not front.is_batch and len(comparison["ranking"]) > 1:
        ranking = listings.of_ranking(comparison, contents.curve, MOST_ROWS)
    shown = catalogue.topics_shown(results.together)
    topics = [topic for topic in shown if not (front.is_batch and topic.kind == "boxes")]
    of_topics = [Drawing.of(_panels_of_topic, results, topic) for topic in topics]
    of_front = [Drawing.of(list, panels) for panels in (front.panels, *zip(front.choices))]

    rows = min(len(results), MOST_ROWS) + sum(len(t.rows) for t in (front.table, ranking) if t)
    taken = sum(map(len, scripts)) + sum(drawing.size for drawing in (*of_topics, *of_front))
    taken += _BYTES_OF_A_ROW * rows + _BYTES_OF_A_TEXT * (len(topics) + len(diagnoses))
    drawn = _curves_drawn(contents, front, _MOST_BYTES - taken)
    listed = sorted([*dict.fromkeys([*drawn, *range(len(results))])][:MOST_ROWS])

    page = _environment().get_template("report.html")
    pieces = page.generate(
        contents=contents,
        results=results,
        front=front,
        of_front=of_front,
        diagnoses=diagnoses,
        topics=list(zip(topics, of_topics, strict=True)),
        topics_left_out=sum(t.has_figure for t in topics_of(results.together)) - len(shown),
        ranking=ranking,
        drawn=drawn,
        curve_table=listings.of_curves("", contents.curves(listed), in_full=True),
        origins=listings.of_origins(contents.curves(drawn)),
        errors=results.errors[:_MOST_ERRORS],
        style=Markup((_TEMPLATES / "report.css").read_text(encoding="utf-8")),
        # Only these scripts may run, and nothing may be fetched.
        script_hashes=Markup(" ".join(f"'sha256-{_digest(script)}'" for script in scripts)),
        scripts_go_here=Markup(_SCRIPTS_GO_HERE),
        version=__version__,
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )
    with path.open("wb") as file:
        for piece in pieces:
            if piece == _SCRIPTS_GO_HERE:
                for script in scripts:
                    file.writelines([b"<script>", script, b"</script>\n"])
            else:
                file.write(printable(piece).encode())


def _curves_drawn(contents: Contents, front: Front, room: int) -> dict[int, Drawing]:
    """Those of the first page come first, and the others are spread evenly over the rest."""
    results, most = contents.results, catalogue.MOST_SWEEPS
    leading = [] if contents.best is None else [contents.best]
    leading += [t.place for panel in front.panels for t in panel.traces if t.place is not None]
    holds = [place for place, tag in enumerate(results.tags) if tag.kind.endswith("-hold")]
    sweeps = sorted({*range(len(results))} - {*holds})
    # An ageing run's holds are drawn together, in its own figure.
    if len(results) > most or any(
        each["held"] for each in results.together["comparison"]["ageing"]
    ):
        holds = spread_over(holds, _MOST_HOLDS)
    # Coarse to fine, so that those which fit are spread evenly too.
    rest = (place for count in (8, 15, 29, 57, 113, most) for place in spread_over(sweeps, count))
    drawn = {}
    for place in list(dict.fromkeys([*leading, *holds[:_MOST_HOLDS], *rest, *holds]))[:most]:
        drawn[place] = Drawing.of(_panels_of_curve, results, place)
        room -= drawn[place].size + _BYTES_OF_A_CURVES_TEXT
        if room < 0:
            break
    return dict(sorted(drawn.items()))


def _panels_of_curve(results: Results, place: int) -> Sequence[Panel]:
    return catalogue.of_curve(results.analysis(place)).panels


def _panels_of_topic(results: Results, topic: Topic) -> Sequence[Panel]:
    return catalogue.of_topic(topic, [results.analysis(place) for place in topic.places]).panels


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"guarded": _guarded, "findings": findings, "MARKS": MARKS}
    environment.filters |= {
        "with_error": findings.with_error,
        "code_in_words": findings.code_in_words,
        "in_words": in_words,
        "prose": _prose,
        "name_and_unit": name_and_unit,
        "number": lambda *given: listings.number(*given).text,
        "settings": _settings,
        "quantities": _quantities,
    }
    return environment


def _guarded(caller: Callable[[], str]) -> str:
    """For the template: a part that fails costs only itself."""
    try:
        return caller()
    except Exception as error:
        return Markup('<p class="flag fault">This could not be shown: {}</p>').format(
            describe(error)
        )


def _prose(text: str) -> Markup:
    """An option of the command line is set apart, and never broken at its dashes."""
    return Markup(re.sub(r"(?<=[ (])--[a-z][a-z-]*", r"<code>\g<0></code>", str(escape(text))))


def _quantities(found: Entry) -> Iterator[tuple[str, Entry]]:
    """Those that are known, and per area where that is."""
    per_area = found.get("rs_ohm_cm2", {}).get("value") is not None
    for name, value in found.items():
        is_known = (
            isinstance(value, Mapping) and "determined" in value and value["value"] is not None
        )
        if is_known and not (per_area and name.endswith(("_A", "_ohm", "_S"))):
            yield name, value


def _settings(values: Entry, within: Iterable[str] = ()) -> Iterator[tuple[str, str]]:
    """Nested settings as rows of a name and a value."""
    for key, value in values.items():
        name, unit = name_and_unit(key)
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            yield from _settings({f"{name} {n}": each for n, each in enumerate(value, 1)}, within)
        elif isinstance(value, Mapping):
            yield from _settings(value, [*within, name])
        elif value not in (None, "", []):
            yield ": ".join([*within, name]), f"{_setting(value)} {unit}".strip()


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return ("no", "yes")[value] if isinstance(value, bool) else str(value)


def _plotly() -> Path:
    """Its script alone, without importing its Python."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs the package plotly")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def _script(path: Path) -> bytes:
    """With the line ends that a browser gives it before it checks the digest."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def _digest(script: bytes) -> str:
    return base64.b64encode(hashlib.sha256(script).digest()).decode("ascii")
