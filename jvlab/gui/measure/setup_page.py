"""The Set up page: a rig, a procedure in a form, and the plan that the two make."""

import os
import re
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from jvlab.acquisition.plan.steps import Plan, make_plan
from jvlab.config import bundled, tables
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError
from jvlab.gui import memory, words
from jvlab.gui.forms import documents
from jvlab.gui.forms.documents import Document
from jvlab.gui.measure.file_choice import FileChoice
from jvlab.gui.measure.form import Form
from jvlab.gui.measure.steps import Steps
from jvlab.gui.rig_editor.editor import RigEditor
from jvlab.gui.widgets import choosing
from jvlab.gui.widgets.banner import Banner
from jvlab.gui.widgets.parts import button, card, label, row, scrolling, stack
from jvlab.gui.widgets.typing_in import Box
from jvlab.storage import run_folder
from jvlab.workflows import plan_words

_RUNS, _DRY_RUN, _SLOWLY = "runs-folder", "dry-run", "slowly"
_SAMPLE, _SAMPLE_OF = "sample/typed", "sample/of"


class SetupPage(QWidget):
    checked = Signal()

    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self._banner = banner
        self.plan: Plan | None = None
        self.editor: RigEditor | None = None
        self._rig: Rig | None = None
        self._unreadable = ""
        self._on_file: Document = {}
        self.rigs = FileChoice("rig", "sim-2400")
        self.procedures = FileChoice("procedure", "light-temperature")
        self.dry_run = QCheckBox("Dry run")
        self.dry_run.setToolTip("Put simulated instruments behind the rig's addresses")
        self.prompts = QCheckBox("Show its prompts")
        self.prompts.setToolTip("Rehearse what you will be asked to set by hand")
        self.slowly = QCheckBox("Slow enough to watch")
        self.slowly.setChecked(memory.recall(_SLOWLY, True))
        self.dry_run.setChecked(memory.recall(_DRY_RUN, False))
        self.slowly.setToolTip("Or else the simulation runs as fast as it can")
        self.runs = Box("Folder for runs")
        self.runs.put(memory.recall(_RUNS, "") or str(Path("runs").resolve()))
        self.form, self.steps = Form(), Steps()
        self._about_rig, self._about_procedure = (label(role="note", wrap=True) for _ in "ab")
        self.summary, self.faults = label(wrap=True), label(role="fault", wrap=True)
        self.faults.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._lay_out()
        self._soon = QTimer(self, singleShot=True, interval=150)
        self._soon.timeout.connect(self.check)
        self.form.edited.connect(self._soon.start)
        self.rigs.chosen.connect(self.check)
        self.dry_run.toggled.connect(lambda: self.check())
        self.procedures.chosen.connect(self._load)
        self._load()
        self._recall()

    @property
    def is_simulated(self) -> bool:
        return self._rig is not None and (bool(self._rig.simulation) or self.is_dry_run)

    @property
    def is_dry_run(self) -> bool:
        return self.dry_run.isChecked() and not (self._rig and self._rig.simulation)

    @property
    def rehearses(self) -> bool:
        return self.is_dry_run and self.prompts.isChecked()

    @property
    def _path(self) -> Path:
        """An edited procedure is not its file's, and a resume must not hold it against that."""
        path = self.procedures.path
        is_edited = self.form.read()[0] != self._on_file
        return Path(f"{path.stem}-edited") if is_edited else path

    def plan_to_run(self) -> Plan | None:
        """The plan on the screen, and no other: the rig's file may have been edited meanwhile."""
        shown = self._rig
        self._on_file = {}
        with suppress(ConfigError):
            self._on_file = tables.read_toml(self.procedures.path)
        self.check()
        if self.plan is None:
            self._banner.complain("The plan has faults. They are listed under Set up.")
        elif self._rig != shown:
            self._banner.complain("The rig's file has changed. Look at the plan, and start again.")
        else:
            return self.plan
        return None

    def new_folder(self, plan: Plan) -> Path:
        self._remember()
        return run_folder.choose_folder(None, plan.procedure.path.stem, self.runs_folder)

    @property
    def runs_folder(self) -> Path:
        # Unlike Path's own, this takes whatever is half typed.
        return Path(os.path.expanduser(self.runs.text().strip() or "runs")).absolute()  # noqa: PTH111

    def check(self) -> None:
        self._soon.stop()
        self.plan, self._rig, faults = None, None, {}
        try:
            self._rig = Rig.load(self.rigs.path)
        except ConfigError as error:
            faults["rig"] = str(error)
        procedure = self._procedure(faults)
        if procedure and self._rig:
            try:
                self.plan = make_plan(procedure, self._rig)
            except ConfigError as error:
                faults |= self._by_key(error)
        self._display(faults)
        self.checked.emit()

    def save(self, path: Path) -> None:
        faults: dict[str, str] = {}
        if self._procedure(faults) is None:
            self._banner.complain(f"Not saved. {self._in_words(faults)}")
            return
        try:
            documents.save(self.form.read()[0], path, documents.text_of(self.procedures.path))
        except ConfigError as error:
            self._banner.complain(f"Not saved. {error}")
            return
        self.procedures.choose(path)
        command = f'jvlab run "{path}" --rig "{bundled.label(self.rigs.path)}"'
        self._banner.inform(f"Saved. From a terminal: {command}{' --dry-run' * self.is_dry_run}")

    def edit_rig(self, path: Path | None) -> None:
        """None begins a new one. An editor that is open stays, with what it has not saved."""
        if self.editor is None:
            try:
                self.editor = RigEditor(self, path)
            except ConfigError as error:
                self._banner.complain(str(error))
                return
            self.editor.saved.connect(self.rigs.choose)
            self.editor.finished.connect(self._forget_editor)
        self.editor.show()
        self.editor.raise_()
        self.editor.activateWindow()

    def _forget_editor(self) -> None:
        if self.editor:
            self.editor.deleteLater()
        self.editor = None

    def _recall(self) -> None:
        """The sample comes back only over the procedure that it was typed over, unchanged."""
        if memory.recall(_SAMPLE_OF, "") == self._sample_on_file:
            self.form.recall_sample(memory.recall(_SAMPLE, dict[str, str]()))
            self.check()
        notes = [choice.note for choice in (self.rigs, self.procedures) if choice.note]
        if (runs := memory.recall(_RUNS, "")) and not Path(runs).parent.is_dir():
            self.runs.put(str(Path("runs").resolve()))
            notes.append(f"The folder {runs} has gone, so runs are stored in {self.runs.text()}.")
        if notes:
            self._banner.warn("\n".join(notes))
        for signal in (self.form.edited, self.procedures.chosen, self.runs.textChanged):
            signal.connect(self._remember)
        for tick in (self.dry_run, self.slowly):
            tick.toggled.connect(self._remember)

    def _remember(self) -> None:
        memory.remember(_SAMPLE, self.form.typed_sample())
        memory.remember(_SAMPLE_OF, self._sample_on_file)
        memory.remember(_RUNS, str(self.runs_folder))
        memory.remember(_DRY_RUN, self.dry_run.isChecked())
        memory.remember(_SLOWLY, self.slowly.isChecked())

    @property
    def _sample_on_file(self) -> str:
        return f"{self.procedures.path} {self._on_file.get('sample')}"

    def _lay_out(self) -> None:
        grid = QGridLayout()
        self.new_rig = button("New rig…", lambda: self.edit_rig(None), "Describe your instruments")
        self.change_rig = button("Edit rig…", lambda: self.edit_rig(self.rigs.path))
        rig = row((self.rigs, 1), button("Open…", self.rigs.browse), self.change_rig, self.new_rig)
        procedure = row(
            (self.procedures, 1),
            button("Open…", self.procedures.browse),
            button("Save as…", self._ask_save, "As a TOML file that jvlab run takes"),
        )
        runs = row((self.runs, 1), button("Choose…", self._ask_runs))
        for place, name, line in (
            (0, "Rig", rig),
            (2, "Procedure", procedure),
            (4, "Store in", runs),
        ):
            grid.addWidget(label(name, "heading"), place, 0)
            grid.addLayout(line, place, 1)
        grid.addLayout(row((self._about_rig, 1), self.slowly, self.prompts, self.dry_run), 1, 1)
        grid.addWidget(self._about_procedure, 3, 1)
        grid.setVerticalSpacing(4)
        left = stack(card(grid), (scrolling(self.form), 1), spacing=8)
        heading = label("The plan", "heading")
        right = card(heading, self.summary, self.faults, (self.steps, 1))
        self.setLayout(row((left, 5), (right, 3), margin=8, spacing=8))

    def _load(self) -> None:
        try:
            document, self._unreadable = tables.read_toml(self.procedures.path), ""
        except ConfigError as error:
            document, self._unreadable = {}, str(error)
        self._about_procedure.setText(str(document.get("description", "")))
        self._on_file = document
        self.form.load(document)
        self.check()

    def _procedure(self, faults: dict[str, str]) -> ProcedureFile | None:
        document, not_understood = self.form.read()
        if self._unreadable or not_understood:
            faults |= not_understood or {"procedure": self._unreadable}
            return None
        try:
            return tables.validate(ProcedureFile, document, str(self._path)).found_at(self._path)
        except ConfigError as error:
            faults |= self._by_key(error)
            return None

    def _by_key(self, error: ConfigError) -> dict[str, str]:
        """Each line is "file: key: problem"."""
        faults: dict[str, str] = {}
        for line in str(error).splitlines():
            key, _, problem = line.removeprefix(f"{self._path}: ").partition(": ")
            key = re.sub(r"\[\d+\]$", "", key)
            faults |= {key: problem} if key in self.form.fields else {line: line}
        return faults

    def _in_words(self, faults: dict[str, str]) -> str:
        fields = self.form.fields
        text = "\n".join(
            f"{fields[key].name}: {words.for_window(problem, key)}"
            if key in fields
            else words.for_window(problem)
            for key, problem in faults.items()
        )
        for path in (self.rigs.path, self._path):
            text = text.replace(str(path), path.name)
        return text

    def _display(self, faults: dict[str, str]) -> None:
        rig = self._rig
        self.dry_run.setVisible(not (rig and rig.simulation))
        self.prompts.setVisible(
            self.is_dry_run and self.plan is not None and _has_prompts(self.plan)
        )
        self.slowly.setVisible(self.is_simulated)
        self._about_rig.setText(_about(rig) if rig else "")
        self.form.offer_pixels([pixel.name for pixel in rig.pixels] if rig else [])
        self.form.mark(faults)
        self.faults.setText(self._in_words(faults))
        self.faults.setVisible(bool(faults))
        self.steps.display(self.plan)
        self.summary.setText(_summary(self.plan) if self.plan else "")
        self.summary.setVisible(self.plan is not None)

    def _ask_save(self) -> None:
        path = self.procedures.path
        proposed = Path(f"my-{path.name}").resolve() if documents.is_bundled(path) else path
        choosing.new_file(self, "Save the procedure", proposed, self.save)

    def _ask_runs(self) -> None:
        start = Path(self.runs.text())
        choosing.folder(self, "Store runs in", lambda path: self.runs.put(str(path)), start)


def _summary(plan: Plan) -> str:
    return f"{plan_words.of_sweep(plan)}\n{plan_words.of_duration(plan)}"


def _has_prompts(plan: Plan) -> bool:
    rig = plan.rig
    return any(part and part.mode == "manual" for part in (rig.light, rig.temperature)) or bool(
        plan.pixels and not rig.switch
    )


def _about(rig: Rig) -> str:
    limits = rig.limits
    span = f"{limits.min_voltage_V:g} to {limits.max_voltage_V:g} V, {limits.max_current_A:g} A"
    return f"{rig.description or rig.smu.spec.name}. Limits: {span}"
