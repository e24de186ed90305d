"""Known curves in random layouts come back whole and rightly labelled, or with the doubt named."""

from dataclasses import dataclass
from itertools import zip_longest
from random import Random

import numpy as np
import pytest

from jvlab.analysis.prepare.sweep import prepare
from tests.curves import codes
from tests.effort import EXHAUSTIVE
from tests.readers.files import read

CASES = 1000 if EXHAUSTIVE else 20
NAMES = ("ABCDE", ["P1", "P2", "P3", "P4", "P5"], ["ref", "KX-2", "best", "Cu_7", "old"])
KEYS = {
    "area_cm2": [("Area (cm2)", 1), ("Cell area [mm²]", 100), ("Fläche in cm²", 1)],
    "temperature_K": [("Temperature (K)", 1), ("T [K]", 1)],
    "irradiance_mW_cm2": [("Irradiance [W/m2]", 10), ("Intensity (mW/cm2)", 1), ("Suns", 0.01)],
}
DECOYS = {
    "Time (s)": lambda v, i: 0.25 * np.arange(len(v)),
    "P (W)": lambda v, i: v * i,
    "P_raw (A)": lambda v, i: v * i,
    "Limit (A)": lambda v, i: 0 * v + 0.1,
    "Spare (A)": lambda v, i: 0 * v,
    "I fit (A)": lambda v, i: 1.01 * i,
    "Index": lambda v, i: np.arange(len(v)),
}


@dataclass
class Known:
    name: str
    voltage: np.ndarray
    current: np.ndarray
    conditions: dict


class Lab:
    """One program's habits, and the cells that it measured."""

    def __init__(self, random, shared_voltage):
        self.random = random
        self.keys = {name: random.choice(forms) for name, forms in KEYS.items()}
        self.decoys = random.sample(list(DECOYS), random.randint(0, 2))
        self.milli = random.choice([1, 1000])
        self.unit = "mA" if self.milli > 1 else "A"
        voltage, self.cells = self.sweep(), []
        for name in random.choice(NAMES)[: random.randint(2, 5)]:
            voltage = voltage if shared_voltage else self.sweep()
            # Cells of one substrate may be all but alike.
            spread = random.choice([0.001, 0.3])
            isc, voc = 0.02 * random.uniform(1 - spread, 1), 0.8 * random.uniform(1 - spread, 1)
            current = isc * (np.logaddexp(0, (voltage - voc) / 0.04) / np.log(2) - 1 + voltage / 50)
            values = random.choice([0.06, 0.25, 4]), random.randrange(200, 340, 10)
            values += (random.choice([10, 50, 100]),)
            self.cells.append(Known(name, voltage, current, dict(zip(KEYS, values, strict=True))))

    def sweep(self):
        voltage = np.linspace(-0.2, 1, self.random.choice([25, 31, 61]))
        return voltage[:: self.random.choice([1, -1])]

    def headings(self):
        return [heading for heading, _ in self.keys.values()]

    def values(self, cell):
        return [cell.conditions[name] * factor for name, (_, factor) in self.keys.items()]

    def header(self, cell):
        pairs = zip(self.headings(), self.values(cell), strict=True)
        return [["Device", cell.name], *map(list, pairs)]

    def columns(self, cell):
        decoys = [[name, *DECOYS[name](cell.voltage, cell.current)] for name in self.decoys]
        return [["V (V)", *cell.voltage], [f"I ({self.unit})", *cell.current * self.milli], *decoys]

    def results(self, shuffled):
        cells = self.random.sample(self.cells, len(self.cells)) if shuffled else self.cells
        return [["Pixel", *self.headings()], *([c.name, *self.values(c)] for c in cells)]


def turned(rows):
    return [list(row) for row in zip_longest(*rows, fillvalue="")]


def abreast(blocks, gap):
    width = max(len(row) for block in blocks for row in block) + gap
    return [
        [cell for row in rows for cell in [*row, *[""] * width][:width]]
        for rows in zip_longest(*blocks, fillvalue=[])
    ]


