"""What a raw TCP socket needs and pyvisa-py does not give it."""

import socket
from contextlib import suppress
from typing import Any

from pyvisa.errors import VisaIOError

_QUIET_MS = 20
_CHUNK_BYTES = 4096
_MOST_CHUNKS = 256


def send_at_once(resource: Any) -> None:
    """Stop TCP from gathering commands, which would close the gaps that were left between them.

    A vendor's VISA does so by default. pyvisa-py 0.8 refuses to set VI_ATTR_TCPIP_NODELAY.
    """
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(wire := getattr(session, "interface", None), socket.socket):
        with suppress(OSError):  # a connection that was refused shows at its first use
            wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def drain(resource: Any) -> None:
    """Drop what has arrived. pyvisa-py's own clear never returns once the far end has closed."""
    timeout, resource.timeout = resource.timeout, _QUIET_MS
    try:
        with suppress(VisaIOError):
            for _ in range(_MOST_CHUNKS):
                resource.read_bytes(_CHUNK_BYTES, break_on_termchar=True)
    finally:
        resource.timeout = timeout
