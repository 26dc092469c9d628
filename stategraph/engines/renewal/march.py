"""Follow the renewal equations through time, in steps whose widths follow from their errors."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from stategraph.arrays import EPSILON, Floats, Stack, totals
from stategraph.compiler.schedule import SILENCE, SNAP, Cue, exact
from stategraph.engines.renewal.births import Births
from stategraph.engines.renewal.echoes import Echoes
from stategraph.engines.renewal.fineness import Fineness
from stategraph.engines.renewal.kernel import Kernel
from stategraph.engines.renewal.layout import MOST_RESTS, Layout
from stategraph.engines.renewal.step import INSET, Step, take_step
from stategraph.errors import inexact
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.polynomials import tail, terms

MOST_STEPS = 100_000


class March:
    def __init__(
        self, layout: Layout, kernels: Sequence[Kernel], fineness: Fineness, origin: Fraction
    ) -> None:
        self.layout, self.fineness, self.basis = layout, fineness, fineness.basis
        self.origin = self.now = self._horizon = float(origin)
        self.rough = [self.now]
        """The times so far at which the solution is not smooth."""
        self.edges = Stack()
        self.edges.push(self.now)
        self.series = Stack(self.basis.degree + 1, layout.columns)
        self.errors = Stack(layout.columns)
        self.areas = np.zeros(layout.columns)
        """The integral of each column so far."""
        self.impulses: list[tuple[float, Floats]] = []
        """The instants at which something happens, with the arrivals at each node."""
        self._pulses: list[float] = []
        """Of each instant: 1 at a calendar's tick, or else the probability that starts clocks."""
        self.held = np.zeros(len(layout.nodes))
        """The probability of each phase, just after `now`."""
        flowing = zip(kernels, layout.is_flowing.tolist(), strict=True)
        self._pasts = [Births(kernel, is_flowing, self.now) for kernel, is_flowing in flowing]
        self._echoes = Echoes(layout, kernels)
        self._due: list[tuple[float, Fraction, int, Fraction]] = []
        self._cues: Iterator[tuple[Fraction, Cue]] = iter(())
        self._next_cue: tuple[Fraction, Cue] | None = None
        self._last_cue = origin
        self._spread = self.held.copy()
        self._slowest = max(kernel.duration for kernel in kernels)
        self._width = min(kernel.duration for kernel in kernels)
        self.widest = np.inf
        self._units = np.ones(layout.columns)
        self._units[len(self.held) :] = layout.outlets_flow / self._width

    def begin(self, time: Fraction, rests: Floats) -> None:
        """With so much probability at each rest."""
        self._admit(time, rests[len(self.held) :])
        self.held[self.layout.clockless] = rests[self.layout.clockless]
        self._echoes.spread(time, rests[self.layout.unknowns], is_everywhere=True)

    def look_ahead(self, horizon: float) -> None:
        """No step passes the horizon, beyond which a rate or an age may make no sense."""
        if horizon > self._horizon:
            self._echoes.look_ahead(self._horizon, horizon)
            self._horizon = horizon
            for past in self._pasts:
                past.look_ahead(self.now, horizon)
            self._cues = self.layout.chain.schedule.between(self._last_cue, horizon)
            self._next_cue = next(self._cues, None)

    @property
    def is_quiet(self) -> bool:
        """Whether no cohort has an atom still to come."""
        return not self._due

    def refuse_endless(self, until: float) -> None:
        """Instants that do not fade take a step each, so their pace foretells the steps."""
        count, layout = len(self._pulses), self.layout
        may_stop = count <= MOST_RESTS or layout.varies or layout.chain.schedule.conditions
        if may_stop or count * (until - self.origin) < 20 * MOST_STEPS * (self.now - self.origin):
            return
        if all(max(self._pulses[-back:][:16]) >= 1 - 1e-6 for back in (16, 160, 320)):
            raise inexact(
                f"following the clocks up to t = {until:.6g} would take more than"
                f" {MOST_STEPS:,} steps.",
                "Ask for earlier times, or the long run.",
            )

    def at(self, times: Floats) -> Estimate:
        """The columns, just after each time."""
        edges = self.edges.rows
        steps = np.searchsorted(edges[1:-1], times + 3 * np.spacing(times), side="right")
        places = np.clip((times - edges[steps]) / (edges[steps + 1] - edges[steps]), 0, 1)
        values = (terms(places, self.basis.degree)[:, None] @ self.series.rows[steps])[:, 0]
        return Estimate(np.maximum(values, 0), self.errors.rows[steps])

    def advance(self) -> Step:
        """One step, and then the instant that it ends at."""
        if len(self.series) >= MOST_STEPS:
            raise inexact(
                f"following the clocks up to t = {self.now:.6g} took {MOST_STEPS:,} steps.",
                "Ask for earlier times, or the long run.",
            )
        instant = min(
            self._due[0][0] if self._due else np.inf,
            float(self._next_cue[0]) if self._next_cue else np.inf,
        )
        step = self._accepted(min(instant, self._horizon, self.now + self.widest))
        series = self.basis.to_series @ step.columns
        self.edges.push(step.end)
        self.series.push(series)
        self.areas += (step.end - step.start) * self.basis.integral[-1] @ step.columns
        dropped = 4 * sum(past.lost for past in self._pasts) * self._units
        forgotten = 1e3 * self.fineness.negligible * np.abs(self.areas) / (step.end - self.origin)
        self.errors.push(tail(series) + dropped + forgotten)
        for entry, past in enumerate(self._pasts):
            past.accept(step.densities[:, entry])
        self.now, self._spread = step.end, step.spread
        self.held = step.columns[-1, : len(self.held)].copy()
        if instant <= self.now * (1 + SNAP):
            self._pass_instant()
        elif self._echoes.pass_mark(self.now):
            self.rough.append(self.now)
        return step

    def _accepted(self, stop: float) -> Step:
        start, marks, degree = self.now, self._echoes.marks, self.basis.degree
        narrowest = max(1024 * INSET * start, 1e-100 * self._slowest)
        end = marks.first_firm(min(stop, start + 1.15 * max(self._width, narrowest)))
        end = stop if end > stop * (1 - 4 * SNAP) else end
        resting, failures = self.held[self.layout.clockless], list[tuple[float, float]]()
        while True:
            step, width = (
                take_step(self.layout, self.basis, self._pasts, resting, start, end),
                end - start,
            )
            if (excess := self._excess(step)) <= 1 or width <= 2 * narrowest:
                break
            order = float(degree)
            if failures:  # beside a singularity, the error falls far more slowly
                order = math.log(failures[-1][1] / excess) / math.log(failures[-1][0] / width)
            shrunk = min(max(0.7 * excess ** (-1 / min(max(order, 1.5), degree)), 0.01), 0.6)
            mark = marks.heaviest(end if len(failures) < 2 else start + shrunk * width)
            failures.append((width, excess))
            end = mark or start + max(shrunk * width, narrowest)
        growth = min(0.75 * max(excess, 1e-300) ** (-1 / degree), 8.0)
        if (distance := start - self.rough[-1]) < 3 * width:  # a singularity there is receding
            growth = max(growth, 0.9) * min(1 + width / max(distance, 2 * width / 3), 2)
        self._width = max(
            growth * width, 0 if failures or width > 0.9 * self._width else self._width
        )
        return step

    def _excess(self, step: Step) -> float:
        """The worst error, as a multiple of what a step may make."""
        fineness, phases, width = self.fineness, len(self.held), step.end - step.start
        sizes = np.abs(step.columns).max(axis=0)
        floors = np.full(len(sizes), fineness.least)
        floors[phases:] /= max(step.end - self.origin, self._slowest)
        usual = min(1, 100 * fineness.least) * self.areas / (step.end - self.origin)
        scales = np.maximum(sizes, np.maximum(floors, usual))
        blur = 8 * INSET * step.end / width  # the times are rounded
        allowed = (fineness.step + 64 * EPSILON) * scales + blur * np.ptp(step.columns, axis=0)
        excess = [tail(self.basis.to_series @ step.columns) / allowed]
        # A pulse between the nodes leaves no trace in the series, but it does in the balance.
        gained, lost = (
            width * self.basis.integral[-1] @ flows for flows in (step.inflows, step.outflows)
        )
        imbalance = step.columns[-1, :phases] - self.held - gained + lost
        outflows = width * totals(self.layout.outlet_phases, allowed[phases:], phases)
        slack = (
            allowed[:phases]
            + (fineness.step + blur) * (self.held + np.abs(gained) + np.abs(lost))
            + outflows
        )
        excess.append(np.abs(imbalance) / (4 * slack))
        for past, ages, densities in zip(
            self._pasts, step.start_ages, step.densities.T, strict=True
        ):
            if ages.shape[1] > 1:
                doubt = tail(self.basis.to_series @ ages.T) / (
                    ages.max(axis=1) + past.kernel.duration
                )
                weight = min(1, width * np.abs(densities).max() / fineness.least)
                excess.append(weight * doubt / (fineness.step + blur))
        return float(np.nan_to_num(np.concatenate(excess), nan=1e300, posinf=1e300).max())

    def _pass_instant(self) -> None:
        layout, latest = self.layout, self.now * (1 + SNAP)
        due: dict[tuple[int, Fraction], Fraction] = {}
        time, cue = None, SILENCE
        while self._due and self._due[0][0] <= latest:
            _, time, entry, birth = heapq.heappop(self._due)
            due[entry, birth] = time - birth
        if self._next_cue and float(self._next_cue[0]) <= latest:
            time, cue = self._next_cue
            self._last_cue, self._next_cue = time, next(self._cues, None)
        assert time is not None
        leads = layout.chain.cues.get(cue, np.arange(layout.chain.size))
        arrivals = totals(leads[layout.nodes], np.maximum(self._spread, 0), layout.chain.size)
        for entry, past in enumerate(self._pasts):
            if not past.cohorts:
                continue
            atoms = [due.get((entry, birth)) for birth in past.cohorts]
            ages = self.now * (1 - INSET) - past.births
            ages[[atom is not None for atom in atoms]] = [
                float(atom) * (1 - 4 * EPSILON) for atom in atoms if atom is not None
            ]
            held = past.of_cohorts(ages[:, None])[: len(past.epoch.phases), :, 0]
            for atom in set(atoms):
                phases, chances, nodes = past.epoch.ways(atom, cue)
                mass = held[:, [each == atom for each in atoms]].sum(axis=1)
                arrivals += totals(nodes, mass[phases] * chances, len(arrivals))
        self.impulses.append((float(time), arrivals))
        rests = self._kept(time, cue, layout.settled(arrivals, self.now))
        jumps = np.abs(rests - np.append(self.held, np.zeros(len(self._pasts))))
        self.held = rests[: len(self.held)].copy()
        self._pulses.append(1.0 if cue.calendars else float(rests[len(self.held) :].sum()))
        self._admit(time, rests[len(self.held) :])
        self._echoes.spread(time, jumps[layout.unknowns], is_everywhere=cue != SILENCE)
        self.rough.append(self.now)

    def _kept(self, time: Fraction, cue: Cue, rests: Floats) -> Floats:
        """What goes on from an instant."""
        return rests

    def _admit(self, time: Fraction, masses: Floats) -> None:
        time = exact(float(time)) if time.denominator >> 128 else time
        for entry, (past, mass) in enumerate(zip(self._pasts, masses.tolist(), strict=True)):
            if mass > self.fineness.negligible:
                self.held[past.epoch.phases[0]] += mass
                for due in (time + atom for atom in past.add_cohort(time, mass)):
                    heapq.heappush(self._due, (float(due), due, entry, time))
            else:
                past.lost += mass
