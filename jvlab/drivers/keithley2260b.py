"""Keithley 2260B, as a lamp's constant-current supply. Ramping is the caller's job."""

from jvlab.drivers.base import command, switch
from jvlab.drivers.scpi import ScpiDriver


class Keithley2260B(ScpiDriver):
    output_enabled = command(":OUTP?", ":OUTP %d", "Control the output.", switch)
    current_setting = command(":SOUR:CURR?", ":SOUR:CURR %.4f", "Control the current in A.")
    voltage_setting = command(":SOUR:VOLT?", ":SOUR:VOLT %.3f", "Control the voltage limit in V.")
    output_current = command(":MEAS:CURR?", None, "Get the delivered current in A.")

    def programmed_current(self) -> float:
        return float(self.current_setting) if self.output_enabled else 0.0

    def switch_on(self, voltage_limit_V: float) -> None:
        self.write("*CLS")
        if not self.output_enabled:
            self.current_setting = 0
        self.voltage_setting = voltage_limit_V
        # A cold filament must never meet a current that was left in the supply.
        self.raise_errors()
        self.confirm("the voltage limit", voltage_limit_V, self.voltage_setting, 0.01)
        self.output_enabled = True
        self.confirm("the output", True, self.output_enabled)

    def set_current(self, current_A: float) -> None:
        self.current_setting = current_A
        self.raise_errors()

    def read_current(self) -> float:
        return float(self.output_current)

    def switch_off(self) -> None:
        self.output_enabled = False
        self.confirm("the output", False, self.output_enabled)
