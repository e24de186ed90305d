"""What the rig editor asks of the buses. Either may take many seconds, so a worker does it."""

from contextlib import closing
from pathlib import Path
from typing import Any

import pyvisa
from serial.tools import list_ports

from jvlab.acquisition.plan.unwritten import to_measure_nothing
from jvlab.acquisition.rig.backend import choose_backend
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.trials import Verdict
from jvlab.acquisition.rig.waiting import Waiter
from jvlab.config import tables
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError, describe
from jvlab.gui.tasks.serving import Link


def find_ports(_link: Link, visa_library: str) -> tuple[dict[str, str], str]:
    """Each address with what the system says of it, and why the list may be incomplete."""
    ports = {
        f"ASRL{port.device.removeprefix('COM')}::INSTR": port.description.replace("n/a", "")
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
    }
    try:
        with closing(pyvisa.ResourceManager(visa_library)) as manager:
            return dict.fromkeys(manager.list_resources(), "") | ports, ""
    except Exception as error:  # VISA back ends raise anything
        return ports, f"Only serial ports are listed, since VISA failed: {describe(error)}"


def identify(_link: Link, document: dict[str, Any], path: Path) -> list[Verdict]:
    """Ask each instrument what it is. Nothing is set, moved or switched on."""
    rig = tables.validate(Rig, document, str(path), Rig.context_at(path)).found_at(path)
    plan = to_measure_nothing(rig)
    backend = choose_backend(plan, lambda _request: None)
    station, faults = Station(plan, backend, Waiter(backend.clock)), []
    try:
        station.identify()
    except ConfigError as error:
        faults = str(error).removeprefix(f"{path}: ").split(f"\n{path}: ")
        if not all(fault.startswith(tuple(station.identities)) for fault in faults):
            raise
    finally:
        station.disconnect()
    verdicts = []
    for key, identity in station.identities.items():
        own = [fault.partition(": ")[2] for fault in faults if fault.startswith(f"{key}.")]
        verdicts.append(Verdict(key, not own, "\n".join(own) or identity.strip()))
    return verdicts
