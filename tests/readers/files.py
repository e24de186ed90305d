"""Three curves, and the means to write them as files and read them back."""

from pathlib import Path

import numpy as np
import pytest

import jvlab
from tests.curves import currents, one_diode

V = np.round(np.arange(-0.2, 0.81, 0.025), 3)
LIT, DIM, DARK = (currents(one_diode(iph), V) for iph in (0.035, 0.01, 0))


def rows(*columns, form="{:.7g}", separator=","):
    cells = (
        [value if isinstance(value, str) else form.format(value) for value in row]
        for row in zip(*columns, strict=True)
    )
    return "".join(separator.join(row) + "\n" for row in cells)


BODY = rows(V, LIT)
CLEAN = "V (V),I (A)\n" + BODY
COUNT = np.arange(len(V))


def read(text, name="cell.csv", encoding="utf-8", **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return jvlab.read(name, **options)


def assert_curves(curves, *expected):
    assert len(curves) == len(expected)
    for curve, (voltage, current) in zip(curves, expected, strict=True):
        assert curve.voltage_V == pytest.approx(voltage, abs=1e-6)
        assert curve.current_A == pytest.approx(current, rel=1e-5, abs=1e-11)
