"""The twin of an instrument that its YAML file describes. It knows those strings and no others."""

import math
from typing import Self

from jvlab.config.commands import SupplyCommands, TwoStateCommands, pattern_of
from jvlab.config.instruments import SupplySpec
from jvlab.simulation.twins.base import LineTwin
from jvlab.simulation.wiring import Wiring


class TextTwin(LineTwin):
    """Has the line ends, the echo and the gap between messages that the YAML file gives."""

    _quiet_from = -math.inf

    def receive(self, data: bytes) -> None:
        if self.spec.write_termination:
            super().receive(data)
        else:
            self.handle_line(data.decode("latin-1"))

    def _line_end(self) -> str:
        return self.spec.write_termination[-1]

    def handle_line(self, line: str) -> None:
        line = line.removesuffix(self.spec.write_termination[:-1])
        gap_s = self.spec.timing_s.get("message_gap", 0)
        is_early, self._quiet_from = (
            self.clock.now() < self._quiet_from - 1e-9,
            self.clock.now() + gap_s,
        )
        if is_early or not line:
            return
        assert self.spec.commands
        answer, echoes = self._respond(line), self.spec.commands.echo
        if echoes or answer is not None:
            echo = line.encode("ascii", "replace").decode() + "\r" if echoes else ""
            self.send(f"{echo}{answer or ''}{self.spec.read_termination}")

    def _respond(self, line: str) -> str | None:
        """Act on a line, and return the answer if it has one."""
        raise NotImplementedError


class DescribedTwin(TextTwin):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring.spec, wiring.clock, wiring.port)
        assert isinstance(self.spec.commands, TwoStateCommands)
        self._commands = self.spec.commands
        self._channel = wiring.connection.channel_name
        self.lamp = wiring.lamp()
        if self.spec.role == "shutter":
            wiring.world.optics.elements.append(lambda: float(self.is_open))
        self.power_cycle()

    @classmethod
    def wired(cls, wiring: Wiring) -> Self:
        return cls(wiring)

    @property
    def is_open(self) -> bool:
        return self.is_on if self.clock.now() >= self._blade_arrives_at else not self.is_on

    def power_cycle(self) -> None:
        super().power_cycle()
        self.is_on, self._blade_arrives_at = False, -math.inf
        spec = self.spec
        # A DP800 wakes with its full current set, and an Aim-TTi with its last user's levels.
        self._ratings = (1.0, 1.0)
        if isinstance(spec, SupplySpec):
            self._ratings = (spec.max_current_A, spec.max_voltage_V)
        self._levels = list(self._ratings)
        self._drive()

    def _respond(self, line: str) -> str | None:
        answer = self._answer(line)
        if answer is None and self._obey(line):
            return self._filled(self._commands.acknowledgement or "") or None
        return answer

    def _answer(self, line: str) -> str | None:
        commands = self._commands
        if commands.ask_on and line == self._filled(commands.ask_on.send):
            return self._filled((commands.ask_on.yes if self.is_on else commands.ask_on.no)[0])
        if isinstance(commands, SupplyCommands):
            for query, value in (
                (commands.ask_current, self._levels[0] * commands.units_per_A),
                (commands.ask_voltage, self._levels[1] * commands.units_per_V),
                (commands.measure_current, self.lamp.current_A * commands.units_per_A),
            ):
                if line == self._filled(query.send):
                    return self._filled(query.reply, value)
        return self.spec.identity_example if line == self.spec.identity_query else None

    def _obey(self, line: str) -> bool:
        commands = self._commands
        if line in (on := self._filled(commands.switch_on), self._filled(commands.switch_off)):
            if self.is_on != (line == on):
                self._blade_arrives_at = self.clock.now() + self.spec.timing_s.get("blade", 0)
            self.is_on = line == on
            self._drive()
            return True
        if not isinstance(commands, SupplyCommands):
            return False
        for place, setter in enumerate((commands.set_current, commands.set_voltage)):
            match = pattern_of(setter, self._channel).fullmatch(line)
            scale = (commands.units_per_A, commands.units_per_V)[place]
            if match and 0 <= (level := float(match[1]) / scale) <= self._ratings[place]:
                self._levels[place] = level
                self._drive()
                return True
        return False

    def _drive(self) -> None:
        self.lamp.drive(self._levels[0] * self.is_on, self._levels[1])

    def _filled(self, template: str, value: float = 0.0) -> str:
        return template.format(channel=self._channel, value=value)
