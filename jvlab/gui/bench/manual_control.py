"""Manual control of whatever the rig has: lamp, light, filters, shutter, temperature and pixel."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLayout, QPushButton, QWidget

from jvlab.acquisition.plan.steps import Plan
from jvlab.config.light import OPAQUE
from jvlab.gui import words
from jvlab.gui.bench.cell_form import Refused, pixel_names, positive, reachable
from jvlab.gui.widgets.parts import button, holder, label, row, stack
from jvlab.gui.widgets.typing_in import Box
from jvlab.wording import duration
from jvlab.workflows.bench import BenchState


class ManualControl(QWidget):
    """It shows what the bench reports, and not what was last pressed."""

    ordered = Signal(str, object)  # a method of the bench, and its argument

    def __init__(self) -> None:
        super().__init__()
        self._plan: Plan | None = None
        self._state = BenchState()
        self.lamp = button("", lambda: self.ordered.emit("set_lamp", not self._is_lit))
        self.shutter = button(
            "", lambda: self.ordered.emit("set_shutter", not self._state.shutter_is_open)
        )
        self.level, self.kelvin = Box("Light"), Box("Temperature")
        self.wheels, self.pixel = [QComboBox(), QComboBox()], QComboBox()
        self.lamp_is, self.shutter_is, self.temperature_is = label(), label(), label()
        self.fault = label(role="fault", wrap=True)
        self._nothing = label("This rig has nothing to set.", "note")
        self._rows: dict[str, tuple[QWidget, QWidget]] = {}
        self._lay_out()
        self.ordered.connect(self.fault.clear)
        self.ordered.connect(self.level.clear)  # its grey text is the level that the rig has
        self.level.returnPressed.connect(self._set_light)
        self.kelvin.returnPressed.connect(self._set_temperature)
        self.pixel.textActivated.connect(lambda name: self.ordered.emit("select_pixel", name))
        for wheel in self.wheels:
            wheel.activated.connect(self._set_filters)

    def has(self, name: str) -> bool:
        return not self._rows[name][1].isHidden()

    def suit(self, plan: Plan) -> None:
        self._plan, light, limits = plan, plan.rig.light, plan.rig.limits
        wheels = light.wheels if light else []
        for place, choice in enumerate(self.wheels):
            densities = wheels[place].optical_densities if place < len(wheels) else []
            choice.clear()
            choice.setPlaceholderText(f"Wheel {place + 1}")
            choice.addItems([d if d == OPAQUE else f"OD {d:g}" for d in densities])
            choice.setVisible(bool(densities))
        self.pixel.clear()
        self.pixel.setPlaceholderText("none connected")
        self.pixel.addItems(pixel_names(plan))
        low, high = limits.min_temperature_K, limits.max_temperature_K
        self.kelvin.setPlaceholderText(f"{low:g} to {high:g}" if low and high else "")
        has = {
            "Lamp": light and light.source,
            "Light": light,
            "Filters": wheels,
            "Shutter": light and light.shutter,
            "Stage": plan.rig.temperature,
            "Pixel": self.pixel.count(),
        }
        for name, parts in self._rows.items():
            for part in parts:
                part.setVisible(bool(has[name]))
        self._nothing.setVisible(not any(has.values()))

    def display(self, state: BenchState, is_known: bool) -> None:
        """It is not known while the bench is closed, or is moving things."""
        self._state, warm_in_s = state, state.lamp_warm_in_s
        lamp = "on, and warm" if self._is_lit else "at rest" if state.is_resting else "off"
        lamp = f"warm in {duration(warm_in_s)}" if warm_in_s else lamp
        self.lamp_is.setText(lamp * is_known)
        self.lamp.setText("Switch off" if self._is_lit else "Switch on")
        self.shutter_is.setText(("open" if state.shutter_is_open else "closed") * is_known)
        self.shutter.setText("Close" if state.shutter_is_open else "Open")
        level = state.irradiance_mW_cm2
        self.level.setPlaceholderText(f"{level:.4g}" if level else "")
        for place, wheel in enumerate(self.wheels):
            _choose(wheel, state.slots[place] - 1 if place < len(state.slots) else -1)
        _choose(self.pixel, self.pixel.findText(state.pixel or ""))
        self.show_temperature(state.temperature_K)

    def show_temperature(self, kelvin: float | None) -> None:
        wanted = self._state.setpoint_K
        plan = "will be set to" if self._state.is_resting else "set to"
        now = f"at {kelvin:.1f} K" if kelvin else ""
        self.temperature_is.setText(
            ", ".join(filter(None, (now, f"{plan} {wanted:g} K" if wanted else "")))
        )
        self.temperature_is.setVisible(bool(now or wanted))

    @property
    def _is_lit(self) -> bool:
        return self._state.lamp_warm_in_s is not None

    def _lay_out(self) -> None:
        def set_by(box: Box, unit: str, press: QPushButton) -> QLayout:
            return row((box, 1), label(unit, "note"), press)

        self.kelvin.setToolTip("Each measurement waits for it. With none, the heater is left alone")
        light = button("Set", self._set_light, "Move the filters, and light the cell")
        stage = set_by(self.kelvin, "K", button("Set", self._set_temperature))
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        for place, (name, line) in enumerate(
            {
                "Lamp": row((self.lamp_is, 1), self.lamp),
                "Shutter": row((self.shutter_is, 1), self.shutter),
                "Light": set_by(self.level, "mW/cm²", light),
                "Filters": row(*((wheel, 1) for wheel in self.wheels)),
                "Stage": stack(stage, self.temperature_is, spacing=0),
                "Pixel": row((self.pixel, 1)),
            }.items()
        ):
            self._rows[name] = label(name), holder(line)
            for column, part in enumerate(self._rows[name]):
                grid.addWidget(part, place, column)
        self.setLayout(stack(grid, self._nothing, self.fault, None))

    def _refuse(self, why: str) -> None:
        self.fault.setText(words.for_window(why))

    def _set_light(self) -> None:
        try:
            self.ordered.emit("set_light", self._plan and reachable(self.level, self._plan))
        except Refused as refusal:
            self._refuse(str(refusal))

    def _set_temperature(self) -> None:
        try:
            kelvin = positive(self.kelvin)
        except Refused as refusal:
            self._refuse(str(refusal))
            return
        if kelvin and self._plan and (fault := self._plan.rig.limits.temperature_fault(kelvin)):
            self.kelvin.mark(wrong=True)
            self._refuse(f"{fault}.")
        else:
            self.ordered.emit("set_temperature", kelvin)

    def _set_filters(self) -> None:
        """A wheel whose slot is not known yet goes to its first."""
        slots = [max(wheel.currentIndex(), 0) + 1 for wheel in self.wheels if wheel.count()]
        self.ordered.emit("set_filters", slots)


def _choose(choice: QComboBox, place: int) -> None:
    if not choice.view().isVisible():  # or it would move under the mouse
        choice.setCurrentIndex(place)
