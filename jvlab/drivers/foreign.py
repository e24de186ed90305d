"""A lab's own PyMeasure instrument, on a line that jvlab opens, traces and mends."""

import inspect
import math
import re
import traceback
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cache, lru_cache, partial
from typing import Any, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pymeasure.adapters import Adapter

from jvlab import roles
from jvlab.config.instruments import SmuSpec, Spec
from jvlab.drivers.base import Driver
from jvlab.errors import InstrumentError, JvlabError, describe

_PROTOCOLS: dict[str, type] = {
    "smu": roles.Smu,
    "voltmeter": roles.Voltmeter,
    "supply": roles.LampSupply,
    "lamp-switch": roles.LampSwitch,
    "wheel": roles.FilterWheel,
    "shutter": roles.Shutter,
    "switch": roles.Switch,
    "temperature": roles.TemperatureController,
}
# For autorange, and for autozero on each of two quantities.
_MOST_CYCLES, _MOST_CONVERSIONS = 5, 6


def missing_methods(kind: type, spec: Spec) -> list[str]:
    """Each as it would have to be written."""
    faults = (_if_missing(kind, name, method) for name, method in _methods(spec).items())
    return [fault for fault in faults if fault]


@lru_cache(maxsize=1024)
def _if_missing(kind: type, name: str, method: Callable[..., object]) -> str | None:
    wanted = list(inspect.signature(method).parameters)
    try:
        found = inspect.signature(getattr(kind, name))
        if inspect.isfunction(inspect.getattr_static(kind, name)):
            found.bind(*wanted)
    except (AttributeError, TypeError, ValueError):
        return f"{name}({', '.join(wanted)})"
    return None


def _methods(spec: Spec) -> dict[str, Callable[..., object]]:
    protocols = [_PROTOCOLS[spec.role]]
    if isinstance(spec, SmuSpec):
        protocols += [roles.Scanner] * bool(spec.memory_points)
        protocols += [roles.DigitalPort] * bool(spec.digital_lines)
    members = (item for protocol in protocols for item in vars(protocol).items())
    return {name: member for name, member in members if not name.startswith("_")}


class Foreign:
    """Whatever the lab's code raises becomes a fault, and whatever it returns is checked."""

    def __init__(self, kind: type, line: Driver) -> None:
        self._line = line
        self._methods = _methods(line.spec)
        self._instrument = self._guarded("__init__", kind, _Line(line))
        self._instrument.wait_for = line.wait_for  # so that a simulation skips its waits
        if line.channel:
            self._instrument.channel = line.channel

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._methods:
            raise AttributeError(name)
        return partial(self._call, name)

    def _call(self, name: str, *arguments: Any) -> Any:
        if arguments and isinstance(setup := arguments[0], roles.SmuSetup):
            point_s = setup.dwell_s + _MOST_CONVERSIONS * setup.nplc / setup.line_frequency_Hz
            self._line.set_timeout(self._line.spec.timeout_s + _MOST_CYCLES * point_s)
        if name == "run_scan":
            legs, wait, deliver = arguments
            arguments = (legs, wait, lambda r, at: deliver(self._reading(name, r), float(at)))
        result = self._guarded(name, getattr(self._instrument, name), *arguments)
        wanted = get_type_hints(self._methods[name])["return"]
        if wanted is roles.Reading:
            return self._reading(name, result)
        return None if wanted is type(None) else self._as(wanted, name, result)

    def _guarded(self, name: str, act: Callable[..., Any], *arguments: object) -> Any:
        try:
            return act(*arguments)
        except InstrumentError as error:
            if str(error).startswith(self._line.name):
                raise
            raise type(error)(f"{self._line.name}: {error}") from error
        except Exception as error:
            what = str(error) if isinstance(error, JvlabError) else describe(error)
            file = getattr(getattr(act, "__code__", None), "co_filename", None)
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
            where = f" ({file}, line {frames[-1].lineno})" if frames else ""
            raise self._line.fault(f"its driver's {name} raised {what}{where}") from error

    def _reading(self, name: str, result: object) -> roles.Reading:
        if not isinstance(result, roles.Reading):
            raise self._wrong(name, result, "a jvlab.roles.Reading")
        reading: roles.Reading = self._as(
            roles.Reading, name, asdict(replace(result, status=str(result.status)))
        )
        volts = reading.measured_voltage_V
        measured = (
            reading.current_A,
            0.0 if volts is None and name != "measure_voltage" else volts,
        )
        if not (reading.overflow or all(v is not None and math.isfinite(v) for v in measured)):
            raise self._wrong(name, result, "a measured value")
        # The status is one field of a CSV row.
        return replace(reading, status=re.sub(r"[^\w.+-]", "_", reading.status, flags=re.ASCII))

    def _as(self, wanted: Any, name: str, result: object) -> Any:
        try:
            return _adapter(wanted).validate_python(result)
        except ValidationError:
            raise self._wrong(name, result, getattr(wanted, "__name__", str(wanted))) from None

    def _wrong(self, name: str, result: object, wanted: str) -> InstrumentError:
        return self._line.fault(f"its driver's {name} gave {result!r}, where {wanted} is needed")


@cache
def _adapter(wanted: Any) -> TypeAdapter[Any]:
    return TypeAdapter(wanted, config=ConfigDict(allow_inf_nan=False) if wanted is float else None)


class _Line(Adapter):
    def __init__(self, line: Driver) -> None:
        super().__init__()
        self._line = line
        self.connection = line.adapter.connection

    def close(self) -> None:
        """The line stays open for the safe state."""

    def flush_read_buffer(self) -> None:
        self._line.clear_bus()

    def _write(self, command: str, **kwargs: Any) -> None:
        self._line.write(command, **kwargs)

    def _read(self, **kwargs: Any) -> str:
        return self._line.read(**kwargs)

    def _write_bytes(self, content: bytes, **kwargs: Any) -> None:
        self._line.trace(">", content.decode("latin-1"))
        self._line.on_bus(lambda: self._line.adapter.write_bytes(content, **kwargs))

    def _read_bytes(self, count: int, break_on_termchar: bool, **kwargs: Any) -> bytes:
        read = partial(self._line.adapter.read_bytes, count, break_on_termchar, **kwargs)
        content = bytes(self._line.on_bus(read))
        self._line.trace("<", content.decode("latin-1"))
        return content
