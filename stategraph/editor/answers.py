"""What the page asks about a text. Each answer is plain data, made with the public API."""

import warnings
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

import stategraph
from stategraph.arrays import Floats
from stategraph.editor.parameters import parameters_in
from stategraph.errors import Problem
from stategraph.render import tables

Answer = dict[str, Any]

_model = lru_cache(maxsize=1)(stategraph.loads)


def check(text: str) -> Answer:
    found: Answer = {"parameters": parameters_in(text)}
    try:
        model = _model(text)
        doubts = model.check().get("doubts", [])
    except stategraph.StategraphError as error:
        return found | {"errors": listed(error.problems)}
    # A doubt may be among the model's own warnings too.
    unique = {
        (each["line"], each["column"], message): each | {"message": message}
        for each in (*listed(model.warnings), *doubts)
        for message in [each["message"].removeprefix("warning: ")]
    }
    return found | {"name": model.spec.name, "warnings": list(unique.values())}


def draw(text: str) -> Answer:
    return {"svg": _model(text).diagram().pipe("svg").decode()}


def solve(text: str) -> Answer:
    result, missed = _solved(text)
    most = tables.most_digits(result)
    numbers = [
        _about(name, measure)
        | {"value": tables.measure_digits(measure, float(measure.value), measure.error, most)}
        for name, measure in result.items()
        if not measure.is_curve
    ]
    legend = tables.legend({measure.method for measure in result.values()}, most)
    notes = [*tables.remarks(result), *legend.splitlines()]
    return {"errors": listed(missed), "numbers": numbers, "notes": notes}


def trace(text: str) -> Answer:
    """The curves take further solves, which the numbers should not wait for."""
    result, _ = _solved(text)
    most = tables.most_digits(result)
    curves = [
        _about(name, result[name])
        | {
            "error": _largest_error(result[name], each.errors),
            "time_unit": result.time_unit,
            "times": each.times.tolist(),
            "values": _finite(each.values),
            "errors": _finite(each.errors),
            "texts": _digits(result[name], each.values, each.errors, most),
            "is_logarithmic": bool(each.is_logarithmic),
            "is_joined": each.is_joined,
            "remark": each.remark,
        }
        for name, each in result.traces().items()
    ]
    return {"curves": curves}


@lru_cache(maxsize=1)
def _solved(text: str) -> tuple[stategraph.Result, tuple[Problem, ...]]:
    """A result that missed its accuracy is given too, with the problems that say so."""
    try:
        return _model(text).solve(), ()
    except stategraph.AccuracyError as error:
        return error.result, error.problems


QUESTIONS = {question.__name__: question for question in (check, draw, solve, trace)}


def answer(question: str, text: str) -> Answer:
    """It always has `errors` and `warnings`."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            found = QUESTIONS[question](text)
        except stategraph.StategraphError as error:
            found = {"errors": listed(error.problems)}
        except MemoryError:
            found = failure("there is not enough memory.", "Ask for fewer times or members.")
    said = [_unplaced(message) for message in dict.fromkeys(str(each.message) for each in caught)]
    return {"errors": [], **found, "warnings": [*found.get("warnings", []), *said]}


def failure(message: str, cure: str) -> Answer:
    return {"errors": [_unplaced(message, cure)], "warnings": []}


def listed(problems: Iterable[Problem]) -> list[Answer]:
    return [
        {"line": p.place.line, "column": p.place.column, "message": p.message, "cure": p.cure}
        for p in problems
    ]


def _unplaced(message: str, cure: str = "") -> Answer:
    return {"line": 0, "column": 0, "message": message, "cure": cure}


def _about(name: str, measure: stategraph.Measure) -> Answer:
    error = tables.error_text(measure.error)
    return {"name": name, "unit": measure.unit, "error": error, "method": measure.method}


def _largest_error(measure: stategraph.Measure, errors: Floats) -> str:
    """Of the points drawn, most of which lie between the measure's own and are solved coarsely."""
    known = errors[~np.isnan(errors)]
    return tables.error_text(None if measure.error is None else float(known.max(initial=0)))


def _digits(measure: stategraph.Measure, values: Floats, errors: Floats, most: int) -> list[str]:
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    return [tables.measure_digits(measure, value, error, most) for value, error in pairs]


def _finite(values: Floats) -> list[float | None]:
    """JSON has no infinity, and a chart leaves a gap for null."""
    return [value if np.isfinite(value) else None for value in values.tolist()]
