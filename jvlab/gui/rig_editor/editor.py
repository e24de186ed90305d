"""The rig editor: the parts of a rig at a glance, and the form of the one that is chosen."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QDialog,
    QHeaderView,
    QStackedWidget,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from jvlab.acquisition.rig.trials import Verdict
from jvlab.config import bundled, tables
from jvlab.errors import ConfigError
from jvlab.gui import theme, words
from jvlab.gui.forms import documents
from jvlab.gui.rig_editor.draft import NEW, Draft
from jvlab.gui.rig_editor.page import Page
from jvlab.gui.rig_editor.parts import NONE, PARTS, Part
from jvlab.gui.tasks import rig_testing
from jvlab.gui.widgets import choosing, typing_in
from jvlab.gui.widgets.banner import Banner
from jvlab.gui.widgets.parts import button, card, label, row, scrolling, stack
from jvlab.gui.worker import Worker
from jvlab.wording import counted


class RigEditor(QDialog):
    """It does not block the window, so Stop stays within reach."""

    saved = Signal(object)  # the file's path

    def __init__(self, parent: QWidget, path: Path | None) -> None:
        """Raises ConfigError if the file is no TOML. Any other fault can be mended here."""
        on_file = tables.read_toml(path) if path else NEW
        super().__init__(parent)
        self._source, self._text = path, documents.text_of(path) if path else ""
        self.draft = Draft(on_file, path or _proposed("rig"))
        self._as_saved = self.draft.document()
        self.faults: dict[str, dict[str, str]] = {}  # by part, and then by key
        # By part: what was tested, and how that went. It is shown while the part stays so.
        self._tested: dict[str, tuple[object, Verdict]] = {}
        self.worker, self.banner = Worker(self), Banner()
        self.pages = {part.key: Page(self.draft, part) for part in PARTS}
        self.overview, self._stack = QTreeWidget(), QStackedWidget()
        self.rows = {part.key: QTreeWidgetItem(self.overview, [part.name]) for part in PARTS}
        self.simulated = label("SIMULATED: no hardware is used", "simulated")
        self.find_ports = button(
            "Find ports", self._find_ports, "List the serial ports, and what VISA can find"
        )
        self.test = button(
            "Test", self._test, "Ask each instrument what it is. Nothing is switched on"
        )
        self.save_button = button("Save", self._save, role="go")
        self._lay_out()
        for page in self.pages.values():
            page.edited.connect(self._on_edit)
        self._refresh()

    def show_part(self, key: str) -> None:
        self.overview.setCurrentItem(self.rows[key])

    def save(self, path: Path) -> None:
        try:
            if not self._is_sound("Not saved"):
                return
            if faults := self.draft.faults(path):
                problems = words.for_window("\n".join(faults.values()))
                raise ConfigError(f"From {path.parent}, the rig would not work: {problems}")
            if path == self._source and documents.text_of(path) not in ("", self._text):
                raise ConfigError(f"Another program has changed {path.name}. Use Save as")
            documents.save(self.draft.document(), path, self._text)
        except ConfigError as error:
            self.banner.complain(f"Not saved. {error}")
            return
        self.saved.emit(path)
        self.accept()

    def reject(self) -> None:
        if self.draft.document() == self._as_saved:
            super().reject()
        else:
            self.banner.warn("Your changes are not saved.")
            self.banner.offer("Close without saving", super().reject)

    def done(self, result: int) -> None:
        self.worker.close()
        super().done(result)

    def _lay_out(self) -> None:
        name = self._source.name if self._source else ""
        self.setWindowTitle(f"Edit the rig {name}" if name else "New rig")
        room = self.screen().availableSize()
        self.resize(min(1120, room.width() - 40), min(640, room.height() - 70))
        overview = self.overview
        overview.setHeaderLabels(["Part", "What it is", "State"])
        overview.setRootIsDecorated(False)
        overview.setStyleSheet("QTreeView::item { padding: 6px 3px; }")
        overview.header().setStretchLastSection(False)
        overview.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        overview.header().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        overview.currentItemChanged.connect(
            lambda item: self._stack.setCurrentIndex(overview.indexOfTopLevelItem(item))
        )
        for part in PARTS:
            self._stack.addWidget(scrolling(self.pages[part.key]))
            # No bundled model is a lamp switch, though a lab's own may be.
            self.rows[part.key].setHidden(bool(part.roles) and len(self.draft.on_offer(part)) < 2)
        self.show_part(PARTS[0].key)
        buttons = row(
            *(self.find_ports, self.test, None, self.simulated, None),
            *(button("Close", self.reject), button("Save as…", self._ask_save), self.save_button),
        )
        body = row((overview, 3), (card(self._stack, margin=1), 4), spacing=8)
        self.setLayout(stack((body, 1), self.banner, buttons, margin=8, spacing=8))

    def _on_edit(self) -> None:
        if not self.worker.is_busy:
            self.banner.hide()
        self._refresh()

    def _refresh(self) -> None:
        draft = self.draft
        self.faults = {part.key: {} for part in PARTS}
        for key, problem in draft.faults().items():
            owner, own_key = self._owner(key)
            self.faults[owner.key][own_key] = words.for_window(problem, own_key)
        if not draft.choices["smu"]:
            self.faults["smu"] = {"smu": "choose your source meter"}
        for key, page in self.pages.items():
            self.faults[key] |= page.not_understood
            page.display(self.faults[key])
            self._show_state(page)
        self.simulated.setVisible(draft.is_simulated)
        self.test.setEnabled(not self.worker.is_busy)
        self.find_ports.setEnabled(not (self.worker.is_busy or draft.is_simulated))

    def _owner(self, key: str) -> tuple[Part, str]:
        """The part on whose page a key of the file is, and the key as that page has it."""
        key = re.sub(r"(?<!pixels)(?<!wheels)\[\d+\]$", "", key)  # an item's fault is its box's
        for part in sorted(PARTS, key=lambda part: -len(part.key)):
            in_file = self.draft.key_in_file(part)
            if key in part.also or (part.key == "switch" and key.startswith("pixels")):
                return part, key
            is_there = self.draft.choices[part.key] or not part.key.endswith("]")
            if is_there and f"{key}.".startswith(f"{in_file}."):
                return part, part.key + key.removeprefix(in_file)
        return PARTS[0], key

    def _show_state(self, page: Page) -> None:
        part, item = page.part, self.rows[page.part.key]
        tested, verdict = self._tested.get(part.key, (None, None))
        state, colour, answer = "", theme.INK, ""
        if verdict and tested == self._as_tested(part):
            state, colour, answer = _in_words(verdict)
        page.answer.setText(answer)
        page.answer.setStyleSheet(f"color: {colour};")
        page.answer.setVisible(bool(answer))
        if faults := self.faults[part.key]:
            state, colour, answer = "✖ to correct", theme.ALARM, "\n".join(faults.values())
        item.setText(1, self._summary(part))
        item.setText(2, state)
        item.setToolTip(1, item.text(1))
        item.setToolTip(2, answer)
        is_absent = self.draft.choices[part.key] == NONE and part is not PARTS[0]
        item.setForeground(1, QColor(theme.GREY if is_absent else theme.INK))
        item.setForeground(2, QColor(colour))

    def _summary(self, part: Part) -> str:
        draft = self.draft
        if part.key == "limits":
            low, high, most = (typing_in.written(draft.values[f.key]) for f in part.fields[:3])
            return f"{low or '?'} to {high or '?'} V, {most or '?'} A"
        said = [draft.on_offer(part)[draft.choices[part.key]]]
        if draft.spec(part) and not draft.is_simulated:
            said.append(draft.address(part))
        if part.key == "switch" and draft.choices[part.key]:
            said.append(counted(len(draft.pixels), "pixel"))
        return ", ".join(filter(None, said))

    def _as_tested(self, part: Part) -> object:
        return self.draft.table(part), self.draft.is_simulated, self.draft.values["visa_library"]

    def _is_sound(self, refusal: str) -> bool:
        at_fault = [part for part in PARTS if self.faults[part.key]]
        if at_fault:
            self.show_part(at_fault[0].key)
            names = ", ".join(part.name for part in at_fault)
            self.banner.complain(f"{refusal}. First correct what is marked ✖: {names}.")
        return not at_fault

    def _submit(
        self, doing: str, then: Callable[..., None], task: Callable[..., object], *given: object
    ) -> None:
        def finish(tell: Callable[..., None], news: object) -> None:
            self.worker.close()  # so that no process is left holding a bus
            self.banner.hide()
            tell(news)
            self._refresh()

        failed = partial(finish, lambda why: self.banner.complain(words.for_window(why)))
        self.worker.submit(task, *given, done=partial(finish, then), failed=failed)
        self.banner.inform(doing)
        self._refresh()

    def _find_ports(self) -> None:
        if (owner := self.parentWidget()) and owner.window().property(choosing.MEASURING):
            self.banner.warn("A search of the buses could disturb the measurement. Stop it first.")
            return
        library = self.draft.values["visa_library"] or ""
        self._submit("Looking for ports…", self._on_ports, rig_testing.find_ports, library)

    def _on_ports(self, found: tuple[dict[str, str], str]) -> None:
        ports, trouble = found
        for page in self.pages.values():
            page.offer_ports(ports)
        said = f"Found {counted(len(ports), 'port')}. Pick one under “Found”, beside an address."
        if not ports:
            said = "No port was found. Check the cables and the drivers, or type the address."
        (self.banner.inform if ports and not trouble else self.banner.warn)(
            f"{said}\n{trouble}".strip()
        )

    def _test(self) -> None:
        if not self._is_sound("Not tested"):
            return
        draft, self._tested = self.draft, {}
        wired = {draft.key_in_file(p): (p, self._as_tested(p)) for p in PARTS if draft.spec(p)}

        def show(verdicts: list[Verdict]) -> None:
            for verdict in verdicts:
                part, tested = wired[verdict.key]
                self._tested[part.key] = tested, verdict
            if failed := [wired[verdict.key][0] for verdict in verdicts if not verdict.is_good]:
                self.show_part(failed[0].key)
                self.banner.complain(f"Failed the test: {', '.join(p.name for p in failed)}.")
            else:
                self.banner.inform("The test found no fault. Nothing was switched on.")

        doing = "Asking each instrument what it is…"
        self._submit(doing, show, rig_testing.identify, draft.document(), draft.path)

    def _save(self) -> None:
        if self._source and not documents.is_bundled(self._source):
            self.save(self._source)
        else:
            self._ask_save()

    def _ask_save(self) -> None:
        if self._is_sound("Not saved"):
            source = self.draft.path
            proposed = _proposed(source.stem) if documents.is_bundled(source) else source
            choosing.new_file(self, "Save the rig", proposed, self.save)


def _proposed(stem: str) -> Path:
    """In the project's folder of rigs, if it has one, where a name is enough to find it."""
    own = Path(bundled.RIGS, f"my-{stem}.toml").resolve()
    return (
        own if own.parent.is_dir() and not documents.is_bundled(own) else Path(own.name).resolve()
    )


def _in_words(verdict: Verdict) -> tuple[str, str, str]:
    """The state, its colour, and the whole answer."""
    if not verdict.is_good:
        return "✖ failed", theme.ALARM, f"✖ The test failed: {words.for_window(verdict.text)}"
    if verdict.text.endswith("(it cannot be asked)"):
        return "port opens", theme.GREY, "Its port opens, but this model cannot say what it is."
    return "✓ answers", theme.GREEN, f"✓ It answers: {verdict.text}"
