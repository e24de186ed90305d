"""Follow a run in the terminal: a progress bar, the time left, and a line for each sweep."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from jvlab.acquisition.operator import Request
from jvlab.acquisition.plan import Plan
from jvlab.acquisition.progress import Progress
from jvlab.cli import curve_lines
from jvlab.cli.output import counted, duration, err, out
from jvlab.config import bundled
from jvlab.workflows.running import Watcher


class RunDisplay(Watcher):
    """The measuring thread only leaves its news here, so a paused terminal cannot hold it up."""

    def __init__(self) -> None:
        self._latest = Progress(0, 1, "connecting", 0)
        self._time_left_after: dict[int, float] = {}
        self._shown = 0
        self._live: Live | None = None

    def starting(self, plan: Plan, folder: Path, simulated: bool) -> None:
        self._latest = Progress(0, len(plan.steps), "connecting", plan.duration_s)
        out.print(
            f"{bundled.label(plan.procedure.path)} on {bundled.label(plan.rig.path)}: "
            f"{counted(len(plan.steps), 'sweep')}, about {duration(plan.duration_s)}, into {folder}"
        )
        if simulated:
            out.print(
                "SIMULATED: no hardware is used, and times are the virtual clock's.", style="cyan"
            )
        self._show_bar()

    def progress(self, progress: Progress) -> None:
        self._latest = progress
        self._time_left_after.setdefault(progress.finished, progress.time_left_s)

    def analysed(self, entry: dict[str, Any] | str) -> None:
        self._shown += 1
        planned = self._latest.planned
        line = Text(f"{self._shown:>{len(str(planned))}}/{planned} ")
        if isinstance(entry, str):
            line.append(f"stored, but not analysed: {entry}", style="yellow")
        else:
            line += Text(f"{curve_lines.conditions(entry)}  ") + curve_lines.figures(entry)
        # A log file has no bar to show it.
        if not out.is_terminal and (left_s := self._time_left_after.get(self._shown)):
            line.append(f"  ({duration(left_s)} left)")
        out.print(line)

    def concluding(self) -> None:
        self._latest = replace(self._latest, activity="analysing the series, writing the report")

    def ask(self, request: Request) -> float | None:
        self.close()
        answer = super().ask(request)
        self._show_bar()
        return answer

    def warn(self, message: str) -> None:
        self.close()
        err.print(message, style="bold red")

    def close(self) -> None:
        live, self._live = self._live, None
        if live:
            with suppress(OSError):
                live.stop()

    def _show_bar(self) -> None:
        if out.is_terminal:
            self._live = Live(console=out, get_renderable=self._bar, transient=True)
            self._live.start()

    def _bar(self) -> RenderableType:
        latest = self._latest
        row = Table.grid(padding=(0, 1))
        row.add_row(
            ProgressBar(latest.planned, latest.finished, width=24),
            Text(f"{latest.finished}/{latest.planned}  {duration(latest.time_left_s)} left"),
            Text(f" {latest.activity}", style="dim"),
        )
        return row
