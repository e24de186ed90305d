"""The silicon reference cell, on an SMU or across a shunt."""

from statistics import fmean

from jvlab.config.instruments import SmuSpec
from jvlab.config.light import ReferenceConfig
from jvlab.drivers.roles import Smu, SmuSetup, Voltmeter
from jvlab.errors import InstrumentError

_ONE_SUN_MW_CM2 = 100.0
_READINGS = 3
_HEADROOM = 2.0


class ReferenceCell:
    def __init__(
        self,
        meter: Smu | Voltmeter,
        config: ReferenceConfig,
        full_irradiance_mW_cm2: float,
        line_frequency_Hz: float,
    ) -> None:
        self._meter = meter
        self._config = config
        self._full_A = config.one_sun_current_A * full_irradiance_mW_cm2 / _ONE_SUN_MW_CM2
        self._line_frequency_Hz = line_frequency_Hz

    def reset(self) -> None:
        if isinstance(self._meter, Smu):
            self._meter.reset()

    def prepare(self) -> None:
        if not isinstance(self._meter, Smu):
            self._meter.prepare()
            return
        spec = self._config.spec_as(SmuSpec)
        self._meter.configure(
            SmuSetup(
                voltage_range_V=spec.voltage_ranges_V[0],
                compliance_A=min(
                    max(_HEADROOM * self._full_A, spec.current_ranges_A[0]), spec.max_current_A(0)
                ),
                four_wire=self._config.four_wire,
                dwell_s=0.02,
                line_frequency_Hz=self._line_frequency_Hz,
            )
        )

    def irradiance_mW_cm2(self) -> float:
        """The cell may be wired either way round."""
        return abs(self._current_A()) / self._config.one_sun_current_A * _ONE_SUN_MW_CM2

    def _current_A(self) -> float:
        meter = self._meter
        if not isinstance(meter, Smu):
            assert self._config.shunt_ohm
            return fmean(meter.read_voltage() for _ in range(_READINGS)) / self._config.shunt_ohm
        meter.output_on()
        readings = [meter.measure_at(0.0) for _ in range(_READINGS)]
        meter.output_off()
        if any(reading.compliance or reading.overflow for reading in readings):
            raise InstrumentError(
                "the reference cell drives its meter into compliance. "
                "Check light.reference.one_sun_current_A and light.full_irradiance_mW_cm2"
            )
        return fmean(reading.current_A for reading in readings)

    def make_safe(self) -> None:
        if isinstance(self._meter, Smu):
            self._meter.output_off()
