"""Where no window can be opened."""

import os
import subprocess
import sys

import pytest

_WITHOUT_QT = """
import sys
class NoLibrary:
    def find_spec(self, name, *_):
        if name.startswith(("PySide6.Qt", "pyqtgraph")):
            raise ImportError("libEGL.so.1: cannot open shared object file")
sys.meta_path.insert(0, NoLibrary())
"""


def jvlab(*words, prelude="", **settings):
    places = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {k: v for k, v in os.environ.items() if k not in places} | settings
    program = f"{prelude}\nfrom jvlab.cli import main; main()"
    return subprocess.run(
        [sys.executable, "-c", program, *words],
        env=environment,
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_it_says_that_there_is_no_display():
    done = jvlab("gui")
    assert (done.returncode, "needs a display" in done.stderr) == (2, True)


def test_it_names_the_missing_library():
    done = jvlab("gui", prelude=_WITHOUT_QT, DISPLAY=":0")
    assert (done.returncode, "libEGL.so.1" in done.stderr) == (2, True)
    assert "Traceback" not in done.stderr


def test_qt_does_not_abort_where_its_platform_fails():
    done = jvlab("gui", QT_QPA_PLATFORM="no-such-platform")
    assert (done.returncode, done.stderr.startswith("Error: Qt ")) == (2, True)


def test_a_campaign_and_its_analysis_need_no_qt():
    words = ("run", "single-sweep", "--rig", "sim-2400", "--no-report")
    done = jvlab(*words, prelude=_WITHOUT_QT)
    assert (done.returncode, "Voc" in done.stdout) == (0, True)
