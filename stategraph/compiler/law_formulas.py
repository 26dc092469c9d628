"""The formulas that a law's family declares, with the user's own parameters put in."""

from collections.abc import Mapping

from stategraph.compiler.network import Formula, Law
from stategraph.expressions.templates import filled
from stategraph.laws.hazard_formula import AGE
from stategraph.spec.family import form_of
from stategraph.spec.laws import FAMILIES


def survival_of(law: Law) -> Formula | None:
    return _in_its_form(FAMILIES[law.family].survival, law) if law.family in FAMILIES else None


def hazard_of(law: Law) -> Formula | None:
    """Or the one that the user wrote."""
    if law.family in FAMILIES:
        return _in_its_form(FAMILIES[law.family].hazard, law)
    return law.parameters.get("hazard")


def constant_rate(law: Law) -> Formula | None:
    """None unless it is written as an exponential law."""
    if law.family != "exponential":
        return None
    return law.parameters.get("rate") or _in_its_form({"mean": "1 / mean"}, law)


def _in_its_form(templates: Mapping[str, str], law: Law) -> Formula | None:
    given = law.own_parameters
    if (template := templates.get(form_of(FAMILIES[law.family], given) or "")) is None:
        return None
    node = filled(template, {"age": AGE, **{key: given[key].node for key in given}}, law.place)
    written = filled(template, {"age": AGE, **{key: given[key].written for key in given}})
    return Formula(node, written, template, law.place)
