"""Keithley 2400 family.

PyMeasure's own class is not used: it reads with :MEASURE?, which switches the output on and
resets settings, and it drops the status word that shows compliance.
"""

import enum
from dataclasses import dataclass

from jvlab.drivers.base import TIMEOUT_S, GarbledReply, command, number, switch, whole
from jvlab.drivers.roles import Reading, SmuSetup
from jvlab.drivers.scpi import KeithleyMeter
from jvlab.errors import InstrumentError

# 9.9e37 is overflow and 9.91e37 is "not measured".
_INVALID = 9.9e37
_OFF_STATES = {"normal": "NORM", "zero": "ZERO", "high-impedance": "HIMP"}
_TERMINALS = {"front": "FRON", "rear": "REAR"}
# Two functions, each with autozero, measured again on every range that autorange passes.
_MOST_CONVERSIONS = 2 * 3 * 7


class Status(enum.IntFlag):
    OVERFLOW = 1 << 0
    FRONT_TERMINALS = 1 << 2
    COMPLIANCE = 1 << 3
    OVERVOLTAGE = 1 << 4
    AUTO_OHMS = 1 << 10
    VOLTAGE_MEASURED = 1 << 11
    CURRENT_MEASURED = 1 << 12
    VOLTAGE_SOURCE = 1 << 14
    RANGE_COMPLIANCE = 1 << 16
    REMOTE_SENSE = 1 << 22


@dataclass(frozen=True)
class Fields:
    voltage_V: float
    current_A: float
    status: Status


def parse_fields(reply: str) -> Fields:
    """Read voltage, current and status, with or without resistance and time between them."""
    values = [number(field) for field in reply.split(",")]
    if not 3 <= len(values) <= 5 or not 0 <= values[-1] < 1 << 24:
        raise GarbledReply(f"expected voltage, current and status, but got {reply!r}")
    return Fields(values[0], values[1], Status(round(values[-1])))


class Keithley2400(KeithleyMeter):
    output_enabled = command(":OUTP?", ":OUTP %d", "Control the output.", switch)
    remote_sense = command(":SYST:RSEN?", ":SYST:RSEN %d", "Control four-wire sensing.", switch)
    terminals = command(None, ":ROUT:TERM %s", "Set FRON or REAR.")
    off_state = command(None, ":OUTP:SMOD %s", "Set what the load sees with the output off.")
    source_function = command(None, ":SOUR:FUNC %s", "Set VOLT or CURR.")
    source_mode = command(None, ":SOUR:VOLT:MODE %s", "Set FIX, SWE or LIST.")
    source_voltage = command(None, ":SOUR:VOLT %.7g", "Set the level in V.")
    source_range = command(":SOUR:VOLT:RANG?", ":SOUR:VOLT:RANG %g", "Control the range in V.")
    source_delay = command(None, ":SOUR:DEL %.7g", "Set the dwell in s.")
    concurrent = command(None, ":SENS:FUNC:CONC %d", "Set whether functions are measured together.")
    functions = command(None, ":SENS:FUNC %s", "Set the measured functions.")
    compliance = command(":SENS:CURR:PROT?", ":SENS:CURR:PROT %.7g", "Control the limit in A.")
    current_range = command(":SENS:CURR:RANG?", ":SENS:CURR:RANG %g", "Control the range in A.")
    autorange = command(
        ":SENS:CURR:RANG:AUTO?", ":SENS:CURR:RANG:AUTO %d", "Control current autorange.", switch
    )
    nplc = command(None, ":SENS:CURR:NPLC %g", "Set the integration time in mains cycles.")
    elements = command(None, ":FORM:ELEM %s", "Set the fields of a reading.")
    trigger_count = command(None, ":TRIG:COUN %d", "Set the readings to a :READ?.")
    digital_output = command(":SOUR2:TTL?", ":SOUR2:TTL %d", "Control the digital lines.", whole)

    _four_wire = False

    def reset(self) -> None:
        self.write("*RST")
        self.write("*CLS")

    def configure(self, setup: SmuSetup) -> None:
        self.output_enabled = False
        self.terminals = _TERMINALS[setup.terminals]
        self.off_state = _OFF_STATES[setup.off_state]
        self.source_function = "VOLT"
        self.source_mode = "FIX"
        self.source_voltage = 0
        self.source_range = setup.voltage_range_V
        self.source_delay = setup.dwell_s
        # Without these the voltage field is the programmed one, which is wrong in compliance.
        self.concurrent = True
        self.functions = '"VOLT","CURR"'
        # A fixed range and the compliance bound each other, so the range is freed first.
        self.autorange = True
        self.compliance = setup.compliance_A
        if setup.current_range_A is not None:
            self.current_range = setup.current_range_A
        self.nplc = setup.nplc
        self.remote_sense = setup.four_wire
        self.elements = "VOLT,CURR,STAT"
        self.trigger_count = 1
        self.raise_errors()
        self._read_back(setup)
        self._four_wire = setup.four_wire
        conversions_s = _MOST_CONVERSIONS * setup.nplc / setup.line_frequency_Hz
        self.set_timeout(TIMEOUT_S + setup.dwell_s + conversions_s)

    def _read_back(self, setup: SmuSetup) -> None:
        self.confirm("four-wire sensing", setup.four_wire, self.remote_sense)
        self.confirm("compliance", setup.compliance_A, self.compliance)
        # A range may read back as its nominal value or as 105 % of it.
        self.confirm("the voltage range", setup.voltage_range_V, self.source_range, 0.06)
        self.confirm("autorange", setup.current_range_A is None, self.autorange)
        if setup.current_range_A is not None:
            self.confirm("the current range", setup.current_range_A, self.current_range, 0.06)

    def output_on(self) -> None:
        self.source_voltage = 0
        self.output_enabled = True
        self.raise_errors()
        self.confirm("the output", True, self.output_enabled)

    def measure_at(self, voltage_V: float) -> Reading:
        fields = self.parsed(parse_fields, self.ask(f":SOUR:VOLT {voltage_V:.7g};:READ?"))
        status = fields.status
        if (Status.REMOTE_SENSE in status) != self._four_wire:
            raise self.fault("the sense mode changed during the sweep")
        if Status.OVERVOLTAGE in status:
            raise self.fault("overvoltage protection has tripped. Is a sense lead open?")
        invalid = max(abs(fields.voltage_V), abs(fields.current_A)) >= _INVALID
        return Reading(
            set_voltage_V=voltage_V,
            measured_voltage_V=fields.voltage_V if Status.VOLTAGE_MEASURED in status else None,
            current_A=fields.current_A,
            compliance=bool(status & (Status.COMPLIANCE | Status.RANGE_COMPLIANCE)),
            overflow=invalid or Status.OVERFLOW in status,
            status=str(int(status)),
        )

    def output_off(self) -> None:
        try:
            self._switch_off()
        except InstrumentError:
            # A reading in progress, or its unread reply, may have been in the way.
            self.clear_bus()
            self._switch_off()

    def _switch_off(self) -> None:
        self.output_enabled = False
        self.confirm("the output", False, self.output_enabled)

    def set_line(self, line: int, high: bool) -> None:
        bit = 1 << (line - 1)
        pattern = self.digital_output & ~bit | (bit if high else 0)
        self.digital_output = pattern
        if self.digital_output != pattern:
            self.raise_errors()
            raise self.fault(f"digital line {line} did not switch")
