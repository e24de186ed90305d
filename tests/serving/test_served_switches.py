"""The switches' twins on sockets, and the violations that the control port lists."""

from contextlib import closing

import pytest
from pymeasure.instruments.velleman import VellemanK8090

import jvlab
from jvlab.config.procedure import Sample
from jvlab.simulation.control import RemoteBench
from tests.drivers.test_switches import OWN, PIXELS
from tests.pages import save

BARE = {"light": None, "temperature": None, "simulation.pixels": None, "pixels": PIXELS}


def remote(served):
    return RemoteBench(served.rig, served.rig.simulation.control_port, Sample())


def test_pymeasure_drives_the_k8090_and_its_mistakes_are_listed(serve):
    served = serve(BARE | {"switch.model": "velleman-k8090"}, "sim-pixels")
    board = VellemanK8090(served.rig.switch.address, visa_library="@py", timeout=10_000)
    with closing(board.adapter), served.connect("smu") as smu:
        assert board.version == (10, 1)
        board.switch_on = [1, 5]
        assert board.status[1] == 0b10001
        assert remote(served).violations == []
        board.switch_on = [2, 7]
        smu.sendall(b":OUTP ON;:OUTP?\n")
        assert smu.recv(1) == b"1"
        board.switch_off = [1, 2]  # this mask is the byte that clears a Keithley
    at_once, under_bias = remote(served).violations
    assert "pixels A and B were closed at once" in at_once
    assert "relays [1, 2] moved while the output was on" in under_bias


@pytest.mark.parametrize("model", ["numato-16", "velleman-k8090", "my-switch", "by-mask"])
def test_jvlabs_own_drivers_work_on_a_socket(serve, model):
    if model in OWN:
        save(f"instruments/{model}.yaml", OWN[model])
    served = serve(BARE | {"switch.model": model}, "sim-pixels")
    assert [held for _, held in jvlab.check_driver(served.path, "switch")] == [True] * 9


def test_the_probes_are_moved_through_the_control_port(serve):
    served = serve(BARE | {"switch": None, "pixels": [{"name": "A"}, {"name": "B"}]}, "sim-pixels")
    remote(served).move_probes_to("B")
    assert served.bench.substrate.contact.pixels == ("B",)
    with pytest.raises(jvlab.ConfigError, match="no pixel 'C'"):
        remote(served).move_probes_to("C")
