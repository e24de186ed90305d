"""Start Qt, or say what it lacks."""

import ctypes
import gc
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jvlab.errors import ConfigError, describe

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_DEBIAN = (
    "On Debian or Ubuntu: sudo apt install libegl1 libgl1 libdbus-1-3 libfontconfig1 libglib2.0-0 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
_OTHERS_WORK = "Every other jvlab command works without it."
_BAD_CONFIGURATION = 2


def main(path: Path | None) -> int:
    """Raises ConfigError where no window can be opened."""
    if path and not path.exists():
        raise ConfigError(f"there is no file or folder {path}")
    application = start_qt()
    from jvlab.gui.window import Window

    window = Window()

    def show_error(kind: type[BaseException], error: BaseException, trace: Any) -> None:
        sys.__excepthook__(kind, error, trace)
        window.banner.complain(f"That did not work: {describe(error)}")

    sys.excepthook = show_error
    # Qt's loop would hold Ctrl-C back. When the window dies, its worker makes the rig safe.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if path:
        window.open([path])
    window.showMaximized()
    # Or the collector, going through all that is imported, would stall the window now and then.
    gc.freeze()
    return application.exec()


def start_qt() -> "QApplication":
    places = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, places)):
        raise ConfigError(
            "jvlab gui needs a display, and neither DISPLAY nor WAYLAND_DISPLAY is set. "
            f"Start it from a desktop, or connect with ssh -X. {_OTHERS_WORK}"
        )
    # pyqtgraph and PyMeasure would each take whichever binding they find first.
    os.environ.update(PYQTGRAPH_QT_LIB="PySide6", QT_API="pyside6")
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ModuleNotFoundError as error:
        advice = "Install it with: pip install PySide6-Essentials"
        raise ConfigError(f"jvlab gui needs Qt: {error}. {advice}. {_OTHERS_WORK}") from None
    except ImportError as error:
        raise ConfigError(_lacks_library(error)) from None
    from jvlab.gui import theme

    said: list[str] = []

    def explain(kind: QtMsgType, _context: object, message: str) -> None:
        said.append(message)
        if kind == QtMsgType.QtFatalMsg:  # Qt would abort next, and nothing can catch that
            print(f"Error: {_why_no_window(said)}", file=sys.stderr, flush=True)
            os._exit(_BAD_CONFIGURATION)

    qInstallMessageHandler(explain)
    application = QApplication(["jvlab"])
    qInstallMessageHandler(None)
    theme.apply(application)
    return application


def _lacks_library(error: Exception) -> str:
    advice = f"\n{_DEBIAN}" if sys.platform == "linux" else ""
    return f"Qt lacks a system library: {error}. {_OTHERS_WORK}{advice}"


def _why_no_window(said: list[str]) -> str:
    from PySide6.QtCore import QLibraryInfo

    plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath))
    try:
        # Qt does not name the library that its X11 plugin lacks, but the system's loader does.
        if (x11 := plugins / "platforms" / "libqxcb.so").exists():
            ctypes.CDLL(str(x11))
    except OSError as error:
        return _lacks_library(error)
    return f"Qt cannot open a window: {said[0].strip()}. {_OTHERS_WORK}"
