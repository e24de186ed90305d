"""Say which format a run has, and refuse a run.json of one that this release does not know."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jvlab.errors import ReadError
from jvlab.text import decode

MANIFEST = "run.json"
_ONE_CELL, _SEVERAL_CELLS_OR_AGES = _FORMATS = (1, 2)


def format_of(manifest: Mapping[str, Any]) -> int:
    """The lowest that will do. A reader of format 1 takes a run for one cell of one age."""
    steps = manifest["steps"]
    has_several = manifest.get("bench") or any("pixel" in s or "cycle" in s for s in steps)
    return _SEVERAL_CELLS_OR_AGES if has_several else _ONE_CELL


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads(decode((folder / MANIFEST).read_bytes()))
        version = manifest["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError(
            f"{MANIFEST} is damaged. The sweeps still open from a copy of the sweeps folder"
        ) from error
    if version not in _FORMATS:
        raise ReadError(f"the run has format {version!r}, which needs a newer jvlab")
    return manifest
