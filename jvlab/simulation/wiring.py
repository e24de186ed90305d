"""What a twin is wired to: its port, and the parts of the bench that its role touches."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from jvlab.clock import Clock
from jvlab.config.connection import Connection
from jvlab.config.instruments import SmuSpec, Spec
from jvlab.config.light import (
    LampConfig,
    LampSwitchConfig,
    ReferenceConfig,
    WheelConfig,
    transmission,
)
from jvlab.config.rig import TemperatureConfig
from jvlab.config.simulation import FaultKind
from jvlab.simulation.loads import Load, Resistor
from jvlab.simulation.optics import Lamp
from jvlab.simulation.twins.analog import Analog
from jvlab.simulation.world import World

_OPEN_LEADS = Resistor(1e13)
_SENSOR_NOISE_K = 0.002
_VOLTMETER_NOISE_V = 2e-7
# A real filter is off its nominal transmission by a few per cent.
_FILTER_SPREAD = 0.02
_LAMP_SHARE_OF_VOLTAGE_LIMIT = 0.8
_TERMINATORS = {"CR": "\r", "LF": "\n", "CR+LF": "\r\n", "LF+CR": "\n\r"}


@dataclass(frozen=True)
class Port:
    """The interface as set on the instrument's own panel."""

    interface: str = "GPIB"
    baud_rate: int | None = None
    reply_terminator: str = "\r"

    @property
    def is_serial(self) -> bool:
        return self.interface == "ASRL"


class Wiring:
    """`spec` need not be the model that `connection` names, if the rig file has it wrong."""

    def __init__(
        self, world: World, key: str, connection: Connection, spec: Spec, is_served: bool
    ) -> None:
        self.world = world
        self.key = key
        self.connection = connection
        self.spec = spec
        self.is_served = is_served
        self.clock: Clock = world.clock
        serial = spec.serial if connection.interface == "ASRL" else None
        self.port = Port(
            connection.interface,
            (connection.baud_rate or serial.baud_rates[0]) if serial else None,
            _TERMINATORS[connection.reply_terminator or "CR"],
        )
        self._random = np.random.default_rng([world.config.seed, zlib.crc32(key.encode())])

    def has_fault(self, kind: FaultKind) -> bool:
        """Of those that name their instrument."""
        return self.world.faults.in_force(kind, self.key)

    def analog(self) -> Analog:
        """An SMU's leads, on the cell or on the reference cell."""
        world = self.world
        load: Callable[[bool], Load] = world.cell_load
        if isinstance(self.connection, ReferenceConfig):
            load = partial(world.reference_circuit, self.connection)
        analog = self._analog_on(load)
        if self.key == "smu":
            world.readings_of_the_cell = lambda: analog.readings
            analog.sense_is_open = world.sense_is_open
            analog.ions = world.substrate.ions
        return analog

    def open_leads(self) -> Analog:
        """Those of a channel that serves no role."""
        return self._analog_on(lambda _: _OPEN_LEADS)

    def _analog_on(self, load: Callable[[bool], Load]) -> Analog:
        config, mains_Hz = self.world.config, self.world.line_frequency_Hz
        assert isinstance(self.spec, SmuSpec)
        return Analog(
            self.spec, load, self._random, config.noise, config.calibration_error, mains_Hz
        )

    def lamp(self) -> Lamp:
        """On a switch it is rated at 1 A and 1 V."""
        config, ratings = self.connection, (1.0, 1.0)
        if isinstance(config, LampConfig):
            ratings = (config.current_A, config.voltage_limit_V * _LAMP_SHARE_OF_VOLTAGE_LIMIT)
        lamp = Lamp(self.clock, *ratings)
        if isinstance(config, LampConfig | LampSwitchConfig):
            lamp.is_dead = partial(self.world.faults.in_force, "dead-lamp")
            self.world.optics.elements.append(lamp.brightness)
        return lamp

    def filters(self) -> list[float]:
        """The share of the light that each slot of a wheel passes."""
        config = self.connection
        return [
            transmission(density)
            * (1 + self._random.uniform(-1, 1) * _FILTER_SPREAD * bool(density))
            for density in (
                config.optical_densities if isinstance(config, WheelConfig) else [0] * 6
            )
        ]

    def loop(self) -> tuple[str, int]:
        """The input and the output that the stage is on."""
        config = self.connection
        return (config.input, config.output) if isinstance(config, TemperatureConfig) else ("A", 1)

    def sensor_noise_K(self) -> float:
        return float(self._random.normal(0, _SENSOR_NOISE_K * self.world.config.noise))

    def shunt_voltage(self) -> float:
        config = self.connection
        voltage = float(self._random.normal(0, _VOLTMETER_NOISE_V * self.world.config.noise))
        if isinstance(config, ReferenceConfig) and config.shunt_ohm:
            loaded = self.world.reference_circuit(config, True).with_leads(config.shunt_ohm)
            voltage -= loaded.current_at(0) * config.shunt_ohm
        return voltage
