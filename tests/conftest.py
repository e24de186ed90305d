import gc
import os
import signal
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, which jvlab and its children would respect.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The workers fill the cores already, and idle BLAS threads spin. This must precede NumPy's import.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# A worker holds Qt, pandas and more, which Python would search for garbage over and over.
gc.set_threshold(50_000)

os.environ.update(QT_QPA_PLATFORM="offscreen", PYTEST_QT_API="pyside6", QT_API="pyside6")
with suppress(ImportError):
    import PySide6.QtWidgets  # noqa: F401

    pytest_plugins = ["pytestqt.plugin"]

REFERENCE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """Other people's measured files, which are read where they lie and are not in this project."""
    if not REFERENCE_DATA.is_dir():
        if os.environ.get("JVLAB_REQUIRE_DATA"):
            pytest.fail(f"the reference data are required, but {REFERENCE_DATA} is missing")
        pytest.skip("the reference data are not beside this checkout (../shared/data)")
    return REFERENCE_DATA


@pytest.fixture(scope="session")
def aside(tmp_path_factory):
    return tmp_path_factory.mktemp("aside")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, aside, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (own := aside / tmp_path.name).mkdir()
    # Locks go by address, and another test may have had the same free port a moment ago.
    monkeypatch.setenv("PROGRAMDATA", str(own))
    # The window must neither read nor change the user's own settings.
    monkeypatch.setenv("JVLAB_SETTINGS", str(own / "jvlab.ini"))


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """Only a power cut would show the difference. A closed file is still an error."""
    monkeypatch.setattr(os, "fsync", os.fstat)


@pytest.fixture(autouse=True)
def _no_real_instruments(monkeypatch):
    """No test may reach a real bus, even on a computer that has one."""
    from pyvisa import highlevel

    def refuse(_specification):
        raise OSError("the tests have no VISA library")

    monkeypatch.setattr(highlevel, "open_visa_library", refuse)
