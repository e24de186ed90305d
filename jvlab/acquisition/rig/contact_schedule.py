"""When the contact is checked, and which pixels are passed over for failing that."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.rig.contact import ContactLost, Shorted, Swapped, check_contact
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

    def __init__(self, probe: Probe, pixels: Sequence[Pixel], note: Callable[..., None]) -> None:
        self._probe = probe
        self._names = [pixel.name for pixel in pixels]
        self._note = note
        self._known: dict[str | None, _Known] = defaultdict(_Known)
        self._last_checked: tuple[str | None, float | None] | None = None

    def doubt(self) -> None:
        self._last_checked = None

    def fault_of(self, pixel: Pixel) -> Flag | None:
        return self._known[pixel.name].fault

    def check_cell(self, plan: SweepPlan, kelvin: float | None = None, lit: bool = False) -> None:
        self._check_if_due(None, plan, kelvin, lit)

    def check_pixel(
        self, pixel: Pixel, kelvin: float | None = None, lit: bool = False
    ) -> Flag | None:
        """Return why it must be passed over. A contact may come back, but a short does not heal."""
        known = self._known[pixel.name]
        if known.fault and known.fault.code == SHORTED:
            return known.fault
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
        self._refuse_if_none_works()
        return known.fault

    def _refuse_if_none_works(self) -> None:
        """Then the holder or a cable is likelier to be at fault than the pixels."""
        faults = [self._known[name].fault for name in self._names]
        if all(faults) and (dead := next((f for f in faults if f and f.code == DEAD), None)):
            raise ContactLost(f"no pixel makes contact. {dead.message.removesuffix('.')}")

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
