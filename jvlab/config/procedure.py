"""The procedure file: what to sweep, at which light levels and temperatures."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from jvlab.config.tables import File, KeyProblem, Table

Measure = Literal["sweep", "mpp", "voc", "jsc", "jsc-voc"]
Direction = Literal["forward", "reverse", "both", "both-reverse-first"]

ALL_PIXELS, BEST_PIXEL = "all", "best"

_LEAST_JSC_VOC_LEVELS = 3


class Sample(Table):
    name: str = "sample"
    area_cm2: float | None = Field(None, gt=0, le=1e6)
    cells: int = Field(1, ge=1, le=10_000)
    band_gap_eV: float | None = Field(None, gt=0, le=10)
    area_uncertainty_percent: float | None = Field(None, ge=0, le=100)
    temperature_uncertainty_K: float | None = Field(None, ge=0, le=100)
    notes: str = ""


class SweepConfig(Table):
    min_voltage_V: float
    max_voltage_V: float
    step_V: float = Field(gt=0)
    direction: Direction = "forward"
    spacing: Literal["even", "adaptive"] = "even"
    fast: bool = False
    stop_mA_cm2: float | None = Field(None, gt=0)
    compliance_mA_cm2: float | None = Field(None, gt=0)
    compliance_A: float | None = Field(None, gt=0)
    autorange: bool = True
    dwell_s: float = Field(0.02, ge=0)
    nplc: float = Field(1.0, gt=0)
    soak_s: float = Field(0.0, ge=0, le=1e7)
    prebias_V: float | None = None
    prebias_s: float = Field(0.0, ge=0, le=1e7)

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
        if (self.prebias_V is None) != (self.prebias_s == 0):
            raise KeyProblem("prebias_s", "give both this and prebias_V, or neither")
        if self.fast and self.spacing == "adaptive":
            raise KeyProblem("spacing", 'must be "even" in a fast scan, whose points are fixed')
        if self.fast and self.stop_mA_cm2 is not None:
            raise KeyProblem(
                "stop_mA_cm2",
                "a fast scan cannot stop at a current. Remove it, and bound the current with "
                "max_voltage_V and the compliance",
            )
        return self


class HoldConfig(Table):
    duration_s: float = Field(60.0, gt=0, le=1e7)
    interval_s: float = Field(0.5, gt=0)
    pixel: str | None = None


class AgeingConfig(Table):
    interval_s: float = Field(gt=0, le=1e8)
    duration_s: float = Field(gt=0, le=1e9)
    hold: Literal["mpp", "voc", "jsc"] = "mpp"
    irradiance_mW_cm2: float | None = Field(None, ge=0)
    temperature_K: float | None = Field(None, gt=0)

    @property
    def cycles(self) -> int:
        """One at the start, and one after each whole interval."""
        return int(self.duration_s / self.interval_s + 1e-9) + 1

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if self.interval_s > self.duration_s:
            raise KeyProblem("interval_s", f"must be at most duration_s ({self.duration_s:g} s)")
        return self


class Checks(Table):
    contact: bool = True
    repeats: int = Field(2, ge=0, le=100)


class LightLevels(Table):
    irradiances_mW_cm2: list[Annotated[float, Field(ge=0)]] = Field(min_length=1, max_length=1000)


class Temperatures(Table):
    temperatures_K: list[Annotated[float, Field(gt=0)]] = Field(min_length=1, max_length=1000)


class ProcedureFile(File):
    KIND = "procedure"

    description: str = ""
    measure: list[Measure] = Field(["sweep"], min_length=1, max_length=100)
    pixels: Literal["all"] | list[str] | None = None
    sample: Sample = Sample()
    sweep: SweepConfig
    hold: HoldConfig = HoldConfig()
    checks: Checks = Checks()
    light: LightLevels | None = None
    temperature: Temperatures | None = None
    ageing: AgeingConfig | None = None

    @field_validator("pixels", mode="before")
    @classmethod
    def _check_pixels(cls, names: Any) -> Any:
        if names in (None, ALL_PIXELS):
            return names
        is_list = isinstance(names, list) and names
        if not (is_list and all(isinstance(name, str) and name.strip() for name in names)):
            raise ValueError('must be "all", or a list of names in quotes, such as ["A", "2"]')
        if len({name.casefold() for name in names}) < len(names):
            raise ValueError("names a pixel twice")
        return names

    @model_validator(mode="before")
    @classmethod
    def _without_sweeps(cls, data: Any) -> Any:
        """Where nothing is swept, [sweep] need give no more than the highest voltage."""
        measure, sweep = (
            (data.get("measure"), data.get("sweep")) if isinstance(data, dict) else (0, 0)
        )
        if not (isinstance(measure, list) and "sweep" not in measure and isinstance(sweep, dict)):
            return data
        top_V = sweep.get("max_voltage_V")
        step_V = top_V / 100 if isinstance(top_V, int | float) and top_V > 0 else 1.0
        return data | {"sweep": {"min_voltage_V": 0.0, "step_V": step_V} | sweep}

    @model_validator(mode="after")
    def _check_light(self) -> Self:
        levels = self.light.irradiances_mW_cm2 if self.light else None
        lit = 1 if levels is None else len(set(levels) - {0})
        if "jsc-voc" in self.measure and lit < _LEAST_JSC_VOC_LEVELS:
            raise KeyProblem(
                "light.irradiances_mW_cm2",
                f'needs at least {_LEAST_JSC_VOC_LEVELS} levels above 0 for "jsc-voc"',
            )
        if set(self.measure) != {"sweep"} and not lit:
            raise KeyProblem(
                "measure", "only a sweep can be measured in the dark. Add a light level"
            )
        opens_the_circuit = set(self.measure) != {"sweep"} or self.sweep.soak_s or self.ageing
        if opens_the_circuit and self.sweep.max_voltage_V <= 0:
            raise KeyProblem(
                "sweep.max_voltage_V", "must be above the cell's Voc, for open circuit"
            )
        return self

    @model_validator(mode="after")
    def _check_hold(self) -> Self:
        """The hold between cycles of ageing does not go by hold.duration_s."""
        has_a_duration = not self.ageing or set(self.measure) - {"sweep", "jsc-voc"}
        if has_a_duration and self.hold.interval_s > self.hold.duration_s:
            problem = f"must be at most duration_s ({self.hold.duration_s:g} s)"
            raise KeyProblem("hold.interval_s", problem)
        return self
