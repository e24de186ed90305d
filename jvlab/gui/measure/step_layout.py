"""Where each step of a plan lies in the grid, and what its rows and columns are called."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from jvlab.acquisition.plan.steps import Plan, Step
from jvlab.gui.forms.editors import CHOICE_NAMES
from jvlab.gui.measure.colours import LIGHT, PIXEL, TEMPERATURE, in_words


@dataclass(frozen=True)
class Layout:
    title: str  # of the columns
    columns: list[str]  # neighbours may share a name
    rows: list[str]
    places: dict[int, tuple[int, int]]  # by a step's number: its row and its column


def lay_out(plan: Plan) -> Layout:
    steps = plan.steps
    if plan.procedure.ageing:
        return _by_cycle(steps)
    if plan.pixels:
        return _by_pixel(steps)
    kelvins = plan.procedure.temperature.temperatures_K if plan.procedure.temperature else []
    rows = [f"{kelvin:g} K" for kelvin in kelvins] or ["as found"]
    across = len(steps) // len(rows)
    places = {step.number: divmod(place, across) for place, step in enumerate(steps)}
    return Layout("Light (mW/cm²)", [_light(step) for step in steps[:across]], rows, places)


def _by_cycle(steps: Sequence[Step]) -> Layout:
    cycles = [list(same) for _, same in groupby(steps, lambda step: step.cycle)]
    first = cycles[0]
    title, name = "Each cycle", _measure
    if PIXEL.varies(first):
        title, name = "Pixel", _pixel
    elif LIGHT.varies(first):
        title, name = "Light (mW/cm²)", _light
    return Layout(
        title,
        [name(step) if step.until_s is None else "hold" for step in first],
        [f"cycle {cycle[0].cycle}" for cycle in cycles],
        {s.number: (down, at) for down, cycle in enumerate(cycles) for at, s in enumerate(cycle)},
    )


def _by_pixel(steps: Sequence[Step]) -> Layout:
    """A row for each condition and each kind of measurement."""
    columns = {name: at for at, name in enumerate(dict.fromkeys(map(_pixel, steps)))}
    aspects = [aspect for aspect in (TEMPERATURE, LIGHT) if aspect.varies(steps)]
    rows: list[str] = []
    places, before = {}, -1
    for step in steps:
        kind = _measure(step) if step.measure != "sweep" or not aspects else ""
        row, at = ", ".join(filter(None, (in_words(step, aspects), kind))), columns[_pixel(step)]
        if rows[-1:] != [row] or at <= before:
            rows.append(row)
        places[step.number], before = (len(rows) - 1, at), at
    return Layout("Pixel", list(columns), rows, places)


def _pixel(step: Step) -> str:
    return step.pixel.name if step.pixel else ""


def _measure(step: Step) -> str:
    return CHOICE_NAMES[step.measure]


def _light(step: Step) -> str:
    level = step.irradiance_mW_cm2
    if level is None:
        return "all" if step.levels else "as found"
    return f"{level:.4g}" if level else "dark"
