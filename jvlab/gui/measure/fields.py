"""The keys of a procedure file that the form offers."""

from jvlab.gui.forms.field import Field

_LIST = "Values separated by commas, or a range such as 300 to 200 by 20."
_TIME = "In seconds, or with a unit, such as 30 min, 12 h or 7 d."
GROUPS = {
    "Sample": (
        Field("sample.name", "Name"),
        Field(
            "sample.area_cm2",
            "Area",
            "cm²",
            "Of one cell. Densities and efficiency rest on it. A pixel's own area comes first.",
            "unknown",
        ),
        Field("sample.cells", "Cells in series"),
        Field(
            "sample.band_gap_eV",
            "Band gap",
            "eV",
            "To judge the activation energy against.",
            "unknown",
        ),
        Field("sample.notes", "Notes"),
    ),
    "Conditions": (
        Field(
            "light.irradiances_mW_cm2",
            "Light levels",
            "mW/cm²",
            f"One sun is 100, and 0 is dark. {_LIST}",
            "as found",
        ),
        Field("temperature.temperatures_K", "Temperatures", "K", _LIST, "as found"),
        Field("pixels", "Pixels", tip="Their names, such as A, B, D."),
    ),
    "At each condition": (
        Field("measure", "Measure", tip="In the order ticked. MPP, Voc and Jsc are held in time."),
        Field("hold.duration_s", "Hold for", "s"),
        Field("hold.interval_s", "Read every", "s"),
        Field(
            "hold.pixel",
            "Hold pixel",
            tip="A pixel's name, or best for the one that gave the most power.",
            when_empty="each; in ageing, the best",
        ),
    ),
    "Ageing": (
        Field("ageing.interval_s", "Repeat every", "s", _TIME, "no ageing"),
        Field("ageing.duration_s", "Repeat for", "s", _TIME),
        Field("ageing.hold", "Between, hold at"),
        Field("ageing.irradiance_mW_cm2", "Light between", "mW/cm²", "0 is dark.", "the brightest"),
        Field("ageing.temperature_K", "Stage between", "K", when_empty="the last temperature"),
    ),
    "Before each sweep": (
        Field("sweep.soak_s", "Light soak", "s"),
        Field("sweep.prebias_V", "Pre-bias", "V", when_empty="none"),
        Field("sweep.prebias_s", "Pre-bias time", "s"),
    ),
    "Sweep": (
        Field("sweep.min_voltage_V", "Lowest voltage", "V"),
        Field("sweep.max_voltage_V", "Highest voltage", "V"),
        Field("sweep.step_V", "Step", "V"),
        Field("sweep.spacing", "Spacing", tip="Adaptive steps follow the curve."),
        Field("sweep.direction", "Direction", tip="Forward is from reverse to forward bias."),
        Field(
            "sweep.stop_mA_cm2",
            "End early at",
            "mA/cm²",
            "The sweep ends at this forward current.",
            "never",
        ),
        Field(
            "sweep.compliance_mA_cm2",
            "Compliance",
            "mA/cm²",
            "The SMU holds the current under this.",
        ),
        Field("sweep.compliance_A", "or compliance", "A", "In place of the density."),
        Field("sweep.dwell_s", "Dwell", "s", "The wait before each reading."),
        Field(
            "sweep.nplc",
            "Integration",
            "cycles",
            "In power-line cycles. More is quieter and slower.",
        ),
        Field("sweep.autorange", "Autorange"),
        Field("sweep.fast", "Fast scan", tip="From the instrument's memory."),
        Field("checks.contact", "Test the contact", tip="Before the cell is swept."),
        Field("checks.repeats", "Repeats", tip="At most so many, after a drift or a lost contact."),
    ),
}
FIELDS = {field.key: field for group in GROUPS.values() for field in group}
