"""Run a campaign, with the analysis beside it."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jvlab.acquisition.campaign.progress import Listener
from jvlab.acquisition.campaign.runner import Campaign, Outcome
from jvlab.acquisition.plan.steps import Plan, make_plan
from jvlab.acquisition.rig.backend import choose_backend
from jvlab.acquisition.rig.operator import Request, ask_in_terminal
from jvlab.acquisition.safety.stop_requests import CTRL_C, Controls
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import RunError, describe
from jvlab.report import output_folder
from jvlab.showing import Shown
from jvlab.storage import run_folder
from jvlab.text import printable
from jvlab.workflows.batch import write_results
from jvlab.workflows.live import LiveAnalysis

log = logging.getLogger(__name__)

PathOrName = str | os.PathLike[str]


class Watcher(Listener):
    """Follows a run. This one only logs; a front end overrides what it shows."""

    rehearses = False  # a dry run shows its prompts

    def starting(self, plan: Plan, folder: Path, simulated: bool) -> None:
        pass

    def event(self, entry: dict[str, Any]) -> None:
        if entry["event"] == "warning":
            log.warning(printable(entry["message"]))

    def analysed(self, entry: dict[str, Any] | str) -> None:
        """Called on the analysis thread, with each sweep's results or why it has none."""

    def concluding(self) -> None:
        """The rig is safe, and the series and the report come next."""

    def ask(self, request: Request) -> float | None:
        return ask_in_terminal(request)

    def warn(self, message: str) -> None:
        log.warning(printable(message))


@dataclass(frozen=True)
class RunResult(Shown):
    """A finished run. It also serves as the path of its folder."""

    folder: Path
    _results: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The contents of results.json."""
        return self._results

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    def __repr__(self) -> str:
        return f"<RunResult {self.folder}: {len(self._results['curves'])} sweeps>"


def run(
    procedure: PathOrName,
    rig: PathOrName,
    out: PathOrName | None = None,
    *,
    dry_run: bool = False,
    report: bool = True,
    trace: bool = False,
) -> RunResult:
    """Run a campaign. `procedure` and `rig` are TOML files or bundled names.

    `out` must be new or empty; by default it is a new folder under runs/. `dry_run` puts twins
    behind a real rig's addresses, and `trace` saves the bus traffic. ConfigError means that nothing
    was switched on. RunError and KeyboardInterrupt come only after the rig's safe state.
    """
    plan = load_plan(procedure, rig)
    return result_or_raise(*run_watched(plan, out, dry_run, Watcher(), report, trace=trace))


def result_or_raise(outcome: Outcome, result: RunResult) -> RunResult:
    if outcome.reason == CTRL_C:
        raise KeyboardInterrupt
    if outcome.status != "completed":
        message = f"the run {outcome.status}: {outcome.reason}\n{outcome.warning}"
        raise RunError(message.strip(), result.folder)
    return result


def load_plan(procedure: PathOrName, rig: PathOrName) -> Plan:
    return make_plan(ProcedureFile.load(procedure), Rig.load(rig))


def run_watched(
    plan: Plan,
    out: PathOrName | None,
    dry_run: bool,
    watcher: Watcher,
    report: bool = True,
    *,
    controls: Controls | None = None,
    trace: bool = False,
) -> tuple[Outcome, RunResult]:
    wanted = None if out is None else Path(out).expanduser()
    folder = run_folder.choose_folder(wanted, plan.procedure.path.stem)
    return follow(Campaign.run, plan, folder, dry_run, watcher, report, controls, trace)


def follow(
    carry_out: Callable[[Campaign], Outcome],
    plan: Plan,
    folder: Path,
    dry_run: bool,
    watcher: Watcher,
    report: bool,
    controls: Controls | None,
    trace: bool,
) -> tuple[Outcome, RunResult]:
    def ask(request: Request) -> float | None:
        # The operator may want to see the last sweep before changing anything.
        live.catch_up(timeout_s=2)
        return watcher.ask(request)

    backend = choose_backend(plan, ask, dry_run, watcher.rehearses)
    watcher.starting(plan, folder, backend.simulated)
    live = LiveAnalysis(folder, watcher.analysed)
    try:
        outcome = carry_out(Campaign(plan, backend, folder, watcher, live.submit, controls, trace))
        if outcome.warning:
            watcher.warn(outcome.warning)
    except Exception:
        live.close()
        live.write_summaries()  # or a refused resume would leave those of its first sweep alone
        raise
    finally:
        live.close()
    watcher.concluding()
    with live.results as results:
        try:
            live.conclude()
            # A run that stored nothing still gets its results, to say so.
            is_new = not output_folder.holds_results(folder)
            write = output_folder.write_all if is_new else write_results
            written = write(results, folder, report, [folder])
        except Exception as error:
            written = output_folder.Written([f"The results are not written: {describe(error)}."])
        said = [*written.faults, *written.notes]
        if written.faults:
            said.append(
                f'The sweeps are unharmed. Write the results again with: jvlab analyze "{folder}" '
                f'--out "{folder}"'
            )
        if said:
            watcher.warn("\n".join(said))
        return outcome, RunResult(folder, results.to_dict())
