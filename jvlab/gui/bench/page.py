"""The Bench page: type a name, press Enter, read the efficiency, and put the next cell in."""

import re
import time
from contextlib import suppress

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import (
    QApplication,
    QSizePolicy,
    QSpinBox,
    QSplitter,
    QStackedWidget,
    QWidget,
)

from jvlab.acquisition.campaign.progress import Progress
from jvlab.acquisition.plan.steps import Plan
from jvlab.errors import ConfigError
from jvlab.gui import memory, words
from jvlab.gui.bench import settings
from jvlab.gui.bench.cell_form import CellForm, Refused
from jvlab.gui.bench.day import next_name
from jvlab.gui.bench.day_view import DayView
from jvlab.gui.bench.manual_control import ManualControl
from jvlab.gui.bench.readout import Readout
from jvlab.gui.bench.session import BenchSession
from jvlab.gui.measure.setup_page import SetupPage
from jvlab.gui.tasks import bench as task
from jvlab.gui.tasks.bench import Ending
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.banner import Banner
from jvlab.gui.widgets.parts import button, card, holder, label, row, scrolling, stack
from jvlab.storage import day_folder
from jvlab.wording import duration
from jvlab.workflows import plan_words
from jvlab.workflows.bench import IDLE_S

_IDLE = "bench/idle-minutes"
_KEYS = {"Isc": "F6", "Voc": "F7"}
_ADVICE = (
    "Check that each probe touches its pad, and that no cable is loose. Live Isc (F6) shows when "
    "the contact is good. Then press Enter to measure the same sample again."
)


