"""Keithley 236, 237 and 238: letter commands that run at X, over GPIB. They know no SCPI."""

import math
from contextlib import suppress

from jvlab.config.instruments import SmuSpec
from jvlab.drivers import keithley23x_replies as replies
from jvlab.drivers.base import TIMEOUT_S, Driver, command
from jvlab.drivers.roles import Reading, SmuSetup
from jvlab.errors import InstrumentError

_READY_FOR_TRIGGER = 16
_ERROR = 32
_POLL_S = 0.002
# The warnings that mean other settings, or other numbers, than those asked for.
_GRAVE_WARNINGS = ("uncalibrated", "value out of range", "not in remote", "measure range changed")


class Keithley23x(Driver):
    IDENTITY_QUERY = "U0X"
    spec: SmuSpec

    operating = command("U3X", "N%dX", "Control operate or standby.", replies.parse_operating)
    error_word = command("U1X", None, "Get and clear the errors.", replies.parse_errors)
    warning_word = command("U9X", None, "Get and clear the warnings.", replies.parse_warnings)
    settings = command("U4X", None, "Get the measurement settings.", replies.parse_settings)
    compliance = command(
        "U5X",
        "L%.5G,%dX",
        "Get the limit in A; set it with a range code.",
        replies.parse_compliance,
    )
    function = command(None, "F%d,%dX", "Set the source (0 is voltage) and dc (0) or sweep.")
    bias = command(None, "B%.5G,%d,%dX", "Set the level in V, its range code and the delay in ms.")
    remote_sense = command(None, "O%dX", "Set four-wire sensing.")
    integration = command(None, "S%dX", "Set the integration time's code.")
    averaging = command(None, "P%dX", "Set the filter to 2**code readings.")
    default_delay = command(None, "W%dX", "Set whether low ranges add their settling time.")
    suppression = command(None, "Z%dX", "Set whether an offset is subtracted.")
    triggers_enabled = command(None, "R%dX", "Set whether triggers are accepted.")
    trigger_mode = command(None, "T%d,%d,%d,%dX", "Set the origin, input, output and end pulse.")
    data_format = command(None, "G%d,%d,%dX", "Set the items, format and lines of a reading.")
    service_mask = command(None, "M%d,%dX", "Set the SRQ mask, and when compliance is flagged.")

    _range_code = 0
    _dwell_ms = 0
    _switched_on = False

    def reset(self) -> None:
        # Operate restores the last level for 10 ms, and an earlier user's could be 100 V.
        self.write("J0X")
        self.clock.sleep(self.spec.timing_s["factory_defaults"])
        self.raise_errors()

    def configure(self, setup: SmuSetup) -> None:
        spec = self.spec
        self._range_code = spec.voltage_ranges_V.index(setup.voltage_range_V) + 1
        self._dwell_ms = math.ceil(round(setup.dwell_s * 1000, 6))
        fixed_range = setup.current_range_A
        measure_code = 0 if fixed_range is None else spec.current_ranges_A.index(fixed_range) + 1
        integration_s = spec.integration_s(min(setup.nplc, 1), setup.line_frequency_Hz)
        filter_code = round(math.log2(max(setup.nplc, 1)))
        integration_code = spec.integration_times_s.index(integration_s)

        self.operating = False
        _ = self.warning_word  # an earlier sweep's warnings are no fault of this set-up
        self.function = (0, 0)
        self.triggers_enabled = False
        self.trigger_mode = (4, 1, 0, 0)  # one reading for each H0
        self.bias = (0, self._range_code, 0)
        self.compliance = (setup.compliance_A, measure_code)
        self.remote_sense = setup.four_wire
        self.integration = integration_code
        self.averaging = filter_code
        self.default_delay = True
        self.suppression = False
        self.data_format = (5, 1, 0)  # source and measure, with the prefixes that show compliance
        self.service_mask = (0, 1)
        self.triggers_enabled = True
        self.raise_errors()
        if grave := [w for w in self.warning_word if w in _GRAVE_WARNINGS]:
            raise self.fault(f"warns: {', '.join(grave)}")

        found = self.settings
        self.confirm("the voltage source", True, found.sources_voltage)
        self.confirm("four-wire sensing", setup.four_wire, found.remote_sense)
        self.confirm("the current range's code", measure_code, found.measure_range_code)
        self.confirm("compliance", setup.compliance_A, self.compliance, 0.01)
        # Autorange repeats the dwell and the conversion on each range that it passes.
        cycle_s = setup.dwell_s + integration_s * 2**filter_code
        self.set_timeout(TIMEOUT_S + len(spec.current_ranges_A) * cycle_s)

    def output_on(self) -> None:
        self.bias = (0, self._range_code, 0)
        self._switched_on = True
        self.operating = True
        self.raise_errors()
        self.confirm("operate", True, self.operating)

    def measure_at(self, voltage_V: float) -> Reading:
        point = self._trigger_at(voltage_V, self._dwell_ms)
        if (point.source.quantity, point.measure.quantity) != ("V", "I"):
            raise self.fault("the source function changed during the sweep")
        return Reading(
            set_voltage_V=point.source.value,
            measured_voltage_V=None,
            current_A=point.measure.value,
            compliance=point.compliance,
            overflow=point.overflow,
            status=point.source.state + point.measure.state,
        )

    def _trigger_at(self, voltage_V: float, delay_ms: int) -> replies.Point:
        # The level reaches the output only at the trigger, so the dwell must be the unit's own.
        self.bias = (voltage_V, self._range_code, delay_ms)
        self._wait_until_ready()
        return self.parsed(replies.parse_point, self.ask("H0X"))

    def _wait_until_ready(self) -> None:
        """A trigger sent too early is lost."""
        deadline = self.clock.now() + TIMEOUT_S
        while True:
            status = self.on_bus(self.adapter.connection.read_stb)
            if status & _ERROR:
                self.raise_errors()
            if status & _READY_FOR_TRIGGER:
                return
            if self.clock.now() > deadline:
                raise self.fault("did not become ready for a trigger. Has it gone to standby?")
            self.clock.sleep(_POLL_S)

    def raise_errors(self) -> None:
        if errors := self.error_word:
            raise self.fault(f"reports {', '.join(errors)}")

    def recover(self) -> None:
        # Device clear wipes the error word, so that is read first. It also gives standby.
        try:
            self.set_timeout(TIMEOUT_S)
            self.raise_errors()
        finally:
            self._switched_on = False
            self.clear_bus()

    def output_off(self) -> None:
        if self._switched_on:
            # The next operate restores the last triggered level for 10 ms, so that is left at 0.
            with suppress(InstrumentError):
                self._trigger_at(0, 0)
        self._switched_on = False
        try:
            self._go_to_standby()
        except InstrumentError:
            self.clear_bus()
            self._go_to_standby()

    def _go_to_standby(self) -> None:
        self.operating = False
        self.confirm("operate", False, self.operating)
