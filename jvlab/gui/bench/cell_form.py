"""What is asked for each cell: its name, its area, the light, and what to measure."""

from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from jvlab.acquisition.plan import light
from jvlab.acquisition.plan.steps import Plan
from jvlab.errors import ConfigError
from jvlab.gui import memory
from jvlab.gui.bench import settings
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import holder, label, row, stack
from jvlab.gui.widgets.typing_in import Box

_MEMORY = "bench/cell"


class Refused(ValueError):
    """A box holds what cannot be used. It has been marked."""


def positive(box: Box) -> float | None:
    """The number in a box, or None where it is empty. Raises Refused."""
    box.mark(wrong=False)
    if not box.text().strip():
        return None
    try:
        if (value := typing_in.number(box.text())) <= 0:
            raise ValueError("it must be above 0")
    except ValueError as error:
        box.mark(wrong=True)
        raise Refused(f"{box.accessibleName()}: {error}.") from None
    return value


class CellForm(QWidget):
    entered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.name, self.area, self.light = Box("Sample"), Box("Area"), Box("Light")
        self.hold_s = Box("MPP hold")
        self.dark, self.both = QCheckBox("Dark curve too"), QCheckBox("Both directions")
        self.hold = QCheckBox("MPP hold for")
        self.hold.setToolTip("After the sweep, hold the cell at its maximum power point")
        self.pixels: dict[str, QCheckBox] = {}
        self._plan: Plan | None = None
        self._pixel_grid = QGridLayout()
        self._light_row = [label("Light"), self.light, label("mW/cm²", "note")]
        self._boxes = {"name": self.name, "area": self.area, "light": self.light, "s": self.hold_s}
        self._ticks = {"dark": self.dark, "both": self.both, "hold": self.hold}
        self._lay_out()
        kept = memory.recall(_MEMORY, {"name": "cell-1", "s": "30"})
        for key, box in self._boxes.items():
            box.setText(kept.get(key, ""))
            box.installEventFilter(self)
        for key, tick in self._ticks.items():
            tick.setChecked(bool(kept.get(key)))
            self._keep_the_focus_from(tick)
        for box in (self.area, self.light, self.hold_s):
            box.textChanged.connect(self.remember)
        self.hold.toggled.connect(self.hold_s.setEnabled)
        self.hold_s.setEnabled(self.hold.isChecked())

    def suit(self, plan: Plan) -> None:
        """Offer what this rig has. An empty box takes the value that it shows in grey."""
        self._plan, rig = plan, plan.rig
        if (names := pixel_names(plan)) != list(self.pixels):
            self._offer_pixels(names, {pixel.name for pixel in plan.pixels})
        has_own_areas = bool(rig.pixels) and all(pixel.area_cm2 for pixel in rig.pixels)
        self.area.setEnabled(not has_own_areas)
        if has_own_areas:
            self.area.clear()
        area = typing_in.written(plan.procedure.sample.area_cm2) or "not known"
        self.area.setPlaceholderText("each pixel's own" if has_own_areas else area)
        self.both.setChecked(_is_chosen(self.both) or plan.sweep.returns)
        self.both.setEnabled(not plan.sweep.returns)
        self.light.setPlaceholderText(_usual_light(plan))
        for part in (*self._light_row, self.dark):
            part.setVisible(rig.light is not None)

    def read(self) -> dict[str, Any]:
        """The arguments of the bench's `measure`. Raises Refused."""
        name = " ".join(self.name.text().split())
        self.name.mark(wrong=not name)
        if not name:
            raise Refused("Type the sample's name.")
        hold_s = positive(self.hold_s) if self.hold.isChecked() else 0
        if hold_s is None:
            self.hold_s.mark(wrong=True)
            raise Refused("Type how many seconds the MPP hold lasts.")
        pixels = [pixel for pixel, tick in self.pixels.items() if tick.isChecked()]
        if self.pixels and not pixels:
            raise Refused("Tick at least one pixel.")
        self.sized_plan()
        return {
            "name": name,
            "area_cm2": positive(self.area),
            "irradiance_mW_cm2": self.level(),
            "dark": self.dark.isChecked() and not self.dark.isHidden(),
            "both_directions": self.both.isChecked(),
            "mpp_s": hold_s,
            "pixels": pixels or None,
        }

    def sized_plan(self) -> Plan | None:
        """For the area that is typed, if any. Raises Refused."""
        area_cm2 = positive(self.area)
        try:
            return self._plan and settings.with_area(self._plan, area_cm2)
        except ConfigError as error:
            self.area.mark(wrong=True)
            why = str(error).splitlines()[0].removesuffix(".")
            raise Refused(f"With an area of {area_cm2:g} cm², {why}.") from None

    def area_cm2(self) -> float | None:
        """Of a single cell, as typed or else as in the procedure. Raises Refused."""
        plan = self.sized_plan()
        return None if self.pixels or not plan else plan.sweep.area_cm2

    def level(self) -> float | None:
        """Raises Refused for one that the rig cannot give."""
        if self.light.isHidden() or not self._plan:
            return None
        return reachable(self.light, self._plan)

    def remember(self) -> None:
        texts = {key: box.text() for key, box in self._boxes.items()}
        ticks = {key: "yes" * _is_chosen(tick) for key, tick in self._ticks.items()}
        memory.remember(_MEMORY, texts | ticks)

    def await_name(self) -> None:
        """Typing replaces the name, and Enter takes it."""
        self.name.setFocus()
        self.name.selectAll()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            return False
        if watched is not self.name:
            self.await_name()
        elif not event.isAutoRepeat():
            self.entered.emit()
        return True

    def _keep_the_focus_from(self, tick: QCheckBox) -> None:
        """So that Enter still measures after a click on it."""
        tick.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        tick.installEventFilter(self)

    def _lay_out(self) -> None:
        font = self.name.font()
        font.setPointSizeF(font.pointSizeF() * 1.5)
        self.name.setFont(font)
        grid = QGridLayout()
        for place, parts in enumerate(
            ([label("Area"), self.area, label("cm²", "note")], self._light_row)
        ):
            for column, part in enumerate(parts):
                grid.addWidget(part, place, column)
        self._pixel_grid.setContentsMargins(0, 0, 0, 0)
        self._pixel_grid.setVerticalSpacing(2)
        self._pixel_part = holder(stack(label("Pixels", "note"), self._pixel_grid, spacing=2))
        self._pixel_part.hide()
        hold = row(self.hold, (self.hold_s, 1), label("s", "note"))
        ticks = row(self.dark, self.both)
        heading = label("Sample", "heading")
        self.setLayout(stack(heading, self.name, grid, ticks, hold, self._pixel_part, None))

    def _offer_pixels(self, names: list[str], ticked: set[str]) -> None:
        for tick in self.pixels.values():
            tick.hide()
            tick.deleteLater()
        # A single & would only underline the next letter.
        self.pixels = {name: QCheckBox(name.replace("&", "&&")) for name in names}
        in_a_row = max(28 // (max(map(len, names), default=0) + 3), 1)
        for place, tick in enumerate(self.pixels.values()):
            tick.setChecked(names[place] in ticked)
            self._keep_the_focus_from(tick)
            self._pixel_grid.addWidget(tick, *divmod(place, in_a_row))
        self._pixel_part.setVisible(bool(names))


def reachable(box: Box, plan: Plan) -> float | None:
    """The light level in a box, if the rig can give it. Raises Refused."""
    if (level := positive(box)) is None:
        return None
    try:
        light.choose(plan.rig.light, level)
    except light.Unreachable as error:
        box.mark(wrong=True)
        raise Refused(f"The rig cannot give this light: {error}.") from None
    return level


def pixel_names(plan: Plan) -> list[str]:
    """The rig's, or else those that the procedure has the operator connect."""
    return [pixel.name for pixel in plan.rig.pixels or plan.pixels]


def _is_chosen(tick: QCheckBox) -> bool:
    """By the user, and not by a procedure that leaves no choice."""
    return tick.isChecked() and tick.isEnabled()


def _usual_light(plan: Plan) -> str:
    """What the bench takes where none is typed."""
    level = plan.steps[0].light.target_mW_cm2
    return f"{level:.4g}" if level else "not known"
