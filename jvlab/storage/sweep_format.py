"""The names in a sweep file, which is laid out as a PyMeasure result file. They never change."""

from collections.abc import Iterable

TIME = "Time (s)"
SET_VOLTAGE = "Set voltage (V)"
MEASURED_VOLTAGE = "Measured voltage (V)"
CURRENT = "Current (A)"
COMPLIANCE = "Compliance"
OVERFLOW = "Overflow"
STATUS = "Status"
COLUMNS = [TIME, SET_VOLTAGE, MEASURED_VOLTAGE, CURRENT, COMPLIANCE, OVERFLOW, STATUS]

SAMPLE = "Sample"
PIXEL = "Pixel"
STARTED = "Started"
BAND_GAP = "Band gap"
AREA = "Area"
DIRECTION = "Direction"
CELLS = "Cells in series"
TEMPERATURE = "Temperature (K)"
TEMPERATURE_ORIGIN = "Temperature origin"
IRRADIANCE = "Irradiance (mW/cm2)"
IRRADIANCE_ORIGIN = "Irradiance origin"
SIMULATED = "Simulated"
STEP = "Step"
POINTS = "Points"
ENDED_AT = "Ended at"
FLAG = "Flag"

NONE = "none"
FIRST_LINE_START = "#Procedure: <jvlab."

Entries = Iterable[tuple[str, object]]


def section(title: str, entries: Entries) -> str:
    """Comment lines, escaped to ASCII as PyMeasure does it."""
    lines = [f"#{title}:\n"]
    for name, value in entries:
        text = NONE if value is None else str(value)
        lines.append(f"#\t{name}: {text.encode('unicode_escape').decode('ascii')}\n")
    return "".join(lines)
