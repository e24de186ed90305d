"""The pixel switches: their bytes, their twins, and a fault at every transaction."""

from pathlib import Path
from typing import get_args

import pytest
import pyvisa
from pymeasure.test import expected_protocol

import jvlab
from jvlab.acquisition.rig.backend import Backend
from jvlab.acquisition.rig.instrument import Instrument
from jvlab.config.catalogue import catalogue
from jvlab.config.rig import Rig
from jvlab.config.simulation import BusFault, Fault
from jvlab.drivers.switches import DescribedSwitch, VellemanK8090
from jvlab.errors import InstrumentError
from jvlab.simulation.bench import Bench
from jvlab.simulation.clock import VirtualClock
from tests.drivers.labs import FILES
from tests.effort import EXHAUSTIVE
from tests.pages import save
from tests.rigs import rig_file

HEAD = (
    "name: Mine\nrole: switch\nrelay_count: 8\ninterfaces: [ASRL]\nserial: {baud_rates: [9600]}\n"
)
KNOWN = HEAD + "identity_pattern: BOX\nidentity_example: BOX\n"
OWN = {
    "my-switch": FILES["instruments/my-switch.yaml"],
    "by-relay": KNOWN
    + """commands: {close: "+{relay}", open_all: "-{relay}", relay_names: [a, b, c, d, e, f, g, h],
        ask_relay: {send: "?{relay}", yes: "{relay} on", no: "{relay} off"}}""",
    "by-list": KNOWN
    + """commands: {close: "CLOS (@{relays})", open_all: OPEN,
        ask_closed: {send: "CLOS?", reply: "closed {relays}"}}""",
    "by-mask": KNOWN
    + """write_termination: ";"\ncommands: {close: "M{mask:02X}", open_all: M00, echo: true,
        acknowledgement: OK, ask_closed: {send: "M?", reply: "{mask}"}}""",
    "mute": HEAD + 'identity_query: null\ncommands: {close: "P{relay:02d}", open_all: P00}',
}
ASKABLE = ["numato-8", "velleman-k8090", "my-switch", "by-relay", "by-list", "by-mask"]
PIXELS = [{"name": "A", "relays": [1, 5]}, {"name": "B", "relays": [2, 5, 7]}]
OWN_CLASS = """
from pymeasure.instruments.velleman import VellemanK8090

class Board(VellemanK8090):
    def open_all(self):
        self.write("12,FF")
        self.wait_for(0.1)

    def close(self, relays):
        self.write(f"11,{sum(1 << (relay - 1) for relay in relays):X}")
        self.wait_for(0.1)

    def closed(self):
        self.adapter.flush_read_buffer()
        mask = self.status[1]
        self.wait_for(0.1)
        return {relay for relay in range(1, 9) if mask >> (relay - 1) & 1}
"""


def rig_with(model, pixels=PIXELS):
    if model in OWN:
        save(f"instruments/{model}.yaml", OWN[model])
    changes = {"light": None, "temperature": None, "simulation.pixels": None}
    return rig_file(changes | {"switch.model": model, "pixels": pixels}, "sim-pixels")


def switch_of(rig):
    bench = Bench(rig)
    backend = Backend(bench.visa_library, bench.clock, None, has_twins=True)
    return Instrument("switch", rig.switch, backend, None, lambda _: None), bench


def protocol(kind, model, pairs):
    return expected_protocol(kind, pairs, spec=catalogue()[model], clock=VirtualClock())


def test_exact_bytes_of_a_numato_whose_relays_are_one_character():
    pairs = [
        ("relay writeall 00000000", "relay writeall 00000000\n\r"),
        ("relay readall", "relay readall\n\n\r00000000\n\r"),
        ("relay on A", "relay on A\n\r"),
        ("relay on V", "relay on V\n\r"),
        ("relay readall", "relay readall\n\r80000400\n\r"),
        ("relay on 0", "relay on 0\n\r"),
        ("relay readall", "relay readall\n\r80000400\n\r"),
    ]
    with protocol(DescribedSwitch, "numato-32", pairs) as board:
        board.open_all()
        board.close([31, 10])
        with pytest.raises(InstrumentError, match=r"told to close \[0\], but has \[10, 31\]"):
            board.close([0])


def test_exact_bytes_of_a_k8090_whose_stale_report_is_not_taken_for_the_answer():
    packets = [
        ("04 11 01 00 00 EA 0F", None),
        ("04 18 00 00 00 E4 0F", None),
        ("04 71 00 00 00 8B 0F", "04 51 80 00 00 2B 0F"),
        (None, "04 51 01 01 00 A9 0F"),
        (None, "04 71 00 0A 01 80 0F"),
    ]
    pairs = [tuple(text and bytes.fromhex(text) for text in pair) for pair in packets]
    with protocol(VellemanK8090, "velleman-k8090", pairs) as board:
        board.clear_bus = lambda: None
        board.close([1])


def raw_port(model, **options):
    rig = Rig.load(rig_with(model))
    bench = Bench(rig)
    manager = pyvisa.ResourceManager(bench.visa_library)
    return manager.open_resource(rig.switch.address, **options), bench


