"""What the [switch] and [[pixels]] tables refuse."""

import pytest

import jvlab
from jvlab.config import tables
from jvlab.config.rig import Rig
from jvlab.simulation.bench import Bench
from tests.rigs import rig_file


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pixels.1.name": "a"}, "pixels[2].name: there is a pixel 'A' already"),
        ({"pixels.0.name": "../A"}, "pixels[1].name: '../A' is not allowed"),
        ({"pixels.0.name": "Best"}, "a procedure uses that word"),
        ({"pixels.0.relays": [16]}, "16 is not allowed: a Numato 16-relay board has relays 0 to"),
        ({"switch.model": "velleman-k8090"}, "0 is not allowed: a Velleman K8090 has relays 1 to"),
        ({"pixels.0.relays": [0, 0]}, "names a relay twice"),
        ({"pixels.2.relays": None}, "pixels[3].relays: is required with a [switch]"),
        ({"switch": None}, "pixels[1].relays: needs a [switch] table"),
        ({"pixels": None}, "pixels: is required with a [switch]"),
        ({"pixels.1.relays": [8, 0]}, "for pixel B would also connect pixel A"),
        ({"pixels.1.relays": [8]}, "for pixel A would also connect pixel B"),
        ({"switch.address": "ASRL5::INSTR"}, "is the same as switch.address"),
        ({"simulation.pixels.G": "dead"}, "simulation.pixels.G: the rig has no such pixel"),
        ({"simulation.pixels.A": "open"}, "simulation.pixels.A: there is no cell file"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(jvlab.ConfigError) as refusal:
        Bench(Rig.load(rig_file(changes, "sim-pixels")))
    assert words in str(refusal.value)


def test_pixels_may_share_a_relay_and_come_back_from_a_stored_run():
    rig = Rig.load(rig_file({"pixels.1.relays": [1, 8], "smu.inverted": True}, "sim-pixels"))
    assert tables.restore(Rig, rig.model_dump(), "run.json").model_dump() == rig.model_dump()
