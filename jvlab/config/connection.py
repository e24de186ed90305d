"""The keys that every instrument in a rig file shares: its model and how to reach it."""

from typing import ClassVar, Literal, Self, TypeVar

from pydantic import model_validator
from pyvisa import rname

from jvlab.config.instruments import Role, Spec, catalogue, models_for
from jvlab.config.tables import KeyProblem, Table

S = TypeVar("S", bound=Spec)

_ADDRESS_EXAMPLES = {
    "GPIB": "GPIB0::24::INSTR",
    "ASRL": "ASRL3::INSTR (COM3) or ASRL/dev/ttyUSB0::INSTR",
    "TCPIP": "TCPIP0::host::port::SOCKET",
    "USB": "USB0::vendor::product::serial::INSTR",
}


class Connection(Table):
    ROLES: ClassVar[tuple[Role, ...]]
    # Values of `model` that name no instrument, and so take no address.
    UNWIRED_MODELS: ClassVar[tuple[str, ...]] = ()

    model: str
    address: str = ""
    baud_rate: int | None = None
    reply_terminator: Literal["CR", "LF", "CR+LF", "LF+CR"] | None = None

    @property
    def wired(self) -> bool:
        return self.model not in self.UNWIRED_MODELS

    @property
    def spec(self) -> Spec:
        return catalogue()[self.model]

    def spec_as(self, kind: type[S]) -> S:
        spec = self.spec
        assert isinstance(spec, kind)
        return spec

    @property
    def resource(self) -> str:
        """The address in VISA's own spelling."""
        return str(rname.parse_resource_name(self.address))

    @property
    def interface(self) -> str:
        return rname.parse_resource_name(self.address).interface_type

    def refuse_keys(self, keys: set[str], reason: str) -> None:
        for key in sorted(keys & self.model_fields_set):
            raise KeyProblem(key, f"does not apply: {reason}. Remove it")

    @model_validator(mode="after")
    def _check_connection(self) -> Self:
        allowed = [*models_for(*self.ROLES), *self.UNWIRED_MODELS]
        if self.model not in allowed:
            raise KeyProblem("model", f"{self.model!r} is not allowed: use {', '.join(allowed)}")
        if self.wired:
            self._check_address()
            self._check_serial_settings()
        else:
            self.refuse_keys(
                {"address", "baud_rate", "reply_terminator"}, f"{self.model!r} has no connection"
            )
        return self

    def _check_address(self) -> None:
        try:
            parsed = rname.parse_resource_name(self.address)
        except (rname.InvalidResourceName, ValueError):
            pass
        else:
            if parsed.interface_type in self.spec.interfaces and _is_an_instrument(parsed):
                return
        fault = f"{self.address!r} is not allowed" if self.address else "is required"
        examples = "; ".join(_ADDRESS_EXAMPLES[name] for name in self.spec.interfaces)
        raise KeyProblem("address", f"{fault}. A {self.spec.name} is reached as: {examples}")

    def _check_serial_settings(self) -> None:
        port = self.spec.serial
        if port is None or self.interface != "ASRL":
            self.refuse_keys({"baud_rate", "reply_terminator"}, "this is not a serial address")
        elif self.baud_rate is not None and self.baud_rate not in port.baud_rates:
            rates = ", ".join(map(str, sorted(port.baud_rates)))
            raise KeyProblem("baud_rate", f"{self.baud_rate} is not allowed: use {rates}")
        elif self.spec.family not in ("keithley-2400", "keithley-2000"):
            self.refuse_keys({"reply_terminator"}, f"it is fixed on a {self.spec.name}")


def _is_an_instrument(parsed: rname.ResourceName) -> bool:
    if isinstance(parsed, rname.GPIBInstr):
        numbers = (parsed.board, parsed.primary_address)
        return all(n.isdecimal() for n in numbers) and int(parsed.primary_address) <= 30
    return parsed.resource_class in ("INSTR", "SOCKET")
