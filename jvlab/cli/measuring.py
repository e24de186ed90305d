"""The commands that set up and run a campaign."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from jvlab.cli.output import BAD_USAGE, Report, Switch, err, out, plain_errors
from jvlab.config import bundled
from jvlab.errors import ConfigError

_PROCEDURES, _RIGS = (", ".join(bundled.names(kind)) for kind in ("procedure", "rig"))

Procedure = Annotated[
    str,
    typer.Argument(
        metavar="PROCEDURE", help=f"What to measure. Give a TOML file, or one of: {_PROCEDURES}."
    ),
]
Rig = Annotated[
    str,
    typer.Option(
        "--rig",
        metavar="RIG",
        help=f"The instruments to use. Give a TOML file, or one of: {_RIGS}.",
    ),
]
RunFolder = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Store the run in this new or empty folder. By default, it goes under runs/.",
    ),
]
DryRun = Annotated[
    bool,
    Switch("--dry-run", help="Use simulated instruments in place of the rig's real ones."),
]
Trace = Annotated[
    bool, Switch("--trace", help="Save every command and reply in the run's trace.log.")
]


def demo(folder: RunFolder = None) -> None:
    """Run a whole campaign on a simulated rig, whose cell has a poor back contact."""
    procedure = bundled.path_of("procedure", "light-temperature")
    run(str(procedure), str(bundled.path_of("rig", "sim-demo")), folder)


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder to copy them into.")
    ] = Path(),
) -> None:
    """Copy the bundled rig and procedure files for you to edit. No file is overwritten."""
    with plain_errors():
        for path, written in bundled.copy_to(folder).items():
            out.print(f"{'wrote' if written else 'kept '} {path}")


def check(
    procedure: Procedure,
    rig: Rig,
    dry_run: DryRun = False,
    contact: Annotated[
        bool,
        Switch(
            "--contact", help="Also pass a small current through the cell, to check its contacts."
        ),
    ] = False,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Append every command and reply to this file."),
    ] = None,
) -> None:
    """Check a procedure and a rig, list the steps, and try each instrument.

    The source meter's output stays off, unless you give --contact.
    """
    from jvlab.cli.plan_display import show_plan
    from jvlab.workflows import checking, running

    with plain_errors():
        plan = running.load_plan(procedure, rig)
        show_plan(plan)
        identities, verdicts = checking.check_rig(plan, dry_run, contact, trace)
    for verdict in verdicts:
        out.print(f"{verdict.key}: {identities.get(verdict.key, '')}".rstrip())
        mark, style = ("ok", None) if verdict.is_good else ("FAULT", "red")
        out.print(f"  {mark}: {verdict.text}", style=style)
    if faulty := [verdict.key for verdict in verdicts if not verdict.is_good]:
        err.print(f"Not ready to run. Fix these first: {', '.join(faulty)}", style="red")
        raise typer.Exit(BAD_USAGE)
    simulated = dry_run or plan.rig.simulation
    for stand_in in checking.generic_twins(plan.rig) if simulated else ():
        out.print(stand_in, style="yellow")
    out.print(f"Ready to run{' (simulated)' if simulated else ''}.", style="green")


def check_driver(
    rig: Rig,
    key: Annotated[
        str,
        typer.Argument(
            metavar="KEY",
            help="The instrument to check, by its table in the rig file, such as light.lamp.",
        ),
    ] = "smu",
    load_ohm: Annotated[
        float | None,
        typer.Option(
            metavar="OHMS",
            help="To check a source meter, connect a resistor in place of the cell and give its "
            "resistance here.",
        ),
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Test a new instrument driver. This switches the instrument on, so take the cell out."""
    from jvlab.workflows import checking

    with plain_errors():
        claims = checking.check_driver(rig, key, load_ohm=load_ohm, dry_run=dry_run)
    for claim, held in claims:
        out.print(f"{'met' if held else 'NOT MET'}: {claim}", style=None if held else "red")
    if not all(held for _, held in claims):
        err.print(
            "The driver failed a check. THE INSTRUMENT MAY STILL BE ON: look at it, and "
            "switch it off by hand.",
            style="red",
        )
        raise typer.Exit(BAD_USAGE)
    out.print("The driver passed these checks.", style="green")
    out.print(
        "The checks rely on what the driver reports, so also watch the instrument itself once."
    )


def run(
    procedure: Procedure,
    rig: Rig,
    folder: RunFolder = None,
    dry_run: DryRun = False,
    prompts: Annotated[
        bool,
        Switch(
            "--prompts",
            help="In a dry run, show the prompts of a manual rig and wait for your "
            "answers, as a rehearsal.",
        ),
    ] = False,
    report: Report = True,
    trace: Trace = False,
) -> None:
    """Measure a procedure on a rig, and analyse each sweep as it ends."""
    from jvlab.cli.run_display import RunDisplay
    from jvlab.workflows import running

    with plain_errors(), closing(RunDisplay(rehearses=prompts)) as display:
        plan = running.load_plan(procedure, rig)
        if prompts and not (dry_run or plan.rig.simulation):
            raise ConfigError(
                "--prompts is for a rehearsal, so give --dry-run with it. "
                "A real run always shows its prompts"
            )
        ending = running.run_watched(plan, folder, dry_run, display, report, trace=trace)
    display.conclude(*ending)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.")],
    rig: Annotated[
        str | None,
        typer.Option(help="Use this rig file instead of the one that the run began with."),
    ] = None,
    as_stored: Annotated[
        bool,
        Switch(
            "--as-stored",
            help="Use the settings stored with the run, even if the procedure or rig file "
            "has changed since.",
        ),
    ] = False,
    report: Report = True,
    trace: Trace = False,
) -> None:
    """Carry on with a run that ended early, after a stop, a fault or a power cut."""
    from jvlab.cli.run_display import RunDisplay
    from jvlab.workflows import resuming

    with plain_errors(), closing(RunDisplay()) as display:
        resumption = resuming.load(folder, rig, as_stored)
        for key, value in resumption.rig_changes.items():
            out.print(f"The rig has changed: {key} is now {value!r}")
        ending = resuming.resume_watched(resumption, display, report, trace=trace)
    display.conclude(*ending)
