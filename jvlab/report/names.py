"""The names of what an analysis leaves in a folder."""

import re
from typing import Literal, get_args

RESULTS, SUMMARY, REPORT, PDF = "results.json", "summary.csv", "report.html", "summary.pdf"
POINTS, COLUMNS, FIGURES, PAPER = "points", "four_plot", "figures", "paper_figures"
FILES, SUBFOLDERS = (RESULTS, SUMMARY, REPORT, PDF), (POINTS, COLUMNS, FIGURES, PAPER)
EXPORT = "export"
RECORD = ".jvlab-outputs.jsonl"

# Which figure files are written. "series" leaves out the figure of each single curve.
FigureChoice = Literal["all", "series", "none"]
FIGURE_CHOICES: tuple[FigureChoice, ...] = get_args(FigureChoice)


def of_curve(place: int, name: str) -> str:
    """Legal on Windows too. A run's sweep already begins with its number."""
    number = f"{place + 1:04d}_"
    return number + re.sub(r"[^A-Za-z0-9.+-]+", "_", name)[:80].strip("._").removeprefix(number)


def of_series(place: int, title: str) -> str:
    return f"series_{of_curve(place, title)[2:]}"
