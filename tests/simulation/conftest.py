import pytest
import pyvisa

from jvlab.config.rig import Rig
from jvlab.simulation.bench import Bench
from tests.rigs import rig_file


@pytest.fixture
def session():
    """Open a plain PyVISA session to one twin, with no jvlab driver in between."""

    def open_session(key="smu", changes=None, base="sim-2400", **options):
        rig = Rig.load(rig_file(changes, base))
        bench = Bench(rig)
        manager = pyvisa.ResourceManager(bench.visa_library)
        options = {"read_termination": "\n", "write_termination": "\n"} | options
        return manager.open_resource(rig.connections()[key].address, **options), bench

    return open_session
