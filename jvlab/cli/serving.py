"""The command that serves the twins."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jvlab.cli import measuring
from jvlab.cli.output import out, plain_errors

if TYPE_CHECKING:
    from jvlab.config.rig import Rig


def simulate(
    rig: measuring.Rig,
    port: Annotated[
        int,
        typer.Option(
            "--port",
            metavar="PORT",
            min=0,
            max=65535,
            help="The first network port to serve on. Give 0 to take any free ports.",
        ),
    ] = 5025,
    rig_file: Annotated[
        Path,
        typer.Option(
            "--out", metavar="FILE", help="Write a rig file with the served addresses here."
        ),
    ] = Path("served-rig.toml"),
) -> None:
    """Serve a rig's simulated instruments to other programs on this computer."""
    from jvlab.workflows import checking, serving

    def announce(served: "Rig") -> None:
        connections = served.connections()
        for key, connection in connections.items():
            behind = f" behind {connection.adapter}" if connection.adapter else ""
            out.print(f"{key:<16} {connection.spec.name:<21} {connection.address}{behind}")
        for stand_in in checking.generic_twins(served):
            out.print(stand_in, style="yellow")
        out.print(f"To measure on them: jvlab run single-sweep --rig {rig_file}")
        out.print("Serving SIMULATED instruments. Ctrl-C stops.", style="cyan")

    with plain_errors():
        serving.serve(rig, port, rig_file.expanduser(), announce)
    out.print("Stopped.")
