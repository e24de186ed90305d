"""Open each instrument of a rig and make sure that it is the one that the file names."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial

from jvlab.acquisition.backend import Backend
from jvlab.acquisition.plan import Plan
from jvlab.config.connection import Connection
from jvlab.config.instruments import catalogue
from jvlab.config.light import WheelConfig
from jvlab.config.rig import TemperatureConfig
from jvlab.drivers.base import Driver
from jvlab.drivers.connect import open_driver
from jvlab.drivers.roles import FilterWheel, Smu, TemperatureController
from jvlab.errors import ConfigError, InstrumentError
from jvlab.storage.locks import instrument_lock
from jvlab.storage.logs import Trace


@dataclass
class Instruments:
    """Both maps go by the instrument's key in the rig file."""

    drivers: dict[str, Driver] = field(default_factory=dict)
    identities: dict[str, str] = field(default_factory=dict)
    recognised: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    locks: ExitStack = field(default_factory=ExitStack)
    trace: Trace | None = None

    def disconnect(self) -> None:
        with self.locks:
            for driver in self.drivers.values():
                driver.disconnect()


def open_instruments(
    plan: Plan, backend: Backend, trace: Trace | None = None, switch_off: bool = False
) -> Instruments:
    """Only asks questions, and names every instrument at fault in one ConfigError.

    With `switch_off`, the SMU's output goes off as soon as it has answered, and the faults are left
    in the result, so that the other instruments can still be made safe.
    """
    instruments = Instruments(trace=trace)
    try:
        if not backend.is_in_this_process:  # even a question would disturb another run
            for connection in plan.rig.connections().values():
                instruments.locks.enter_context(instrument_lock(connection.location))
        instruments.faults = [
            f"{plan.rig.path}: {key}.{subkey}: {problem}"
            for key, connection in plan.rig.connections().items()
            for subkey, problem in _open(instruments, key, connection, plan, backend, switch_off)
        ]
        if instruments.faults and not switch_off:
            raise ConfigError("\n".join(instruments.faults))
    except BaseException:
        instruments.disconnect()
        raise
    return instruments


def _open(
    instruments: Instruments,
    key: str,
    connection: Connection,
    plan: Plan,
    backend: Backend,
    switch_off: bool,
) -> Iterator[tuple[str, str]]:
    spec = connection.spec
    try:
        driver = open_driver(connection, backend.visa_library, backend.clock)
        instruments.drivers[key] = driver
        if instruments.trace:
            driver.trace = partial(instruments.trace.add, key)
        identity = instruments.identities[key] = _identity(driver)
        if spec.matches(identity):
            instruments.recognised.add(key)
            if switch_off and isinstance(driver, Smu):
                driver.output_off()
            yield from _disagreements(driver, connection, plan)
            driver.name = f"{spec.name} ({key})"  # a rig may have two of a kind
        else:
            known = [model for model, other in catalogue().items() if other.matches(identity)]
            advice = f'Use model = "{known[0]}", or correct' if known else "Correct"
            yield (
                "model",
                f"{connection.address} is not a {spec.name}: it answers {identity!r}. "
                f"{advice} the address",
            )
    except InstrumentError as error:
        if key in instruments.recognised:
            yield "address", f"{connection.address} answers, but: {error}"
            return
        yield (
            "address",
            f"found no {spec.name} at {connection.address}: "
            f"{str(error).removeprefix(f'{spec.name}: ')}. "
            "Check the model, the address, the cable and the power",
        )


def _identity(driver: Driver) -> str:
    """A killed run may have left a reply on its way, so a wrong answer is asked for again."""
    with suppress(InstrumentError):
        if driver.spec.matches(identity := driver.identify()):
            return identity
    with suppress(InstrumentError):
        driver.resynchronise()
    return driver.identify()


def _disagreements(driver: Driver, connection: Connection, plan: Plan) -> Iterator[tuple[str, str]]:
    if isinstance(connection, WheelConfig) and isinstance(driver, FilterWheel):
        slots = driver.count_slots()
        if slots != len(connection.optical_densities):
            yield "optical_densities", f"the wheel has {slots} slots, so give {slots} entries"
    if isinstance(connection, TemperatureConfig) and isinstance(driver, TemperatureController):
        driver.read_temperature(connection.input)
        if plan.procedure.temperature and (
            fault := driver.loop_fault(connection.input, connection.output)
        ):
            yield "output", f"{fault}. Change that on the controller, or correct input and output"
