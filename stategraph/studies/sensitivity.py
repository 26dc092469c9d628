"""How each number moves with each parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stategraph.arrays import Floats
from stategraph.compiler.plan import Plan
from stategraph.display import Displayed
from stategraph.errors import NOWHERE, mistake
from stategraph.measures.prepare import is_curve, measures_of
from stategraph.measures.result import Result, data_frame, plain
from stategraph.measures.solve import Request
from stategraph.numerics.estimate import Estimate
from stategraph.studies.function import Function
from stategraph.studies.parallel import spread

if TYPE_CHECKING:
    import pandas as pd


class Effect(NamedTuple):
    """Of one parameter on one measure."""

    derivative: float
    error: float
    """The estimated absolute error of the derivative."""
    elasticity: float
    """The per cent by which the measure moves for one per cent of the parameter."""


@dataclass(frozen=True, eq=False)
class Sensitivity(Displayed):
    effects: dict[str, dict[str, Effect]]
    """By measure and parameter, with the greatest elasticity first."""
    parameters: dict[str, float]
    measures: Result

    def __getitem__(self, measure: str) -> dict[str, Effect]:
        self.measures[measure]  # its error suggests a name
        return self.effects[measure]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. What is undefined is null."""

        def entry(name: str, key: str) -> dict[str, object]:
            values = {by: getattr(effect, key) for by, effect in self.effects[name].items()}
            return {by: None if np.isnan(value) else plain(value) for by, value in values.items()}

        keys = {"derivative": "derivative", "elasticity": "elasticity", "derivative_error": "error"}
        return {
            "parameters": {name: plain(value) for name, value in self.parameters.items()},
            "measures": {
                name: measure | {key: entry(name, field) for key, field in keys.items()}
                for name, measure in self.measures.to_dict()["measures"].items()
            },
        }

    def to_pandas(self) -> pd.DataFrame:
        """A row for each measure and parameter."""
        rows = [(m, by, *effect) for m, each in self.effects.items() for by, effect in each.items()]
        return data_frame(rows, ["measure", "parameter", *Effect._fields])


def sensitivity(
    plan: Plan, over: Sequence[str] | None, request: Request, workers: int | None = None
) -> Sensitivity:
    network = plan.instance.network
    numbers = {name: f for name, f in measures_of(plan).items() if not is_curve(f.node)}
    if not numbers:
        cure = "Add one to `measures`, such as `long_run(…)` or `at(curve, time)`."
        raise mistake(NOWHERE, "no measure is a single number.", cure)
    if not (names := [variable.name for variable in network.parameters] if over is None else over):
        raise mistake(NOWHERE, "the model has no parameters.", "Name its numbers in `parameters`.")
    # One at a time, so that each derived parameter is free to follow those that it depends on.
    functions = [Function(network, numbers, [name], request) for name in dict.fromkeys(names)]
    names, point = [each.over[0] for each in functions], np.hstack([f.start for f in functions])
    result = functions[0].solve(point[:1])
    columns = spread(_slopes, functions, workers=workers, description="Differentiating")
    slopes = Estimate(*np.array(columns).transpose(1, 2, 0))
    effects = {}
    for (name, measure), derivatives, errors in zip(
        result.items(), slopes.value, slopes.error, strict=True
    ):
        with np.errstate(all="ignore"):
            elasticities = (
                np.where(derivatives == 0, 0.0, derivatives * point / measure.value) + 0.0
            )
        each = zip(derivatives.tolist(), errors.tolist(), elasticities.tolist(), strict=True)
        found = list(map(Effect._make, each))
        order = np.argsort(-np.abs(elasticities), kind="stable")
        effects[name] = {names[index]: found[index] for index in order}
    return Sensitivity(effects, dict(zip(names, point.tolist(), strict=True)), result)


def _slopes(function: Function) -> tuple[Floats, Floats]:
    slopes = function.slopes(function.start)
    return slopes.value[:, 0], slopes.error[:, 0]
