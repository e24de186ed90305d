"""The bench: a twin behind each address of a rig, and all of them in one world."""

from typing import Any, cast

from jvlab.clock import Clock
from jvlab.config.catalogue import catalogue, load_class, simulated
from jvlab.config.connection import Connection
from jvlab.config.procedure import Sample
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError
from jvlab.simulation.link import Link
from jvlab.simulation.prologix import PrologixTwin
from jvlab.simulation.twins.base import Twin
from jvlab.simulation.visa import TwinLibrary
from jvlab.simulation.wiring import Port, Wiring
from jvlab.simulation.world import World

# Ends the identity of a served twin, which nothing else tells from an instrument on a network.
SERVED_MARK = "(jvlab twin)"


class Bench(World):
    """`twins` and `links` go by the keys of the rig file.

    Roles on one unit have one link, which holds the unit's twin; `twins` then has its channels.
    """

    def __init__(
        self, rig: Rig, sample: Sample | None = None, served_on: Clock | None = None
    ) -> None:
        super().__init__(rig, sample or Sample(), served_on)
        self._rig = rig
        self._is_served = served_on is not None
        connections = rig.connections()
        self.faults.units = rig.units()
        self.twins: dict[str, Any] = {}
        self.links: dict[str, Link] = {}
        for key, connection in connections.items():
            self._wire(key, connection)
        smu = self.twins["smu"]
        self.substrate.output_is_on = lambda: getattr(smu, "output_is_on", False)
        self._wire_shutter_line()
        self.ports = self._ports(connections)
        self.visa_library = TwinLibrary.serving(self.ports)

    def _ports(self, connections: dict[str, Connection]) -> dict[str, Link]:
        """What answers at each VISA address: a twin, or an adapter with twins behind it."""
        ports = {c.resource: self.links[key] for key, c in connections.items() if not c.adapter}
        buses: dict[str, dict[tuple[int, ...], Link]] = {}
        for key, connection in connections.items():
            if address := connection.adapter_port:
                buses.setdefault(address, {})[connection.bus_address] = self.links[key]
        for address, bus in buses.items():
            adapter = PrologixTwin(self.clock, Port("TCPIP"), bus)
            ports[address] = Link(address, adapter, self.faults)
        return ports

    def _wire(self, key: str, connection: Connection) -> None:
        units, models = self.faults.units, self.config.actual_models
        first = units[key]
        actual = next((model for other, model in models.items() if units[other] == first), None)
        spec = simulated(catalogue(self._rig.path)[actual] if actual else connection.spec)
        if self._is_served:
            identity = f"{spec.identity_example} {SERVED_MARK}"
            spec = spec.model_copy(update={"identity_example": identity})
        kind = load_class(cast(str, spec.twin))
        if not issubclass(kind, Twin):
            raise ConfigError(f"{spec.twin} is not a twin. Without that key, a generic one is used")
        wiring = Wiring(self, key, connection, spec, self._is_served)
        self.links[key] = self.links.get(first) or Link(key, kind.wired(wiring), self.faults)
        self.twins[key] = self.links[key].twin.part_for(wiring)
        if key != first and self.twins[key] is self.twins[first] and not actual:
            raise ConfigError.at(
                str(self._rig.path),
                f"{key}.channel",
                f"cannot be simulated: the twin that stands for a {spec.name} has one channel. "
                f"Try the rig without [{key}]",
            )

    def _wire_shutter_line(self) -> None:
        shutter = self._rig.light.shutter if self._rig.light else None
        if shutter is None or shutter.wired:
            return
        host = self.links["smu" if shutter.instrument == "smu" else "light.reference"].twin
        opens_high = shutter.open_level == "high"
        self.optics.elements.append(lambda: float(host.line_is_high(shutter.line) == opens_high))
