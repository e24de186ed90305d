"""Read one sweep file back: as a Curve, or as two for a forward and reverse pair."""

import csv
import hashlib
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from jvlab.curve import PASSED_OVER, Curve, Flag, Floats, Kind
from jvlab.errors import ReadError
from jvlab.storage import sweep_format as names
from jvlab.storage.logs import logged_light
from jvlab.storage.resaved import as_measured, without_preamble
from jvlab.text import decode

INCOMPLETE = Flag(
    "incomplete-sweep",
    "The sweep was cut short. Its points are real, but it is not a whole curve. Use a later take. "
    "To get one, resume the run, or measure the cell again at the bench.",
)
END_UNKNOWN = Flag(
    "end-unknown",
    "A PyMeasure Worker wrote this file, and does not record whether the sweep reached its end.",
)
CHANGED = Flag(
    "file-changed",
    "A value in the file is not as it was measured. A spreadsheet may have rounded it in saving. "
    "Use an untouched copy if there is one.",
)
_NUMBERS = names.COLUMNS[: names.COLUMNS.index(names.STATUS)]
_ENOUGH_FOR_A_POINT = 2**16  # bytes
_OWN_COMMENT = re.compile(r"#(?:Procedure: <.*>|[\w ]+:|\t[^:]+: .*)$")
_POINT = re.compile(r'(?!"?#).*\d')  # the headings hold no digit
_KINDS: dict[str, Kind] = {
    "MPPTracking": "mpp-hold",
    "VocHold": "voc-hold",
    "JscHold": "jsc-hold",
    "JscVocSeries": "jsc-voc",
}


@dataclass
class _Contents:
    kind: Kind = "sweep"
    entries: dict[str, str] = field(default_factory=dict)
    flags: list[Flag] = field(default_factory=list)
    rows: Floats = field(default_factory=lambda: np.empty(0))

    def number(self, name: str) -> float | None:
        text = self.entries.get(name, names.NONE).partition(" ")[0]
        return None if text == names.NONE else float(text)

    def column(self, name: str) -> Floats:
        return self.rows[:, _NUMBERS.index(name)]


def is_sweep_file(path: Path) -> bool:
    with path.open("rb") as file:
        return without_preamble(decode(file.read(256))).startswith(names.FIRST_LINE_START)


def read_sweep(path: Path, finished: Mapping[str, str] | None = None) -> list[Curve]:
    """`finished` maps the name of each whole sweep to its SHA-256, where a journal is at hand."""
    from jvlab.storage.calibration import calibration_of  # by run_folder, it imports this module

    try:
        contents, is_unchanged = _read(path, (finished or {}).get(path.name))
        flags = [*_integrity(contents, is_unchanged, path.name, finished), *contents.flags]
        curves = _curves(contents, path, flags)
        if finished is not None:
            is_measured = not np.isnan(contents.column(names.MEASURED_VOLTAGE)).all()
            for curve in curves:
                curve.calibration = calibration_of(curve, path.resolve().parent.parent, is_measured)
        return curves
    except (ValueError, csv.Error) as error:
        raise ReadError(f"this jvlab sweep file is damaged: {error}") from error


def count_points(path: Path) -> int:
    """Of a cut sweep, which may have no header or no file yet."""
    lines = decode(path.read_bytes()).split("\n")[:-1] if path.exists() else []
    return sum(bool(_POINT.match(line)) for line in lines)


def is_bare_header(path: Path) -> bool:
    """Whether a sweep was cut before its first point."""
    with path.open("rb") as file:
        head = decode(file.read(_ENOUGH_FOR_A_POINT))
    if any(map(_POINT.match, head.split("\n")[:-1])):
        return False
    start = without_preamble(head)[: len(names.FIRST_LINE_START)]
    return names.FIRST_LINE_START.startswith(start.rstrip("\0")) and not count_points(path)


def _read(path: Path, sha256: str | None) -> tuple[_Contents, bool]:
    """Also whether it has the hash. A file in jvlab's own form is never in memory as text."""
    digest = hashlib.sha256()

    def in_own_form(file: Iterable[str]) -> Iterator[str]:
        for line in file:
            if line.startswith("#") and not _OWN_COMMENT.match(line):
                raise ValueError("another program has saved it")
            digest.update(line.encode("utf-8"))
            if line.endswith("\n"):  # or it was cut off while it was written
                yield line[:-1]

    with suppress(ValueError), path.open(encoding="utf-8") as file:
        contents = _parse(in_own_form(file))
        if sha256 in (None, digest.hexdigest()):
            return contents, sha256 is not None
    text, is_unchanged = as_measured(path.read_bytes(), sha256)
    return _parse(text.split("\n")), is_unchanged


