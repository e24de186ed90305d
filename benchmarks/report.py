"""The time and size of a 100-sweep report, and the time of the demo.

Run: python benchmarks/report.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jvlab
from jvlab.config import bundled
from jvlab.report import output_folder
from jvlab.workflows.batch import Job, analyze_paths


def timed_command(*words: object) -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "jvlab", *map(str, words)], check=True, capture_output=True
    )
    return time.perf_counter() - began


def hundred_sweeps(scratch: Path) -> Path:
    text = bundled.path_of("procedure", "single-sweep").read_text(encoding="utf-8")
    text += "[light]\nirradiances_mW_cm2 = [0, 1, 2, 5, 10, 20, 30, 50, 70, 100]\n"
    text += f"[temperature]\ntemperatures_K = {list(range(300, 100, -20))}\n"
    (scratch / "hundred.toml").write_text(text, encoding="utf-8")
    return jvlab.run(scratch / "hundred.toml", "sim-2400", scratch / "run", report=False).folder


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        print(
            f"jvlab demo: {timed_command('demo', '--out', scratch / 'demo'):.1f} "
            "s (target: under 30)"
        )
        run = hundred_sweeps(scratch)
        whole_s = timed_command("analyze", run, "--out", scratch / "whole")
        with analyze_paths([run], Job(tables=True)) as results:
            began = time.perf_counter()
            output_folder.write_all(results, scratch / "report", report=True, inputs=[run])
            report_s = time.perf_counter() - began
        size = (scratch / "report" / "report.html").stat().st_size / 1e6
        print(f"Report of 100 sweeps: {report_s:.1f} s, {size:.1f} MB (targets: under 30 and 15)")
        print(f"jvlab analyze --out on them, analysis included: {whole_s:.1f} s")


if __name__ == "__main__":
    main()
