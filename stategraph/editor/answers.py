"""What the page asks about a text. Each answer is plain data, made with the public API."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

import stategraph
from stategraph.arrays import Floats
from stategraph.editor.parameters import parameters_in
from stategraph.errors import Problem
from stategraph.render.digits import error_text, legend, measure_digits, most_digits
from stategraph.render.views.result import remarks

Answer = dict[str, Any]

_model = lru_cache(maxsize=1)(stategraph.loads)
_last_drawn: dict[str, str] = {}


def check(text: str) -> Answer:
    found: Answer = {"parameters": parameters_in(text)}
    try:
        summary = _model(text).check()
    except stategraph.StategraphError as error:
        return found | {"errors": listed(error.problems)}
    return found | {"name": summary["name"], "warnings": summary["doubts"]}


def draw(text: str) -> Answer:
    diagram = _model(text).diagram()
    if diagram.source not in _last_drawn:  # its labels are symbols, so a slider rarely changes it
        svg = diagram.pipe("svg").decode()
        _last_drawn.clear()
        _last_drawn[diagram.source] = svg
    return {"svg": _last_drawn[diagram.source]}


def preview(text: str) -> Answer:
    """With general clocks, long runs take a fraction of the time that curves do. A sweep leaves
    curves out, so one of a single point gives the numbers early. Any failure is left to `solve`."""
    model = _model(text)
    summary = model.check()
    has_clocks = any(block["engine"] == "renewal" for block in summary["blocks"])
    if has_clocks and model.spec.parameters and "long_run" in text:
        name, given = next(iter(model.spec.parameters.items()))
        value = given.value if isinstance(given, stategraph.Parameter) else given
        with suppress(stategraph.StategraphError):
            (row,) = model.sweep(scenarios=[{name: value}], method="exact", workers=1).rows
            if row.result and not row.problem:
                return _table(row.result)
    return {}


def solve(text: str) -> Answer:
    result, missed = _solved(text)
    return _table(result) | {"errors": listed(missed)}


def _table(result: stategraph.Result) -> Answer:
    most = most_digits(result)
    numbers = [
        _about(name, measure)
        | {"value": measure_digits(measure, float(measure.value), measure.error, most)}
        for name, measure in result.items()
        if not measure.is_curve
    ]
    notes = [*remarks(result), *legend([result]).splitlines()]
    return {"numbers": numbers, "notes": notes}


def trace(text: str) -> Answer:
    """The curves take further solves, which the numbers should not wait for."""
    result, _ = _solved(text)
    most = most_digits(result)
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


QUESTIONS = {question.__name__: question for question in (check, draw, preview, solve, trace)}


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
    error = error_text(measure.error)
    return {"name": name, "unit": measure.unit, "error": error, "method": measure.method}


def _largest_error(measure: stategraph.Measure, errors: Floats) -> str:
    """Of the points drawn, most of which lie between the measure's own and are solved coarsely."""
    known = errors[~np.isnan(errors)]
    return error_text(None if measure.error is None else float(known.max(initial=0)))


def _digits(measure: stategraph.Measure, values: Floats, errors: Floats, most: int) -> list[str]:
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    return [measure_digits(measure, value, error, most) for value, error in pairs]


def _finite(values: Floats) -> list[float | None]:
    """JSON has no infinity, and a chart leaves a gap for null."""
    return [value if np.isfinite(value) else None for value in values.tolist()]
