"""The likelihood of one family: its highest point, and how far each quantity may stray from it."""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from stategraph.studies.fit.climbing import NoMaximumError, climb
from stategraph.studies.fit.families import Family, Quantity
from stategraph.studies.fit.sample import Sample

_SIZES = (-600.0, 600.0)
"""What a float can hold, with room to spare."""
_ENDLESS = math.log(1e30)
"""A duration so far from those of the records counts as 0, or as infinite."""
_SCAN_STEP = 1.0
_ROUGH, _CLOSE, _FINE = 1e-4, 1e-6, 1e-8
_HOPELESS = 1e3
"""The scan turns back this far below its best, and a further 10 for each item."""


class Point(NamedTuple):
    log_likelihood: float
    form: float
    size: float


class Surface:
    def __init__(self, family: Family, sample: Sample) -> None:
        self.family, self.sample = family, sample
        self.noise = 1e-7 + 1e-12 * sample.item_count
        """Log-likelihoods that differ by less are the same."""

    def height(self, form: float, size: float) -> float:
        if not _SIZES[0] <= size <= _SIZES[1]:
            return -math.inf
        return self.sample.log_likelihood(self.family.law(form, size))

    @cached_property
    def ridge(self) -> list[Point]:
        """The best size for each of a ladder of forms, from the least form to the greatest."""
        points = [middle := self._best_size(0.0, 0.0, _ROUGH)]
        floor = _HOPELESS + 10 * self.sample.item_count
        for wall in self.family.forms:
            last = middle
            for form in np.linspace(0, wall, math.ceil(abs(wall) / _SCAN_STEP) + 1)[1:].tolist():
                points.append(last := self._best_size(form, last.size, _ROUGH))
                if last.log_likelihood < max(points).log_likelihood - floor:
                    break
        return sorted(points, key=lambda point: point.form)

    @cached_property
    def peak(self) -> Point:
        """The highest of all the ridge's summits, if it stands above both of the ridge's ends."""
        ridge = self.ridge
        tops = [
            point
            for at, point in enumerate(ridge)
            if point == max(ridge[max(at - 1, 0) : at + 2]) and point.log_likelihood > -math.inf
        ]
        if not tops:
            raise NoMaximumError("the times are too far apart for its likelihood to be computed")
        peak = max(map(self._summit, tops))
        for end, limit in zip((ridge[0], ridge[-1]), self.family.limits, strict=True):
            end = self._best_size(end.form, end.size, _FINE)
            if limit and end.log_likelihood > peak.log_likelihood - self.noise:
                raise NoMaximumError(f"its likelihood keeps rising as {limit}")
        if abs(peak.size) > _ENDLESS:
            where = "past 1e30" if peak.size > 0 else "below 1e-30"
            raise NoMaximumError(
                f"its likelihood rises until its scale is {where} times the records'"
            )
        return peak

    def _summit(self, top: Point) -> Point:
        @cache
        def at(form: float) -> Point:
            return self._best_size(form, top.size, _FINE)

        def height(form: float) -> float:
            return at(form).log_likelihood

        return at(climb(height, top.form, _SCAN_STEP / 2, self.family.forms, _FINE))

    def _best_size(self, form: float, start: float, tolerance: float) -> Point:
        step = min(0.5, math.exp(-form))
        size = climb(lambda size: self.height(form, size), start, step, _SIZES, tolerance)
        return Point(self.height(form, size), form, size)

    def bound(self, quantity: Quantity, side: int, drop: float) -> float:
        """The logarithm of its least (`side` -1) or greatest (1) value that is likely enough.

        Likely enough is within `drop` of the peak, with the other coordinate at its best.
        """
        level = self.peak.log_likelihood - drop
        # The outermost point, since the likely region may be in several pieces.
        likely = [self.peak, *(point for point in self.ridge if point.log_likelihood > level)]
        start = max(likely, key=lambda point: side * quantity.logarithm(point.form, point.size))
        inner = quantity.logarithm(start.form, start.size)
        walls = self.family.forms
        wall = _ENDLESS if quantity.dimension else max(side * quantity.offset(f) for f in walls)
        if side * inner >= wall:
            return side * math.inf
        if inner == -side * math.inf or abs(inner) > _SIZES[1]:
            start, inner = self.peak, quantity.logarithm(self.peak.form, self.peak.size)

        @cache
        def best(logarithm: float) -> Point:
            point = self._best_with(quantity, logarithm, start)
            if point.log_likelihood > self.peak.log_likelihood + 100 * self.noise:
                raise NoMaximumError("the search for its maximum did not converge")
            return point

        def excess(logarithm: float) -> float:  # the root makes it nearly a straight line
            fall = min(max(self.peak.log_likelihood - best(logarithm).log_likelihood, 0.0), 1e6)
            return math.sqrt(fall) - math.sqrt(drop)

        step = 2 / math.sqrt(self.sample.failure_count)
        step *= min(1.0, math.exp(-self.peak.form / 2)) if quantity.dimension else 1.0
        while excess(outer := side * min(side * inner + step, wall)) < 0:
            if side * outer >= wall:
                return side * math.inf
            inner, step, start = outer, 2 * step, best(outer)
        end = (
            inner if excess(inner) >= 0 else optimize.brentq(excess, inner, outer, xtol=1e-7 * step)
        )
        return side * math.inf if self._is_hemmed_in(best(end), quantity) else end

    def _best_with(self, quantity: Quantity, logarithm: float, start: Point) -> Point:
        if not quantity.dimension:
            return self._best_size(logarithm * quantity.offset(1.0), start.size, _CLOSE)
        form = climb(
            lambda form: self._holding(quantity, logarithm, form).log_likelihood,
            start.form,
            min(0.5, 2 / math.sqrt(self.sample.failure_count)),
            self.family.forms,
            _CLOSE,
        )
        return self._holding(quantity, logarithm, form)

    def _holding(self, quantity: Quantity, logarithm: float, form: float) -> Point:
        size = (logarithm - quantity.offset(form)) / quantity.dimension
        return Point(self.height(form, size), form, size)

    def _is_hemmed_in(self, point: Point, quantity: Quantity) -> bool:
        """Whether the end of the search, and not the records, made the likelihood fall here."""
        if abs(point.size) > 0.98 * _SIZES[1]:
            return True
        least, greatest = self.family.forms
        if (
            not quantity.dimension
            or least == greatest
            or least + 0.01 < point.form < greatest - 0.01
        ):
            return False
        logarithm = quantity.logarithm(point.form, point.size)
        inwards = self._holding(quantity, logarithm, point.form - math.copysign(0.1, point.form))
        return point.log_likelihood - inwards.log_likelihood > 1e-4
