"""The `[simulation]` table of a rig file, and the faults that it may inject."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from jvlab.config.tables import KeyProblem, Table

BusFault = Literal["timeout", "late-reply", "garbled-reply", "lost-connection", "power-cycle"]
BenchFault = Literal[
    "open-sense-lead",
    "lifted-probe",
    "swapped-leads",
    "stuck-wheel",
    "dead-lamp",
    "drifting-lamp",
    "stuck-autorange",
    "sensor-fault",
    "open-heater",
    "shorted-heater",
    "unsettled-temperature",
]
FaultKind = Literal[BusFault, BenchFault]

# The table of the rig file that a fault acts on, where that is fixed.
_NEEDS = {"stuck-wheel": "light.wheels[1]"} | dict.fromkeys(
    ("sensor-fault", "open-heater", "shorted-heater"), "temperature"
)


class Fault(Table):
    """It begins once every `after_` is reached, and lasts for ever unless it is given an end."""

    kind: FaultKind
    instrument: str | None = None
    after_s: float = Field(0.0, ge=0)
    after_readings: int = Field(0, ge=0)
    after_transactions: int = Field(0, ge=0)
    duration_s: float | None = Field(None, gt=0)
    transactions: int | None = Field(None, ge=1)

    @property
    def is_on_the_bus(self) -> bool:
        return self.kind in get_args(BusFault)

    @property
    def target(self) -> str:
        """The key of the instrument that it strikes, and whose transactions it counts."""
        return self.instrument or _NEEDS.get(self.kind, "smu")

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.kind == "stuck-wheel" and not self.target.startswith("light.wheels"):
            raise KeyProblem("instrument", "must name a wheel, such as light.wheels[1]")
        if self.instrument and not (self.is_on_the_bus or self.kind.startswith("stuck-")):
            raise KeyProblem("instrument", f"does not apply to {self.kind}. Remove it")
        for key in ("duration_s", "transactions"):
            if self.kind == "power-cycle" and getattr(self, key):
                raise KeyProblem(key, "does not apply: a power cycle happens once. Remove it")
        return self


class SimulationConfig(Table):
    cell: str = "cigs"
    pixels: dict[str, str] = Field(default_factory=dict)  # those whose cell is another
    load_ohm: float | None = Field(None, gt=0)  # a resistor in place of the cell
    seed: int = Field(1, ge=0)
    lead_resistance_ohm: float = Field(0.5, ge=0, le=1000)
    noise: float = Field(1.0, ge=0, le=1000)
    calibration_error: float = Field(0.05, ge=0, le=1)
    ambient_K: float = Field(298.15, ge=4, le=500)
    coldest_K: float = Field(77.0, ge=4, le=500)
    thermal_lag_s: float = Field(60.0, gt=0)
    speed: Annotated[float, Field(ge=1)] | None = None
    control_port: int | None = Field(None, ge=1, le=65535)  # of a running `jvlab simulate`
    actual_models: dict[str, str] = Field(default_factory=dict)
    faults: list[Fault] = Field([], max_length=1000)
