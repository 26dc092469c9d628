"""One stay in a state whose general clocks all start at its entry, by a fixed quadrature."""

from __future__ import annotations

from functools import reduce

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.clocks import Start
from stategraph.compiler.closed_forms import CLOSED_FORMS, closed_form
from stategraph.compiler.network import Timer
from stategraph.compiler.phases import Phase
from stategraph.compiler.plan import Plan
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import ZERO, Named, Number
from stategraph.laws import Law
from stategraph.numerics.polynomials import basis_of
from stategraph.studies.direct.closures import POINTS, NotDirectError, Values, closure_of

_ALL_AGES = 0, np.inf
_RARE = np.array([1e-17, 1e-12, 1e-8, 1e-5, 2e-3, 0.06])
_SPENT = np.array([0.4, 1.5, 5, 14, 40, 100, 250])
_LEVELS, _PARTS = np.append(_RARE, _SPENT), np.append(_RARE, _SPENT * np.inf)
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
        self._family, self.first = family, start.law
        self.parameters = {key: closure_of(node) for key, node in nodes.items()}
        self.moves = not all(isinstance(node, Number) for node in nodes.values())
        self.is_delay = family == "fixed"
        least, most = start.law.support
        if not (0 < least < np.inf if self.is_delay else (least, most) == _ALL_AGES):
            raise NotDirectError

    def at(self, values: Values, row: int) -> Law | None:
        """Of one that is no delay. None if it is invalid, or has become a law of another kind."""
        if not self.moves:
            return self.first
        given = {key: each(values) + values[POINTS] for key, each in self.parameters.items()}
        law = closed_form(self._family, {key: float(each[row]) for key, each in given.items()})
        return law if law and law.support == _ALL_AGES else None


class Stay:
    """It ends by one of the `hazards`, or at its one fixed delay; `nodes` are where they lead."""

    def __init__(self, phase: Phase, plan: Plan) -> None:
        laws = {start: MovingLaw(start, plan) for start in phase.running}
        delays = [law.parameters["delay"] for law in laws.values() if law.is_delay]
        outcomes = [outcome for each in phase.atoms.values() for outcome in each]
        if set(phase.running.values()) != {1} or not len(delays) == len(outcomes) <= 1:
            raise NotDirectError
        self._wearing = [laws[hazard.start] for hazard in phase.hazards]
        self._delay = delays[0] if delays else None
        self.nodes = [hazard.node for hazard in phase.hazards]
        self.nodes += [node for outcome in outcomes for node in outcome.nodes.values()]

    def totals(self, values: Values, rates: Floats) -> Floats:
        """By point: its mean length, and the chance of each end, if it also ends at `rates`."""
        delays, width = values[POINTS] + np.inf, 1 + len(self.nodes)
        if self._delay:
            delays = values[POINTS] + self._delay(values)
            delays[(delays <= 0) | (delays == np.inf)] = np.nan
        if not any(each.moves for each in self._wearing):
            return _totals([each.first for each in self._wearing], delays, rates)[:, :width]
        found = np.full((len(rates), width), np.nan)
        for row in range(len(rates)):
            laws = [law for each in self._wearing if (law := each.at(values, row))]
            if len(laws) == len(self._wearing):
                found[row] = _totals(laws, delays[row, None], rates[row, None])[0, :width]
        return found


def _totals(laws: list[Law], delays: Floats, rates: Floats) -> Floats:
    """By point: the mean length, the chance that each law ends it, and that the delay does."""
    if not laws:
        length = np.where(rates == 0, delays, -np.expm1(-rates * delays) / rates)
        return np.array([length, np.exp(-rates * delays)]).T
    at_delay = [np.where(delays < np.inf, law.wear(delays).resource, np.inf) for law in laws]
    ages, weights = _rule(laws, at_delay, rates, delays)
    worn = [law.wear(ages) for law in laws]
    survival = np.exp(-sum((each.resource for each in worn), rates[:, None] * ages))
    weights *= survival
    length, chances = weights.sum(axis=1), [np.vecdot(weights, each.hazard) for each in worn]
    chances.append(np.exp(-sum(at_delay, np.fmax(rates * delays, 0))))
    is_whole = abs(sum(chances, rates * length) - 1) < 2e-13
    has_ended = (ages[:, -1] > 0.9 * delays) | (ages[:, -1] * survival[:, -1] < 1e-17 * length)
    return np.where(is_whole & has_ended, [length, *chances], np.nan).T


def _rule(
    laws: list[Law], at_delay: list[Floats], rates: Floats, delays: Floats
) -> tuple[Floats, Floats]:
    """Gauss's rule in the logarithm of the age, in which a power of the age is smooth.

    A point that needs fewer panels than another ends in some of no width.
    """
    ends = [
        law.age_at(np.fmin(_LEVELS, most[:, None] * _PARTS))
        for law, most in zip(laws, at_delay, strict=True)
    ]
    last = reduce(np.minimum, (each[:, -1:] for each in ends), delays[:, None])
    edges = np.minimum(np.concatenate([*ends, _SPENT / rates[:, None]], axis=1), last)
    edges.sort()
    edges = edges[:, : 1 + np.count_nonzero((edges < last).any(axis=0)), None]
    basis, logs = basis_of(20), np.log(edges)
    widths = logs[:, 1:] - logs[:, :-1]
    first, later = edges[:, :1], np.exp(logs[:, :-1] + widths * basis.points)
    ages = np.concatenate([first * basis.points, later], axis=1)
    weights = np.concatenate([first * basis.weights, later * widths * basis.weights], axis=1)
    return ages.reshape(len(last), -1), weights.reshape(len(last), -1)
