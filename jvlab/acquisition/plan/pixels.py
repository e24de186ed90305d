"""Which pixels a procedure measures, each with the sweep that suits its area."""

from dataclasses import dataclass

from jvlab.acquisition.plan.sweep import SweepPlan, plan_sweep
from jvlab.config.procedure import ALL_PIXELS, BEST_PIXEL, ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError
from jvlab.storage.sweep_format import NONE


@dataclass(frozen=True)
class Pixel:
    name: str
    relays: frozenset[int]  # none where the operator moves the probes
    sweep: SweepPlan
    is_to_be_chosen: bool = False  # it stands for the best one, which only the sweeps can tell


def plan_pixels(procedure: ProcedureFile, rig: Rig) -> tuple[Pixel, ...]:
    """None for a single cell. A procedure that names no pixel gets all that the rig has."""
    of_rig = {pixel.name: pixel for pixel in rig.pixels}
    if procedure.pixels == ALL_PIXELS and not of_rig:
        raise _refusal(
            procedure,
            "pixels",
            f'is "all", but {rig.path} has no [[pixels]]. Add them to the rig, or name the pixels '
            'here, such as ["A", "B"], to move the probes by hand',
        )
    pixels = []
    for name in procedure.pixels if isinstance(procedure.pixels, list) else of_rig:
        if of_rig and name not in of_rig:
            problem = f"{rig.path} has no pixel {name!r}. It has: {', '.join(of_rig)}"
            raise _refusal(procedure, "pixels", problem)
        if name in (NONE, ALL_PIXELS, BEST_PIXEL):
            raise _refusal(procedure, "pixels", f"{name!r} cannot be a pixel's name")
        config = of_rig.get(name)
        area_cm2 = (config and config.area_cm2) or procedure.sample.area_cm2
        try:
            sweep = plan_sweep(procedure, rig, area_cm2)
        except ConfigError as error:
            raise ConfigError(f"{error} (pixel {name})") from None
        pixels.append(Pixel(name, frozenset(config.relays if config else ()), sweep))
    return tuple(pixels)


def held_pixels(
    procedure: ProcedureFile, pixels: tuple[Pixel, ...], default: str | None = None
) -> tuple[Pixel, ...]:
    """Those that a hold goes to: the one that hold.pixel or else `default` means, or all."""
    wanted = procedure.hold.pixel or default
    if named := tuple(pixel for pixel in pixels if pixel.name == wanted):
        return named
    if wanted is None or (wanted == BEST_PIXEL and len(pixels) < 2):
        return pixels
    if wanted != BEST_PIXEL:
        names = "".join(f", {pixel.name}" for pixel in pixels)
        raise _refusal(procedure, "hold.pixel", f"{wanted!r} is not allowed: use best{names}")
    if procedure.measure[0] != "sweep":
        problem = 'the best pixel is found from the sweeps, so put "sweep" first in measure'
        raise _refusal(procedure, "hold.pixel", problem)
    return (Pixel(BEST_PIXEL, frozenset(), pixels[0].sweep, is_to_be_chosen=True),)


def _refusal(procedure: ProcedureFile, key: str, problem: str) -> ConfigError:
    return ConfigError.at(str(procedure.path), key, problem)
