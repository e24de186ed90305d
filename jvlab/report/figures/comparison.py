"""The figure that sets cells side by side: their curves, their ranking and their four plots."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.report.figures import batch, colours
from jvlab.report.figures.description import Figure, Panel, Trace
from jvlab.report.figures.parts import QUANTITIES, figure_of, line, plot, points
from jvlab.report.findings import CELLS_TITLE, Entry

Read = Callable[[Entry], float | None]

_MOST_KEYED, _WIDE_SPAN = 6, 100


def cells_figure(comparison: Entry, curves: Sequence[Analysis]) -> Figure:
    panels, cells = (
        [batch.jv_curves(comparison, curves), batch.ranking(comparison)],
        _Cells(comparison),
    )
    if sum(cell["n_semilog"] is not None for cell in comparison["cells"]) > 1:
        panels += map(cells.light_and_dark, ("n_semilog", "rs_ohm_cm2", "j0_mA_cm2"))
        panels += [*map(cells.fill_factor, ("rs_ohm_cm2", "n_semilog")), cells.voc()]
    return figure_of(CELLS_TITLE, panels)


class _Cells:
    """A cell whose J-V curve is drawn has that curve's colour and name. The rest are grey."""

    def __init__(self, comparison: Entry) -> None:
        self._all, names = comparison["cells"], batch.cell_names(comparison)
        self._looks = {
            comparison["ranking"][row]["cell"]: (names[row], colour)
            for row, colour in batch.cell_colours(comparison).items()
        }

    def light_and_dark(self, name: str) -> Panel:
        label, log = QUANTITIES[name][0], "xy" if name.startswith("j0") else ""
        pairs = self._points(lambda cell: (cell["dark"] or {}).get(name), name)
        traces = _equality(pairs, "equal"), *pairs
        title = f"{label.partition(' (')[0]}, light against dark"
        return plot(title, f"Dark {label}", f"Light {label}", *traces, log=log)

    def fill_factor(self, name: str) -> Panel:
        x, labels = [cell[name] for cell in self._all], [cell["cell"] for cell in self._all]
        estimates = {"ff_green_with_rs": "Green, with Rs", "ff_green": "Green, ideal"}
        green = [
            points(x, [cell[key] for cell in self._all], look, label, 100, labels)
            for look, (key, label) in enumerate(estimates.items(), 1)
        ]
        traces = [replace(trace, colour=colours.GREY) for trace in green]
        traces += self._points(lambda cell: cell[name], "ff", 100)
        label, known = QUANTITIES[name][0], [value for value in x if value is not None]
        # One module or broken cell would push all others into a corner.
        log = "x" * bool(known and 0 < _WIDE_SPAN * min(known) < max(known))
        return plot(f"FF against {label.partition(' (')[0]}", label, "FF (%)", *traces, log=log)

    def voc(self) -> Panel:
        pairs = self._points(lambda cell: cell["log_jsc_over_j0"], "voc_over_nvt")
        traces = _equality(pairs, "one diode"), *pairs
        return plot("Voc against the diode equation", "ln(Jsc/J0)", "Voc/nVt", *traces)

    def _points(self, x_of: Read, y_name: str, factor: float = 1) -> list[Trace]:
        others = "other cells", colours.PALE
        by_look: dict[tuple[str, str], list[Entry]] = {others: []}
        by_look |= {look: [] for look in self._looks.values()}
        for cell in self._all:
            by_look[self._looks.get(cell["cell"], others)].append(cell)
        traces = []
        for (name, colour), cells in by_look.items():
            y, labels = [cell[y_name] for cell in cells], [cell["cell"] for cell in cells]
            dots = points(map(x_of, cells), y, 0, name, factor, labels)
            # A longer key would hide the points. The ranking beside them has the same colours.
            traces.append(replace(dots, colour=colour, in_legend=len(self._looks) <= _MOST_KEYED))
        return traces


def _equality(traces: Sequence[Trace], name: str) -> Trace:
    both = np.concatenate([values for trace in traces for values in (trace.x, trace.y)])
    ends = [both.min(), both.max()] if len(both) else []
    return line(ends, ends, name)
