"""A figure's panels as JSON, which templates/plots.js draws with Plotly."""

import base64
import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from markupsafe import Markup

from jvlab.curve import Floats
from jvlab.report.figures.description import Panel, Trace
from jvlab.text import printable


def as_json(panels: Sequence[Panel]) -> Markup:
    """Safe inside a script element. Traces share many of their arrays, so each is written once."""
    arrays: dict[str, int] = {}

    def place_of(values: Floats) -> int:
        return arrays.setdefault(_numbers(values), len(arrays))

    def trace(one: Trace) -> dict[str, Any]:
        shared = {name: place_of(v) for name, v in vars(one).items() if isinstance(v, np.ndarray)}
        return {name: value for name, value in (vars(one) | shared).items() if _says(value)}

    described = [
        {
            "title": panel.title,
            "note": panel.note,
            "x": asdict(panel.x),
            "y": asdict(panel.y),
            "traces": [trace(one) for one in panel.traces],
            "rules": [asdict(rule) for rule in panel.rules],
            "bars": [asdict(bar) for bar in panel.bars],
            "boxes": [asdict(box) for box in panel.boxes],
        }
        for panel in panels
    ]
    whole = {"panels": _plain(described), "arrays": list(arrays)}
    text = json.dumps(whole, ensure_ascii=False, separators=(",", ":"))
    return Markup(text.replace("<", r"\u003c"))


def _says(value: object) -> bool:
    return value is not None and value is not False and value not in ("", ())


def _numbers(values: Floats) -> str:
    """The bytes of a number, and then the numbers in base64: half the size of their decimals."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    width = 4 if ((sizes > 1e-37) & (sizes < 1e37)).all() else 8
    return f"{width}{base64.b64encode(values.astype(f'<f{width}').tobytes()).decode('ascii')}"


def _plain(value: Any) -> Any:
    """JSON has no NaN, and its escapes would carry control characters past the page's check."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return printable(value) if isinstance(value, str) else value
