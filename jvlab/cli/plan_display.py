"""Show what a campaign will do."""

from rich.table import Table

from jvlab.acquisition.light_plan import LightSetting
from jvlab.acquisition.plan import Plan
from jvlab.cli.output import counted, duration, out


def show_plan(plan: Plan) -> None:
    sweep, setup = plan.sweep, plan.sweep.setup
    low, high = sweep.voltages_V[0], sweep.voltages_V[-1]
    top = f"{high:g} V" + (f" or {sweep.stop_A * 1000:g} mA" if sweep.stop_A else "")
    span = f"from {low:g} V to {top}" if sweep.forward else f"from {top} down to {low:g} V"
    out.print(f"Procedure: {plan.procedure.path}\nRig: {plan.rig.path}")
    wiring = f"{setup.compliance_A * 1000:g} mA, {'four' if setup.four_wire else 'two'}-wire"
    if "sweep" in plan.procedure.measure:
        manner = " and back" * sweep.returns + ", adaptive" * sweep.adaptive + ", fast" * sweep.fast
        points = len(sweep.voltages_V) * (1 + sweep.returns)
        out.print(f"Sweep: {span}{manner}, at most {points} points, compliance {wiring}")
    else:
        out.print(f"At most {sweep.limit_V:g} V, compliance {wiring}")
    table = Table("Step", "Temperature", "Light", "Measure", "Set by", "Takes", box=None)
    for step in plan.steps:
        level = step.light.target_mW_cm2
        light = "as found" if level is None else f"{level:.4g} mW/cm²" if level else "dark"
        table.add_row(
            str(step.number),
            "as found" if step.temperature_K is None else f"{step.temperature_K:g} K",
            counted(len(step.levels), "level") if step.levels else light,
            step.measure,
            "" if step.levels else _set_by(step.light),
            duration(step.preparation_s + step.measuring_s),
        )
    out.print(table, soft_wrap=False)
    by_hand = any(part and part.mode == "manual" for part in (plan.rig.light, plan.rig.temperature))
    out.print(
        f"{counted(len(plan.steps), 'sweep')}, duration about {duration(plan.duration_s)}"
        f"{', and the time that you take at the prompts' if by_hand else ''}"
    )
    sweeping_s = sum(step.measuring_s for step in plan.steps if step.measure == "sweep")
    if not sweep.fast and sweeping_s > plan.duration_s / 10:
        out.print(
            f"Of that, {duration(sweeping_s)} is for sweeps that run to {high:g} V. "
            "They take less if they end sooner, at their current limit."
        )


def _set_by(setting: LightSetting) -> str:
    if setting.slots:
        return "slot " + " + ".join(map(str, setting.slots))
    if setting.loose_filters:
        return " + ".join(f"OD {density:g}" for density in setting.loose_filters)
    return setting.darkness or ""
