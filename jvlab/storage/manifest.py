"""Read run.json, and refuse a format that this release does not know."""

import json
from pathlib import Path
from typing import Any

from jvlab.errors import ReadError
from jvlab.text import decode

FORMAT = 1
MANIFEST = "run.json"


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads(decode((folder / MANIFEST).read_bytes()))
        version = manifest["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError(
            f"{MANIFEST} is damaged. The sweeps still open from a copy of the sweeps folder"
        ) from error
    if version != FORMAT:
        raise ReadError(f"the run has format {version!r}, which needs a newer jvlab")
    return manifest