def test_the_numato_twin_gives_the_captured_reply_and_ignores_what_the_board_would():
    ends = {"read_termination": ">", "write_termination": "\n\r"}
    port, bench = raw_port("numato-16", baud_rate=19200, **ends)
    assert port.query("relay readall") == "relay readall\n\n\r0000\n\r"
    for wrong in ("relay on 10", "RELAY ON 1", "relay on G", "relay writeall ff"):
        assert port.query(wrong) == f"{wrong}\n\n\r"
    port.query("relay on A")
    assert bench.substrate.closed == {10}


def test_the_k8090_twin_drops_bad_and_hasty_packets_and_reports_only_a_change():
    port, bench = raw_port("velleman-k8090", baud_rate=19200)
    on_1, on_2 = bytes.fromhex("04 11 01 00 00 EA 0F"), bytes.fromhex("04 11 02 00 00 E9 0F")
    for packet in (on_2[:5] + b"\x00\x0f", on_1[:3], on_1[3:], on_2):
        port.write_raw(packet)
    assert port.read_bytes(7) == bytes.fromhex("04 51 00 01 00 AA 0F")
    port.write_raw(on_1)
    with pytest.raises(pyvisa.VisaIOError):
        port.read_bytes(7)
    assert bench.substrate.closed == {1}


def test_an_arduino_restarts_when_its_port_is_opened():
    port, bench = raw_port("my-switch", write_termination="\n")
    port.write("ON 1")
    bench.clock.sleep(2)
    port.write("ON 2")
    assert bench.substrate.closed == {2}
    port.close()
    port.open()
    assert bench.substrate.closed == set()


@pytest.mark.parametrize("model", [*ASKABLE, "numato-16", "numato-32", "mute"])
def test_every_switch_meets_its_role(model):
    claims = jvlab.check_driver(rig_with(model), "switch")
    assert [held for _, held in claims] == [True] * 9
    assert all(("cannot be asked" in claim) == (model == "mute") for claim, _ in claims)


def test_a_board_of_another_size_is_not_taken_for_this_one():
    path = rig_file({"simulation.actual_models": {"switch": "numato-32"}}, "sim-pixels")
    with pytest.raises(jvlab.ConfigError, match='Use model = "numato-32"'):
        jvlab.check_driver(path, "switch")


@pytest.mark.parametrize(
    ("old", "new", "unmet"),
    [
        ("", "", None),
        ("1 << (relay - 1)", "1 << relay", "it gave [2, 6]"),
        ("12,FF", "12,0F", "it has none closed: it gave [5]"),
    ],
)
def test_a_labs_own_class_is_held_to_the_role(old, new, unmet):
    save("instruments/board.py", OWN_CLASS.replace(old, new))
    model = "like: velleman-k8090\ndriver: board.py:Board\nidentity_query: null\n"
    save("instruments/board.yaml", model + "identity_pattern: K8090")
    failed = [claim for claim, held in jvlab.check_driver(rig_with("board"), "switch") if not held]
    assert unmet in failed[0] if unmet else not failed


def test_a_generic_twin_with_the_labs_relays_stands_in_for_its_class():
    save("instruments/board.py", OWN_CLASS)
    model = HEAD + "first_relay: 101\nidentity_query: null\ndriver: board.py:Board"
    save("instruments/board.yaml", model)
    switch, bench = switch_of(Rig.load(rig_with("board", [{"name": "A", "relays": [101, 108]}])))
    switch.close([101, 108])
    assert switch.closed() == bench.substrate.closed == {101, 108}


@pytest.mark.parametrize("kind", get_args(BusFault))
@pytest.mark.parametrize("model", ASKABLE if EXHAUSTIVE else ASKABLE[:3])
def test_a_fault_at_any_transaction_never_closes_two_pixels_or_gives_a_wrong_state(model, kind):
    rig = Rig.load(rig_with(model))

    def visit_both(fault_after=None):
        switch, bench = switch_of(rig)
        switch.opened()
        before = bench.faults.transactions["switch"]
        if fault_after is not None:
            lasting = {} if kind == "power-cycle" else {"transactions": 1}
            after = before + fault_after
            bench.faults.add(
                Fault(kind=kind, instrument="switch", after_transactions=after, **lasting)
            )
        for pixel in rig.pixels:
            switch.open_all()
            assert not bench.substrate.closed
            switch.close(pixel.relays)
            is_whole = bench.substrate.closed == set(pixel.relays)
            assert is_whole or (kind == "power-cycle" and not bench.substrate.closed)
        assert switch.closed() == bench.substrate.closed or kind == "power-cycle"
        assert bench.violations == []
        return bench.faults.transactions["switch"] - before

    for number in range(visit_both()):
        visit_both(number)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"ON {relay}"', '"ON"', "commands.close.send: 'ON' is not allowed"),
        ('"ON {relay}"', '"ON {pixel}"', "must hold {relay} or {relays} or {mask} or {bits} once"),
        ('"ON {relay}"', '"ON {mask}"', "its reply may hold {relay} only if its command does"),
        ('"STATE {bits}"', '"STATE {relay}"', "commands.ask_closed.reply"),
        ("relay_count: 8", "", "relay_count: is required"),
        ("commands:", "commands:\n  relay_names: [A, B]", "must be 8 different names"),
    ],
)
def test_a_wrong_description_is_refused(old, new, words):
    path = rig_with("my-switch")
    Path("instruments/my-switch.yaml").write_text(OWN["my-switch"].replace(old, new), "utf-8")
    with pytest.raises(jvlab.ConfigError) as refusal:
        Rig.load(path)
    assert words in str(refusal.value)
