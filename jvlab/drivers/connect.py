"""Open the driver for an instrument in a rig file."""

from typing import Any

from jvlab.clock import Clock
from jvlab.config.connection import Connection
from jvlab.drivers.base import Driver
from jvlab.drivers.keithley23x import Keithley23x
from jvlab.drivers.keithley2000 import Keithley2000
from jvlab.drivers.keithley2260b import Keithley2260B
from jvlab.drivers.keithley2400 import Keithley2400
from jvlab.drivers.lakeshore33x import LakeShore33x
from jvlab.drivers.prologix import PrologixAdapter
from jvlab.drivers.thorlabs import ThorlabsFW102C, ThorlabsSC10
from jvlab.errors import InstrumentError, describe

DRIVERS: dict[str, type[Driver]] = {
    "keithley-2400": Keithley2400,
    "keithley-23x": Keithley23x,
    "keithley-2000": Keithley2000,
    "keithley-2260b": Keithley2260B,
    "lakeshore-33x": LakeShore33x,
    "thorlabs-fw102c": ThorlabsFW102C,
    "thorlabs-sc10": ThorlabsSC10,
}


def open_driver(connection: Connection, visa_library: Any, clock: Clock) -> Driver:
    options: dict[str, Any] = {"visa_library": visa_library}
    if connection.baud_rate:
        options["baud_rate"] = connection.baud_rate
    if connection.reply_terminator:
        # A read ends at the last character; the driver strips the one before it.
        options["read_termination"] = "\n" if connection.reply_terminator.endswith("LF") else "\r"
    spec = connection.spec
    try:
        adapter: str | PrologixAdapter = connection.resource
        if connection.adapter_port:
            adapter = PrologixAdapter(connection.adapter_port, connection.bus_address, visa_library)
        return DRIVERS[spec.family](adapter, spec, clock, **options)
    except Exception as error:  # VISA back ends raise anything, down to a bare Exception
        cause = " ".join(describe(error).split())
        if "gpib-ctypes" in cause:
            cause = "no GPIB driver was found; install your adapter's VISA library"
        raise InstrumentError(f"it cannot be opened ({cause})") from error
