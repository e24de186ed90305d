"""Hold a driver to what its role promises. Each check yields a claim and whether it held."""

import math
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from jvlab import roles
from jvlab.clock import Clock
from jvlab.config.connection import Connection
from jvlab.config.instruments import SmuSpec
from jvlab.config.light import LampConfig, WheelConfig
from jvlab.config.pixels import Pixel
from jvlab.config.rig import Rig, TemperatureConfig
from jvlab.errors import ConfigError, InstrumentError

Claims = Generator[tuple[str, bool], None, None]

# A resistor's tolerance and its leads. A wrong sign, unit or field is far outside it.
_TOLERANCE = 0.1
_MOST_V, _MOST_A = 1.0, 0.01
_SHARE_OF_LAMP_CURRENT = 0.05
_WATCH_S, _STRAY_K = 60.0, 1.0


def _near(found: float | None, wanted: float, of: float = 0.0) -> bool:
    return found is not None and abs(found - wanted) <= _TOLERANCE * (abs(wanted) or of)


def claims(device: Any, config: Connection, rig: Rig, ohm: float | None, clock: Clock) -> Claims:
    """An SMU needs a resistor of `ohm` in place of the cell. Whatever was switched on goes off."""
    if isinstance(config, LampConfig):
        yield from _supply(device, config)
    elif isinstance(config, WheelConfig):
        yield from _wheel(device, config)
    elif isinstance(config, TemperatureConfig):
        yield from _temperature(device, config, rig, clock)
    elif config.spec.role == "shutter":
        device.prepare()
        yield "prepare leaves it closed", not device.is_open()
        yield from _two_states(device.set_open, device.is_open)
    elif config.spec.role == "lamp-switch":
        yield from _two_states(device.set_on, device.is_on)
    elif config.spec.role == "switch":
        yield from _switch(device, rig.pixels)
    elif config.spec.role == "voltmeter":
        yield from _voltmeter(device)
    else:
        assert ohm
        yield from _smu(device, config, rig, ohm, clock.sleep)


def _smu(device: Any, config: Connection, rig: Rig, ohm: float, sleep: Any) -> Claims:
    spec, limits = config.spec_as(SmuSpec), rig.limits
    most_A = min(_MOST_A, limits.max_current_A / 2, spec.current_ranges_A[-1] / 2)
    volts = min(_MOST_V, limits.max_voltage_V / 2, spec.voltage_ranges_V[-1] / 2, most_A * ohm)
    amperes = volts / ohm
    setup = roles.SmuSetup(
        voltage_range_V=spec.voltage_range_for(2 * volts) or spec.voltage_ranges_V[-1],
        compliance_A=2 * amperes,
        four_wire=getattr(config, "four_wire", False),
        dwell_s=0.02,
        line_frequency_Hz=rig.line_frequency_Hz,
        terminals=getattr(config, "terminals", "front"),
    )
    try:
        device.reset()
        yield from _as_voltage_source(device, setup, volts, ohm, limits.min_voltage_V)
        yield from _as_current_source(device, setup, volts, ohm)
        if spec.memory_points:
            yield from _scanning(device, setup, volts, ohm, sleep)
        yield from _switching_off(device, setup, volts, ohm)
    finally:
        device.output_off()


def _switch_on(device: roles.Smu, setup: roles.SmuSetup) -> None:
    device.output_off()
    device.configure(setup)
    device.output_on()


def _as_voltage_source(
    device: roles.Smu, setup: roles.SmuSetup, volts: float, ohm: float, lowest_V: float
) -> Claims:
    _switch_on(device, setup)
    for level_V in dict.fromkeys((volts, 0.0, max(-volts, lowest_V))):
        found = device.measure_at(level_V)
        measured_V = level_V if found.measured_voltage_V is None else found.measured_voltage_V
        yield (
            f"at {level_V:g} V it reads {level_V / ohm:g} A: it gave {found.current_A:.4g} A",
            _near(found.current_A, level_V / ohm, volts / ohm),
        )
        yield (
            f"that reading has its voltage, and no compliance or overflow: {found}",
            _near(found.set_voltage_V, level_V, volts)
            and _near(measured_V, level_V, volts)
            and not (found.compliance or found.overflow),
        )
    device.raise_errors()
    limit_A = volts / ohm / 2
    _switch_on(device, replace(setup, compliance_A=limit_A))
    found = device.measure_at(volts)
    yield (
        f"a compliance of {limit_A:g} A holds the current: it gave {found.current_A:.4g} A",
        _near(found.current_A, limit_A),
    )
    yield "a reading in compliance says so", found.compliance


def _as_current_source(
    device: roles.Smu, setup: roles.SmuSetup, volts: float, ohm: float
) -> Claims:
    for limit_V, wanted_V in ((2 * volts, volts), (volts / 2, volts / 2)):
        device.output_off()
        device.source_current(setup, volts / ohm, limit_V)
        found = device.measure_voltage()
        yield (
            f"sourcing {volts / ohm:g} A within {limit_V:g} V, it reads {wanted_V:g} V: "
            f"it gave {found.measured_voltage_V} V",
            _near(found.measured_voltage_V, wanted_V),
        )
        yield "that reading's set_voltage_V is nan", math.isnan(found.set_voltage_V)


