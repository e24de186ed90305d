"""Show what a campaign will do."""

from rich.table import Table

from jvlab.acquisition.plan.steps import Plan
from jvlab.cli.output import out, say
from jvlab.wording import counted
from jvlab.workflows import plan_words


def show_plan(plan: Plan) -> None:
    """Of an ageing run, the first cycle stands for all."""
    out.print(f"Procedure: {plan.procedure.path}\nRig: {plan.rig.path}")
    say(plan_words.of_sweep(plan))
    first = [step for step in plan.steps if step.cycle in (None, 1)]
    rows = [plan_words.of_step(step) for step in first]
    used = [at for at in range(len(plan_words.HEADINGS)) if any(row[at] for row in rows)]
    table = Table(*(plan_words.HEADINGS[at] for at in used), box=None)
    for row in rows:
        table.add_row(*(row[at] for at in used))
    out.print(table, soft_wrap=False)
    if later := (plan.steps[-1].cycle or 1) - 1:
        say(f"That is the first cycle. It is repeated {counted(later, 'time')}.")
    for line in plan_words.of_duration(plan).splitlines():
        say(line)
