"""The cell file: the solar cell on a simulated bench."""

from itertools import pairwise
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from jvlab.config import bundled, tables
from jvlab.config.tables import KeyProblem, Table


class DiodeLaws(Table):
    """One diode per unit area, with J0 = J00·exp(-Ea/nkT)."""

    jsc_mA_cm2: float = Field(ge=0, le=1000)
    rs_ohm_cm2: float = Field(ge=0)
    rsh_ohm_cm2: float = Field(gt=0)
    j00_mA_cm2: float = Field(gt=0)
    ea_eV: float = Field(ge=0, le=5)
    n: float | None = Field(None, ge=0.5, le=100)
    e00_meV: float | None = Field(None, gt=0, le=1000)

    @model_validator(mode="after")
    def _check_ideality(self) -> Self:
        if (self.n is None) == (self.e00_meV is None):
            raise KeyProblem("n", "give either n (a constant ideality) or e00_meV (tunnelling)")
        return self


class Level(Table):
    """The modified two-diode circuit of the whole cell, at one irradiance."""

    irradiance_mW_cm2: float = Field(ge=0)
    iph_A: float = Field(ge=0)
    i01_A: float = Field(gt=0)
    n1: float = Field(ge=0.5)
    i02_A: float = Field(gt=0)
    n2: float = Field(ge=0.5)
    rs_ohm: float = Field(ge=0)
    rs2_ohm: float = Field(ge=0)
    rsh_ohm: float = Field(gt=0)


class MeasuredTable(Table):
    area_cm2: float = Field(gt=0)
    temperature_K: float = Field(gt=0)
    ea_eV: float = Field(ge=0, le=5)
    levels: list[Level] = Field(min_length=2)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        light = [level.irradiance_mW_cm2 for level in self.levels]
        if light[0] != 0 or any(a >= b for a, b in pairwise(light)):
            raise KeyProblem("levels", "must start in the dark and rise in irradiance")
        return self


class BlockingContact(Table):
    barrier_eV: float = Field(gt=0, le=2)
    richardson_A_cm2_K2: float = Field(120.0, gt=0)
    leak_ohm_cm2: float = Field(1000.0, gt=0)


class Leakage(Table):
    """J = j_mA_cm2·|V / 1 V|^exponent, in the direction of the voltage."""

    j_mA_cm2: float = Field(gt=0, le=1000)
    exponent: float = Field(ge=1, le=10)


class TunnellingLeakage(Table):
    """A second diode, whose current does not change with temperature."""

    j0_mA_cm2: float = Field(gt=0, le=1000)
    slope_meV: float = Field(ge=10, le=10_000)


class Collection(Table):
    ratio: float = Field(gt=0)
    ends_at_V: float = Field(gt=0)


class NonlinearRs(Table):
    onset_mA_cm2: float = Field(gt=0)
    scale_V: float = Field(gt=0)


class SlowResponse(Table):
    time_constant_s: float = Field(gt=0)
    share: float = Field(gt=0, le=1)


class Degradation(Table):
    """After t hours, the photocurrent is exp(-rate·t) of its start, and J0 and Rs 1 + rate·t."""

    photocurrent_loss_per_h: float = Field(0.0, ge=0, le=1000)
    j0_growth_per_h: float = Field(0.0, ge=0, le=1000)
    rs_growth_per_h: float = Field(0.0, ge=0, le=1000)


class CellFile(Table):
    description: str = ""
    diode: DiodeLaws | None = None
    table: MeasuredTable | None = None
    blocking_contact: BlockingContact | None = None
    leakage: Leakage | None = None
    tunnelling_leakage: TunnellingLeakage | None = None
    collection: Collection | None = None
    nonlinear_rs: NonlinearRs | None = None
    slow_response: SlowResponse | None = None
    degradation: Degradation | None = None

    @classmethod
    def load(cls, name_or_path: str, base: Path = Path()) -> Self:
        return tables.load(cls, bundled.locate("cell", name_or_path, base))

    @model_validator(mode="after")
    def _check_circuit(self) -> Self:
        if (self.diode is None) == (self.table is None):
            raise KeyProblem("diode", "give either a [diode] or a [table]")
        return self
