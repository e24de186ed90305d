"""What people call a cell and a curve, in tables, legends and the terminal."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

# A Curve, or its entry in results.json: they hold these facts under the same names.
Facts = Mapping[str, Any]

_KINDS = {
    "jsc-voc": "Jsc-Voc",
    "mpp-hold": "MPP hold",
    "voc-hold": "Voc hold",
    "jsc-hold": "Jsc hold",
}
_WORD_START = re.compile(r"(?<=[\s_/])(?![\s_/])")
_ENDS = " ,_-/"


def cell_name(sample: str | None, pixel: str | None) -> str:
    if pixel and not pixel.lower().startswith(("pixel", "px")):
        pixel = f"pixel {pixel}"
    return " ".join(filter(None, (sample, pixel)))


def display_name(curve: object) -> str:
    """Of a Curve, an Analysis or an entry of "curves": "B3 pixel A, 100 mW/cm², reverse".

    A curve from another program's file keeps its own name, after its sample if that adds to it.
    """
    facts = _facts(curve)
    cell, name = cell_name(facts.get("sample"), facts.get("pixel")), facts["name"]
    if cell and number_in_run(facts):
        return ", ".join([cell, *_conditions(facts)])
    words = [word for word in cell.split() if word.lower() not in name.lower()]
    return ", ".join(filter(None, (cell if words else "", name))) or "curve"


def display_names(curves: Iterable[object]) -> list[str]:
    """Like `display_name`, but no two are alike: a folder, a file or a number tells them apart."""
    facts = [_facts(curve) for curve in curves]
    names = [display_name(each) for each in facts]

    def tell_apart(label: Callable[[list[Facts]], list[str]], form: str) -> None:
        alike: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            alike.setdefault(name, []).append(place)
        for name, places in alike.items():
            labels = label([facts[place] for place in places])
            if len(set(labels)) > 1:
                for place, text in zip(places, labels, strict=True):
                    names[place] = form.format(name=name, label=text) if text else name

    tell_apart(lambda some: distinct_ends([_folders(each) for each in some]), "{label}/{name}")
    tell_apart(lambda some: [_file(each) for each in some], "{name} ({label})")
    tell_apart(lambda some: [str(n + 1) for n in range(len(some))], "{name} ({label})")
    return names


def without_common_part(names: Sequence[str]) -> list[str]:
    """The names without the words that begin or end them all. "…" marks a name cut midway.

    Parts between commas that all the names share are dropped, and a number keeps its unit.
    """
    if len(set(names)) < 2:
        return list(names)
    parts = [name.split(", ") for name in names]
    shared = Counter(part for each in parts for part in set(each))
    kept = [[part for part in each if shared[part] < len(parts)] for each in parts]
    if not all(kept):  # one name is no more than what they share
        kept = [each[:1] + [p for p in each[1:] if shared[p] < len(parts)] for each in parts]
    short = _without_common_words([", ".join(each) for each in kept])
    return short if len(set(short)) == len(set(names)) else list(names)


def distinct_ends(paths: Sequence[Sequence[str]]) -> list[str]:
    """Of each path, given as its parts, the last few that the others do not share."""
    unlike = {tuple(path) for path in paths}
    shared = _shared_length([path[::-1] for path in unlike]) if len(unlike) > 1 else 0
    depth = shared + 1
    while len({path[-depth:] for path in unlike}) < len(unlike):
        depth += 1
    return ["/".join(path[-depth:][: len(path[-depth:]) - shared]) for path in paths]


def _without_common_words(names: list[str]) -> list[str]:
    """A word that stands beside the difference stays, since "pixel 3" says more than "3"."""
    words = [_WORD_START.split(name) for name in names]
    start = max(_shared_length(words) - 1, 0)
    end = max(_shared_length([each[start:][::-1] for each in words]) - 1, 0)
    return [
        ("…" if start else "")
        + "".join(each[start : len(each) - end]).rstrip(_ENDS if end else "")
        + ("…" if end else "")
        for each in words
    ]


def _shared_length(lists: Sequence[Sequence[str]]) -> int:
    columns = list(zip(*lists, strict=False))
    return next((n for n, column in enumerate(columns) if len(set(column)) > 1), len(columns))


def _facts(curve: Any) -> Facts:
    return curve if isinstance(curve, Mapping) else vars(getattr(curve, "curve", curve))


def _path(facts: Facts) -> list[str]:
    return re.split(r"[\\/]", facts.get("source") or "")


def _folders(facts: Facts) -> list[str]:
    return _path(facts)[: -2 if number_in_run(facts) else -1]


def _file(facts: Facts) -> str:
    number = number_in_run(facts)
    return f"#{int(number)}" if number else _path(facts)[-1]


def number_in_run(facts: Facts) -> str | None:
    found = re.match(r"(\d{4,})_", facts["name"])
    return found[1] if found and _path(facts)[-2:-1] == ["sweeps"] else None


def _conditions(facts: Facts) -> list[str]:
    kind, light = facts.get("kind", "sweep"), facts.get("irradiance_mW_cm2")
    kelvin, origin = facts.get("temperature_K"), facts.get("origins", {}).get("temperature_K")
    leg = re.search(r"_(forward|reverse)$", facts["name"])
    words = [
        f"{kelvin:.0f} K" if kelvin and origin != "nominal" else None,
        None if light is None or kind == "jsc-voc" else _light(light),
        _KINDS.get(kind),
        leg and leg[1],
    ]
    return [word for word in words if word]


def _light(mW_cm2: float) -> str:
    return f"{float(f'{mW_cm2:.3g}'):g} mW/cm²" if mW_cm2 else "dark"
