"""A second process that makes the rig safe if the measuring one is killed.

It waits on a pipe, which the system closes however the other end dies. Until then it loads no
instrument code and opens nothing.
"""

import json
import logging
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jvlab.storage.locks import guardian_lock

_DISMISSED = b"dismissed\n"

log = logging.getLogger(__name__)


@contextmanager
def guarding(folder: Path, orders: Mapping[str, Any]) -> Iterator[None]:
    """`orders` are what `rescue` needs."""
    try:
        process = _start(folder)
    except OSError as error:
        log.warning("If this run is killed, the rig will stay as it is: %s", error)
        yield
        return
    assert process.stdin
    try:
        with suppress(OSError):
            process.stdin.write(json.dumps(orders).encode("ascii") + b"\n")
        yield
    finally:
        with suppress(OSError), process.stdin:
            process.stdin.write(_DISMISSED)
        process.wait()


def _start(folder: Path) -> "subprocess.Popen[bytes]":
    # Out of reach of Ctrl-C, and of a console that is closed.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-m", __name__, str(folder.absolute())],
        cwd=Path(__file__).parents[2],  # so that it imports this jvlab, and nothing of the lab's
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        **apart,
    )


def _stand_guard(folder: Path) -> None:
    with guardian_lock(folder):
        orders = sys.stdin.buffer.readline()
        if sys.stdin.buffer.readline() != _DISMISSED:
            from jvlab.acquisition.rescue import rescue

            rescue(folder, json.loads(orders))


if __name__ == "__main__":
    _stand_guard(Path(sys.argv[1]))
