"""The commands that analyse and export."""

import sys
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer
from rich.progress import MofNCompleteColumn, Progress
from rich.text import Text

from jvlab.cli import values
from jvlab.cli.output import FAILED, Report, Switch, err, out, plain_errors
from jvlab.curve import Calibration, Flag
from jvlab.errors import ConfigError, ReadError
from jvlab.report.names import FIGURE_CHOICES
from jvlab.text import one_line


def _option(panel: str, metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text, rich_help_panel=panel)


_LOOKS_LIKE_CELSIUS = 100
_FILES, _METHODS = "About the files (these override what a file says)", "Methods"
_SERIES = "Series and diagnosis"


class _Output(NamedTuple):
    as_json: bool
    details: bool
    folder: Path | None
    report: bool
    figures: Any


def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="The files, folders or run folders to analyse."),
    ],
    as_json: Annotated[
        bool, Switch("--json", help="Print the results as JSON instead of a table.")
    ] = False,
    details: Annotated[
        bool,
        Switch("--details", help="Print every row and column, and spell out the notes."),
    ] = False,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="DIR", help="Write the results and the report into this folder."
        ),
    ] = None,
    report: Report = True,
    figures: Annotated[
        str,
        typer.Option(
            metavar="|".join(FIGURE_CHOICES),
            help='Which figure files --out writes. "series" leaves out those of single curves.',
        ),
    ] = "all",
    arrays: Annotated[
        bool, Switch("--arrays", help="Add the points of every plot to the JSON.")
    ] = False,
    explain: Annotated[
        bool,
        Switch("--explain", help="Only show how each file is read, and analyse nothing."),
    ] = False,
    jobs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Work in this many processes. By default, a large batch uses every core.",
        ),
    ] = None,
    area: Annotated[float | None, _option(_FILES, "CM2", "The area of one cell, in cm².")] = None,
    temperature: Annotated[
        str | None,
        _option(
            _FILES, "T", "The cell's temperature, such as 25C or 298K. A bare number is in kelvin."
        ),
    ] = None,
    irradiance: Annotated[
        float | None,
        _option(_FILES, "MW_CM2", "The light level in mW/cm². One sun is 100, and dark is 0."),
    ] = None,
    cells: Annotated[
        int | None, _option(_FILES, "N", "The number of cells in series, for a module.")
    ] = None,
    band_gap: Annotated[
        float | None,
        _option(
            _FILES,
            "EV",
            "The absorber's band gap in eV. The diagnosis compares the activation energy with it.",
        ),
    ] = None,
    conditions: Annotated[
        Path | None,
        _option(
            _FILES, "FILE", "A table that gives each file's sample, area, temperature or light."
        ),
    ] = None,
    columns: Annotated[
        str | None,
        _option(
            _FILES,
            "V,I...",
            "The voltage's column, then each current's. Give headings, or numbers counted from 1.",
        ),
    ] = None,
    current_unit: Annotated[
        str | None,
        _option(_FILES, "UNIT", "The unit of the currents, such as A, mA, uA, mA/cm2 or A/m2."),
    ] = None,
    voltage_unit: Annotated[
        str | None, _option(_FILES, "UNIT", "The unit of the voltages: V or mV.")
    ] = None,
    exclude: Annotated[
        list[str] | None,
        _option(
            _SERIES,
            "GLOB",
            "Leave curves out of the series if their name, file or folder matches this pattern, "
            'such as "*_123K*". You can repeat it.',
        ),
    ] = None,
    temperature_range: Annotated[
        str | None,
        _option(
            _SERIES, "LOW:HIGH", "Use only the curves in this range of kelvin, such as 200:320."
        ),
    ] = None,
    temperature_uncertainty: Annotated[
        float | None,
        _option(_SERIES, "K", "The thermometer's standard uncertainty. The default is 1 K."),
    ] = None,
    area_uncertainty: Annotated[
        float | None,
        _option(_SERIES, "PERCENT", "The area's standard uncertainty. The default is 2 %."),
    ] = None,
    irradiance_uncertainty: Annotated[
        float | None,
        _option(_SERIES, "PERCENT", "The light level's standard uncertainty. The default is 3 %."),
    ] = None,
    model: Annotated[
        str | None,
        _option(
            _METHODS,
            "NAME",
            "Fit only this circuit: one-diode, two-diode or modified-two-diode. To add elements, "
            "append +leakage, +collection, and +back-diode or +nonlinear-rs, in that order.",
        ),
    ] = None,
    weights: Annotated[
        str,
        _option(
            _METHODS,
            "NAME",
            'How a fit weighs the points: "noise" trusts noisy points less, and "uniform" treats '
            "all alike.",
        ),
    ] = "noise",
    fix: Annotated[
        list[str] | None,
        _option(
            _METHODS,
            "NAME=VALUE",
            "Hold a parameter of the fit at a value, such as n1=1. You can repeat it.",
        ),
    ] = None,
    bound: Annotated[
        list[str] | None,
        _option(
            _METHODS,
            "NAME=LOW:HIGH",
            "Keep a parameter of the fit within limits, such as n2=2:4. You can repeat it.",
        ),
    ] = None,
    window: Annotated[
        list[str] | None,
        _option(
            _METHODS,
            "NAME=V1:V2",
            "Fit one of the four plots between these voltages, such as rs=0.6:0.8. The names are "
            "g (for the shunt), rs (for Rs and n) and semilog (for J0 and n).",
        ),
    ] = None,
    region: Annotated[
        list[str] | None,
        _option(
            _METHODS,
            "V1:V2",
            "Read the ideality from the semilog plot between these voltages, instead of from the "
            "straight parts that jvlab finds. You can repeat it.",
        ),
    ] = None,
    derivative_points: Annotated[
        int | None,
        _option(
            _METHODS,
            "N",
            "Take each slope in the four plots from this many neighbouring points. It must be "
            "odd and at least 3. More points give smoother plots.",
        ),
    ] = None,
    automatic: Annotated[
        bool,
        _option(
            _METHODS, "", "Ignore the settings that were saved by hand in jvlab gui.", "--automatic"
        ),
    ] = False,
) -> None:
    """Analyse J-V curves, compare the cells, and diagnose each light or temperature series."""
    from jvlab.analysis.series.selection import Selection
    from jvlab.analysis.settings import Settings
    from jvlab.readers.assembly import Layout
    from jvlab.readers.conditions.table import ConditionsTable
    from jvlab.workflows.batch import Job, check_destination
    from jvlab.workflows.reading import Options

    with plain_errors():
        try:
            given = {
                "area_cm2": area,
                "temperature_K": None
                if temperature is None
                else values.parsed(
                    temperature, values.kelvin, "--temperature 298K or --temperature=-20C"
                ),
                "irradiance_mW_cm2": irradiance,
            }
            doubts = (temperature_uncertainty, area_uncertainty, irradiance_uncertainty)
            selection = Selection(
                exclude or (),
                None
                if temperature_range is None
                else values.parsed(
                    temperature_range, values.kelvins, "--temperature-range 200:320"
                ),
            )
            options = Options(
                given
                | {"cells": cells, "band_gap_eV": band_gap, "calibration": Calibration(*doubts)},
                Layout(
                    None if columns is None else [c.strip() for c in columns.split(",")],
                    voltage_unit,
                    current_unit,
                ),
                None if conditions is None else ConditionsTable.load(conditions),
                _doubts_about(temperature),
            )
            settings = Settings(
                model,
                weights,  # type: ignore[arg-type]  # Settings checks it
                values.named(fix, float, "--fix n=1.5"),
                values.named(bound, values.span, "--bound n=1:2"),
                values.named(window, values.span, "--window rs=0.6:0.8"),
                [values.parsed(text, values.span, "--region 0.2:0.6") for text in region or ()],
                derivative_points,
            )
        except ValueError as error:
            raise ConfigError(str(error)) from None
        if jobs is not None and jobs < 1 and jobs != -1:
            raise ConfigError("--jobs must be 1 or more, or -1 for one for each core")
        if figures not in FIGURE_CHOICES:
            raise ConfigError(f"--figures must be one of {', '.join(FIGURE_CHOICES)}")
        if explain and (as_json or folder):
            raise ConfigError("--explain analyses nothing, so it goes without --json and --out")
        for doubt in options.doubts:
            err.print(doubt.message, style="yellow")
        if folder:
            check_destination(folder, paths, options)
        job = Job(
            options,
            settings,
            arrays=arrays,
            tables=folder is not None,
            automatic=automatic,
            selection=selection,
        )
        failed = (
            _explain(paths, job)
            if explain
            else _run_batch(paths, job, jobs, _Output(as_json, details, folder, report, figures))
        )
    if failed:
        raise typer.Exit(FAILED)


