"""Put numbers into a law, and report every parameter that cannot be."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from stategraph import laws
from stategraph.compiler.closed_forms import CLOSED_FORMS
from stategraph.compiler.law_formulas import hazard_of
from stategraph.compiler.network import Law
from stategraph.compiler.numbers import Numbers
from stategraph.compiler.requirements import Requirement
from stategraph.errors import Place, Report
from stategraph.expressions import rules
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import Number, leaves
from stategraph.laws.hazard_formula import AGE, RESOURCE
from stategraph.spec.distribution import Distribution
from stategraph.spec.family import kinds_of
from stategraph.spec.laws import FAMILIES

_Item = TypeVar("_Item")
_WEIGHTS = rules.Rule(rules.TOTAL.holds, "Make them add up to 1: write the last as `1 - p`.")


def make_law(law: Law, numbers: Numbers) -> laws.Law | None:
    """None if it has a mistake, which is then in the report of `numbers`."""
    if law.family in FAMILIES:
        return _family(law, numbers)
    if law.distribution:
        return _from_scipy(law.distribution, law.place, numbers.report)
    if law.family == "hazard":
        return _hazard(law, numbers)
    parts = _all([make_law(part, numbers) for part in law.parts])
    if law.family == "mixture":
        weights = _weights(law, numbers)
        return laws.mixture_of(weights, parts) if parts and weights else None
    if law.family == "stages":
        changes = _changes(law, numbers)
        return laws.Stages(parts, changes) if parts and changes is not None else None
    if not parts:
        return None
    if law.family == "empirical":
        return laws.Empirical(np.array([part.support[0] for part in parts]))
    if len(parts) == 1:
        return parts[0]
    if law.family == "sum":
        return laws.sum_of(parts)
    return laws.Minimum(parts) if law.family == "min" else laws.Maximum(parts)


def _all(items: Sequence[_Item | None]) -> list[_Item] | None:
    made = [item for item in items if item is not None]
    return made if len(made) == len(items) else None


def _family(law: Law, numbers: Numbers) -> laws.Law | None:
    family, formulas = FAMILIES[law.family], law.own_parameters
    values = _all(
        [
            numbers.of(
                formula,
                kinds_of(family)[key].rule,
                f"the delay `{formula.text}`" if law.family == "fixed" else f"`{key}`",
            )
            for key, formula in formulas.items()
        ]
    )
    if values is None:
        return None
    given = dict(zip(formulas, values, strict=True))
    if conflict := family.conflict(given):
        numbers.report.add(formulas[conflict.key].place, conflict.message, conflict.cure)
        return None
    if law.family in CLOSED_FORMS:
        return CLOSED_FORMS[law.family](given)
    return _hazard(law, numbers)


def _hazard(law: Law, numbers: Numbers) -> laws.Law | None:
    formula = hazard_of(law)
    assert formula, f"`{law.family}` has neither a closed form nor a hazard"
    node = substitute(formula.node, numbers.values)
    if isinstance(node, Number):
        rate = numbers.of(formula, rules.NOT_NEGATIVE, "`hazard`")
        return None if rate is None else CLOSED_FORMS["exponential"]({"rate": rate})
    if leaves(node) <= {AGE, RESOURCE}:  # else it rests on a mistake that is reported already
        with numbers.report.collecting():
            return _tabulated_hazard(node, formula.place)
    return None


_tabulated_hazard = lru_cache(maxsize=64)(laws.Hazard)


def _from_scipy(distribution: Distribution, place: Place, report: Report) -> laws.Law | None:
    least, _ = distribution.frozen.support()
    if np.isnan(least):
        report.add(place, f"`{distribution}` has impossible parameters.", "See scipy's page on it.")
    elif least < 0:
        cure = "A duration is at least 0. Cut the law off there, as `stats.truncnorm` does."
        report.add(place, f"`{distribution}` reaches below 0, down to {least:.6g}.", cure)
    elif law := _tabulated_distribution(distribution):
        return law
    else:
        cure = "Use a continuous law in its place."
        report.add(place, f"`{distribution}` has too many values that matter to be listed.", cure)
    return None


@lru_cache(maxsize=64)
def _tabulated_distribution(distribution: Distribution) -> laws.Law | None:
    return laws.law_of(distribution.frozen, distribution.parameters)


def _weights(law: Law, numbers: Numbers) -> list[float] | None:
    formulas = [part.parameters["weight"] for part in law.parts]
    weights = _all([numbers.of(formula, rules.PROBABILITY, "`weight`") for formula in formulas])
    if weights is None:
        return None
    total = Requirement(Number(sum(weights)), _WEIGHTS, "the sum of the weights", formulas[0].place)
    return weights if numbers.checked(total) else None


def _changes(law: Law, numbers: Numbers) -> list[float] | None:
    """The ages at which one stage gives way to the next."""
    formulas = [part.parameters.get("until") for part in law.parts[:-1]]
    changes = _all([numbers.of(formula, rules.NOT_NEGATIVE, "`until`") for formula in formulas])
    if changes is None:
        return None
    for formula, (before, age) in zip(formulas[1:], pairwise(changes), strict=True):
        if formula and age < before:
            message = f"`until` is {age:.12g}, but the stage before lasts until {before:.12g}."
            cure = "`until` is the age at which a stage ends, not its length: make them ascend."
            numbers.report.add(formula.place, message, cure)
    return changes if changes == sorted(changes) else None
