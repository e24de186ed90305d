"""When the contact is checked, and which pixels are passed over for failing that."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.rig.contact import ContactLost, Shorted, Swapped, check_contact
from jvlab.acquisition.rig.pixels import PixelSwitch, ProbesByHand
from jvlab.acquisition.rig.probe import Probe
from jvlab.curve import Flag

SHORTED, DEAD = "pixel-shorted", "pixel-dead"


@dataclass
class _Known:
    has_been_checked: bool = False
    has_been_lit: bool = False
    has_shown_polarity: bool = False
    fault: Flag | None = None


class ContactSchedule:
    """At the start, at the first light, at each new temperature and pixel, and after a fault.

    Probes move as a stage contracts, and only light shows the polarity of every kind of cell.
    """

    def __init__(
        self,
        probe: Probe,
        pixels: Sequence[Pixel],
        connector: PixelSwitch | ProbesByHand,
        note: Callable[..., None],
    ) -> None:
        self._probe = probe
        self._pixels = pixels
        self._connector = connector
        self._note = note
        self._known: dict[str | None, _Known] = defaultdict(_Known)
        self._last_checked: tuple[str | None, float | None] | None = None

    def doubt(self) -> None:
        self._last_checked = None

    def check_cell(self, plan: SweepPlan, kelvin: float | None = None, lit: bool = False) -> None:
        self._check_if_due(None, plan, kelvin, lit)

    def check_pixel(
        self, pixel: Pixel, kelvin: float | None = None, lit: bool = False
    ) -> Flag | None:
        """Return why it must be passed over. Raises ContactLost if no other pixel works either."""
        was_working = self._is_working(pixel)
        fault = self._fault_of(pixel, kelvin, lit)
        if was_working and fault and fault.code == DEAD:
            self._connector.connect(pixel, again=True)
            fault = self._fault_of(pixel, kelvin, lit)
        if not (fault and fault.code == DEAD and isinstance(self._connector, PixelSwitch)):
            return fault
        if was_working or not any(map(self._is_working, self._pixels)):
            # The holder or a cable may be at fault, and then no step must be skipped for good.
            others = sorted(self._pixels, key=self._is_working, reverse=True)
            if all(self._fault_of(other, kelvin, lit) for other in others if other != pixel):
                raise ContactLost(f"no pixel makes contact. {fault.message.removesuffix('.')}")
        return fault

    def is_shorted(self, pixel: Pixel) -> bool:
        fault = self._known[pixel.name].fault
        return fault is not None and fault.code == SHORTED

    def _is_working(self, pixel: Pixel) -> bool:
        return self._known[pixel.name].fault is None

    def _fault_of(self, pixel: Pixel, kelvin: float | None, lit: bool) -> Flag | None:
        """A contact may come back, but a short does not heal."""
        known = self._known[pixel.name]
        if self.is_shorted(pixel):
            return known.fault
        self._connector.connect(pixel)
        try:
            self._check_if_due(pixel.name, pixel.sweep, kelvin, lit)
            known.fault = None
        except Shorted as short:
            known.fault = Flag(SHORTED, f"Pixel {pixel.name} cannot be measured: {short}.")
        except (ContactLost, Swapped) as loss:
            is_wiring_proven = any(each.has_shown_polarity for each in self._known.values())
            if isinstance(loss, Swapped) and not is_wiring_proven:
                raise
            known.fault = Flag(DEAD, f"Pixel {pixel.name} is dead or not connected: {loss}.")
        return known.fault

    def _check_if_due(
        self, name: str | None, plan: SweepPlan, kelvin: float | None, lit: bool
    ) -> None:
        known = self._known[name]
        is_first_light = lit and not known.has_been_lit
        if not plan.checks_contact or (self._last_checked == (name, kelvin) and not is_first_light):
            return
        self._probe.waiter.announce(f"checking {f'pixel {name}' if name else 'the contact'}")
        # Later, a slow cell's discharge in the dark could pass for a reversed photocurrent.
        judge_polarity = is_first_light or not known.has_been_checked
        self.doubt()
        found = check_contact(self._probe, plan, judge_polarity, refuse_a_short=name is not None)
        self._last_checked, known.has_been_checked = (name, kelvin), True
        known.has_been_lit |= lit or (found.lit and judge_polarity)
        known.has_shown_polarity |= judge_polarity and found.polarity_seen
        of_pixel = {"pixel": name} if name else {}
        self._note("contact-check", lit=found.lit, polarity_seen=found.polarity_seen, **of_pixel)
