"""What the twins act on: the lamp and filters light a cell on the cryostat's stage."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from jvlab.clock import Clock
from jvlab.config.light import ReferenceConfig
from jvlab.config.procedure import Sample
from jvlab.config.rig import Rig
from jvlab.config.simulation import FaultKind, SimulationConfig
from jvlab.simulation.cell import Cell, Circuit, Junction
from jvlab.simulation.clock import VirtualClock
from jvlab.simulation.cryostat import Cryostat
from jvlab.simulation.faults import Faults
from jvlab.simulation.loads import Load, Parallel, Resistor, Swapped
from jvlab.simulation.optics import Optics
from jvlab.simulation.substrate import Substrate

_ONE_SUN_MW_CM2 = 100.0
_INSULATION_OHM = 1e13
# The amplitude and the period of a lamp that drifts, and of a control loop that hunts.
_LAMP_WANDERS = (0.05, 17.0)
_STAGE_HUNTS_K = (1.0, 41.0)


class World:
    def __init__(self, rig: Rig, sample: Sample, clock: Clock | None) -> None:
        self.config = config = rig.simulation or SimulationConfig()
        self.line_frequency_Hz = rig.line_frequency_Hz
        self.clock: Clock = clock or VirtualClock(config.speed)
        self.substrate = Substrate(rig, sample, self.clock)
        self._is_inverted = rig.smu.inverted
        self.cryostat = Cryostat(
            self.clock, config.ambient_K, config.coldest_K, config.thermal_lag_s
        )
        self.optics = Optics((rig.light and rig.light.full_irradiance_mW_cm2) or _ONE_SUN_MW_CM2)
        self.readings_of_the_cell: Callable[[], int] = lambda: 0
        self.faults = Faults(config.faults, self.clock, lambda: self.readings_of_the_cell())
        self.cryostat.disturbance_K = partial(self._swing, "unsettled-temperature", *_STAGE_HUNTS_K)
        self.optics.elements.append(self._lamp_health)

    @property
    def cell(self) -> Cell:
        """That of a rig with no pixels."""
        return self.substrate.cells[None]

    @property
    def violations(self) -> list[str]:
        return self.substrate.violations

    def mount(self, sample: Sample) -> None:
        self.substrate.mount(sample)
        self.optics.hand_set_share = 1.0

    def move_probes_to(self, pixel: str) -> None:
        self.substrate.move_probes_to(pixel)

    def set_temperature_by_hand(self, kelvin: float) -> None:
        self.cryostat.place_at(kelvin)

    def set_light_by_hand(self, irradiance_mW_cm2: float) -> None:
        self.optics.hand_set_share = irradiance_mW_cm2 / self.optics.full_irradiance_mW_cm2

    def cell_load(self, four_wire: bool) -> Load:
        if self.faults.in_force("lifted-probe"):
            return Resistor(_INSULATION_OHM)
        if ohm := self.config.load_ohm:
            return Resistor(ohm + (0 if four_wire else self.config.lead_resistance_ohm))
        contact = self.substrate.contact
        # With two wires, every relay of a pixel is in series with it.
        if not (contact.pixels and (contact.is_sensed or four_wire)):
            return Resistor(_INSULATION_OHM)
        light, kelvin = self.optics.irradiance_mW_cm2(), self.cryostat.temperature_K()
        age_s = self.clock.now()
        circuits = [self.substrate.cells[p].circuit(light, kelvin, age_s) for p in contact.pixels]
        if not four_wire:
            circuits = [each.with_leads(self.config.lead_resistance_ohm) for each in circuits]
        load = circuits[0] if len(circuits) == 1 else Parallel(tuple(circuits))
        return Swapped(load) if self.faults.in_force("swapped-leads") != self._is_inverted else load

    def sense_is_open(self) -> bool:
        contact = self.substrate.contact
        is_half_closed = bool(contact.pixels) and not contact.is_sensed
        return self.faults.in_force("open-sense-lead") or is_half_closed

    def reference_circuit(self, config: ReferenceConfig, four_wire: bool) -> Circuit:
        """A good silicon cell: 0.6 V at one sun."""
        one_sun_A = config.one_sun_current_A
        circuit = Circuit(
            photocurrent_A=one_sun_A * self.optics.irradiance_mW_cm2() / _ONE_SUN_MW_CM2,
            junctions=(Junction(float(np.log(one_sun_A)) - 0.6 / 0.0257, 0.0257),),
            series_ohm=0.01 / one_sun_A,
            shunt_ohm=2000 / one_sun_A,
        )
        return circuit if four_wire else circuit.with_leads(self.config.lead_resistance_ohm)

    def _swing(self, fault: FaultKind, amplitude: float, period_s: float) -> float:
        if not self.faults.in_force(fault):
            return 0.0
        return amplitude * math.sin(math.tau * self.clock.now() / period_s)

    def _lamp_health(self) -> float:
        if self.faults.in_force("dead-lamp"):
            return 0.0
        return 1 + self._swing("drifting-lamp", *_LAMP_WANDERS)
