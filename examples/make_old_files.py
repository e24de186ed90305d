"""Write the files of examples/old-files: simulated cells, in layouts like other programs'."""

from pathlib import Path

import numpy as np

from jvlab.config.cell import CellFile
from jvlab.simulation.cell import Cell

FOLDER = Path(__file__).parent / "old-files"
REMARK = "Simulated by jvlab for its tutorial. Not a measurement"
# Jsc in mA/cm², Rs and Rsh in Ω·cm², n, and the last voltage of the sweep.
AS_GROWN = [
    (31.2, 2.1, 420, 1.62, 0.70),
    (30.4, 2.9, 260, 1.66, 0.70),
    (30.9, 0.5, 0.6, 1.65, 0.70),
    (31.8, 1.8, 650, 1.60, 0.58),
    (29.7, 2.4, 180, 1.70, 0.70),
]
ANNEALED = [
    (33.9, 0.9, 2100, 1.42, 0.72),
    (34.6, 0.6, 3400, 1.38, 0.72),
    (33.1, 1.2, 1500, 1.47, 0.72),
    (34.2, 0.8, 900, 1.44, 0.72),
]
noise = np.random.default_rng(1)


def sweep(area_cm2, jsc, rs, rsh, n, last_V):
    diode = {"jsc_mA_cm2": jsc, "rs_ohm_cm2": rs, "rsh_ohm_cm2": rsh, "n": n}
    file = CellFile.model_validate({"diode": diode | {"j00_mA_cm2": 3e7, "ea_eV": 1.15}})
    circuit = Cell(file, area_cm2).circuit(100.0, 298.15)
    volts = np.arange(-10, round(100 * last_V) + 1) / 100
    amperes = np.array([circuit.current_at(each) for each in volts])
    return zip(volts, amperes + noise.normal(0, 2e-6, len(volts)), strict=True)


def write(name, lines):
    (FOLDER / name).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def main():
    FOLDER.mkdir(exist_ok=True)
    for number, cell in enumerate(AS_GROWN, 1):
        # As a source meter's own program exports: amperes, and no word on the cell.
        rows = [f"{k},{v:.4E},{i:.5E}" for k, (v, i) in enumerate(sweep(0.25, *cell), 1)]
        header = [f"Comment,{REMARK}", "Source function,Voltage", "NPLC,1", ""]
        write(f"A{number}.csv", [*header, "Item,Voltage (V),Current (A)", *rows])
    for number, cell in enumerate(ANNEALED, 1):
        # As a lab's LabVIEW program might: tabs, decimal commas, and a positive photocurrent.
        rows = [f"{v:.3f}\t{-1000 * i:.4f}".replace(".", ",") for v, i in sweep(0.5, *cell)]
        header = [f"Comment:\t{REMARK}", "Area [cm2]:\t0,5", "Temperature [C]:\t25", ""]
        write(f"B{number}.txt", [*header, "U [V]\tI [mA]", *rows])


if __name__ == "__main__":
    main()