class BenchPage(QWidget):
    wants_setup = Signal()

    def __init__(self, session: BenchSession, setup: SetupPage, banner: Banner) -> None:
        super().__init__()
        self._session, self._setup, self._banner = session, setup, banner
        self._is_rig_taken = False
        self._chosen: Plan | None = None  # under Set up
        self._why_no_plan = ""
        self._opened_on: object = None
        self._suited: Plan | None = None
        self._name = ""  # of the sample that is being measured
        self._repeatable = ""  # a name of today's that the user knows to be used
        self._last_press = -1e9
        self._activity = self._notice = ""
        self.form, self.manual, self.readout = CellForm(), ManualControl(), Readout()
        self.today = DayView(session, banner)
        self.measure = button("Measure  (F5)", self._measure, "Or press Enter in the name", "go")
        self.cancel = button("Cancel", session.cancel, "Or press Esc. The lamp stays warm")
        self.live = {
            name: button(f"Live {name}  ({key})", lambda name=name: self._read_out(name))  # type: ignore[misc]
            for name, key in _KEYS.items()
        }
        self.toggle = button("", self._open_or_close)
        self.status, self.about = label(role="heading"), label(role="note")
        self.fault = label(role="fault", wrap=True)
        self.idle = QSpinBox(minimum=1, maximum=24 * 60, suffix=" min")
        self.idle.setKeyboardTracking(False)
        self.idle.setValue(round(min(memory.recall(_IDLE, IDLE_S / 60), self.idle.maximum())))
        self._lay_out()
        self._connect()
        self._show_state()

    def give_way_to_a_campaign(self, is_running: bool) -> None:
        if is_running != self._is_rig_taken:
            self._is_rig_taken = is_running
            self._show_state()

    def showEvent(self, event: QShowEvent) -> None:
        self._follow_setup()
        QTimer.singleShot(0, self, self.form.await_name)

    def _lay_out(self) -> None:
        digit = self.fontMetrics().horizontalAdvance("0")
        for text in (self.status, self.about):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        for live in self.live.values():
            live.setCheckable(True)
            live.setToolTip("For placing the probes. Nothing is stored")
        for press in (self.measure, self.cancel, self.toggle, *self.live.values()):
            press.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # which stays with the name
        self.idle.setToolTip("After so long without use, the lamp and the heater are made safe")
        self.idle.setAccessibleName("Idle time-out")
        change = button("Change…", self.wants_setup.emit, "The rig and the sweep, under Set up")
        idle = row(label("Safe state when idle for", "note"), self.idle)
        lines = stack(self.status, self.about, spacing=0)
        top = row((lines, 1), change, idle, self.toggle, spacing=12)
        presses = row((self.measure, 1), self.cancel), row(*self.live.values())
        cell = card((_bare(self.form), 1), self.fault, *presses)
        manual = card(label("Manual control", "heading"), (_bare(self.manual), 1))
        left = holder(stack((cell, 11), (manual, 9)))
        left.setFixedWidth(38 * digit)
        self._upper = QStackedWidget()
        self._upper.addWidget(self.today.result)
        self._upper.addWidget(card(self.readout))
        # A layout would follow the height of the texts, and move a row between two clicks on it.
        right = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=6)
        for part in (self._upper, self.today):
            part.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
            part.setMinimumHeight(20 * digit)
            right.addWidget(part)
        right.setSizes([11_000, 9_000])
        self.setLayout(stack(top, (row(left, (right, 1)), 1), margin=8))

    def _connect(self) -> None:
        session = self._session
        keys = {"F5": self._measure, "Esc": self._cancel}
        keys |= {key: self.live[name].click for name, key in _KEYS.items()}
        for key, action in keys.items():
            QShortcut(QKeySequence(key), self, action, autoRepeat=False)
        self.form.entered.connect(self._measure)
        self.form.name.textEdited.connect(lambda: self._refuse(""))
        self.form.area.textChanged.connect(self._show_the_sweep)
        self.form.area.textEdited.connect(lambda: self._refuse(""))
        self.manual.ordered.connect(self._set)
        self.idle.valueChanged.connect(self._set_idle)
        self.idle.lineEdit().returnPressed.connect(self.form.await_name)
        self._setup.checked.connect(self._follow_setup)
        self._setup.checked.connect(lambda: self._refuse(""))
        self.today.records.emptied.connect(self._show_state)
        self.today.resized.connect(self._offer_the_area)
        session.changed.connect(self._show_state)
        session.progressed.connect(self._on_progress)
        session.asked.connect(lambda: self._say("waiting for you"))
        session.conditions.connect(self._on_conditions)
        session.reading.connect(self.readout.add)
        session.ended.connect(self._on_end)

    def _follow_setup(self) -> None:
        if not self.isVisible():
            return
        setup = self._setup
        try:
            self._chosen = settings.plan_of(setup)
        except ConfigError as error:
            self._chosen, self._why_no_plan = None, self._in_words(str(error).splitlines()[0])
        if self._chosen and self._opened_on == self._rig_wanted:
            self._session.follow(self._chosen)
        if self._chosen and not self._session.is_open:
            folder = day_folder.of_today(setup.runs_folder, self._chosen.rig, setup.is_simulated)
            if folder != self.today.records.folder:
                self.today.records.look_at(folder)
        self._show_state()
        self._show_the_sweep()

    @property
    def _rig_wanted(self) -> object:
        """What an open bench cannot change."""
        setup, plan = self._setup, self._chosen
        return plan and (plan.rig, setup.is_dry_run, setup.rehearses, setup.runs_folder)

    def _open(self) -> bool:
        """Whether the bench is open now, and takes orders."""
        session, setup = self._session, self._setup
        if not (plan := self._chosen):
            self._refuse(f"Mend this under Set up first. {self._why_no_plan}")
            return False
        if session.is_open and self._opened_on != self._rig_wanted:
            self._refuse("Not done. Press Close the bench first.")
            return False
        if session.is_open:
            if session.state.is_resting and not session.is_busy:
                self._banner.hide()  # it says why the rig went to rest
            return not session.is_closing
        if not self._is_rig_taken:
            self._opened_on = self._rig_wanted
            self._banner.hide()
            self._begin()
            choices = setup.is_dry_run, setup.slowly.isChecked(), setup.rehearses
            session.open(plan, setup.runs_folder, *choices, 60.0 * self.idle.value())
        return session.is_open

    def _open_or_close(self) -> None:
        self._follow_setup()
        self._refuse("")
        (self._session.close if self._session.is_open else self._open)()
        self.form.await_name()

    def _measure(self) -> None:
        now, before = time.monotonic(), self._last_press
        self._last_press = now
        if not self.measure.isEnabled() or now - before < QApplication.doubleClickInterval() / 1000:
            return
        self._follow_setup()  # the rig's file may have been edited, or the day have changed
        try:
            arguments = self.form.read()
        except Refused as refusal:
            self._refuse(str(refusal))
            return
        name = arguments["name"]
        if name.casefold() in self.today.records.day.names and name != self._repeatable:
            self._repeatable = name
            self._refuse("This name has been used today. Press Enter again to use it once more.")
        elif self._open():
            self._name, self._repeatable = name, name
            self._begin()
            self.form.remember()
            self.today.await_cell(name)
            self._session.measure(arguments)
        self.form.await_name()

    def _read_out(self, quantity: str) -> None:
        session = self._session
        self._follow_setup()
        try:
            level, area_cm2 = self.form.level(), self.form.area_cm2()
        except Refused as refusal:
            self._refuse(str(refusal))
        else:
            if session.quantity == quantity:
                session.cancel()
            elif self._open() and session.plan:
                self._begin()
                self.readout.begin(quantity, area_cm2, session.plan)
                session.read_out(quantity, level)
            self.form.await_name()
        self._show_state()

    def _set(self, method: str, value: object) -> None:
        self._follow_setup()
        if self._open():
            self._begin()
            self._session.set(method, value)
        self.form.await_name()

    def _cancel(self) -> None:
        if self.cancel.isEnabled():
            self._session.cancel()

    def _offer_the_area(self, area_cm2: float) -> None:
        """What was mistyped is still in the box, and would spoil the next cell too."""

        def take() -> None:
            self.form.area.put(typing_in.written(area_cm2), self.form.area.placeholderText())
            self._banner.hide()
            self.form.await_name()

        with suppress(Refused):
            if (next_cm2 := self.form.area_cm2()) and next_cm2 != area_cm2:
                self._banner.inform(f"The next cell still has an area of {next_cm2:g} cm².")
                self._banner.offer(f"Use {area_cm2:g} cm²", take)

    def _set_idle(self, minutes: int) -> None:
        memory.remember(_IDLE, float(minutes))
        self._session.rest_after(60.0 * minutes)

    def _begin(self) -> None:
        self._activity = self._notice = ""
        self._refuse("")

    def _refuse(self, why: str) -> None:
        self.fault.setText(self._in_words(why))
        self.fault.setVisible(bool(why))

    def _in_words(self, message: str) -> str:
        rig, procedure = self._setup.rigs.path, self._setup.procedures.path
        message = re.sub(r"^the bench: ", "", message).replace(f"{procedure}: ", "")
        return words.for_window(message.replace(str(rig), rig.name))

    def _on_progress(self, progress: Progress) -> None:
        of_many = self._session.is_measuring and progress.planned > 1
        place = f" ({min(progress.finished + 1, progress.planned)} of {progress.planned})"
        self._say(progress.activity + place * of_many)

    def _on_conditions(self, _time_s: float, kelvin: float | None) -> None:
        if kelvin and self._session.state.setpoint_K:
            self.manual.show_temperature(kelvin)

    def _say(self, activity: str) -> None:
        self._activity = activity
        self.status.setText(self._status())

    def _on_end(self, order: str, ending: Ending) -> None:
        self._activity, why = "", _sentence(self._in_words(ending.failure))
        if order == task.MEASURE:
            self._conclude_the_cell(ending, why)
        elif why:
            self._banner.complain(why)
        elif order == task.READ and not (self._session.quantity or ending.was_cancelled):
            self._notice = (
                f"The live readout ended by itself after {duration(task.LONGEST_READOUT_S)}."
            )

    def _conclude_the_cell(self, ending: Ending, why: str) -> None:
        form, name = self.form, self._name
        if why or ending.was_cancelled:
            form.name.setText(name)  # or the next name would go to the cell that is still there
            advice = _ADVICE if ending.is_contact_lost else "Press Enter to measure it again."
            self.today.give_up_cell(name, why, advice)
        else:
            self._repeatable = ""
            if " ".join(form.name.text().split()) != name:  # the next is being typed already
                return
            form.name.setText(next_name(name, self.today.records.day.names))
            form.remember()
        if form.name.hasFocus():
            form.name.selectAll()

    def _show_state(self) -> None:
        session = self._session
        plan = session.plan or self._chosen
        if plan and plan != self._suited:
            self._suited = plan
            for part in (self.form, self.manual, self.today):
                part.suit(plan)
            self._show_the_sweep()
        is_usable = plan is not None and not (self._is_rig_taken or session.is_stopping)
        is_free = is_usable and not session.is_measuring
        self.measure.setEnabled(is_free)
        self.cancel.setEnabled(
            (session.is_measuring or bool(session.quantity)) and not session.is_cancelling
        )
        for name, live in self.live.items():
            live.setEnabled(is_free)
            live.setChecked(session.quantity == name)
        self.manual.setEnabled(is_free and not session.is_busy)
        self.manual.display(session.state, session.has_started and not session.is_busy)
        self.toggle.setText("Close the bench" if session.is_open else "Open the bench")
        self.toggle.setEnabled(not session.is_closing if session.is_open else is_usable)
        self.readout.follow(session.state.pixel)
        self._upper.setCurrentIndex(bool(session.quantity))
        self.fault.setVisible(bool(self.fault.text()))
        self.status.setText(self._status())

    def _status(self) -> str:
        session = self._session
        if self._is_rig_taken:
            return "A campaign is using the rig. Wait for it to end, or press Stop."
        if self._chosen is None and not (session.is_busy or session.quantity):
            return "The rig or the procedure has a fault. Mend it under Set up."
        if not session.is_open:
            return "The bench is closed. The first measurement opens it."
        if session.is_stopping:
            return "Making the rig safe…"
        if not session.has_started:
            return "Connecting to the instruments…"
        if session.is_measuring:
            return f"Measuring {self._name}: {self._activity or 'starting'}"
        if session.is_busy:
            return f"{(self._activity or 'working').capitalize()}…"
        if session.quantity:
            return f"Place the probes for a high and steady {session.quantity}, and press Enter."
        if self._opened_on != self._rig_wanted:
            return "The rig or the folder under Set up has changed. Close the bench to use it."
        if session.state.is_resting:
            return "The rig is in its safe state. The next measurement wakes it."
        lit = "The shutter is open." if session.state.shutter_is_open else ""
        return f"Ready, with the output off. {lit} {self._notice}".strip()

    def _show_the_sweep(self) -> None:
        if not (self._chosen and (plan := self._suited)):
            self.about.setText(self._why_no_plan)
            return
        with suppress(ValueError, ConfigError):  # while the area is empty, or half typed
            if (area_cm2 := typing_in.number(self.form.area.text())) > 0:
                plan = settings.with_area(plan, area_cm2)
        dry_run = self._session.is_dry_run if self._session.is_open else self._setup.is_dry_run
        rig = f"{plan.rig.path.stem}{' (dry run)' * dry_run}"
        sweep = plan_words.of_sweep(plan).removeprefix("Sweep")
        self.about.setText(f"Rig {rig}. Sweep of {plan.procedure.path.stem}{sweep}.")


def _bare(content: QWidget) -> QWidget:
    """It scrolls only where the rig has more than fits."""
    area = scrolling(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def _sentence(said: str) -> str:
    return f"{said[0].upper()}{said[1:].removesuffix('.')}." if said else ""
