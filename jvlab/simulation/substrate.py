"""The cells on the simulated stage, and which of them the SMU's leads reach."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from jvlab.clock import Clock
from jvlab.config.cell import CellFile
from jvlab.config.procedure import Sample
from jvlab.config.rig import Rig
from jvlab.config.simulation import SimulationConfig
from jvlab.errors import ConfigError
from jvlab.simulation.cell import Cell
from jvlab.simulation.loads import Ions


@dataclass(frozen=True)
class Contact:
    pixels: tuple[str | None, ...]  # in parallel. None is the cell of a rig that has no pixels
    is_sensed: bool = True


class Substrate:
    """`violations` has a sentence for each thing done to it that could harm a cell or a relay."""

    def __init__(self, rig: Rig, sample: Sample, clock: Clock) -> None:
        config = rig.simulation or SimulationConfig()
        self._clock = clock
        self._areas_cm2: dict[str | None, float | None] = {p.name: p.area_cm2 for p in rig.pixels}
        self._relays = {p.name: frozenset(p.relays) for p in rig.pixels if p.relays}
        default = _load(rig, "simulation.cell", config.cell)
        self._files = dict.fromkeys([None, *self._areas_cm2], default)
        for name, cell in config.pixels.items():
            self._files[name] = _load(rig, f"simulation.pixels.{name}", cell)
        self._ions = {
            name: Ions(file.slow_response, clock)
            for name, file in self._files.items()
            if file.slow_response
        }
        self.closed: frozenset[int] = frozenset()
        self.contact = Contact(() if rig.switch else (next(iter(self._areas_cm2), None),))
        self.violations: list[str] = []
        self.output_is_on: Callable[[], bool] = lambda: False
        self.mount(sample)

    def mount(self, sample: Sample) -> None:
        self.cells = {
            name: Cell(file, self._areas_cm2.get(name) or sample.area_cm2, sample.cells)
            for name, file in self._files.items()
        }

    def ions(self) -> Ions | None:
        """Of the cell that is connected."""
        return self._ions.get(self.contact.pixels[0]) if self.contact.pixels else None

    def move_probes_to(self, pixel: str) -> None:
        if self._relays or pixel not in self._areas_cm2:
            raise ConfigError(f"the simulated rig has no pixel {pixel!r} that is probed by hand")
        if self.output_is_on():
            self._record(f"the probes moved to pixel {pixel} while the output was on")
        self._connect(Contact((pixel,)))

    def set_relays(self, closed: Iterable[int]) -> None:
        """By a command, or by a restart that opening the port caused."""
        closed = frozenset(closed)
        if not (moved := closed ^ self.closed):
            return
        if self.output_is_on():
            self._record(f"relays {sorted(moved)} moved while the output was on")
        self.closed = closed
        whole = tuple(name for name, relays in self._relays.items() if relays <= closed)
        reached = tuple(dict.fromkeys(whole + self._begun()))
        if len(reached) > 1:
            self._record(f"pixels {' and '.join(reached)} were closed at once")
        self._connect(Contact(reached, is_sensed=bool(whole)))

    def drop_relays(self) -> None:
        """The board has lost its power, which is no program's doing."""
        self.closed = frozenset()
        self._connect(Contact(()))

    def _begun(self) -> tuple[str, ...]:
        """The pixels with a relay of their own closed. At worst, it carries the force lead."""
        owners = (
            [name for name, relays in self._relays.items() if relay in relays]
            for relay in sorted(self.closed)
        )
        return tuple(dict.fromkeys(names[0] for names in owners if len(names) == 1))

    def _connect(self, contact: Contact) -> None:
        if ions := self.ions():
            ions.hold(0.0)
        self.contact = contact

    def _record(self, what: str) -> None:
        self.violations.append(f"at {self._clock.now():.3f} s, {what}")


def _load(rig: Rig, key: str, cell: str) -> CellFile:
    try:
        return CellFile.load(cell, rig.path.parent)
    except ConfigError as error:
        raise ConfigError.at(str(rig.path), key, str(error)) from None