def _parse(lines: Iterable[str]) -> _Contents:
    contents, values, has_headings, is_torn = _Contents(), array("d"), False, False
    for number, line in enumerate(lines):
        if not number:
            contents.kind = _KINDS.get(line.partition(">")[0].rpartition(".")[2], "sweep")
        if line.startswith("#\t"):
            name, _, escaped = line[2:].partition(": ")
            value = escaped.encode("ascii", "backslashreplace").decode("unicode_escape")
            if name == names.FLAG:
                contents.flags.append(Flag(*value.partition(": ")[::2]))
            else:
                contents.entries[name] = value
        elif line.startswith("#") or not line.strip():
            continue
        elif not has_headings:
            if not (has_headings := line.split(",") == names.COLUMNS):
                break
        else:
            *cells, _status = line.split(",")
            if is_torn or len(cells) != len(_NUMBERS):
                raise ValueError("one of its rows lacks a value")
            # Only a last row may be so: torn by a power cut, and then padded by a spreadsheet.
            if not (is_torn := not cells[-1]):
                values.extend(map(float, cells))
    if not has_headings:
        raise ValueError(f"it has no column {names.TIME!r}")
    contents.rows = np.frombuffer(values).reshape(-1, len(_NUMBERS))
    return contents


def _integrity(
    contents: _Contents, is_unchanged: bool, file_name: str, finished: Mapping[str, str] | None
) -> list[Flag]:
    if finished is not None and file_name not in finished:
        return [INCOMPLETE]
    if finished is None and contents.number(names.STEP) is None:
        return [END_UNKNOWN]
    flags = [] if contents.number(names.POINTS) == len(contents.rows) else [INCOMPLETE]
    if finished is not None and not is_unchanged:
        flags.append(CHANGED)
    return flags


def _curves(contents: _Contents, path: Path, flags: list[Flag]) -> list[Curve]:
    direction = contents.entries.get(names.DIRECTION, "")
    if passed_over := [raised for raised in flags if raised.code in PASSED_OVER]:
        return [_curve(contents, path, passed_over)]
    if contents.kind == "jsc-voc":
        return [_jsc_voc(contents, _curve(contents, path, flags))]
    if not direction.startswith("both"):
        return [_curve(contents, path, flags)]
    # The second leg begins by measuring the first one's last voltage again.
    sign = 1 if direction == "both" else -1
    labels = ("forward", "reverse")[::sign]
    turns = np.flatnonzero(sign * np.diff(contents.column(names.SET_VOLTAGE)) <= 0)
    turn = int(turns[0]) + 1 if len(turns) else len(contents.rows)
    legs = zip(labels, (contents.rows[:turn], contents.rows[turn:]), strict=True)
    return [
        _curve(replace(contents, rows=rows), path, flags, f"_{label}")
        for label, rows in legs
        if len(rows) or label == labels[0]
    ]


def _jsc_voc(contents: _Contents, rows: Curve) -> Curve:
    """Each Voc lies between two readings at short circuit."""
    at_voc = np.flatnonzero(np.isnan(contents.column(names.SET_VOLTAGE))[:-1])

    def around(name: str) -> Floats:
        return contents.column(name)[[at_voc - 1, at_voc, at_voc + 1]]

    pairs = {
        "voltage_V": rows.voltage_V[at_voc],
        "current_A": -around(names.CURRENT)[::2].mean(axis=0),
        "compliance": around(names.COMPLIANCE).any(axis=0),
        "overflow": around(names.OVERFLOW).any(axis=0),
        "time_s": around(names.TIME)[1],
    }
    return Curve(**vars(rows) | pairs)


def _curve(contents: _Contents, path: Path, flags: list[Flag], suffix: str = "") -> Curve:
    measured_V = contents.column(names.MEASURED_VOLTAGE)
    area = contents.number(names.AREA)
    origins = {
        "area_cm2": "procedure" if area else names.NONE,
        "temperature_K": contents.entries.get(names.TEMPERATURE_ORIGIN, names.NONE),
        "irradiance_mW_cm2": contents.entries.get(names.IRRADIANCE_ORIGIN, names.NONE),
    }
    pixel = contents.entries.get(names.PIXEL)
    started = contents.entries.get(names.STARTED, "")
    is_logged = contents.kind == "sweep" and origins["irradiance_mW_cm2"] == "measured"
    return Curve(
        voltage_V=np.where(np.isnan(measured_V), contents.column(names.SET_VOLTAGE), measured_V),
        current_A=contents.column(names.CURRENT),
        compliance=contents.column(names.COMPLIANCE),
        overflow=contents.column(names.OVERFLOW),
        area_cm2=area,
        temperature_K=contents.number(names.TEMPERATURE),
        irradiance_mW_cm2=contents.number(names.IRRADIANCE),
        cells=round(contents.number(names.CELLS) or 1),
        time_s=contents.column(names.TIME),
        light_log=logged_light(path, started) if is_logged else None,
        sample=contents.entries.get(names.SAMPLE, ""),
        exact_sample=True,
        pixel=None if pixel in (names.NONE, "None") else pixel,
        date=started[:19] or None,
        band_gap_eV=contents.number(names.BAND_GAP),
        kind=contents.kind,
        name=path.stem + suffix,
        source=str(path),
        simulated=contents.entries.get(names.SIMULATED) == "True",
        origins={name: origin for name, origin in origins.items() if origin != names.NONE},
        flags=flags,
    )
