"""One solve at one fineness: the columns at any time, the long run included."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np

from stategraph.arrays import EPSILON, Floats
from stategraph.engines.passage import leads_to_sink
from stategraph.engines.renewal.calendar_cycles import calendar_cycles
from stategraph.engines.renewal.cycles import Cycles, embedded_cycles
from stategraph.engines.renewal.epoch import Epoch
from stategraph.engines.renewal.fineness import Fineness
from stategraph.engines.renewal.kernel import Kernel
from stategraph.engines.renewal.layout import Layout
from stategraph.engines.renewal.march import March
from stategraph.engines.renewal.step import Step
from stategraph.errors import SolveError, inexact
from stategraph.machine import Progress
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.reachability import closed_classes


class Course:
    """Its rows hold the layout's columns, and then the mean arrivals at each node at ticks."""

    def __init__(self, layout: Layout, fineness: Fineness) -> None:
        self.layout, self.fineness = layout, fineness
        entries = range(len(layout.first_phases))
        self.kernels = [Kernel(Epoch(layout, entry, fineness)) for entry in entries]
        epochs = [kernel.epoch for kernel in self.kernels]
        self.varies = layout.varies or any(epoch.is_aged for epoch in epochs)
        self.error = 4 * max(epoch.error for epoch in epochs) + 4 * fineness.mass
        """Relative; what no comparison of two solves would show."""
        self.blur = max(epoch.blur for epoch in epochs)
        self._known_cycles: dict[float, Cycles] = {}
        self._settled_from, self._remainder = np.inf, np.zeros(layout.columns)

    def at(self, times: Floats) -> Estimate:
        layout = self.layout
        self._extend(float(times[np.isfinite(times)].max(initial=-1.0)))
        found = Estimate.exact(np.zeros((len(times), layout.columns + layout.chain.size)))
        if (is_late := times >= self._settled_from).any():
            found[is_late] = self._limit
            found.error[is_late & np.isfinite(times), : layout.columns] += self._remainder
        if not is_late.all():
            columns = self._march.at(times[~is_late])
            defect = np.abs(1 - columns.value[:, : len(layout.nodes)].sum(axis=1, keepdims=True))
            # Probability that has gone missing might be anywhere, unless rounding explains it.
            share = np.where(defect > 100 * self.fineness.step, 1.0, columns.value)
            doubt = columns.error + self.error * columns.value + defect * share
            found[~is_late, : layout.columns] = Estimate(columns.value, doubt)
            found[times == 0, : layout.columns] = self._first
        return found

    def discounted(self, discount: float) -> Estimate:
        cycles = self._cycles_at(discount)
        return self._doubted(cycles.discounted(discount), cycles)[None]

    def mean_time_to_sink(self) -> Estimate:
        mean, chain = self._cycles.mean_time_to_sink(), self.layout.chain
        if (
            mean == np.inf
            and chain.schedule
            and leads_to_sink(chain, self.layout.hidden_links).all()
        ):
            raise inexact("what is waited for is too rare to be followed beside a calendar.")
        return self._doubted(np.asarray(mean), self._cycles)

    def impulses(self, until: float) -> list[tuple[float, Floats]]:
        self._extend(until if until > 0 else -1.0)
        later = self._march.impulses if until > 0 else []
        return [
            (0.0, self.layout.chain.initial),
            *(each for each in later if each[0] <= until * (1 + 4 * EPSILON)),
        ]

    def since_rough(self, times: Floats) -> Floats:
        """How long before each time the solution was last not smooth; 0 if just then."""
        is_solved = times < self._march.now
        rough, slack = np.array(self._march.rough), 3 * np.spacing(times[is_solved])
        since = np.full(len(times), np.inf)
        latest = rough[np.searchsorted(rough, times[is_solved] + slack, side="right") - 1]
        since[is_solved] = np.where(times[is_solved] - latest > slack, times[is_solved] - latest, 0)
        return since

    def breakpoints(self, start: float, end: float) -> Floats:
        self._extend(end)
        return self._march.edges.rows.copy()

    @cached_property
    def is_periodic(self) -> bool:
        """Whether it has a calendar, or a closed class whose epochs all end at fixed ages."""
        if self.layout.chain.schedule:
            return True
        sent = self.layout.onward(np.zeros(1))[0][0][:, self.layout.unknowns].sum(axis=1)
        is_random = [(k.areas @ sent[k.epoch.columns]) > 0 for k in self.kernels]
        is_random += [True] * len(self.layout.clockless)
        sources, targets = np.nonzero(self._cycles.onward)
        classes = closed_classes(sources, targets, len(is_random))
        return bool(set(classes[classes >= 0]) - set(classes[is_random]))

    @cached_property
    def _march(self) -> March:
        march = March(self.layout, self.kernels, self.fineness, Fraction(0))
        march.begin(Fraction(0), self.layout.settled(self.layout.chain.initial, 0.0))
        return march

    @cached_property
    def _first(self) -> Estimate:
        """The columns at t = 0, where a polynomial would leave a trace of a flow that is 0."""
        layout, phases = self.layout, len(self.layout.nodes)
        held, entered = np.split(layout.settled(layout.chain.initial, 0.0), [phases])
        np.add.at(held, layout.first_phases, entered)
        flows = np.zeros(layout.columns)
        for kernel, mass in zip(self.kernels, entered, strict=True):
            flows += mass * kernel.epoch.first_flows(kernel.start_ages) if mass else 0
        flowing = Estimate(flows[phases:], self.error * flows[phases:])
        return Estimate.joined([Estimate.exact(held), flowing]).rounded(4)

    @property
    def _cycles(self) -> Cycles:
        return self._cycles_at(0.0)

    def _cycles_at(self, discount: float) -> Cycles:
        if discount not in self._known_cycles:
            if self.layout.chain.schedule:
                cycles = calendar_cycles(self.layout, self.kernels, self.fineness, discount)
            else:
                cycles = embedded_cycles(self.layout, self.kernels, discount)
            self._known_cycles[discount] = cycles
        return self._known_cycles[discount]

    @cached_property
    def _limit(self) -> Estimate:
        return self._doubted(self._cycles.averages(), self._cycles)

    def _doubted(self, values: Floats, cycles: Cycles) -> Estimate:
        return Estimate(values, (self.error + cycles.defect) * values).rounded()

    def _extend(self, until: float) -> None:
        """A little past `until`, since the value at an instant is the one just after it."""
        if until < 0 or self._march.now > until * (1 + 1e-12) or self._settled_from < np.inf:
            return
        march, shortest = self._march, min(kernel.duration for kernel in self.kernels)
        is_harmless = not self.varies and not self.layout.chain.schedule.conditions
        march.look_ahead(max(until, 1e-6 * shortest) * (1.5 if is_harmless else 1 + 1e-7))
        with Progress() as progress:
            while march.now <= until * (1 + 1e-12) and self._settled_from == np.inf:
                step = march.advance()
                march.refuse_endless(until)
                if march.is_quiet and step.end - step.start > 4 * self._longest:
                    self._settle(step)
                progress.show("Following the clocks", march.now, until)

    @cached_property
    def _longest(self) -> float:
        """A step that is long beside this may show that the limit is reached."""
        if not self.varies and not self.layout.chain.schedule:
            with suppress(SolveError):
                return float(self._cycles.durations[: len(self.kernels)].max())
        return np.inf

    def _settle(self, step: Step) -> None:
        limit, phases = self._limit.value[: self.layout.columns], len(self.layout.nodes)
        apart = np.abs(step.columns - limit).max(axis=0)
        floors = np.full(len(limit), self.fineness.least * 1e-3)
        floors[phases:] /= step.end
        if (apart <= self.fineness.step * np.where(limit > 0, limit, floors)).all():
            self._settled_from, self._remainder = step.end, apart
