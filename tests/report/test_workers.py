import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from jvlab.report import workers
from jvlab.workflows import batch

FIXTURES = Path(__file__).parents[1] / "fixtures"

# Each starts two workers, names them, and waits to be killed.
PROGRAM = """
import multiprocessing, sys
{}
print(*(child.pid for child in multiprocessing.active_children()), flush=True)
sys.stdin.read()
"""
BATCH = "import jvlab; jvlab.analyze_files('a', 'b', jobs=2)"
REPORT = """
from jvlab.report.figures.drawing import files
from jvlab.report.results import Results
files._WORTH_PROCESSES, files.cpu_count, files._draw_all = -1, lambda: 2, list
files.headline.for_a_paper = lambda _: "nothing to draw"
list(files.figure_files(Results(), True))
"""


@pytest.mark.parametrize("work", [BATCH, REPORT], ids=["batch", "report"])
def test_a_killed_process_leaves_no_worker(work):
    command = [sys.executable, "-c", PROGRAM.format(work)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        pids = [int(word) for word in process.stdout.readline().split()]
        process.kill()
        assert len(pids) == 2
        try:
            # The workers share its standard output, which ends only when all of them have.
            process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            for worker in pids:
                with suppress(OSError):
                    os.kill(worker, signal.SIGTERM)
            pytest.fail("the workers outlived the process that started them")


@pytest.mark.parametrize(("run", "jobs"), [("format-2-pixels", 1), ("format-1", -1)])
def test_of_large_runs_only_an_ageing_one_keeps_to_one_process(monkeypatch, run, jobs):
    asked, parallel = set(), workers.parallel
    monkeypatch.setattr(batch, "_MANY_FILES", 0)
    monkeypatch.setattr(workers, "parallel", lambda n, **how: asked.add(n) or parallel(1, **how))
    with batch.analyze_paths([FIXTURES / run], batch.Job(), batch.AS_NEEDED) as results:
        assert len(results) > 0
    assert asked == {jobs}
