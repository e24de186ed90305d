"""Constants that every method shares."""

from scipy.constants import Boltzmann, elementary_charge

BOLTZMANN_EV_K: float = Boltzmann / elementary_charge
STANDARD_TEMPERATURE_K = 298.15


def thermal_voltage(temperature_K: float) -> float:
    """kT/q, in V."""
    return BOLTZMANN_EV_K * temperature_K
