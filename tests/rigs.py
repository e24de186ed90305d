"""Rigs and procedures for tests: a bundled file with some keys changed."""

import copy
import json
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import jvlab
from jvlab.acquisition.campaign.progress import Listener
from jvlab.acquisition.campaign.runner import Campaign
from jvlab.acquisition.plan.steps import make_plan
from jvlab.acquisition.rig.backend import on_bench
from jvlab.config import bundled
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.config.simulation import Fault
from jvlab.drivers.connect import open_driver
from jvlab.simulation.bench import Bench
from jvlab.storage.journal import read_journal
from jvlab.workflows import resuming

BOTH_SMUS = ("sim-2400", "sim-238")
LINKAM = {"temperature.model": "linkam-t95", "temperature.address": "ASRL9::INSTR"}
# Polling a stage of the usual sluggishness costs more than the sweeps that follow.
BRISK_STAGE = {
    "simulation.thermal_lag_s": 2,
    "temperature.ramp_K_min": 50,
    "temperature.hold_s": 20,
    "temperature.max_drift_K_min": 0.5,
}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml_value(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("NaN", "nan")


def write_changed(kind, name, changes, path):
    """`changes` maps dotted keys to values; None removes the key."""
    data = tomllib.loads(bundled.path_of(kind, name).read_text(encoding="utf-8"))
    for dotted, value in (changes or {}).items():
        *parents, key = (int(part) if part.isdigit() else part for part in dotted.split("."))
        table = data
        for parent in parents:
            table = table[parent] if isinstance(parent, int) else table.setdefault(parent, {})
        if value is None:
            table.pop(key, None)
        else:
            table[key] = copy.deepcopy(value)
    lines = (f"{key} = {toml_value(value)}\n" for key, value in data.items())
    Path(path).write_text("".join(lines), encoding="utf-8")
    return Path(path)


def rig_file(changes=None, base="sim-2400"):
    return write_changed("rig", base, changes, "rig.toml")


def procedure_file(changes=None, base="single-sweep"):
    """Coarser than the bundled ones, for speed."""
    coarse = {"sweep.step_V": 0.025} | (changes or {})
    return write_changed("procedure", base, coarse, "procedure.toml")


def plan_of(procedure=None, rig=None, base="sim-2400"):
    return make_plan(ProcedureFile.load(procedure_file(procedure)), Rig.load(rig_file(rig, base)))


def run(procedure, rig, out="out", **options):
    """Without the report, which takes most of a run's time."""
    return jvlab.run(procedure, rig, out, report=False, **options)


def light(*levels):
    return {"light.irradiances_mW_cm2": list(levels)}


def temperatures(*kelvins):
    return {"temperature.temperatures_K": list(kelvins)}


def connected(key="smu", changes=None, base="sim-2400"):
    """A driver, and the bench that holds its twin. The cell is lit unless a lamp is in the way."""
    rig = Rig.load(rig_file(changes, base))
    bench = Bench(rig)
    return open_driver(rig.connections()[key], bench.visa_library, bench.clock), bench


@dataclass
class Trial:
    """A campaign on a bench that the test can look at and break."""

    campaign: Campaign
    bench: Bench
    folder: Path
    traffic: list  # of (the instrument's key, what was written to it)

    @classmethod
    def of(
        cls, procedure=None, rig=None, base="sim-2400", operator=None, on_progress=None, **options
    ):
        plan = plan_of(procedure, rig, base)
        bench = Bench(plan.rig, plan.procedure.sample)
        folder = Path(f"run-{len(list(Path().glob('run-*')))}")
        listener = Listener()
        listener.progress = on_progress or listener.progress
        campaign = Campaign(plan, on_bench(plan, bench, operator), folder, listener, **options)
        trial = cls(campaign, bench, folder, [])
        trial.on_write(lambda key, text: None)
        return trial

    def on_write(self, hook):
        keys = {id(self.bench.links[key].twin): key for key in self.bench.faults.units.values()}

        def tap(twin, data):
            message = (keys[id(twin)], data.decode("latin-1").strip())
            hook(*message)
            self.traffic.append(message)

        self.bench.visa_library.tap = tap

    def at_point(self, number, act):
        """Call `act` when the SMU is asked for that point, from the first sweep's first."""
        asked = []

        def hook(key, text):
            is_reading = key == "smu" and (":READ?" in text or text.endswith("H0X"))
            is_reading |= "smua.measure.iv()" in text
            if is_reading and (asked or any(self.folder.glob("sweeps/*.csv"))):
                asked.append(text)
                if len(asked) == number:
                    act()

        self.on_write(hook)

    def inject(self, kind, **keys):
        """From now on."""
        if "duration_s" in keys:
            keys["after_s"] = self.bench.clock.now()
        self.bench.faults.add(Fault(kind=kind, **keys))

    def run(self):
        return self.campaign.run()

    def resume(self):
        """On the same bench, as it was left."""
        plan = resuming.load(self.folder).plan
        self.campaign = Campaign(plan, on_bench(plan, self.bench), self.folder)
        return self.campaign.resume({})

    def accepted(self):
        """The curves of the files that the journal accepts."""
        paths = [self.folder / event["file"] for event in self.events("sweep-finished")]
        return [curve for path in paths for curve in jvlab.read(path)]

    def events(self, name):
        return [entry for entry in read_journal(self.folder) if entry["event"] == name]

    def is_safe(self):
        twins = self.bench.twins
        is_live = {
            "smu": lambda twin: twin.output_is_on,
            "light.shutter": lambda twin: twin.is_open,
            "light.reference": lambda twin: twin.output_is_on,
            "light.lamp": lambda twin: twin.is_on,
            "temperature": lambda twin: twin.cryostat.is_controlled,
        }
        return not any(test(twins[key]) for key, test in is_live.items() if key in twins)
