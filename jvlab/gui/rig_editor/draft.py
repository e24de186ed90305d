"""A rig file while it is being edited. Keys that the editor lacks pass through it unchanged."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from jvlab.config import bundled, tables
from jvlab.config.catalogue import catalogue
from jvlab.config.cell import CellFile
from jvlab.config.connection import Connection, reaches_serial_port
from jvlab.config.instruments import LoopKey, SmuSpec, Spec, TemperatureSpec
from jvlab.config.rig import Rig
from jvlab.config.simulation import SimulationConfig
from jvlab.errors import ConfigError
from jvlab.gui.forms.documents import Document, put, value_at
from jvlab.gui.forms.field import Field
from jvlab.gui.rig_editor.parts import BY_HAND, DIGITAL_LINE, NONE, PARTS, PRESENT, Part

NEW: Document = {"limits": {"min_voltage_V": -0.5, "max_voltage_V": 1.2, "max_current_A": 0.1}}
_WHEELS = "light.wheels"
_LAMPS = {"light.lamp", "light.lamp_switch"}
_MADE_UP = {
    "GPIB": "GPIB0::{}::INSTR",
    "ASRL": "ASRL{}::INSTR",
    "USB": "USB0::0x0000::0x0000::{}::INSTR",
    "TCPIP": "TCPIP0::127.0.0.1::50{:03}::SOCKET",
}


@dataclass
class PixelRow:
    table: Document
    cell: object = None  # on a simulated rig, where it is not the rig's own


class Draft:
    """What does not apply to the present choice is left out of the file, but is not forgotten."""

    def __init__(self, on_file: Document, path: Path) -> None:
        self._on_file, self.path = on_file, path
        self.models = dict(catalogue(path).items())
        self.choices = {part.key: self._choice_on_file(part) for part in PARTS}
        self.values = {f.key: value_at(on_file, f.key) for part in PARTS for f in part.fields}
        # A twin's address was never typed, and on a real rig it may be some other instrument's.
        for part in PARTS:
            if address := self.values.get(key := f"{part.key}.address"):
                self.values[key] = None  # or made_up_address would avoid it, as being in use
                if address != self.made_up_address(part):
                    self.values[key] = address
        cells, pixels = _table(on_file, "simulation.pixels"), on_file.get("pixels")
        self.pixels = [
            PixelRow(dict(table), cells.get(str(table.get("name"))))
            for table in (pixels if isinstance(pixels, list) else ())
            if isinstance(table, dict)
        ]

    @property
    def is_simulated(self) -> bool:
        return self.choices["simulation"] == PRESENT

    def on_offer(self, part: Part) -> dict[str, str]:
        """Each choice and its name."""
        offered = dict(part.choices)
        offered |= {model: s.name for model, s in self.models.items() if s.role in part.roles}
        chosen = self.choices[part.key]
        return offered if chosen in offered else offered | {chosen: chosen}

    def spec(self, part: Part) -> Spec | None:
        return self.models.get(self.choices[part.key])

    def choose(self, part: Part, choice: str) -> None:
        """Whatever the choice needs or rules out follows it."""
        choices = self.choices
        choices[part.key] = choice
        if part.key == "simulation":  # spelt out, so that the file shows what it is
            self.values["simulation.cell"] = (
                self.values["simulation.cell"] or SimulationConfig().cell
            )
        if part.key == "light" and choice != PRESENT:
            ruled_out = _WHEELS if choice == BY_HAND else "light."
            choices |= {key: NONE for key in choices if key.startswith(ruled_out)}
        if part.key.startswith("light.") and choice:
            if not choices["light"] or part.key.startswith(_WHEELS):
                choices["light"] = PRESENT
            if part.key in _LAMPS:
                choices |= dict.fromkeys(_LAMPS - {part.key}, NONE)
        for field in part.own_fields if self.spec(part) else ():
            offered = self.options(part, field)
            if offered and str(self.values[field.key]) not in map(str, offered):
                is_default_good = field.default in (None, *offered)
                self.values[field.key] = None if is_default_good else offered[0]

    def options(self, part: Part, field: Field) -> Sequence[object] | None:
        """What the chosen model allows, where the key's own type does not say."""
        spec = self.spec(part)
        by_key: dict[str, Sequence[object]] = {
            "channel": spec.channels if spec else (),
            "baud_rate": spec.serial.baud_rates if spec and spec.serial else (),
            "terminals": spec.terminals if isinstance(spec, SmuSpec) else (),
            "off_state": spec.off_states if isinstance(spec, SmuSpec) else (),
            "input": spec.inputs if isinstance(spec, TemperatureSpec) else (),
            "output": spec.heater_outputs if isinstance(spec, TemperatureSpec) else (),
        }
        return bundled.names("cell") if field.last == "cell" else by_key.get(field.last)

    def applies(self, part: Part, field: Field) -> bool:
        choice, spec, name = self.choices[part.key], self.spec(part), field.last
        if field.key in part.also:
            return choice != NONE or part is PARTS[0] or self.values[field.key] is not None
        if choice == NONE or (part.roles and choice == BY_HAND):
            return False
        if name in ("instrument", "line", "open_level") or choice == DIGITAL_LINE:
            return choice == DIGITAL_LINE and name not in Connection.model_fields
        if spec is None:
            return name != "loose_filters" or choice == BY_HAND
        address = self.address(part)
        port = spec.serial if reaches_serial_port(address, spec) else None
        by_key = {
            "adapter": address.upper().startswith("GPIB"),
            "baud_rate": port is not None,
            "reply_terminator": port is not None and port.terminator_is_a_setting,
            "shunt_ohm": not isinstance(spec, SmuSpec),
        } | dict.fromkeys(("four_wire", "autorange"), isinstance(spec, SmuSpec))
        if isinstance(spec, TemperatureSpec):
            by_key |= {key: key in spec.loop_keys for key in get_args(LoopKey)}
        offered = self.options(part, field)
        return by_key.get(name, offered is None or bool(offered))

    def address(self, part: Part) -> str:
        return str(self.values.get(f"{part.key}.address") or self.made_up_address(part))

    def made_up_address(self, part: Part) -> str:
        """A twin answers anywhere, so a simulated rig needs none to be typed."""
        if not (self.is_simulated and (spec := self.spec(part))):
            return ""
        numbers = itertools.count(PARTS.index(part), len(PARTS))
        form = next(form for kind, form in _MADE_UP.items() if kind in spec.interfaces)
        addresses = map(form.format, numbers)
        return next(address for address in addresses if address not in self.values.values())

    def key_in_file(self, part: Part) -> str:
        """The second wheel is the file's first, if it is the only one."""
        is_first = part.key == f"{_WHEELS}[2]" and not self.choices[f"{_WHEELS}[1]"]
        return f"{_WHEELS}[1]" if is_first else part.key

    def document(self) -> Document:
        document = copy.deepcopy(self._on_file)
        wheels: list[Document] = []
        for part in PARTS:
            table = self.table(part)
            if not part.key.startswith(_WHEELS):
                if table is not None or value_at(document, part.key) is not None:
                    put(document, part.key, table)
            elif table is not None:
                wheels.append(table)
            for key in part.also:
                put(document, key, self.values[key])
        put(document, _WHEELS, wheels or None)
        if self.choices["light"]:  # which stays, though nothing is left in it
            document.setdefault("light", {})
        self._add_pixels(document)
        return document

    def table(self, part: Part) -> Document | None:
        choice = self.choices[part.key]
        if choice == NONE or (part.key, choice) == ("switch", BY_HAND):
            return None
        table = copy.deepcopy(_table(self._on_file, part.key))
        if part.roles:
            put(table, "model", None if choice == BY_HAND else choice)
        if choice == BY_HAND or table.get("mode") == "manual":
            put(table, "mode", "manual" if choice == BY_HAND else None)
        for field in part.own_fields:
            value = (
                self.address(part) or None if field.last == "address" else self.values[field.key]
            )
            put(table, field.last, value if self.applies(part, field) else None)
        return table

    def faults(self, path: Path | None = None) -> dict[str, str]:
        """By the file's keys. The folder that it lies in decides which models and cells it sees."""
        path, document = path or self.path, self.document()
        try:
            found = tables.faults(Rig, document, Rig.context_at(path))
        except ConfigError as error:  # in a model's own file
            return {"": str(error)}
        if self.choices["switch"] and not self.pixels:
            found["pixels"] = "add at least one pixel"
        cells = {f"pixels.{name}": cell for name, cell in _cells(document).items()}
        for key, cell in (cells | {"cell": value_at(document, "simulation.cell")}).items():
            try:
                if isinstance(cell, str):
                    CellFile.load(cell, path.parent)
            except ConfigError as error:
                found[f"simulation.{key}"] = str(error)
        return found

    def _add_pixels(self, document: Document) -> None:
        rows = self.pixels if self.choices["switch"] else []
        left_out = "relays" if self.choices["switch"] == BY_HAND else None
        pixels = [{k: v for k, v in row.table.items() if k != left_out} for row in rows]
        put(document, "pixels", pixels or None)
        if self.is_simulated:
            cells = {
                row.table["name"]: row.cell for row in rows if row.cell and "name" in row.table
            }
            put(document["simulation"], "pixels", cells or None)

    def _choice_on_file(self, part: Part) -> str:
        table = value_at(self._on_file, part.key)
        if not isinstance(table, dict):
            by_hand = part.key == "switch" and self._on_file.get("pixels")
            return BY_HAND if by_hand else NONE if NONE in part.choices else PRESENT
        if table.get("mode") == "manual":
            return BY_HAND
        return str(table.get("model", NONE)) if part.roles else PRESENT


def _table(document: Document, key: str) -> Document:
    found = value_at(document, key)
    return found if isinstance(found, dict) else {}


def _cells(document: Document) -> Document:
    return _table(document, "simulation.pixels")
