"""One stay in a state whose general clocks all start at its entry, by a fixed quadrature."""

from __future__ import annotations

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.clocks import Start
from stategraph.compiler.closed_forms import CLOSED_FORMS, closed_form
from stategraph.compiler.network import Timer
from stategraph.compiler.phases import Phase
from stategraph.compiler.plan import Plan
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ZERO, Named, Number
from stategraph.laws import Fixed, Law
from stategraph.numerics.polynomials import basis_of
from stategraph.studies.direct.closures import NotDirectError, Values, closure_of

_RARE = np.array([1e-17, 1e-12, 1e-8, 1e-5, 2e-3, 0.06])
_SPENT = np.array([0.4, 1.5, 5, 14, 40, 100, 250])
"""The panels end where a clock has spent such resources; the rare ones as parts of what it can."""


class MovingLaw:
    """Raises `NotDirectError` unless it is a fixed delay, or a plain law on (0, inf)."""

    def __init__(self, start: Start, plan: Plan) -> None:
        network, key = plan.instance.network, start.clock
        clock = network.clocks[key] if isinstance(key, Named) else network.transitions[key].trigger
        written = clock.law if isinstance(clock, Timer) else clock
        family = getattr(written, "family", "")
        if (
            family not in CLOSED_FORMS
            or family == "exponential"
            or start.age != ZERO
            or start.spare
        ):
            raise NotDirectError
        given = getattr(written, "parameters", {}).items()
        nodes = {key: substitute(each.node, plan.instance.values) for key, each in given}
        self._family, self._fixed = family, start.law
        self._parameters = {key: closure_of(node) for key, node in nodes.items()}
        self._moves = not all(isinstance(node, Number) for node in nodes.values())
        self.is_delay = family == "fixed"
        if not self._is_regular(start.law):
            raise NotDirectError

    def at(self, values: Values) -> Law | None:
        """None if it is invalid, or has become a law of another kind."""
        if not self._moves:
            return self._fixed
        given = {key: closure(values) for key, closure in self._parameters.items()}
        law = closed_form(self._family, {key: float(value) for key, value in given.items()})
        return law if law and self._is_regular(law) else None

    def _is_regular(self, law: Law) -> bool:
        if self.is_delay:
            return isinstance(law, Fixed) and 0 < law.support[0] < np.inf
        return law.support == (0, np.inf)


class Stay:
    """It ends by one of the `hazards`, or at its one fixed delay; `nodes` are where they lead."""

    def __init__(self, phase: Phase, plan: Plan) -> None:
        laws = {start: MovingLaw(start, plan) for start in phase.running}
        delays = [law for law in laws.values() if law.is_delay]
        outcomes = [outcome for each in phase.atoms.values() for outcome in each]
        if set(phase.running.values()) != {1} or not len(delays) == len(outcomes) <= 1:
            raise NotDirectError
        self._laws = [*(laws[hazard.start] for hazard in phase.hazards), *delays]
        self._wearing = len(phase.hazards)
        self.nodes = [hazard.node for hazard in phase.hazards]
        self.nodes += [node for outcome in outcomes for node in outcome.nodes.values()]

    def totals(self, values: Values, rate: float) -> Floats | float:
        """Its mean length, and then the chance of each end, if it also ends at that `rate`."""
        laws = [law for each in self._laws if (law := each.at(values))]
        if len(laws) < len(self._laws) or not rate >= 0:
            return np.nan
        wearing = laws[: self._wearing]
        delay = laws[-1].support[0] if len(laws) > self._wearing else np.inf
        if not wearing:
            return np.array(
                [-np.expm1(-rate * delay) / rate if rate else delay, np.exp(-rate * delay)]
            )
        at_delay = [
            float(law.wear(np.array(delay)).resource) if delay < np.inf else np.inf
            for law in wearing
        ]
        ages, weights = _rule(wearing, at_delay, rate, delay)
        worn = [law.wear(ages) for law in wearing]
        weights *= np.exp(-sum((each.resource for each in worn), rate * ages))
        length, chances = weights.sum(), [weights @ each.hazard for each in worn]
        chances += [np.exp(-sum(at_delay) - rate * delay)] * (len(laws) > self._wearing)
        is_whole = abs(sum(chances) + rate * length - 1) < 2e-13
        has_ended = ages[-1] > 0.9 * delay or weights[-1] < 1e-17 * length
        return np.array([length, *chances]) if is_whole and has_ended else np.nan


def _rule(
    laws: list[Law], at_delay: list[float], rate: float, delay: float
) -> tuple[Floats, Floats]:
    """Gauss's rule in the logarithm of the age, in which a power of the age is smooth."""
    ends = [
        law.age_at(np.concatenate([_RARE * min(1, most), _SPENT]))
        for law, most in zip(laws, at_delay, strict=True)
    ]
    last = min(delay, *(each[-1] for each in ends))
    edges = np.concatenate([*ends, _SPENT / rate if rate else []])
    edges = np.log(np.sort(np.append(edges[edges < last], last)))
    basis, widths = basis_of(20), (edges[1:] - edges[:-1])[:, None]
    ages = np.empty((len(edges), basis.degree))
    weights, first = np.empty_like(ages), np.exp(edges[0])
    ages[0], weights[0] = first * basis.points, first * basis.weights
    ages[1:] = np.exp(edges[:-1, None] + widths * basis.points)
    weights[1:] = ages[1:] * widths * basis.weights
    return ages.ravel(), weights.ravel()