def _doubts_about(temperature: str | None) -> tuple[Flag, ...]:
    bare = (temperature or "").strip()
    if not bare[-1:].isdigit() or values.kelvin(bare) > _LOOKS_LIKE_CELSIUS:
        return ()
    message = (
        f"--temperature {bare} is taken as {bare} K. Write {bare}C if you mean °C, "
        f"or {bare}K to confirm it."
    )
    return (Flag("temperature-doubtful", message),)


def _explain(paths: list[Path], job: Any) -> bool:
    from jvlab.workflows.explaining import explanation
    from jvlab.workflows.reading import find_sources

    failed = False
    for source in find_sources(paths, job.options):
        try:
            lines = explanation(job.hand(source).open(source, job.options))
        except ReadError as error:
            err.print(f"Error: {one_line(str(source.path))}: {one_line(str(error))}", style="red")
            failed = True
        else:
            for line in (str(source.path), *(f"  {line}" for line in lines)):
                out.print(Text(one_line(line)))
    return failed


def _run_batch(paths: list[Path], job: Any, jobs: int | None, output: _Output) -> bool:
    from jvlab.cli.results_display import show_results
    from jvlab.workflows.batch import AS_NEEDED, analyze_paths, write_results

    as_json, folder = output.as_json, output.folder
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task("finding files", total=None)

        def show(doing: str, done: int, total: int) -> None:
            bar.update(task, description=doing, completed=done, total=total)

        results = analyze_paths(paths, job, jobs or AS_NEEDED, show)
    with results:
        if as_json:
            sys.stdout.writelines(piece.decode("ascii") for piece in results.json_pieces())
        else:
            show_results(results.entries(), results.together, output.details)
        for failure in results.errors:
            err.print(f"Error: {one_line(failure['source'])}: {failure['message']}", style="red")
        if not folder:
            return bool(results.errors)
        with err.status("writing the results"):
            written = write_results(results, folder, output.report, paths, output.figures)
        for note in written.notes:
            err.print(note, style="yellow")
        for fault in written.faults:
            err.print(f"Error: {fault}", style="red")
        if not written.faults:
            (err if as_json else out).print(f"Results written to {folder}")
        elif len(results):
            err.print(f"Any other output is in {folder}")
        return bool(results.errors or written.faults)


def export(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run's folder, or one that analyze --out wrote.")
    ],
    format_name: Annotated[
        str, typer.Option("--format", metavar="csv|xlsx|nexus", help="The kind of file to write.")
    ],
    target: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="FILE",
            help="The new file to write. By default it is named export, in DIR.",
        ),
    ] = None,
) -> None:
    """Write the points and the results into one CSV table, Excel workbook or NeXus file."""
    from jvlab.workflows import exporting

    with plain_errors():
        written, faults = exporting.export(folder, format_name, target)
    for fault in faults:
        err.print(f"Error: {fault}", style="red")
    out.print(f"Wrote {written}")
    if faults:
        raise typer.Exit(FAILED)