def _scanning(device: Any, setup: roles.SmuSetup, volts: float, ohm: float, sleep: Any) -> Claims:
    leg, points = [0.0, volts / 2, volts], []
    _switch_on(device, setup)
    device.run_scan([leg, leg[::-1]], sleep, lambda *point: points.append(point))
    currents, times = [r.current_A for r, _ in points], [seconds for _, seconds in points]
    wanted = [level_V / ohm for level_V in (*leg, *leg[::-1])]
    yield (
        f"a scan up and down gives its six points in order: it gave {currents}",
        len(points) == len(wanted)
        and all(_near(*pair, volts / ohm) for pair in zip(currents, wanted, strict=True))
        and times == sorted(times),
    )


def _switching_off(device: roles.Smu, setup: roles.SmuSetup, volts: float, ohm: float) -> Claims:
    _switch_on(device, setup)
    yield (
        "after that it is a voltage source again",
        _near(device.measure_at(volts).current_A, volts / ohm),
    )
    ways: dict[str, Callable[[], None]] = {
        "output_off, twice,": lambda: _twice(device.output_off),
        "configure": lambda: device.configure(setup),
        "reset": device.reset,
    }
    for name, switch_off in ways.items():
        _switch_on(device, setup)
        switch_off()
        flows = False
        with suppress(InstrumentError):  # most units refuse to measure
            flows = abs(device.measure_at(volts).current_A) > _TOLERANCE * volts / ohm
        yield f"after {name} the output is off, so that measure_at drives no current", not flows
        device.reset()  # or that refusal would stay in its error queue


def _twice(act: Callable[[], None]) -> None:
    act()
    act()


def _supply(device: roles.LampSupply, config: LampConfig) -> Claims:
    amperes = round(_SHARE_OF_LAMP_CURRENT * config.current_A, 2)
    if device.programmed_current():
        raise ConfigError("the lamp is on. Switch it off, and check the driver then")
    try:
        device.switch_on(config.voltage_limit_V)
        yield "it switches on at 0 A", device.read_current() < amperes / 2
        device.set_current(amperes)
        device.switch_on(config.voltage_limit_V)
        found = device.programmed_current()
        yield (
            f"it keeps {amperes:g} A when switched on again: it has {found:g} A",
            _near(found, amperes),
        )
        found = device.read_current()
        yield f"it delivers {amperes:g} A: it reads {found:g} A", _near(found, amperes)
    finally:
        device.switch_off()
    device.switch_off()
    yield "after switch_off, twice, its programmed current is 0", not device.programmed_current()
    yield "it then delivers nothing", device.read_current() < amperes / 2


def _two_states(setter: Any, getter: Any) -> Claims:
    """A toggle passes the first call of each pair, and fails the second."""
    try:
        for state, turn in ((True, "once"), (True, "twice"), (False, "once"), (False, "twice")):
            setter(state)
            yield f"set to {state} {turn}, it does not say otherwise", getter() in (state, None)
    finally:
        setter(False)


def _switch(device: roles.Switch, pixels: list[Pixel]) -> Claims:
    """Only the rig's own sets of relays are closed, since another might short something."""

    def has(relays: list[int], after: str) -> tuple[str, bool]:
        if (found := device.closed()) is None:
            return (
                f"it takes {after} with no fault. It cannot be asked, so listen for its relays",
                True,
            )
        claim = f"after {after} it has {sorted(relays) or 'none'} closed: it gave {sorted(found)}"
        return claim, found == set(relays)

    try:
        for pixel in pixels:
            for turn in ("once", "twice"):
                device.open_all()
                yield (opened := has([], f"open_all, {turn},"))
                if not opened[1]:
                    return  # the next pixel would be closed beside another
            for turn in ("once", "twice"):
                device.close(pixel.relays)
                yield has(pixel.relays, f"close for pixel {pixel.name}, {turn},")
    finally:
        device.open_all()
    yield has([], "the last open_all")


def _wheel(device: roles.FilterWheel, config: WheelConfig) -> Claims:
    device.prepare()
    slots, began = len(config.optical_densities), device.current_slot()
    yield f"it has the rig file's {slots} slots", device.count_slots() == slots
    for slot in (1, slots, slots, began):
        device.move_to(slot)
        yield f"move_to({slot}) returns at that slot", device.current_slot() == slot


def _voltmeter(device: roles.Voltmeter) -> Claims:
    device.prepare()
    volts = device.read_voltage()
    yield f"it reads under 1 V across the shunt: it gave {volts:g} V", abs(volts) < 1


def _temperature(
    device: roles.TemperatureController, config: TemperatureConfig, rig: Rig, clock: Clock
) -> Claims:
    kelvin, fault = (
        device.read_temperature(config.input),
        device.loop_fault(config.input, config.output),
    )
    is_plausible = rig.limits.temperature_fault(kelvin) is None
    yield f"it reads kelvin, within the rig's limits: it gave {kelvin:g}", is_plausible
    yield f"its loop is fit for use{f': {fault}' if fault else ''}", fault is None
    if device.heater_is_on(config.output):
        raise ConfigError("the heater is on. Switch it off, and check the driver then")
    if not is_plausible or fault:
        return
    try:
        device.ramp(config.output, kelvin, kelvin, config.ramp_K_min, config.heater_range)
        device.raise_heater_fault(config.output)
        yield "ramp switches the heater on", device.heater_is_on(config.output)
        off_K, until = 0.0, clock.now() + _WATCH_S
        while abs(off_K) < _STRAY_K and clock.now() < until:
            clock.sleep(1)
            off_K = device.read_temperature(config.input) - kelvin
        yield (
            f"sent to its own temperature, the stage stays there: it moved by {off_K:.2f} K",
            abs(off_K) < _STRAY_K,
        )
    finally:
        device.heater_off(config.output)
    device.heater_off(config.output)
    yield "heater_off, twice, leaves it off", not device.heater_is_on(config.output)
