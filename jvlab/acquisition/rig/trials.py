"""Put each instrument through its moves, with no bias and no new light on the cell."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

from jvlab import roles
from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.rig.contact import check_contact
from jvlab.acquisition.rig.station import Station
from jvlab.errors import InstrumentError


@dataclass(frozen=True)
class Verdict:
    key: str  # of the instrument in the rig file
    is_good: bool
    text: str  # what was done, or what is wrong


def exercise(station: Station, contact: bool) -> list[Verdict]:
    """Only `contact` switches an output on. One instrument's fault does not hide another's."""
    light = station.light
    trials: dict[str, Callable[[Station], str]] = {"smu": _smu}
    if light.reference:
        trials["light.reference"] = _reference
    if light.shutter:
        trials["light.shutter"] = _shutter
    for key in station.drivers.keys() & {"light.lamp", "light.lamp_switch"}:
        trials[key] = _lamp
    for number, wheel in enumerate(light.wheels, 1):
        trials[f"light.wheels[{number}]"] = partial(_wheel, wheel)
    if "temperature" in station.drivers:
        trials["temperature"] = _temperature
    if station.switch:
        trials["switch"] = _switch
    if contact and station.switch:
        trials |= {f"pixel {p.name}": partial(_contact, pixel=p) for p in station.plan.pixels}
    elif contact:
        trials["contact"] = _contact
    verdicts = []
    for key, trial in trials.items():
        try:
            verdicts.append(Verdict(key, True, trial(station)))
        except InstrumentError as fault:
            verdicts.append(Verdict(key, False, str(fault)))
    return verdicts


def _smu(station: Station) -> str:
    station.smu.reset()
    station.light.close_shutter_line()
    station.smu.configure(station.plan.sweep.setup)
    station.smu.output_off()
    return "takes the sweep's set-up and reads it back, with the output off"


def _reference(station: Station) -> str:
    assert station.light.reference
    station.light.reference.reset()
    station.light.close_shutter_line()
    station.light.reference.prepare()
    return "takes its set-up"


def _is_lamp_off(station: Station) -> bool:
    try:
        return station.light.lamp is not None and station.light.lamp.is_off()
    except InstrumentError:
        return False


def _shutter(station: Station) -> str:
    shutter = station.light.shutter
    assert shutter
    shutter.prepare()
    if not _is_lamp_off(station):
        return "is closed; not opened, since the lamp may be on"
    try:
        shutter.set_open(True)
    finally:
        shutter.set_open(False)
    return "opens and closes"


def _lamp(station: Station) -> str:
    assert station.light.lamp
    return station.light.lamp.state_in_words()


def _wheel(wheel: roles.FilterWheel, station: Station) -> str:
    wheel.prepare()
    slot, shutter = wheel.current_slot(), station.light.shutter
    if not (_is_lamp_off(station) or (shutter and not shutter.is_open())):
        return f"is at slot {slot}; not moved, since that could change the light on the cell"
    wheel.move_to(slot % wheel.count_slots() + 1)
    wheel.move_to(slot)
    return f"moves one slot, and back to slot {slot}"


def _temperature(station: Station) -> str:
    config = station.plan.rig.temperature
    assert config
    controller: roles.TemperatureController = station.drivers["temperature"]
    kelvin = controller.read_temperature(config.input)
    controller.raise_heater_fault(config.output)
    if controller.heater_is_on(config.output):
        return f"reads {kelvin:.2f} K; the heater is on, and reports no fault"
    return f"reads {kelvin:.2f} K; the heater is off, so a short or a break in it would not show"


def _switch(station: Station) -> str:
    assert station.switch
    for pixel in station.plan.pixels:
        with station.switch.briefly(pixel):
            pass
    return "connects each pixel alone, and opens every relay, with the output off"


def _contact(station: Station, pixel: Pixel | None = None) -> str:
    sweep = (pixel or station.plan).sweep
    if not sweep.checks_contact:
        return "not checked: checks.contact is off, or the sweep has no forward bias"
    with station.switch.briefly(pixel) if station.switch and pixel else nullcontext():
        found = check_contact(station.probe, sweep, True, refuse_a_short=pixel is not None)
    sensing = ", and both sense leads are on" if sweep.setup.four_wire else ""
    polarity = (
        "the polarity is right" if found.polarity_seen else "the polarity needs light to tell"
    )
    return f"the cell conducts{sensing}; {polarity}"
