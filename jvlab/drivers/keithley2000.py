"""Keithley 2000, as the voltmeter across a reference cell's shunt."""

from jvlab.drivers.base import command
from jvlab.drivers.scpi import KeithleyMeter

_OVERFLOW = 9.9e37


class Keithley2000(KeithleyMeter):
    function = command(None, ":CONF:%s", "Set the measured function.")
    continuous = command(None, ":INIT:CONT %d", "Set free running; :READ? needs it off.")
    nplc = command(None, ":SENS:VOLT:NPLC %g", "Set the integration time in mains cycles.")
    reading = command(":READ?", None, "Get one reading of the active function.")

    def prepare(self) -> None:
        self.write("*RST")
        self.write("*CLS")
        self.function = "VOLT:DC"
        self.continuous = False
        self.nplc = 5
        self.raise_errors()

    def read_voltage(self) -> float:
        voltage = float(self.reading)
        if abs(voltage) >= _OVERFLOW:
            raise self.fault("the reading overflowed")
        return voltage
