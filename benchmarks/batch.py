"""Time and memory of large batches, and of large files. Needs Linux or macOS, for os.wait4.

Run: python benchmarks/batch.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.special import wrightomega

FILES = 2000


def write_curve(path: Path, seed: int, points: int = 101) -> None:
    random = np.random.default_rng(seed)
    a, rs, voc = random.uniform(0.03, 0.05), random.uniform(0.3, 2), random.uniform(0.6, 0.7)
    voltage = np.linspace(-0.2, 0.8, points)
    exponent = np.log(0.035 * rs / a) + (voltage + 0.035 * rs - voc) / a
    current = a / rs * wrightomega(exponent) - 0.035 + voltage / 2000
    current *= 1 + random.normal(0, 1e-4, points)
    header = "Area (cm2),1\nTemperature (K),298\nIrradiance (mW/cm2),100\nV (V),I (A)"
    np.savetxt(path, np.c_[voltage, current], "%.7g", ",", header=header, comments="")


def measured(*words: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of the largest process."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{words} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        print("| Points in one file | Reading | Peak memory |\n|---|---|---|")
        for points in (10, 250_000, 500_000, 1_000_000):
            write_curve(scratch / "long.csv", 0, points)
            script = (
                f"import jvlab; assert len(jvlab.read({str(scratch / 'long.csv')!r})[0]) "
                f"== {points}"
            )
            print("| {:,} | {:.1f} s | {:.0f} MB |".format(points, *measured("-c", script)))

        for number in range(FILES):
            folder = scratch / "files" / ("few" if number < FILES // 10 else "rest")
            folder.mkdir(parents=True, exist_ok=True)
            write_curve(folder / f"cell{number}.csv", number)
        print("\n| Files | Processes | Time | Peak memory |\n|---|---|---|---|")
        seconds = []
        for folder, count, jobs in (
            ("files/few", FILES // 10, 1),
            ("files", FILES, 1),
            ("files", FILES, 2),
        ):
            options = ("--jobs", jobs, "--out", scratch / f"out-{count}-{jobs}", "--no-report")
            took, memory = measured("-m", "jvlab", "analyze", scratch / folder, *options)
            seconds.append(took)
            print(f"| {count} | {jobs} | {took:.0f} s | {memory:.0f} MB |", flush=True)
        print(f"\nOne process / two: {seconds[1] / seconds[2]:.2f} (target: at least 1.6)")


if __name__ == "__main__":
    main()
