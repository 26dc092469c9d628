"""What a solve gives back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stategraph.arrays import Floats
from stategraph.display import Displayed
from stategraph.errors import suggestion

if TYPE_CHECKING:
    import pandas as pd

    from stategraph.compiler.network import Formula, Network
    from stategraph.measures.simulated import Sampling
    from stategraph.measures.trace import Trace


@dataclass(frozen=True, eq=False)
class Measure:
    """One number or curve, with how it was found and how far it can be trusted."""

    value: float | Floats
    """A number, or an array along the result's times."""
    error: float | None
    """The estimated absolute error, or a simulation's 95 % half-width; for a curve, the largest.
    None for the mean field, whose error is not known."""
    method: str
    unit: str
    """Such as `h` or `1/h`; empty for a pure number, or where it cannot be known."""
    errors: float | Floats = field(repr=False)
    """The estimated absolute error of each value; NaN where it is not known."""
    remark: str = field(default="", kw_only=True)
    """What the error does not tell of an approximate value, such as that no event was seen."""
    reason: str = ""
    """Why it is approximate, where an exact engine was asked first."""

    def __post_init__(self) -> None:
        if self.error is not None and math.isnan(self.error):
            object.__setattr__(self, "error", None)

    @property
    def is_curve(self) -> bool:
        return isinstance(self.value, np.ndarray)


class Origin(NamedTuple):
    """What it takes to solve a result's curves at other times. Unlike a solver, it pickles."""

    network: Network
    formulas: Mapping[str, Formula]
    sampling: Sampling
    most_states: int = 0


@dataclass(frozen=True, eq=False)
class Result(Displayed, Mapping[str, Measure]):
    """The measures by name, in the model's order."""

    measures: dict[str, Measure]
    times: Floats
    time_unit: str
    tol: float
    """The relative accuracy that was asked."""
    _origin: Origin | None = field(default=None, repr=False, kw_only=True)

    def __getitem__(self, name: str) -> Measure:
        if name not in self.measures:
            raise KeyError(f"`{name}` is not a measure. {suggestion(str(name), self.measures)}")
        return self.measures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.measures)

    def __len__(self) -> int:
        return len(self.measures)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Infinity is the string `"inf"`, which JSON can hold."""
        return {
            "times": self.times.tolist(),
            "time_unit": self.time_unit,
            "measures": {
                name: {
                    "value": plain(np.asarray(measure.value).tolist()),
                    "error": plain(measure.error),
                    "method": measure.method,
                    "unit": measure.unit,
                    **({"reason": measure.reason} if measure.reason else {}),
                    **({"remark": measure.remark} if measure.remark else {}),
                }
                for name, measure in self.items()
            },
        }

    @property
    def has_curves(self) -> bool:
        return any(measure.is_curve for measure in self.values())

    def traces(self) -> dict[str, Trace]:
        """Each curve as it is drawn: smooth between the times, with both sides of every jump.

        The first call solves the curves again, at a bounded number of further times.
        """
        return dict(self._traces)

    @cached_property
    def _traces(self) -> dict[str, Trace]:
        from stategraph.measures.tracing import traces_of  # which solves, and so makes results

        return traces_of(self, self._origin)

    def columns(self) -> dict[str, list[Any]]:
        """All values, then their errors and methods. With curves, there is a row for each time."""
        rows = len(self.times) if self.has_curves else 1
        return {
            **{name: np.broadcast_to(m.value, rows).tolist() for name, m in self.items()},
            **{f"error({n})": np.broadcast_to(m.errors, rows).tolist() for n, m in self.items()},
            **{f"method({name})": [m.method] * rows for name, m in self.items()},
        }

    def to_pandas(self) -> pd.DataFrame:
        """The columns of the CSV file, indexed by time if there are curves."""
        columns = self.columns()
        frame = data_frame(zip(*columns.values(), strict=True), list(columns))
        return frame.set_index(self.times).rename_axis("t") if self.has_curves else frame


def with_origin(result: Result, origin: Origin) -> Result:
    """Numbers need none, and a study may hold many thousands of them."""
    if not result.has_curves:
        return result
    sampling = replace(origin.sampling, executor=None)
    return replace(result, _origin=origin._replace(sampling=sampling))


def data_frame(rows: Iterable[Sequence[object]], columns: Sequence[str]) -> pd.DataFrame:
    try:
        import pandas as pd
    except ImportError:
        cure = "Run `pip install 'stategraph[pandas]'`, or use `to_dict`."
        raise ImportError(f"`to_pandas` needs pandas, which is not installed. {cure}") from None
    return pd.DataFrame(list(rows), columns=list(columns))


def plain(value: float | list[float] | None) -> object:
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value if value is None or math.isfinite(value) else str(value)