def blocks_side_by_side(lab):
    blocks = [lab.header(cell) + turned(lab.columns(cell)) for cell in lab.cells]
    return abreast(blocks, lab.random.randint(0, 2))


def lists_beside_the_points(lab):
    blocks, left = [], lab.random.random() < 0.5
    for cell in lab.cells:
        listed = turned([["[Information]", ""], *lab.header(cell)])
        blocks.append(turned(listed + lab.columns(cell) if left else lab.columns(cell) + listed))
    return abreast(blocks, lab.random.randint(0, 2))


def stacked(lab):
    return [
        row for cell in lab.cells for row in [*lab.header(cell), *turned(lab.columns(cell)), []]
    ]


def stacked_under_ragged_headers(lab):
    rows = []
    for cell in lab.cells:
        values = [
            c for v in [0.7, *lab.values(cell)] for c in [v, *[""] * lab.random.randint(0, 2)]
        ]
        rows += [[cell.name], ["Voc (V)", *lab.headings()], values, [cell.name]]
        rows += turned(lab.columns(cell))
    return rows


def in_rows(lab):
    return [row for cell in lab.cells for row in [*lab.header(cell), *lab.columns(cell), []]]


def long_table(lab):
    rows = [
        [cell.name, *lab.values(cell), *point]
        for cell in lab.cells
        for point in turned(lab.columns(cell))[1:]
    ]
    return [["Cell", *lab.headings(), *(c[0] for c in lab.columns(lab.cells[0]))], *rows]


def shared_voltage(lab):
    random, cells = lab.random, lab.cells
    names, units = [cell.name for cell in cells], ["V", *[lab.unit] * len(cells)]
    heads = random.choice(
        [
            [["Voltage", *names], units],
            [["Voltage", *["Current"] * len(cells)], units, ["", *names]],
            [["V (V)", *(f"I_{name} ({lab.unit})" for name in names)]],
            [["V (V)", "", *(f"{name} ({lab.unit})" for name in names)]],
        ]
    )
    points = turned([cells[0].voltage, *(cell.current * lab.milli for cell in cells)])
    return random.choice(
        [
            [*lab.results(shuffled=True), [], *heads, *points],
            [*heads, *points, [], *lab.results(shuffled=True)],
            [*turned(lab.results(shuffled=False))[1:], *heads, *points],
            [*heads, *turned(lab.results(shuffled=False))[1:], *points],
        ]
    )


LAYOUTS = (
    blocks_side_by_side,
    lists_beside_the_points,
    stacked,
    stacked_under_ragged_headers,
    in_rows,
    long_table,
    shared_voltage,
)


def written(rows, random):
    separator, decimal = random.choice([(",", "."), ("\t", "."), (";", ","), ("\t", ",")])
    lines = (
        separator.join(c if isinstance(c, str) else f"{c:.6g}".replace(".", decimal) for c in row)
        for row in rows
    )
    trimmed = separator * random.randint(0, 1)
    return "".join(line.rstrip(trimmed) + "\n" for line in lines)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_none_is_silently_wrong(layout):
    doubted = 0
    for seed in range(CASES):
        random = Random(f"{layout.__name__} {seed}")
        lab = Lab(random, layout is shared_voltage)
        curves = read(written(layout(lab), random), "file.txt")
        assert len(curves) == len(lab.cells), seed
        for curve, cell in zip(curves, lab.cells, strict=True):
            assert np.allclose(curve.voltage_V, cell.voltage, atol=1e-6), seed
            assert np.allclose(curve.current_A, cell.current, rtol=1e-4), seed
            assert cell.name in curve.name.split(), seed
            for name, value in cell.conditions.items():
                if f"{name.split('_')[0]}-doubtful" not in codes(curve):
                    assert getattr(curve, name) == pytest.approx(value), (seed, name)
        assert prepare(curves[0]).dark is False, seed
        doubted += any(curve.flags for curve in curves)
    assert doubted <= CASES / 20
