"""What the bench takes from Set up: the rig, the sample, the sweep and the brightest light."""

from contextlib import suppress

from jvlab.acquisition.plan.steps import Plan, make_plan
from jvlab.config import tables
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError
from jvlab.gui.measure.setup_page import SetupPage

_OF_A_CAMPAIGN = ("measure", "light", "temperature", "ageing", "hold")


def plan_of(setup: SetupPage) -> Plan:
    """Raises ConfigError. A campaign that this rig cannot run is no reason to refuse its sweep."""
    rig, path = Rig.load(setup.rigs.path), setup.procedures.path
    document, not_understood = setup.form.read()
    if not_understood:
        raise ConfigError("\n".join(f"{key}: {why}" for key, why in not_understood.items()))
    sweep = {key: value for key, value in document.items() if key not in _OF_A_CAMPAIGN}

    def plan(**more: object) -> Plan:
        procedure = tables.validate(ProcedureFile, sweep | more, path.name)
        return make_plan(procedure.found_at(path), rig)

    with suppress(ConfigError, KeyError, TypeError, ValueError):
        if level := max(document["light"]["irradiances_mW_cm2"]):
            return plan(light={"irradiances_mW_cm2": [level]})
    return plan()


def with_area(plan: Plan, area_cm2: float | None) -> Plan:
    """The sweep's currents go with the area. Raises ConfigError where they pass a limit."""
    if area_cm2 is None:
        return plan
    sample = plan.procedure.sample.model_copy(update={"area_cm2": area_cm2})
    return make_plan(plan.procedure.model_copy(update={"sample": sample}), plan.rig)
