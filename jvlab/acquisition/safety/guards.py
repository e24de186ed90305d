"""Guard a live rig against what the computer may do to the process that drives it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.safety.after_a_kill import orders_for
from jvlab.acquisition.safety.awake import staying_awake
from jvlab.acquisition.safety.guardian import guarding
from jvlab.errors import ConfigError
from jvlab.storage.journal import read_journal
from jvlab.storage.locks import guardian_lock

Warn = Callable[[str], None]


@contextmanager
def guarded(
    station: Station, folder: Path, stop: Callable[[str], None], warn: Warn
) -> Iterator[None]:
    with ExitStack() as guards:
        if not station.backend.is_in_this_process:
            if sys.platform == "win32":
                from jvlab.acquisition.safety.windows_session import holding_the_session

                guards.enter_context(holding_the_session(stop, warn))
            guards.enter_context(staying_awake(warn))
            guards.enter_context(guarding(folder, orders_for(station.plan), warn))
        yield


def await_the_guardian(folder: Path, warn: Warn) -> None:
    """That of a killed run may still be at work on the rig and the journal."""
    with suppress(ConfigError), guardian_lock(folder, patience_s=0):
        return
    warn("The killed run's rig is still being made safe, which can take three minutes.")
    for entry in read_journal(folder)[-1:]:
        if entry.get("event") == "warning":
            warn(entry["message"])
    with guardian_lock(folder):
        pass
