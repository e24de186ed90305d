"""The names of what an analysis leaves in a folder."""

import re
from typing import Literal, get_args

RESULTS, SUMMARY, REPORT, PDF = "results.json", "summary.csv", "report.html", "summary.pdf"
POINTS, COLUMNS, FIGURES, PAPER = "points", "four_plot", "figures", "paper_figures"
FILES, SUBFOLDERS = (RESULTS, SUMMARY, REPORT, PDF), (POINTS, COLUMNS, FIGURES, PAPER)
EXPORT = "export"
RECORD = ".jvlab-outputs.jsonl"

# The plots for a paper. Without the record, only files of these names are taken for jvlab's.
PLOTS = (
    *("jv_curve", "mpp_hold", "jv_curves", "ranking", "ageing", "ageing_held"),
    *(f"box_{word}" for word in ("efficiency", "power", "voc", "jsc", "ff", "hysteresis")),
    *(f"{word}_family" for word in ("light", "temperature", "dark", "jsc_voc")),
    *("jsc_voc", "voc_temperature", "activation_energy", "ideality", "losses"),
)

# Which figure files are written. "series" leaves out the figure of each single curve.
FigureChoice = Literal["all", "series", "none"]
FIGURE_CHOICES: tuple[FigureChoice, ...] = get_args(FigureChoice)


def of_curve(place: int, name: str) -> str:
    """Legal on Windows too. A run's sweep already begins with its number."""
    number = f"{place + 1:04d}_"
    return number + re.sub(r"[^A-Za-z0-9.+-]+", "_", name)[:80].strip("._").removeprefix(number)


def of_series(place: int, title: str) -> str:
    return f"series_{of_curve(place, title)[2:]}"


def of_cell(place: int, name: str) -> str:
    """What stands before a plot's name, where several cells have that plot."""
    return f"{of_curve(place, name[:40])[2:]}_"
