"""The commands that set up and run a campaign."""

from pathlib import Path
from typing import Annotated

import typer

from jvlab.cli.curve_lines import show_conclusions
from jvlab.cli.output import FAILED, Report, counted, err, out, plain_errors
from jvlab.config import bundled

Procedure = Annotated[
    str, typer.Argument(help=f"A TOML file, or one of: {', '.join(bundled.names('procedure'))}.")
]
Rig = Annotated[
    str, typer.Option(help=f"A TOML file, or one of: {', '.join(bundled.names('rig'))}.")
]
RunFolder = Annotated[
    Path | None,
    typer.Option("--out", help="A new or empty folder. By default, a new one under runs/."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Put simulated instruments behind the rig's addresses.")
]


def demo(folder: RunFolder = None) -> None:
    """Run a whole campaign on the simulated rig."""
    procedure = bundled.path_of("procedure", "light-temperature")
    run(str(procedure), str(bundled.path_of("rig", "sim-2400")), folder)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path(),
) -> None:
    """Copy the bundled rigs and procedures, to edit. Files that exist are kept."""
    with plain_errors():
        for path, written in bundled.copy_to(folder).items():
            out.print(f"{'wrote' if written else 'kept '} {path}")


def check(procedure: Procedure, rig: Rig, dry_run: DryRun = False) -> None:
    """Validate both files, identify the instruments, and list the steps. Switches nothing on."""
    from jvlab.cli.plan_display import show_plan
    from jvlab.cli.run_display import RunDisplay
    from jvlab.workflows import running

    with plain_errors():
        plan = running.load_plan(procedure, rig)
        show_plan(plan)
        for key, identity in running.identify(plan, dry_run, RunDisplay()).items():
            out.print(f"{key}: {identity}")
    simulated = dry_run or plan.rig.simulation
    out.print(f"Ready to run{' (simulated)' if simulated else ''}.", style="green")


def run(
    procedure: Procedure,
    rig: Rig,
    folder: RunFolder = None,
    dry_run: DryRun = False,
    report: Report = True,
) -> None:
    """Run a campaign, and analyse each sweep as it ends."""
    from jvlab.cli.run_display import RunDisplay
    from jvlab.workflows import running

    display = RunDisplay()
    with plain_errors():
        plan = running.load_plan(procedure, rig)
        try:
            outcome, result = running.run_watched(plan, folder, dry_run, display, report)
        finally:
            display.close()
    found = result.to_dict()
    show_conclusions(found["curves"], found["series"])
    stored = f"{outcome.finished} of {counted(len(plan.steps), 'sweep')} stored in {result.folder}"
    if outcome.status == "completed":
        out.print(f"Done: {stored}", style="green")
        if (page := result.folder / "report.html").exists():
            out.print(f"Report: {page}")
        return
    safe = "See the warning above." if outcome.warning else "The rig is in its safe state."
    err.print(f"The run {outcome.status}: {outcome.reason}\n{safe} {stored}", style="red")
    raise typer.Exit(FAILED)
