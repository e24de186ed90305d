"""A served bench's control port, by which jvlab shares its clock and stands in for the operator.

A request is one line of JSON, and so is its answer.
"""

import json
import socket
import threading
import time
import weakref
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import Field, ValidationError

from jvlab.clock import Clock
from jvlab.config.procedure import Sample
from jvlab.config.rig import Rig
from jvlab.config.tables import Table
from jvlab.errors import ConfigError, InstrumentError
from jvlab.simulation.bench import Bench
from jvlab.simulation.clock import SkippingClock, real_wait

LOOPBACK = "127.0.0.1"
_PATIENCE_S = 10.0


class _Request(Table):
    skip_s: float = Field(0.0, ge=0, le=1e6)
    sample: Sample | None = None
    irradiance_mW_cm2: float | None = Field(None, ge=0, le=1e6)
    temperature_K: float | None = Field(None, gt=0, le=1e4)
    pixel: str | None = None  # to move the probes to
    status: bool = False


def answer(line: bytes, rig: Rig, bench: Bench, clock: SkippingClock) -> bytes:
    try:
        request = _Request.model_validate_json(line)
    except ValidationError:
        return b"{}\n"
    clock.skip(request.skip_s)
    reply: dict[str, object] = {"now_s": clock.now()}
    if request.sample:
        bench.mount(request.sample)
        reply |= {"speed": clock.speed, "instruments": _locations(rig)}
    if request.irradiance_mW_cm2 is not None:
        bench.set_light_by_hand(request.irradiance_mW_cm2)
    if request.temperature_K is not None:
        bench.set_temperature_by_hand(request.temperature_K)
    if request.pixel is not None:
        try:
            bench.move_probes_to(request.pixel)
        except ConfigError as error:
            reply["error"] = str(error)
    if request.status:
        reply |= {"closed_relays": sorted(bench.substrate.closed), "violations": bench.violations}
    return json.dumps(reply).encode() + b"\n"


def _locations(rig: Rig) -> dict[str, str]:
    return {key: connection.location for key, connection in rig.connections().items()}


class RemoteBench:
    """The bench of a running `jvlab simulate`. It is its own clock."""

    def __init__(self, rig: Rig, port: int, sample: Sample) -> None:
        self.visa_library = rig.visa_library
        self._lock = threading.Lock()
        self._ahead_s = 0.0
        try:
            self._socket = socket.create_connection((LOOPBACK, port), _PATIENCE_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            weakref.finalize(self, self._socket.close)
            served = self._ask(sample=sample.model_dump())
        except (OSError, InstrumentError):
            problem = f"no twins are served on port {port}. Start jvlab simulate first"
            raise ConfigError.at(str(rig.path), "simulation.control_port", problem) from None
        # Skipped waits would harm real hardware: a lamp's ramp would take no time.
        for key, location in _locations(rig).items():
            if location not in served["instruments"].values():
                problem = "is not served by jvlab simulate. Use the rig file that it wrote"
                raise ConfigError.at(str(rig.path), f"{key}.address", problem)
        self._speed: float | None = served["speed"]
        self._zero = datetime.now(UTC) - timedelta(seconds=served["now_s"])

    @property
    def clock(self) -> Clock:
        return self

    def now(self) -> float:
        return self._skip(0.0)

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._skip(seconds - real_wait(seconds, self._speed))

    def skip(self, seconds: float) -> None:
        """Only the date moves, and never back. The served twins have lived through that time."""
        self._zero += timedelta(seconds=max(seconds, 0))

    def timestamp(self) -> datetime:
        return self._zero + timedelta(seconds=self.now())

    def set_light_by_hand(self, irradiance_mW_cm2: float) -> None:
        self._ask(irradiance_mW_cm2=irradiance_mW_cm2)

    def set_temperature_by_hand(self, kelvin: float) -> None:
        self._ask(temperature_K=kelvin)

    def move_probes_to(self, pixel: str) -> None:
        if error := self._ask(pixel=pixel).get("error"):
            raise ConfigError(error)

    @property
    def violations(self) -> list[str]:
        return list(self._ask(status=True)["violations"])

    def _skip(self, seconds: float) -> float:
        """Time goes on if the server has gone, so that the run can end in order."""
        try:
            return float(self._ask(skip_s=seconds)["now_s"])
        except InstrumentError:
            self._ahead_s += seconds
            return time.perf_counter() + self._ahead_s

    def _ask(self, **request: object) -> dict[str, Any]:
        with self._lock:
            try:
                self._socket.sendall(json.dumps(request).encode() + b"\n")
                with self._socket.makefile("rb") as stream:
                    reply = dict(json.loads(stream.readline()))
                self._ahead_s = reply["now_s"] - time.perf_counter()
            except (OSError, ValueError, TypeError, KeyError):
                self._socket.close()
                raise InstrumentError("jvlab simulate does not answer") from None
        return reply
