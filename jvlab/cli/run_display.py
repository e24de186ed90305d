"""Follow a run in the terminal: the latest sweeps, a progress bar and the time left."""

import math
import queue
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer
from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from jvlab.acquisition.campaign.progress import Progress
from jvlab.acquisition.campaign.runner import Outcome
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.operator import Request
from jvlab.cli.output import FAILED, STYLES, err, mark, out, say
from jvlab.cli.results_display import show_results
from jvlab.cli.table import table_lines
from jvlab.config import bundled
from jvlab.curve import level_of
from jvlab.report import listing
from jvlab.report.names import REPORT
from jvlab.report.ownership.record import OwnFiles
from jvlab.wording import counted, duration
from jvlab.workflows.running import RunResult, Watcher

_NOTICES = {
    "fault": "Fault, {action}: {cause}",
    "sweep-rejected": "Step {step} is kept, but not accepted. {reason}",
    "warning": "{message}",
    "run-resumed": "Resumed, with {finished} stored already.",
}
_LATEST_SWEEPS = 12
# A log file gets a line for each sweep. Of an ageing run, it gets a few whole cycles.
_LINES_OF_AGEING = 30


class RunDisplay(Watcher):
    """The measuring thread only leaves its news here, so a paused terminal cannot hold it up."""

    def __init__(self, rehearses: bool = False) -> None:
        self.rehearses = rehearses
        self._sweeps: list[dict[str, Any]] = []  # the latest
        self._rows: list[Text] = []
        self._unlogged: set[int] = set()  # steps
        self._noun = "sweep"
        self._faults_shown: set[tuple[str | None, str]] = set()
        self._latest = Progress(0, 1, "connecting", 0)
        self._time_left_after: dict[int, float] = {}
        self._live: Live | None = None
        self._notices: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._printer = threading.Thread(target=self._print_notices, daemon=True)

    def starting(self, plan: Plan, folder: Path, simulated: bool) -> None:
        self._latest = Progress(0, len(plan.steps), "connecting", plan.duration_s)
        every = math.ceil(len(plan.steps) / _LINES_OF_AGEING)
        self._unlogged = {step.number for step in plan.steps if ((step.cycle or 1) - 1) % every}
        if any(step.measure != "sweep" for step in plan.steps):
            self._noun = "step"
        out.print(
            f"{bundled.label(plan.procedure.path)} on {bundled.label(plan.rig.path)}: "
            f"{counted(len(plan.steps), self._noun)}, about {duration(plan.duration_s)}, "
            f"into {folder}"
        )
        if simulated:
            out.print(
                "SIMULATED: no hardware is used, and times are the virtual clock's.", style="cyan"
            )
        self._printer.start()
        self._show_bar()

    def progress(self, progress: Progress) -> None:
        self._latest = progress
        self._time_left_after.setdefault(progress.finished, progress.time_left_s)

    def event(self, entry: dict[str, Any]) -> None:
        if form := _NOTICES.get(entry["event"]):
            self._notices.put(form.format(**entry))

    def analysed(self, entry: dict[str, Any] | str) -> None:
        if isinstance(entry, str):
            out.print(f"A sweep is stored, but not analysed: {entry}", style="yellow")
            return
        faults = {
            (entry["pixel"], raised["code"])
            for raised in entry["flags"]
            if level_of(raised["code"]) == "fault"
        }
        has_new_fault = not faults <= self._faults_shown
        self._faults_shown |= faults
        if out.is_terminal:
            count = max(min(_LATEST_SWEEPS, out.height - 5), 1)
            self._sweeps = sweeps = [*self._sweeps, entry][-count:]
            self._rows = [*table_lines(listing.in_brief(sweeps), [*map(listing.gravest, sweeps)])]
        is_due = not out.is_terminal and int(listing.STEP.cell(entry) or 0) not in self._unlogged
        if has_new_fault or is_due:
            out.print(self._line(entry))

    def concluding(self) -> None:
        self._latest = replace(self._latest, activity="analysing the series, writing the report")

    def conclude(self, outcome: Outcome, result: RunResult) -> None:
        """Say how the run ended, and exit with its status."""
        found, folder = result.to_dict(), result.folder
        if found["curves"]:
            out.print()
            show_results(found["curves"], found, see=f"jvlab analyze {_quoted(folder)} --details")
            out.print()
        planned = counted(self._latest.planned, self._noun)
        stored = f"{outcome.finished} of {planned} stored in {folder}"
        if outcome.status == "completed":
            skipped = f" ({outcome.skipped} skipped)" if outcome.skipped else ""
            out.print(f"Done: {stored}{skipped}", style="green")
            if OwnFiles(folder).owns(REPORT):
                out.print(f"Report: {folder / REPORT}")
            return
        safe = "See the warning above." if outcome.warning else "The rig is in its safe state."
        err.print(
            f"The run {outcome.status}: {outcome.reason}\n{safe} {stored}\n"
            f"Carry on with: jvlab resume {_quoted(folder)}",
            style="red",
        )
        raise typer.Exit(FAILED)

    def ask(self, request: Request) -> float | None:
        self._hide_bar()
        # The table goes with the bar, and the operator may want to see the last sweep.
        if self._sweeps:
            say(self._line(self._sweeps[-1]))
            self._sweeps, self._rows = [], []
        answer = super().ask(request)
        self._show_bar()
        return answer

    def warn(self, message: str) -> None:
        self._hide_bar()
        err.print(message, style="bold red")

    def close(self) -> None:
        self._hide_bar()
        if self._printer.is_alive():
            self._notices.put(None)
            self._printer.join()

    def _line(self, entry: dict[str, Any]) -> Text:
        cells = {column: texts[0] for column, texts in listing.in_brief([entry]).items()}
        step, planned = cells.pop(listing.STEP, ""), self._latest.planned
        left_out = "fit" if any(column.role == "figure" for column in cells) else None
        phrases = [column.phrase(cell) for column, cell in cells.items() if column.role != left_out]
        line = Text("  ".join([f"{step:>{len(str(planned))}}/{planned}", *phrases]))
        if level := listing.gravest(entry):
            line += Text.assemble("  ", mark(level))
        if level == "fault":
            codes = (each["code"] for each in entry["flags"] if level_of(each["code"]) == level)
            line.append(f" {', '.join(dict.fromkeys(codes))}", STYLES[level])
        # A log file has no bar to show it.
        left_s = self._time_left_after.get(int(step or 0))
        if left_s and left_s >= 1 and not out.is_terminal:
            line.append(f"  {duration(left_s)} left")
        return line

    def _print_notices(self) -> None:
        while (notice := self._notices.get()) is not None:
            with suppress(OSError, SystemExit):
                out.print(notice, style="yellow")

    def _hide_bar(self) -> None:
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
        return Group(*self._rows, row)


def _quoted(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)
