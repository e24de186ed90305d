"""What tells the curves of a run apart, and a colour for each, as in the report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from jvlab.acquisition.plan.steps import Step
from jvlab.gui import theme
from jvlab.report.figures import colours

MOST_IN_A_KEY = 6
_MOST_PIXELS_IN_A_KEY = 16  # their names are short


@dataclass(frozen=True)
class Aspect:
    of: Callable[[Step], Any]
    name: Callable[[Any], str]
    stops: tuple[str, ...] = ()  # of its colours, where its values have an order

    def values(self, steps: Sequence[Step]) -> list[Any]:
        return [value for value in dict.fromkeys(map(self.of, steps)) if value is not None]

    def varies(self, steps: Sequence[Step]) -> bool:
        return len(self.values(steps)) > 1


PIXEL = Aspect(lambda s: s.pixel.name if s.pixel and not s.pixel.is_to_be_chosen else None, str)
CYCLE = Aspect(lambda step: step.cycle, "cycle {}".format, colours.BY_LIGHT)
TEMPERATURE = Aspect(lambda step: step.temperature_K, "{:g} K".format, colours.BY_TEMPERATURE)
LIGHT = Aspect(
    lambda step: step.irradiance_mW_cm2,
    lambda level: f"{level:.3g} mW/cm²" if level else "dark",
    colours.BY_LIGHT,
)


class Family:
    """Colours by the first of the aspects that varies over the steps."""

    def __init__(self, steps: Sequence[Step], *aspects: Aspect) -> None:
        self.aspect = aspect = next((each for each in aspects if each.varies(steps)), aspects[-1])
        values = sorted(aspect.values(steps)) if aspect.stops else aspect.values(steps)
        count = len(values)
        shades = colours.along(aspect.stops, count) if aspect.stops else colours.distinct(count)
        self._colours = dict(zip(values, shades, strict=True)) if count > 1 else {}
        most = MOST_IN_A_KEY if aspect.stops else _MOST_PIXELS_IN_A_KEY
        self._named = set(values if count <= most else (values[0], values[-1]))

    def colour(self, step: Step) -> str:
        return self._colours.get(self.aspect.of(step), theme.BLUE)

    def name(self, step: Step) -> str:
        """For the key. Of very many, only the first and the last have one."""
        value = self.aspect.of(step)
        return self.aspect.name(value) if self._colours and value in self._named else ""


def in_words(step: Step, aspects: Sequence[Aspect] = (CYCLE, PIXEL, TEMPERATURE, LIGHT)) -> str:
    return ", ".join(each.name(each.of(step)) for each in aspects if each.of(step) is not None)
