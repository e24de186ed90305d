"""The command that analyses files and runs."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from jvlab.cli import curve_lines
from jvlab.cli.output import FAILED, err, out, plain_errors
from jvlab.errors import ConfigError


def analyze(
    paths: Annotated[list[Path], typer.Argument(help="Files, folders or run folders.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    folder: Annotated[
        Path | None, typer.Option("--out", help="Write results.json and summary.csv here.")
    ] = None,
    model: Annotated[str | None, typer.Option(help="Fit only this circuit.")] = None,
    area: Annotated[float | None, typer.Option(metavar="CM2", help="The area of one cell.")] = None,
    temperature: Annotated[float | None, typer.Option(metavar="K", help="In kelvin.")] = None,
    irradiance: Annotated[
        float | None, typer.Option(metavar="MW_CM2", help="One sun is 100; dark is 0.")
    ] = None,
    cells: Annotated[int | None, typer.Option(metavar="N", help="Cells in series.")] = None,
    current_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="A, mA, uA, mA/cm2, A/m2 ...")
    ] = None,
) -> None:
    """Analyse J-V curves. An option wins over what a file says."""
    from jvlab.analysis.parameters import check_model
    from jvlab.report.results import check_replaceable
    from jvlab.workflows.batch import analyze_paths
    from jvlab.workflows.reading import Options

    with plain_errors():
        try:
            options = Options(area, temperature, irradiance, cells, current_unit)
            if model is not None:
                check_model(model)
        except ValueError as error:
            raise ConfigError(str(error)) from None
        if folder:
            check_replaceable(folder)
        results = analyze_paths(paths, options, model)
        if as_json:
            sys.stdout.write(results.to_json())
        else:
            for curve in results.curves:
                conditions = " ".join(curve_lines.conditions(curve).split())
                out.print(Text(f"{curve['name']}: {conditions}  ") + curve_lines.figures(curve))
            for line in curve_lines.explained_flags(results.curves):
                out.print(line)
        for failure in results.errors:
            err.print(f"Error: {failure['source']}: {failure['message']}", style="red")
        if folder:
            results.write(folder)
            (err if as_json else out).print(f"Results written to {folder}")
    if results.errors:
        raise typer.Exit(FAILED)
