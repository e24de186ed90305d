"""File dialogs that leave the window, and so its Stop button, working."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from jvlab.gui import memory

MEASURING = "measuring"  # a property of the main window
Then = Callable[[Path], object]


def files(parent: QWidget, title: str, then: Callable[[list[Path]], object]) -> None:
    dialog = _dialog(parent, title, QFileDialog.FileMode.ExistingFiles)
    dialog.filesSelected.connect(lambda names: then([Path(name) for name in names]))
    dialog.show()


def file(parent: QWidget, title: str, kinds: str, then: Then) -> None:
    dialog = _dialog(parent, title, QFileDialog.FileMode.ExistingFile)
    dialog.setNameFilter(kinds)
    _show(dialog, then)


def folder(parent: QWidget, title: str, then: Then, start: Path | None = None) -> None:
    dialog = _dialog(parent, title, QFileDialog.FileMode.Directory)
    if start and start.is_dir():
        dialog.setDirectory(str(start))
    _show(dialog, then)


def new_file(parent: QWidget, title: str, proposed: Path, then: Then) -> None:
    dialog = _dialog(parent, title, QFileDialog.FileMode.AnyFile)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilter(f"*{proposed.suffix}")
    dialog.setDefaultSuffix(proposed.suffix)
    dialog.selectFile(str(proposed))
    _show(dialog, then)


def _dialog(parent: QWidget, title: str, mode: QFileDialog.FileMode) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title)
    # The system's own dialog may lock its parent, whatever Qt is told.
    is_measuring = bool(parent.window().property(MEASURING))
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog, is_measuring)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(mode)
    # Each kind of dialog opens where it was last used.
    key = f"folders/{title}"
    if (last := memory.recall(key, "")) and Path(last).is_dir():
        dialog.setDirectory(last)
    dialog.filesSelected.connect(lambda names: memory.remember(key, str(Path(names[-1]).parent)))
    return dialog


def _show(dialog: QFileDialog, then: Then) -> None:
    # As a path is typed, Qt may also select folders on the way, and then leaves fileSelected out.
    dialog.filesSelected.connect(lambda names: then(Path(names[-1])))
    dialog.show()
