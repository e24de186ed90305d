"""The boxes for what the four plots otherwise choose by themselves."""

import re
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from jvlab.analysis.graphical.diode_view import Window
from jvlab.analysis.graphical.four_plot import OVERRIDES, WINDOWS
from jvlab.errors import ConfigError
from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Desk, Item
from jvlab.gui.analyse.four_plots import set_window
from jvlab.gui.analyse.numbers import KINDS, light_and_dark_grid
from jvlab.gui.tasks.analysing import Key
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import button, label, row
from jvlab.gui.widgets.typing_in import Box

_WINDOW_TIP = "The fit window in terminal voltage, such as 0.6 to 0.75. Or drag it in the plot."
_ROWS = {
    "g": ("Plot 2 (V)", _WINDOW_TIP),
    "rs": ("Plot 3 (V)", _WINDOW_TIP),
    "semilog": ("Plot 4 (V)", _WINDOW_TIP),
    "points": (
        "Derivative N",
        "How many neighbouring points each slope is taken from: an odd number, 3 or more.",
    ),
    "g value": ("", "A value to use in place of the one from plot 2."),
    "rs value": ("", "A value to use in place of the one from plot 3."),
}
# Per area, and for the whole device.
_VALUES = {
    "g value": (("g_mS_cm2", "G (mS/cm²)"), ("g_S", "G (S)")),
    "rs value": (("rs_ohm_cm2", "Rs (Ω·cm²)"), ("rs_ohm", "Rs (Ω)")),
}


class HandSettings(QWidget):
    refused = Signal(str)
    applied = Signal(str)

    def __init__(self, desk: Desk, selected: Callable[[], list[Key]]) -> None:
        super().__init__()
        self._desk, self._selected = desk, selected
        self._shown: dict[str, Item] = {}
        self._per_area = True
        grid = light_and_dark_grid(self, "Set by hand")
        self._names = {name: label(text) for name, (text, _) in _ROWS.items()}
        self.boxes: dict[tuple[str, str], Box] = {}
        for place, (name, (_, tip)) in enumerate(_ROWS.items(), 1):
            grid.addWidget(self._names[name], place, 0)
            for at, kind in enumerate(KINDS, 1):
                box = self.boxes[name, kind] = Box(f"{name}, {kind}")
                box.setToolTip(f"{tip} Empty is automatic.")
                box.entered.connect(partial(self._enter, name, kind))
                grid.addWidget(box, place, at)
        self.reset = button("Reset to automatic", self._reset, "Of both curves shown")
        self.apply = QPushButton("Apply to")
        self.apply.setToolTip(
            "Give these windows and N to other curves: light to light, dark to dark"
        )
        menu = QMenu(self.apply)
        menu.addAction("the selected curves", lambda: self.apply_to(self._selected()))
        menu.addAction("all open curves", lambda: self.apply_to(list(desk.items)))
        self.apply.setMenu(menu)
        grid.addLayout(row((self.reset, 1), (self.apply, 1)), grid.rowCount(), 0, 1, 3)

    def display(self, pair: list[Item]) -> None:
        self._shown = {view.look_of(i)[0]: i for i in pair if i.analysis.four_plot.arrays}
        self._per_area = bool(pair[0].analysis.sweep.mA_cm2)
        for name, choices in _VALUES.items():
            self._names[name].setText(choices[not self._per_area][1])
        for (name, kind), box in self.boxes.items():
            box.setEnabled(kind in self._shown and self._can_set(name, self._shown[kind]))
            if not box.isModified():
                box.put(*self._texts(name, self._shown[kind]) if box.isEnabled() else ("", ""))
        hands = [self._desk.hand(item.key) for item in self._shown.values()]
        can_apply = any(hand.windows_V or hand.derivative_points for hand in hands)
        self.apply.setEnabled(can_apply)
        self.reset.setEnabled(can_apply or any(hand.overrides for hand in hands))

    def apply_to(self, keys: list[Key]) -> None:
        """Rs and G belong to one curve, so they are not handed on."""
        changes = {}
        for key in keys:
            target = self._desk.items[key]
            source = self._shown.get(view.look_of(target)[0])
            if source is None or source.key == key or not target.analysis.four_plot.arrays:
                continue
            given, own = self._desk.hand(source.key), self._desk.hand(key)
            if given.windows_V or given.derivative_points:
                changes[key] = {
                    "windows_V": own.windows_V | given.windows_V,
                    "derivative_points": given.derivative_points or own.derivative_points,
                }
        if not changes:
            self.refused.emit("No other curve of that kind is chosen. Ctrl-click some in the list.")
            return
        self.applied.emit(f"Curves that were given these settings: {len(changes)}.")
        self._desk.change(changes)

    def _can_set(self, name: str, item: Item) -> bool:
        sweep = item.analysis.sweep
        return name not in _VALUES or bool(sweep.mA_cm2 if self._per_area else sweep.amperes)

    def _texts(self, name: str, item: Item) -> tuple[str, str]:
        """What is set, and what is used without it."""
        hand, plots = self._desk.hand(item.key), item.analysis.four_plot
        if name in WINDOWS:
            found = plots.windows[name]
            return _window_text(hand.windows_V.get(name)), _window_text(found) or "none found"
        if name == "points":
            return typing_in.written(hand.derivative_points), str(plots.derivative_points)
        value = plots.parameters[_VALUES[name][not self._per_area][0]].value
        text = "" if value is None else f"{value:.4g}"
        return (text, "") if name.split()[0] in plots.user_values else ("", text)

    def _enter(self, name: str, kind: str, text: str) -> None:
        key = self._shown[kind].key
        try:
            if name in WINDOWS:
                set_window(self._desk, key, name, _window(text) if text else None, dragging=False)
            elif name == "points":
                points = typing_in.whole_number(text) if text else None
                self._desk.adjust(key, derivative_points=points)
            else:
                override, before = _VALUES[name][not self._per_area][0], self._desk.hand(key)
                kept = {
                    k: v for k, v in before.overrides.items() if OVERRIDES[k] != OVERRIDES[override]
                }
                given = {override: typing_in.number(text)} if text else {}
                self._desk.adjust(key, overrides=kept | given)
        except (ValueError, ConfigError) as error:
            self.boxes[name, kind].mark(wrong=True)
            self.refused.emit(str(error).replace(": :", ":"))

    def _reset(self) -> None:
        for item in list(self._shown.values()):
            self._desk.adjust(item.key, windows_V={}, derivative_points=None, overrides={})


def _window_text(window: Window | list[float] | None) -> str:
    return f"{window[0]:.3f} to {window[1]:.3f}" if window else ""


def _window(text: str) -> Window:
    ends = re.split(r"\s*(?:to|:|;)\s*|,?\s+", text)
    if len(ends) != 2:
        raise ValueError(f"{text!r} is no window. Write two voltages, as in 0.6 to 0.75")
    low, high = sorted(map(typing_in.number, ends))
    return low, high
