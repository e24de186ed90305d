"""The procedure file: what to sweep, at which light levels and temperatures."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from jvlab.config import bundled, tables
from jvlab.config.tables import KeyProblem, Table


class Sample(Table):
    name: str = "sample"
    area_cm2: float | None = Field(None, gt=0, le=1e6)
    cells: int = Field(1, ge=1, le=10_000)
    band_gap_eV: float | None = Field(None, gt=0, le=10)
    notes: str = ""


class SweepConfig(Table):
    min_voltage_V: float
    max_voltage_V: float
    step_V: float = Field(gt=0)
    direction: Literal["forward", "reverse"] = "forward"
    stop_mA_cm2: float | None = Field(None, gt=0)
    compliance_mA_cm2: float | None = Field(None, gt=0)
    compliance_A: float | None = Field(None, gt=0)
    autorange: bool = True
    dwell_s: float = Field(0.02, ge=0)
    nplc: float = Field(1.0, gt=0)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        span = self.max_voltage_V - self.min_voltage_V
        if span <= 0:
            raise KeyProblem(
                "max_voltage_V",
                f"must be above min_voltage_V ({self.min_voltage_V:g} V). "
                'To sweep downwards, set direction = "reverse"',
            )
        if self.step_V > span * (1 + 1e-9):
            raise KeyProblem("step_V", f"must be at most the sweep's span, {span:g} V")
        if self.compliance_A is not None and self.compliance_mA_cm2 is not None:
            raise KeyProblem("compliance_A", "give this or compliance_mA_cm2, not both")
        return self


class LightLevels(Table):
    irradiances_mW_cm2: list[Annotated[float, Field(ge=0)]] = Field(min_length=1, max_length=1000)


class Temperatures(Table):
    temperatures_K: list[Annotated[float, Field(gt=0)]] = Field(min_length=1, max_length=1000)


class ProcedureFile(Table):
    description: str = ""
    sample: Sample = Sample()
    sweep: SweepConfig
    light: LightLevels | None = None
    temperature: Temperatures | None = None

    _path: Path = PrivateAttr(Path("procedure"))

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str]) -> Self:
        path = bundled.locate("procedure", name_or_path)
        procedure = tables.load(cls, path)
        procedure._path = path
        return procedure

    @property
    def path(self) -> Path:
        return self._path

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        for key in ("stop_mA_cm2", "compliance_mA_cm2"):
            if getattr(self.sweep, key) is not None and self.sample.area_cm2 is None:
                raise KeyProblem("sample.area_cm2", f"is required, since sweep.{key} is a density")
        return self
