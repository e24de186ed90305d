"""A rig with its addresses moved to loopback ports, and its file."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pyvisa import rname

from jvlab.config import bundled
from jvlab.config.rig import Rig
from jvlab.config.simulation import SimulationConfig
from jvlab.errors import ConfigError
from jvlab.simulation.control import LOOPBACK

_FIRST_LINE = "# Written by jvlab simulate, which will overwrite it."


def on_loopback(rig: Rig, next_port: Callable[[], int]) -> Rig:
    """Each unit gets a port, except that those on one GPIB bus share an adapter's."""
    data = rig.model_dump(exclude_unset=True, exclude_none=True)
    adapters: dict[str, tuple[int, int]] = {}
    units = rig.units()
    for key, connection in rig.connections().items():
        table = _table_at(data, key)
        table.pop("baud_rate", None)
        if connection.adapter or not {"ASRL", "TCPIP"} & set(connection.spec.interfaces):
            parsed = rname.parse_resource_name(connection.address)
            assert isinstance(parsed, rname.GPIBInstr)
            bus = connection.adapter_port or parsed.board
            if bus not in adapters:
                adapters[bus] = (len(adapters), next_port())
            board, port = adapters[bus]
            table["adapter"] = f"PRLGX-TCPIP{board}::{LOOPBACK}::{port}::INTFC"
            table["address"] = f"GPIB{board}::{connection.resource.partition('::')[2]}"
        elif units[key] != key:
            table["address"] = _table_at(data, units[key])["address"]
        else:
            table["address"] = f"TCPIP0::{LOOPBACK}::{next_port()}::SOCKET"
    data["visa_library"] = "@py"
    config, simulation = rig.simulation or SimulationConfig(), data.setdefault("simulation", {})
    simulation.update(cell=_cell_path(rig, "cell", config.cell), control_port=next_port())
    for name, cell in config.pixels.items():
        simulation["pixels"][name] = _cell_path(rig, f"pixels.{name}", cell)
    return Rig.model_validate(data, context=Rig.context_at(rig.path))


def write(rig: Rig, path: Path) -> None:
    if path.exists() and not path.read_bytes().startswith(_FIRST_LINE.encode()):
        raise ConfigError(f"{path} exists, and jvlab simulate did not write it. Choose another")
    lines = [
        _FIRST_LINE,
        "# To change the cell or the faults, edit the rig file that is served, and serve it again.",
        *_toml(rig.model_dump(exclude_unset=True)),
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _cell_path(rig: Rig, key: str, name: str) -> str:
    """Absolute, since the new file lies elsewhere."""
    try:
        return str(bundled.locate("cell", name, rig.path.parent).resolve())
    except ConfigError as error:
        raise ConfigError.at(str(rig.path), f"simulation.{key}", str(error)) from None


def _table_at(data: Any, key: str) -> Any:
    for step in re.findall(r"\w+", key):
        data = data[int(step) - 1 if step.isdecimal() else step]
    return data


def _toml(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    below: list[tuple[str, str, dict[str, Any]]] = []
    for key, value in table.items():
        name = key if key.isidentifier() else json.dumps(key)
        if isinstance(value, dict):
            below.append(("[{}]", prefix + name, value))
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            below += [("[[{}]]", prefix + name, item) for item in value]
        else:
            # JSON spells these values as TOML does, but for one control character.
            yield f"{name} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", r"\u007f")
    for brackets, name, inner in below:
        yield "\n" + brackets.format(name)
        yield from _toml(inner, f"{name}.")
