"""Ranked sensitivities, as a table for people or for a spreadsheet."""

import math
from collections.abc import Callable, Iterator

from stategraph.render.tables import (
    Block,
    as_json,
    csv_text,
    error_text,
    indented,
    right_digits,
    table_of,
)
from stategraph.studies.sensitivity import Effect, Sensitivity

_DIGITS = 6
_LEGEND = """\
An elasticity is the per cent by which a measure moves for 1 % of the parameter.
The error is that of the derivative."""


def as_table(found: Sensitivity) -> str:
    return "\n\n".join([*(indented(_section(found, name)) for name in found.effects), _LEGEND])


def blocks(found: Sensitivity) -> list[Block]:
    return [*(block for name in found.effects for block in _section(found, name)), _LEGEND]


def _section(found: Sensitivity, name: str) -> Iterator[Block]:
    measure, effects = found.measures[name], found.effects[name]
    value = right_digits(float(measure.value), measure.error or 0.0, _DIGITS)
    yield f"{name} = {value} {measure.unit}".rstrip() + f"  ({measure.method})"
    rows = [_row(by, found.parameters[by], e) for by, e in effects.items() if e.derivative != 0]
    yield table_of(("parameter", "value", "elasticity", "derivative", "error"), rows)
    if idle := [by for by, effect in effects.items() if effect.derivative == 0]:
        yield f"no effect: {', '.join(idle)}"


def _row(name: str, value: float, effect: Effect) -> tuple[str, ...]:
    derivative, error, elasticity = effect
    doubt = abs(elasticity * error / derivative) if math.isfinite(elasticity) else 0.0
    shown = right_digits(elasticity, doubt, 4), right_digits(derivative, error, _DIGITS)
    return name, f"{value:.6g}", *shown, error_text(error)


def as_csv(found: Sensitivity) -> str:
    rows = [(m, by, *effect) for m, each in found.effects.items() for by, effect in each.items()]
    return csv_text([("measure", "parameter", *Effect._fields), *rows])


FORMATS: dict[str, Callable[[Sensitivity], str]] = {
    "csv": as_csv,
    "json": lambda found: as_json(found.to_dict()),
    "txt": lambda found: as_table(found) + "\n",
}
