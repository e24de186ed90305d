"""Analyse many files. A bad one becomes an entry in `errors` and does not stop the rest."""

from collections.abc import Iterable
from pathlib import Path

from jvlab.analysis.engine import analyze
from jvlab.errors import describe
from jvlab.report.results import Results
from jvlab.workflows.reading import Options, Source, find_sources


def analyze_source(source: Source, options: Options, model: str | None = None) -> Results:
    results = Results()
    try:
        results.curves += [analyze(curve, model=model).to_dict() for curve in source.read(options)]
    except Exception as error:
        results.add_error(source.path, describe(error))
    return results


def analyze_paths(paths: Iterable[Path], options: Options, model: str | None = None) -> Results:
    results = Results()
    for source in (source for path in paths for source in find_sources(path)):
        part = analyze_source(source, options, model)
        results.curves += part.curves
        results.errors += part.errors
    return results
