"""A twin's link as a client of a raw socket meets it: replies come unasked, when they are ready."""

import math
import re
from collections import deque
from dataclasses import replace

from jvlab.simulation.link import Link
from jvlab.simulation.twins.scpi import ScpiTwin

# Ctrl-C is a Keithley's device clear on RS-232.
LINE_END = re.compile(rb"\r\n?|[\n\x03]")


class Terminal:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._twin = link.twin
        self._panel = link.twin.port
        # With no terminator, the twin gets whatever has arrived, and finds the messages itself.
        last = link.twin.spec.write_termination[-1:].encode("ascii")
        other_end = re.compile(re.escape(last) or rb"(?s).+")
        self.message_end = LINE_END if last in (b"\r", b"\n") else other_end

    def write(self, line: bytes) -> None:
        twin = self._twin
        if isinstance(twin, ScpiTwin) and twin.KEITHLEY_SERIAL and self._panel.is_serial:
            # RS-232 wants CR. A program written for GPIB sends LF, and gets LF back.
            by_lf = line.endswith(b"\n")
            twin.port = replace(self._panel, reply_terminator="\n") if by_lf else self._panel
            line = line.replace(b"\n", b"\r")
        # A client's patience is unknown, so a late reply is held until it speaks again.
        twin.replies = deque((0.0 if at == math.inf else at, data) for at, data in twin.replies)
        latest = twin.replies[-1] if twin.replies else None
        self.link.write(line)
        if twin.replies and twin.replies[-1] is not latest:
            self.link.begin_read(math.inf)

    def next_reply_at(self) -> float:
        return self._twin.replies[0][0] if self._twin.replies else math.inf

    def read(self) -> bytes:
        ready = b""
        while self.next_reply_at() <= self._twin.clock.now():
            ready += self._twin.replies.popleft()[1]
        return ready
