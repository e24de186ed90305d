"""The parts of a rig as the editor lists them. Their keys are those of the file's tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from jvlab.config.connection import Connection
from jvlab.config.instruments import Role
from jvlab.config.rig import Rig
from jvlab.gui.forms.field import Field, is_table, table_at
from jvlab.wording import name_and_unit

# What may be chosen for a part, beside a model.
NONE, PRESENT, BY_HAND, DIGITAL_LINE = "", "(present)", "(by hand)", "digital-line"

# By the end of a key: its name, what it means, and what an empty box stands for.
_WORDS: Mapping[str, Sequence[str]] = {
    "description": ("Description",),
    "line_frequency_Hz": ("Mains frequency",),
    "visa_library": ("VISA library", "@py for pyvisa-py, or a path.", "automatic"),
    "retries": ("Retries", "How often the rig is set up again after a fault, for each step."),
    "cell": ("Simulated cell",),
    "lead_resistance_ohm": ("Lead resistance",),
    "noise": ("Noise", "1 is the instruments' own, and 0 is none."),
    "min_voltage_V": ("Lowest voltage",),
    "max_voltage_V": ("Highest voltage",),
    "max_current_A": ("Highest current",),
    "min_temperature_K": ("Lowest temperature", "A temperature controller needs both.", "none"),
    "max_temperature_K": ("Highest temperature", "", "none"),
    "max_ramp_K_min": ("Fastest ramp", "", "none"),
    "address": ("Address",),
    "adapter": ("Prologix adapter", "Such as PRLGX-ASRL0::3::INTFC for one on COM3.", "none"),
    "baud_rate": ("Baud rate", "As it is set on the instrument."),
    "reply_terminator": ("Terminator", "As it is set on the instrument."),
    "four_wire": ("Four-wire sensing", "The sense leads must be on the cell."),
    "inverted": ("Inverted wiring", "HI is wired to the cell's negative side."),
    "off_state": ("When off", "High impedance leaves a lit cell at open circuit."),
    "full_irradiance_mW_cm2": ("Full light", "At the cell, with no filter. One sun is 100."),
    "tolerance": ("Tolerance", "By how much a level may miss the one asked for. 0.02 is 2 %."),
    "light.settle_s": ("Settling time", "From opening the shutter to the sweep."),
    "switch.settle_s": ("Settling time", "After the relays have moved."),
    "loose_filters": ("Loose filters", "The optical densities in your box of filters.", "none"),
    "irradiance_percent": (
        "Uncertainty of the light",
        "Of its calibration, as a standard uncertainty.",
        "3, or 10 with no reference cell",
    ),
    "calibration.temperature_K": ("Uncertainty", "Of the cell's temperature.", "1"),
    "optical_densities": (
        "Filters",
        "The optical density in each slot from slot 1, such as 0, 0.3, 0.6, 1, 2, opaque.",
    ),
    "instrument": ("Wired to",),
    "line": ("Digital line",),
    "open_level": ("Opens when",),
    "current_A": ("Lamp current", "At which the lamp gives the full light, such as 8."),
    "voltage_limit_V": ("Voltage limit", "A little above the hot lamp's voltage, such as 24."),
    "trim_range_A": ("Trim between", "Two currents. Trimming needs a reference cell.", "no trim"),
    "light_exponent": ("Light exponent", "The light goes as the current to this power."),
    "ramp_s": ("Ramp time",),
    "warmup_s": ("Warm-up",),
    "safe_current_A": ("Current after a run", "0 switches the lamp off."),
    "leave_on": ("Leave it on", "After a run, as an arc lamp prefers."),
    "one_sun_current_A": ("Current at one sun", "Its calibrated Isc at 100 mW/cm², such as 0.14."),
    "shunt_ohm": ("Shunt", "The resistor that the voltmeter reads across."),
    "input": ("Sensor input",),
    "output": ("Heater output",),
    "ramp_K_min": ("Ramp",),
    "band_K": ("Stable within",),
    "max_drift_K_min": ("Stable below a drift of",),
    "hold_s": ("Stable for",),
    "timeout_s": ("Give up after", "Counted from the end of the ramp."),
    "safe_temperature_K": ("Temperature after a run", "", "heater off"),
}
_CHOSEN = ("model", "mode")


def field_at(key: str) -> Field:
    last = key.rpartition(".")[2]
    plain, unit = name_and_unit(last)
    name, *more = _WORDS.get(key) or _WORDS.get(last) or (plain.capitalize(),)
    tip, when_empty, *_ = (*more, "", "")
    return Field(key, name, unit, tip, when_empty, Rig)


@dataclass(frozen=True)
class Part:
    key: str
    name: str
    about: str
    choices: Mapping[str, str] = field(default_factory=lambda: {NONE: "None"})
    only: tuple[str, ...] = ()  # of its table's keys, where not all are offered
    also: tuple[str, ...] = ()  # keys of other tables that belong on its page

    @property
    def roles(self) -> tuple[Role, ...]:
        table = table_at(Rig, self.key)
        return table.ROLES if issubclass(table, Connection) else ()

    @cached_property
    def own_fields(self) -> list[Field]:
        names = self.only or table_at(Rig, self.key).model_fields
        fields = (field_at(f"{self.key}.{name}") for name in names if name not in _CHOSEN)
        return [each for each in fields if not any(map(is_table, each.kinds))]

    @cached_property
    def fields(self) -> list[Field]:
        return [*self.own_fields, *map(field_at, self.also)]


_WHEEL = "A motorised wheel of neutral filters, from which jvlab picks each light level."
PARTS = (
    Part(
        "simulation",
        "Rig",
        "Choose each part on the left, press Test, and save. A simulated rig touches no hardware.",
        {NONE: "Real instruments", PRESENT: "Simulated instruments"},
        only=("cell", "lead_resistance_ohm", "noise"),
        also=("description", "line_frequency_Hz", "visa_library", "retries"),
    ),
    Part("smu", "Source meter", "The SMU that sweeps the cell.", {NONE: "Choose a model"}),
    Part(
        "limits",
        "Limits",
        "What your cell and your stage can bear. No procedure may go past these.",
        {PRESENT: ""},
    ),
    Part(
        "light",
        "Light",
        "By hand, jvlab says which level to set, and waits. With none, it can only measure in the "
        "light that it finds, and does not know how bright that is.",
        {NONE: "None", BY_HAND: "By hand", PRESENT: "Steady, or set by the instruments below"},
        also=("calibration.irradiance_percent",),
    ),
    Part("light.lamp", "Lamp supply", "A power supply that drives the lamp at a set current."),
    Part("light.lamp_switch", "Lamp switch", "For a lamp that is only switched on and off."),
    Part("light.wheels[1]", "Filter wheel 1", _WHEEL),
    Part("light.wheels[2]", "Filter wheel 2", _WHEEL),
    Part(
        "light.shutter",
        "Shutter",
        "It keeps the cell dark between sweeps.",
        {NONE: "None", DIGITAL_LINE: "On a digital line of an SMU"},
    ),
    Part(
        "light.reference",
        "Reference cell",
        "The meter that reads a calibrated cell beside yours, behind the filters and the shutter.",
    ),
    Part(
        "temperature",
        "Temperature",
        "By hand, jvlab says which temperature to set, and waits.",
        {NONE: "None", BY_HAND: "By hand"},
        also=("calibration.temperature_K",),
    ),
    Part(
        "switch",
        "Pixels",
        "The relay board that connects one pixel at a time. By hand, jvlab asks you to move the "
        "probes.",
        {NONE: "None: a single cell", BY_HAND: "By hand"},
    ),
)
PIXEL_FIELDS = (
    Field("pixels.name", "Name", file=Rig),
    Field("pixels.relays", "Relays", tip="Those that connect this pixel, such as 0, 8.", file=Rig),
    Field("pixels.area_cm2", "Area", "cm²", when_empty="the sample's", file=Rig),
)
