"""What an optimisation gives back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from stategraph.arrays import Floats
from stategraph.compiler.network import Network
from stategraph.display import Displayed
from stategraph.errors import SolveError
from stategraph.measures.result import Measure, Result, data_frame, plain
from stategraph.measures.solve import Request

if TYPE_CHECKING:
    import pandas as pd


class InfeasibleError(SolveError):
    """No point that was tried meets `subject_to`. `parameters` come nearest."""

    parameters: dict[str, float]


class Standing(NamedTuple):
    """Of one constraint at one point. Any condition but a comparison has no two sides."""

    condition: str
    left: float | None
    right: float | None
    is_active: bool
    """Whether the point is at its limit."""


@dataclass(frozen=True, eq=False)
class Point:
    """One choice of the parameters, and what the model gives for it."""

    parameters: dict[str, float]
    at_bound: list[str]
    goals: Result
    """By their text in `minimize` and `maximize`."""
    constraints: list[Standing]
    measures: Result
    """All of the model's."""

    def __getitem__(self, name: str) -> Measure:
        return self.goals[name] if name in self.goals.measures else self.measures[name]

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "at_bound": self.at_bound,
            "goals": self.goals.to_dict()["measures"],
            "constraints": [
                {"condition": text, "left": plain(left), "right": plain(right), "active": active}
                for text, left, right, active in self.constraints
            ],
            **self.measures.to_dict(),
        }

    def numbers(self) -> dict[str, float]:
        """The parameters, the goals, and the other measures that are not curves."""
        measures = {**self.goals, **self.measures}
        values = {name: float(m.value) for name, m in measures.items() if not m.is_curve}
        return self.parameters | values


@dataclass(frozen=True)
class Search:
    """What was searched, and what a reader should know of the outcome."""

    bounds: dict[str, tuple[float, float]]
    units: dict[str, str]
    """Of each parameter; empty for a pure number, or where it cannot be known."""
    maximized: list[str]
    evaluations: int
    skipped: int
    """Points at which the model is invalid, or could not be solved."""
    is_exhaustive: bool
    """Whether every possible point was tried."""
    is_simulated: bool
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {
            "evaluations": self.evaluations,
            "skipped": self.skipped,
            "exhaustive": self.is_exhaustive,
            "simulated": self.is_simulated,
            "notes": self.notes,
        }


class Current(NamedTuple):
    """The model's own parameters, to compare with."""

    parameters: dict[str, float]
    goal: float
    is_feasible: bool
    gain: float
    """By how much the optimum's goal is better. It may be negative if these are not allowed."""


class NearOptimal(NamedTuple):
    """How far each parameter may move alone, with the constraints met and little lost."""

    ranges: dict[str, tuple[float, float]]
    limit: float
    """The worst value of the goal within them."""
    rule: str
    """The limit in words."""


class Trail(NamedTuple):
    """What it takes to draw the goal around an optimum."""

    network: Network
    request: Request
    values: dict[tuple[float, ...], Floats]
    """Of the points that were solved, and that differ from the optimum in one parameter."""


@dataclass(frozen=True, eq=False)
class Optimum(Point, Displayed):
    """The best point for one goal."""

    current: Current | None
    """None if the model cannot be solved at its own parameters."""
    near_optimal: NearOptimal
    search: Search
    _trail: Trail | None = field(default=None, repr=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        now, near = self.current, self.near_optimal
        current = now and {
            "parameters": {name: plain(value) for name, value in now.parameters.items()},
            "goal": plain(now.goal),
            "feasible": now.is_feasible,
            "gain": plain(now.gain),
        }
        ranges = {name: list(ends) for name, ends in near.ranges.items()}
        return super().to_dict() | {
            "current": current,
            "near_optimal": {"ranges": ranges, "limit": plain(near.limit), "rule": near.rule},
            **self.search.to_dict(),
        }

    def to_pandas(self) -> pd.DataFrame:
        """One row, with a column for each parameter and each measure that is a number."""
        return _frame([self.numbers()])


@dataclass(frozen=True, eq=False)
class Front(Displayed):
    """Points at which no goal gets better unless another gets worse, sorted by the first goal."""

    points: list[Point]
    search: Search

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: int) -> Point:
        return self.points[index]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"front": [point.to_dict() for point in self], **self.search.to_dict()}

    def to_pandas(self) -> pd.DataFrame:
        """A row for each point, with a column for each parameter and each number."""
        return _frame([point.numbers() for point in self])


def _frame(rows: list[dict[str, float]]) -> pd.DataFrame:
    names = list(dict.fromkeys(name for row in rows for name in row))
    return data_frame(([row.get(name) for name in names] for row in rows), names)
