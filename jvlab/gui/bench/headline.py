"""One cell's figures of merit, large enough to read from the bench, and its flags."""

import html
from collections.abc import Sequence

from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from jvlab.curve import Flag
from jvlab.gui import theme, words
from jvlab.gui.tasks.bench import Measured
from jvlab.gui.widgets.parts import label, stack, text_area
from jvlab.gui.widgets.results_table import RESULTS

_COLUMNS = {column.name: column for column in RESULTS}


def large(scale: float) -> QLabel:
    made = label(role="heading")
    font = made.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    made.setFont(font)
    return made


class Headline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.about = large(1.4), label(role="note", wrap=True)
        self.values = {name: large(2.8) for name in ("Efficiency", "Voc", "Jsc", "FF")}
        self._captions = {name: label(role="note") for name in self.values}
        self.flags = text_area()
        self.flags.document().setDocumentMargin(0)
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        grid = QGridLayout()
        for place, name in enumerate(self.values):
            grid.addLayout(
                stack(self._captions[name], self.values[name], spacing=0), *divmod(place, 2)
            )
            grid.setColumnStretch(place % 2, 1)
        self.setLayout(stack(self.title, grid, self.about, (self.flags, 1)))
        self.expect("No cell yet")

    def expect(self, title: str) -> None:
        """The last cell's numbers must not stand under the next one's name."""
        self.title.setText(title)
        self._show_figures(None)
        self.about.setText("")
        self.flags.clear()

    def complain(self, title: str, why: str, advice: str) -> None:
        self.expect(title)
        self.flags.setHtml(
            f'<p style="color: {theme.ALARM}"><b>✖ {html.escape(why)}</b></p>'
            f"<p>{html.escape(advice)}</p>"
        )

    def display(self, cell: Sequence[Measured], chosen: Measured | None = None) -> None:
        """The chosen curve of this cell, or else its best."""
        curve = chosen or max(cell, key=_merit)
        self.title.setText(curve.label)
        self._show_figures(curve)
        self.about.setText(_about(cell, curve, is_best=chosen is None))
        flags = words.flags_html(_flags(cell if chosen is None else [], curve))
        self.flags.setHtml(flags.replace("under Details", "under Details, on the Analyse page"))

    def _show_figures(self, curve: Measured | None) -> None:
        is_faulty = curve is not None and curve.is_faulty
        for name, shown in self.values.items():
            column = _COLUMNS["Isc" if name == "Jsc" and curve and not curve.area_cm2 else name]
            value = column.read(curve.entry)[0] if curve else None
            self._captions[name].setText(column.heading)
            shown.setText(words.figure(value, ".3f" if name == "Voc" else column.form))
            colour = theme.FAINT if value is None else theme.ALARM if is_faulty else theme.INK
            shown.setStyleSheet(f"color: {colour}")


def _merit(curve: Measured) -> tuple[bool, bool, float]:
    """A lit sweep without a fault comes first, and then the most power."""
    metrics = curve.entry["metrics"] or {}
    power = metrics.get("pmax_mW_cm2") or metrics.get("pmax_W") or 0.0
    return curve.is_sweep and power > 0, not curve.is_faulty, power


def _about(cell: Sequence[Measured], curve: Measured, is_best: bool) -> str:
    """Which curve the large numbers are from, and what the others of the same pixel gave."""
    efficiency = _COLUMNS["Efficiency"]
    lit = [each for each in cell if _merit(each)[0]]
    said = [f"{curve.what[0].upper()}{curve.what[1:]}{' sweep' * bool(curve.entry['direction'])}"]
    if is_best and len(lit) > 1 and _merit(curve)[0]:
        said[0] += f", the best of {len(lit)}"
    for other in cell:
        value = efficiency.read(other.entry)[0]
        if other.key != curve.key and other.pixel == curve.pixel and value is not None:
            said.append(f"{other.what[0].upper()}{other.what[1:]}: {value:.2f}\N{NO-BREAK SPACE}%")
    return ". ".join(said) + "."


def _flags(cell: Sequence[Measured], curve: Measured) -> list[Flag]:
    """All of this curve's, and the faults of the cell's other curves."""
    flags = {each["code"]: Flag(each["code"], each["message"]) for each in curve.entry["flags"]}
    for other in cell:
        whose = f"Pixel {other.pixel}" if other.pixel != curve.pixel else f"The {other.what} curve"
        for each in other.entry["flags"] if other.key != curve.key else ():
            if each["level"] == "fault":
                code, said = each["code"], each["message"]
                said = said if said.startswith(whose) else f"{whose}: {said}"
                flags[f"{code} {whose}"] = Flag(code, said)
    return list(flags.values())
