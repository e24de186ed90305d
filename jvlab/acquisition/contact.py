"""Decide when the contact is checked."""

from collections.abc import Callable

from jvlab.acquisition.contact_check import check_contact
from jvlab.acquisition.probe import Probe
from jvlab.acquisition.sweep_plan import SweepPlan


class ContactSchedule:
    """At the start, at the first light, at each new temperature, and after a fault.

    Probes move as a stage contracts, and only light shows the polarity of every kind of cell.
    """

    def __init__(self, probe: Probe, plan: SweepPlan, note: Callable[..., None]) -> None:
        self._probe = probe
        self._plan = plan
        self._note = note
        self._is_due = True
        self._checked_at_K: float | None = None
        self._has_been_checked = self._has_been_lit = False

    def doubt(self) -> None:
        self._is_due = True

    def check_if_due(self, temperature_K: float | None = None, lit: bool = False) -> None:
        is_first_light = lit and not self._has_been_lit
        is_due = self._is_due or is_first_light or temperature_K != self._checked_at_K
        if not (is_due and self._plan.checks_contact):
            return
        self._probe.waiter.announce("checking the contact")
        # Later, a slow cell's discharge in the dark could pass for a reversed photocurrent.
        judge_polarity = is_first_light or not self._has_been_checked
        found = check_contact(self._probe, self._plan, judge_polarity)
        self._is_due, self._checked_at_K = False, temperature_K
        self._has_been_checked = True
        self._has_been_lit |= lit or (found.lit and judge_polarity)
        self._note("contact-check", lit=found.lit, polarity_seen=found.polarity_seen)
