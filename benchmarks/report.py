"""The time and size of a 100-sweep report, the time that it takes to open, and that of the demo.

Run: python benchmarks/report.py [RUN]    (RUN is a run or folder to use in place of the 100 sweeps)
Opening the report needs Chromium on PATH.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

import jvlab
from jvlab.config import bundled
from jvlab.workflows.batch import Job, analyze_paths

FIRST_PAGE_IS_DRAWN = """() => [...document.querySelectorAll("#front figure")]
    .every(figure => !figure.offsetParent || figure.querySelector(".main-svg"))"""


def timed_command(*words: object) -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "jvlab", *map(str, words)], check=True, capture_output=True
    )
    return time.perf_counter() - began


@contextmanager
def timed(what: str, target: str = "") -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{what}: {wall:.1f} s, {cpu:.1f} s of CPU {target}")


def hundred_sweeps(scratch: Path) -> Path:
    text = bundled.path_of("procedure", "single-sweep").read_text(encoding="utf-8")
    text += "[light]\nirradiances_mW_cm2 = [0, 1, 2, 5, 10, 20, 30, 50, 70, 100]\n"
    text += f"[temperature]\ntemperatures_K = {list(range(300, 100, -20))}\n"
    (scratch / "hundred.toml").write_text(text, encoding="utf-8")
    return jvlab.run(scratch / "hundred.toml", "sim-2400", scratch / "run", report=False).folder


def write_documents(run: Path, page: Path) -> None:
    with analyze_paths([run], Job()) as results:
        # Loading the report's modules is part of its time.
        with timed(f"report.html of {len(results)} analysed curves", "(target: under 5)"):
            from jvlab.report.documents import contents, front, html, pdf

            about = contents.Contents(results, [run])
            first = front.front_of(about)
            html.write_page(about, first, page)
        with timed("summary.pdf"):
            pdf.write_pdf(page.with_name("summary.pdf"), about, first)
    drawn = page.read_text(encoding="utf-8").count('<details id="sweep-')
    print(f"Its size: {page.stat().st_size / 1e6:.1f} MB (target: under 10); {drawn} curves drawn")


def open_in_chromium(report: Path) -> None:
    if not (program := shutil.which("chromium")):
        print("It was not opened, since there is no chromium on PATH.")
        return
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1366, "height": 768}, offline=True)
        system = browser.new_browser_cdp_session()

        def cpu_s() -> float:
            processes = system.send("SystemInfo.getProcessInfo")["processInfo"]
            return sum(process["cpuTime"] for process in processes)

        wall, cpu = time.perf_counter(), cpu_s()
        page.goto(report.as_uri())
        page.wait_for_function(FIRST_PAGE_IS_DRAWN)
        wall, cpu = time.perf_counter() - wall, cpu_s() - cpu
        print(f"Opening it, to the first page's plots: {wall:.1f} s, {cpu:.1f} s of CPU", end=" ")
        print("(target: under 3)")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch, given = Path(name), [Path(word) for word in sys.argv[1:]]
        run = given[0] if given else hundred_sweeps(scratch)
        write_documents(run, scratch / "report.html")
        open_in_chromium(scratch / "report.html")
        if not given:
            whole_s = timed_command("analyze", run, "--out", scratch / "whole")
            print(f"jvlab analyze --out, with the analysis and every figure: {whole_s:.1f} s")
            print(f"jvlab demo: {timed_command('demo', '--out', scratch / 'demo'):.1f} s")


if __name__ == "__main__":
    main()
