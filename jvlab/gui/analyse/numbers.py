"""The figures of merit, the four plots' results and the best circuit's n, in light and dark."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from jvlab.analysis.engine import Analysis
from jvlab.gui import theme, words
from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Item
from jvlab.gui.widgets.parts import label

KINDS = {"light": theme.LIGHT, "dark": theme.DARK}
# Each row's name per area, and for the whole device.
_NAMES = {
    "voc": ("Voc (V)", "Voc (V)"),
    "jsc": ("Jsc (mA/cm²)", "Isc (mA)"),
    "ff": ("FF (%)", "FF (%)"),
    "efficiency": ("Efficiency (%)", "Efficiency (%)"),
    "pmax": ("Pmax (mW/cm²)", "Pmax (mW)"),
    "g": ("G (mS/cm²)", "G (S)"),
    "rs": ("Rs (Ω·cm²)", "Rs (Ω)"),
    "n_dvdj": ("n, plot 3", "n, plot 3"),
    "n_semilog": ("n, plot 4", "n, plot 4"),
    "n_fit": ("n, best circuit", "n, best circuit"),
    "j0": ("J0 (mA/cm²)", "I0 (A)"),
    "r_squared": ("R² of model", "R² of model"),
}


def light_and_dark_grid(widget: QWidget, title: str) -> QGridLayout:
    grid = QGridLayout(widget)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(3)
    grid.addWidget(label(title, "heading"), 0, 0)
    grid.setColumnMinimumWidth(0, widget.fontMetrics().horizontalAdvance("Pmax (mW/cm²) "))
    for at, (kind, colour) in enumerate(KINDS.items(), 1):
        heading = label(kind.capitalize(), "heading")
        heading.setStyleSheet(f"color: {colour}")
        grid.addWidget(heading, 0, at)
        grid.setColumnStretch(at, 1)
    return grid


class Numbers(QWidget):
    def __init__(self) -> None:
        super().__init__()
        grid = light_and_dark_grid(self, "Results")
        self._names = {name: label() for name in _NAMES}
        self.cells: dict[tuple[str, str], QLabel] = {}
        for place, name in enumerate(_NAMES, 1):
            grid.addWidget(self._names[name], place, 0)
            for at, kind in enumerate(KINDS, 1):
                cell = self.cells[name, kind] = QLabel(textFormat=Qt.TextFormat.RichText)
                cell.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
                grid.addWidget(cell, place, at)

    def display(self, pair: list[Item]) -> None:
        per_area = bool(pair[0].analysis.sweep.mA_cm2)
        texts = {view.look_of(item)[0]: _texts(item.analysis, per_area) for item in pair}
        for name, heading in self._names.items():
            heading.setText(_NAMES[name][not per_area])
        for item in pair:
            circuit = (
                f"Of the circuit {item.analysis.best_model}" if item.analysis.best_model else ""
            )
            self.cells["n_fit", view.look_of(item)[0]].setToolTip(circuit)
        for (name, kind), cell in self.cells.items():
            cell.setText(texts.get(kind, {}).get(name, ""))
            # A clipped exponent would be a wrong number.
            if (needed := cell.sizeHint().width()) > cell.minimumWidth():
                cell.setMinimumWidth(needed + 4)


def _texts(analysis: Analysis, per_area: bool) -> dict[str, str]:
    metrics, plots = analysis.metrics, analysis.four_plot
    keys = ("g_mS_cm2", "rs_ohm_cm2", "j0_mA_cm2") if per_area else ("g_S", "rs_ohm", "i0_A")
    named = dict(zip(("g", "rs", "j0"), keys, strict=True))
    named |= {"n_dvdj": "n_dvdj", "n_semilog": "n_semilog"}
    texts = {name: words.quantity_html(plots.parameters[key]) for name, key in named.items()}
    for name in plots.user_values:
        texts[name] += " (set)"
    texts["n_fit"] = words.quantity_html(analysis.n)
    texts["r_squared"] = words.figure(plots.checks["r_squared"], ".4f")
    if analysis.dark:
        return texts
    jsc = (metrics.jsc_mA_cm2, 1) if per_area else (metrics.isc_A, 1000)
    pmax = (metrics.pmax_mW_cm2, 1) if per_area else (metrics.pmax_W, 1000)
    return texts | {
        "pmax": words.figure(pmax[0], "#.4g", pmax[1]),
        "voc": words.figure(metrics.voc_V, ".4f"),
        "jsc": words.figure(jsc[0], "#.4g", jsc[1]),
        "ff": words.figure(metrics.ff, ".1f", 100),
        "efficiency": words.figure(metrics.efficiency, ".2f", 100),
    }
