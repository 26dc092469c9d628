"""Lower laws and named clocks."""

from dataclasses import dataclass, replace

from stategraph import spec
from stategraph.compiler.formulas import FormulaReader
from stategraph.compiler.network import Calendar, Formula, Law, Timer
from stategraph.compiler.scope import Context, Scope
from stategraph.errors import listed
from stategraph.expressions.dimensions import DURATION, RATE
from stategraph.spec.distribution import Distribution
from stategraph.spec.family import Family, form_of
from stategraph.spec.laws import Duration, Share, Stage, dimension_of
from stategraph.spec.location import BROKEN, Location


@dataclass(frozen=True)
class LawReader:
    formulas: FormulaReader
    scope: Scope
    of_a_duration: bool = True

    def law(self, duration: Duration, location: Location) -> Law:
        if isinstance(duration, Distribution):
            return Law("scipy", {}, location.place, distribution=duration)
        if not isinstance(duration, spec.Law):
            return Law("fixed", {"delay": self._read(duration, location)}, location.place)
        given = {family: value for family, value in duration if value is not None}
        if len(given) != 1:
            message = f"one law belongs here, and there {'are several' if given else 'is none'}."
            cure = "Write `{weibull: {shape: 2, scale: 100}}`; combine laws with `sum` or `min`."
            return self._refused(location, message, cure)
        ((family, value),) = given.items()
        inside = location / family
        if isinstance(value, Family):
            return self._family(family, value, inside)
        if not isinstance(value, list):
            hazard = self.formulas.read(value, inside, self.scope, Context.HAZARD, RATE)
            return Law(family, {"hazard": hazard}, location.place)
        if not value:
            return self._refused(inside, f"`{family}` is empty.", "List at least one entry.")
        parts = (
            self._part(item, inside / index, index == len(value) - 1)
            for index, item in enumerate(value)
        )
        return Law(family, {}, location.place, tuple(parts))

    def clock(self, clock: spec.Clock, location: Location) -> Timer | Calendar:
        given = {key for key, value in clock if value is not None}
        if clock.after is not None and given <= {"after", "age"}:
            age = None if clock.age is None else self._read(clock.age, location / "age")
            return Timer(self.law(clock.after, location / "after"), age)
        if clock.every is not None and given <= {"every", "first"}:
            first = None if clock.first is None else self._read(clock.first, location / "first")
            return Calendar(self._read(clock.every, location / "every"), first)
        cure = "Write `{after: law}`, perhaps with `age`, or `{every: T}`, perhaps with `first`."
        return Timer(self._refused(location, "a clock either runs out or ticks.", cure))

    def _family(self, family: str, parameters: Family, location: Location) -> Law:
        given = {key: value for key, value in parameters if value is not None}
        formulas = {
            key: self._parameter(family, value, location / key) for key, value in given.items()
        }
        if form_of(type(parameters), given) is None:
            message = f"`{family}` is given {listed(given) or 'no parameters'}, which fixes no law."
            return self._refused(location, message, parameters.advice())
        return Law(family, formulas, location.place)

    def _part(self, item: Duration | Share | Stage, location: Location, is_last: bool) -> Law:
        """One law of a combination; its `weight` or `until` joins its parameters."""
        if not isinstance(item, Share | Stage):
            return self.law(item, location)
        law = self.law(item.law, location / "law")
        if isinstance(item, Stage) and (item.until is None) != is_last:
            cure = "Give `until` to every stage but the last."
            self._refused(location, f"this stage has {'an' if is_last else 'no'} `until`.", cure)
        own = {
            key: self._parameter(law.family, value, location / key)
            for key, value in item
            if key != "law" and value is not None
        }
        return replace(law, parameters=law.parameters | own)

    def _parameter(self, family: str, value: object, location: Location) -> Formula:
        return self._read(value, location, dimension_of(family, location.key))

    def _read(self, value: object, location: Location, dimension: int | None = DURATION) -> Formula:
        dimension = dimension if self.of_a_duration else None
        return self.formulas.read(value, location, self.scope, dimension=dimension)

    def _refused(self, location: Location, message: str, cure: str) -> Law:
        self.formulas.report.add(location.place, message, cure)
        return self.law(BROKEN, location)
