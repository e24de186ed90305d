"""The PyMeasure Procedures that do the measuring. Sweep files name them, so they never move."""

from collections.abc import Callable
from functools import partial
from typing import get_args

from pymeasure.experiment import BooleanParameter, ListParameter

from jvlab.acquisition.measure import holding, sweeping
from jvlab.acquisition.measure.measurement import Measurement
from jvlab.acquisition.measure.parameters import Number
from jvlab.acquisition.measure.sweeping import Ending, Record
from jvlab.config.procedure import Direction, HoldConfig
from jvlab.curve import Flag
from jvlab.storage import sweep_format as names

_SETTLED_V = 5e-4  # to a cell, over half a second


class JVSweep(Measurement):
    """One J-V sweep, or a pair of them."""

    KIND = "sweep"

    min_voltage_V = Number("Lowest voltage", units="V")
    step_V = Number("Voltage step", units="V")
    direction = ListParameter(names.DIRECTION, choices=get_args(Direction), default="forward")
    spacing = ListParameter("Spacing", choices=["even", "adaptive"], default="even")
    fast = BooleanParameter("Fast scan", default=False)
    stop_mA_cm2 = Number("Stop density", units="mA/cm2")
    prebias_V = Number("Pre-bias", units="V")
    prebias_s = Number("Pre-bias time", units="s", default=0.0)

    def measure(self, record: Record) -> Ending:
        return sweeping.sweep(self.station.probe, self.step.sweep, record)


class _Hold(Measurement):
    duration_s = Number("Duration", units="s", default=HoldConfig().duration_s)
    interval_s = Number("Interval", units="s", default=HoldConfig().interval_s)

    def measure(self, record: Record) -> Ending:
        holds: dict[str, Callable[..., Flag | None]] = {
            "mpp": partial(holding.at_maximum_power, start_V=self.start_V),
            "voc": holding.at_open_circuit,
            "jsc": holding.at_short_circuit,
        }
        timing = HoldConfig(duration_s=self.duration_s, interval_s=self.interval_s)
        if flag := holds[self.KIND](self.station.probe, self.step.sweep, timing, record):
            self.flags.append(flag)
        return "time"


class MPPTracking(_Hold):
    """Track the maximum power point."""

    KIND = "mpp"


class VocHold(_Hold):
    """Follow the voltage at open circuit."""

    KIND = "voc"


class JscHold(_Hold):
    """Follow the current at short circuit."""

    KIND = "jsc"


class JscVocSeries(Measurement):
    """Jsc and Voc at each of a campaign's light levels."""

    KIND = "jsc-voc"

    def measure(self, record: Record) -> Ending:
        station, drift, creep_V = self.station, 0.0, 0.0
        for setting in self.step.levels:
            level = station.light.establish(setting)
            station.waiter.observe(None, level.value)
            first_A, last_A, moved_V = holding.jsc_voc_pair(station.probe, self.step.sweep, record)
            creep_V = max(creep_V, moved_V)
            station.verify()
            change_A = abs(last_A - first_A) - self.step.sweep.noise_A
            drift = max(drift, change_A / abs(first_A) if first_A else 0.0)
        if creep_V > _SETTLED_V * self.step.sweep.cells:
            message = (
                f"Voc still moved by {creep_V * 1000:.1f} mV in half a second, so the pairs are no "
                "steady state. Raise soak_s."
            )
            self.flags.append(Flag("not-settled", message))
        elif station.light.config and drift > station.light.config.tolerance:
            message = (
                f"Jsc changed by {drift:.1%} while Voc was measured. Check the lamp and its "
                "warm-up, and measure again."
            )
            self.flags.append(Flag("light-unstable", message))
        return "last level"


PROCEDURES: dict[str, type[Measurement]] = {
    procedure.KIND: procedure
    for procedure in (JVSweep, MPPTracking, VocHold, JscHold, JscVocSeries)
}
