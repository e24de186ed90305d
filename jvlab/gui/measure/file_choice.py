"""A list of rigs or procedures: the bundled ones, the working folder's, and those used before."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox

from jvlab.config import bundled
from jvlab.errors import ConfigError
from jvlab.gui import memory
from jvlab.gui.widgets import choosing

_REMEMBERED = 8


class FileChoice(QComboBox):
    chosen = Signal()

    def __init__(self, kind: bundled.Kind, first: str) -> None:
        super().__init__()
        self._kind = kind
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(16)
        # A bundled file that was used before is not offered where an edited copy replaces it.
        recent = [path for path in map(Path, self._recent()) if bundled.label(path) != path.stem]
        for path in (*bundled.on_offer(kind), *recent):
            if path.is_file():
                self._place_of(path)
        self.note = ""  # why the file that was used last is not the one shown
        last = memory.recall(f"last/{kind}", "") or first
        try:
            path = bundled.locate(kind, last)
        except ConfigError:
            path = bundled.locate(kind, first)
            self.note = f"The {kind} that you used last, {last}, has gone. {first} is chosen."
        self.setCurrentIndex(self._place_of(path))
        self.activated.connect(lambda: self.choose(self.path))

    @property
    def path(self) -> Path:
        return Path(self.currentData())

    def choose(self, path: Path) -> None:
        self.setCurrentIndex(self._place_of(path))
        recent = dict.fromkeys([self.currentData(), *self._recent()])
        memory.remember(f"recent/{self._kind}", "\n".join(list(recent)[:_REMEMBERED]))
        memory.remember(f"last/{self._kind}", bundled.label(self.path))
        self.chosen.emit()

    def browse(self) -> None:
        choosing.file(self, f"Open a {self._kind} file", "TOML (*.toml)", self.choose)

    def _recent(self) -> list[str]:
        return memory.recall(f"recent/{self._kind}", "").splitlines()

    def _place_of(self, path: Path) -> int:
        path = path.resolve()
        if self.findData(str(path)) < 0:
            is_bundled = bundled.label(path) == path.stem
            self.addItem(
                path.stem if is_bundled else f"{path.name} ({path.parent.name})", str(path)
            )
            self.setItemData(self.count() - 1, str(path), Qt.ItemDataRole.ToolTipRole)
        return self.findData(str(path))
