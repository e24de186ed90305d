"""Curves of known cells, from the simulator's own solver, which the analysis does not share."""

import numpy as np
from scipy.constants import Boltzmann, elementary_charge

from jvlab import Curve
from jvlab.simulation.cell import Circuit, Junction


def kT(temperature_K=298.15):
    return Boltzmann * temperature_K / elementary_charge


def one_diode(iph=0.035, i0=1e-9, n=1.5, rs=1.0, rsh=2000.0, temperature_K=298.15):
    return Circuit(iph, (Junction(np.log(i0), n * kT(temperature_K)),), rs, rsh)


def currents(circuit, voltage):
    return np.array([circuit.current_at(v) for v in voltage])


def noisy(current, seed=0, share=1e-4, floor=1e-8):
    spread = np.hypot(share * current, floor)
    return current + np.random.default_rng(seed).normal(size=len(current)) * spread


def measured(circuit, voltage=None, seed=0, share=1e-4, floor=1e-8, **conditions):
    """1 cm² at 298.15 K; by default 201 points from -0.2 V to 80 mA."""
    if voltage is None:
        voltage = np.linspace(-0.2, circuit.voltage_at(0.08), 201)
    known = {"area_cm2": 1.0, "temperature_K": 298.15}
    known["irradiance_mW_cm2"] = 100.0 if circuit.photocurrent_A else 0.0
    current = noisy(currents(circuit, voltage), seed, share, floor)
    return Curve(voltage, current, **known | conditions)


def true_figures(circuit):
    """Voc, Isc and FF."""
    voc, isc = circuit.voltage_at(0), -circuit.current_at(0)
    voltage = np.linspace(0.4 * voc, voc, 600)
    return voc, isc, np.max(-voltage * currents(circuit, voltage)) / (voc * isc)


def codes(result):
    return {flag.code for flag in result.flags}


def values(fit):
    return {name: quantity.value for name, quantity in fit.parameters.items()}
