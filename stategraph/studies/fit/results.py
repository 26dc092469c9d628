"""What a fit gives back."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from stategraph.display import Displayed
from stategraph.errors import Problem, suggestion
from stategraph.measures.result import plain
from stategraph.spec import Law
from stategraph.studies.fit.families import FAMILIES

if TYPE_CHECKING:
    from stategraph.studies.fit.sample import Sample


class Target(NamedTuple):
    """How long a law keeps a reliability."""

    reliability: float
    interval: float
    """The age at which the reliability has fallen to that."""
    lower_bound: float
    """The one-sided confidence bound of that age."""
    is_extrapolated: bool
    """The interval is past the last record, or before the first failure or calibration."""


@dataclass(frozen=True)
class Fit:
    """One law. Its numbers are in the records' unit of time."""

    name: str
    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    """By profile likelihood. An end that the records do not bound is 0 or infinite."""
    log_likelihood: float
    time_unit: str | None
    target: Target | None

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def yaml(self) -> str:
        """What to write in a model, after `after:` or `lifetime:`."""
        digits = self._digits
        pairs = (f"{key}: {x:.{digits}g}{self._unit(key)}" for key, x in self.parameters.items())
        return f"{{{self.name}: {{{', '.join(pairs)}}}}}"

    @property
    def law(self) -> Law:
        """For a model that is built in Python."""
        values = {
            key: f"{value!r}{unit}" if (unit := self._unit(key)) else value
            for key, value in self.parameters.items()
        }
        return Law.model_validate({self.name: values})

    @property
    def _digits(self) -> int:
        """Six, and more where a parameter is known so well that six would move it."""
        widths = (math.log(high / low) for low, high in self.intervals.values() if 0 < low < high)
        return max(6, 3 - math.floor(math.log10(min([1.0, *widths]))))

    def _unit(self, key: str) -> str:
        dimension = FAMILIES[self.name].parameters[key].dimension
        if not (dimension and self.time_unit):
            return ""
        plural = "s" * (self.time_unit in ("week", "month", "year"))
        return f" {self.time_unit}{plural}" if dimension > 0 else f" per {self.time_unit}"

    def to_dict(self) -> dict[str, Any]:
        found = {
            "parameters": dict(self.parameters),
            "intervals": {key: plain(list(ends)) for key, ends in self.intervals.items()},
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "yaml": self.yaml,
        }
        if self.target:
            found["target"] = {key: plain(value) for key, value in self.target._asdict().items()}
        return found


@dataclass(frozen=True, eq=False)
class Fits(Displayed, Mapping[str, Fit]):
    """Each law that could be fitted, by its name, with the least AIC first."""

    _ranked: dict[str, Fit]
    unfitted: dict[str, str]
    """Why the records do not determine each of the other laws."""
    confidence: float
    notes: tuple[str, ...]
    """Reasons for doubt."""
    notices: tuple[Problem, ...]
    """What was assumed in reading the records."""
    _sample: Sample = field(repr=False)

    @property
    def best(self) -> Fit:
        return next(iter(self._ranked.values()))

    def __getitem__(self, name: str) -> Fit:
        if name in self.unfitted:
            raise KeyError(f"`{name}` was not fitted: {self.unfitted[name]}.")
        if name not in self._ranked:
            raise KeyError(f"`{name}` is not among the fits. {suggestion(str(name), self)}")
        return self._ranked[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranked)

    def __len__(self) -> int:
        return len(self._ranked)

    def __repr__(self) -> str:
        return f"Fits({', '.join(fit.yaml for fit in self.values())})"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "best": self.best.name,
            "laws": {name: fit.to_dict() for name, fit in self.items()},
            "unfitted": dict(self.unfitted),
            "method": "maximum likelihood; intervals by profile likelihood",
            "confidence": self.confidence,
            "time_unit": self.best.time_unit,
            "records": {
                "kind": "calibrations" if self._sample.are_calibrations else "lifetimes",
                "count": round(self._sample.item_count),
                "failed": round(self._sample.failure_count),
            },
            "notes": list(self.notes),
        }
