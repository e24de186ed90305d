"""What a campaign will do, in words, for the terminal and the window alike."""

from collections.abc import Callable

from jvlab.acquisition.plan.light import LightSetting
from jvlab.acquisition.plan.steps import Plan, Step
from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.wording import counted, duration

HEADINGS = ("Step", "Temperature", "Light", "Measure", "Set by", "Takes")


def of_sweep(plan: Plan) -> str:
    sweep, setup = plan.sweep, plan.sweep.setup
    low, high = sweep.voltages_V[0], sweep.voltages_V[-1]
    top = f"{high:g} V" + (
        f" or {_milliamperes(plan, lambda s: s.stop_A or 0)}" if sweep.stop_A else ""
    )
    span = f"from {low:g} V to {top}" if sweep.forward else f"from {top} down to {low:g} V"
    wiring = f"{_milliamperes(plan, lambda s: s.setup.compliance_A)}, "
    wiring += f"{'four' if setup.four_wire else 'two'}-wire"
    if "sweep" not in plan.procedure.measure:
        return f"At most {sweep.limit_V:g} V, compliance {wiring}"
    manner = " and back" * sweep.returns + ", adaptive" * sweep.adaptive + ", fast" * sweep.fast
    points = len(sweep.voltages_V) * (1 + sweep.returns)
    return f"Sweep: {span}{manner}, at most {points} points, compliance {wiring}"


def _milliamperes(plan: Plan, current_A: Callable[[SweepPlan], float]) -> str:
    """Pixels of unlike areas have unlike currents."""
    every = [current_A(each.sweep) for each in plan.pixels] or [current_A(plan.sweep)]
    return " to ".join(dict.fromkeys(f"{1000 * end(every):g}" for end in (min, max))) + " mA"


def of_step(step: Step) -> tuple[str, ...]:
    """A row under HEADINGS."""
    level = step.light.target_mW_cm2
    light = "as found" if level is None else f"{level:.4g} mW/cm²" if level else "dark"
    return (
        str(step.number),
        "as found" if step.temperature_K is None else f"{step.temperature_K:g} K",
        counted(len(step.levels), "level") if step.levels else light,
        _what(step),
        "" if step.levels else _set_by(step.light),
        duration(step.preparation_s + step.measuring_s),
    )


def of_duration(plan: Plan) -> str:
    by_hand = any(part and part.mode == "manual" for part in (plan.rig.light, plan.rig.temperature))
    by_hand |= bool(plan.pixels) and not plan.rig.switch
    cycles = f" in {ageing.cycles} cycles" if (ageing := plan.procedure.ageing) else ""
    noun = "sweep" if all(step.measure == "sweep" for step in plan.steps) else "step"
    said = (
        f"{counted(len(plan.steps), noun)}{cycles}, duration about {duration(plan.duration_s)}"
        f"{', and the time that you take at the prompts' if by_hand else ''}"
    )
    sweeping_s = sum(step.measuring_s for step in plan.steps if step.measure == "sweep")
    if plan.sweep.fast or sweeping_s <= plan.duration_s / 10:
        return said
    return (
        f"{said}\nOf that, {duration(sweeping_s)} is for sweeps that run to "
        f"{plan.sweep.voltages_V[-1]:g} V. "
        "They take less if they end sooner, at their current limit."
    )


def _what(step: Step) -> str:
    if step.until_s is not None and step.light.darkness:
        return "rest"
    if step.pixel is None:
        return step.measure
    return f"{step.measure}, {'best pixel' if step.pixel.is_to_be_chosen else step.pixel.name}"


def _set_by(setting: LightSetting) -> str:
    if setting.slots:
        return "slot " + " + ".join(map(str, setting.slots))
    if setting.loose_filters:
        return " + ".join(f"OD {density:g}" for density in setting.loose_filters)
    return setting.darkness or ""
