"""Sensitivities: for each measure, its parameters by rank."""

import math
from collections.abc import Iterator

from stategraph.render.digits import error_text, right_digits
from stategraph.render.tables import WIDTH, Block, indented, spaced, table_of
from stategraph.render.views import result
from stategraph.studies.sensitivity import Effect, Sensitivity

_DIGITS = 6
_LEGEND = """\
An elasticity is the per cent by which a measure moves for 1 % of the parameter.
The error is that of the derivative."""


def text(found: Sensitivity, width: int = WIDTH) -> str:
    return spaced([*(indented(_section(found, name)) for name in found.effects), _LEGEND])


def blocks(found: Sensitivity) -> list[Block]:
    return [*(block for name in found.effects for block in _section(found, name)), _LEGEND]


def rows(found: Sensitivity) -> list[tuple[object, ...]]:
    effects = [(m, by, *effect) for m, each in found.effects.items() for by, effect in each.items()]
    return [("measure", "parameter", *Effect._fields), *effects]


def remarks(found: Sensitivity) -> Iterator[str]:
    return result.remarks(found.measures)


def _section(found: Sensitivity, name: str) -> Iterator[Block]:
    measure, effects = found.measures[name], found.effects[name]
    value = right_digits(float(measure.value), measure.error or 0.0, _DIGITS)
    yield f"{name} = {value} {measure.unit}".rstrip() + f"  ({measure.method})"
    cells = [_row(by, found.parameters[by], e) for by, e in effects.items() if e.derivative != 0]
    yield table_of(("parameter", "value", "elasticity", "derivative", "error"), cells)
    if idle := [by for by, effect in effects.items() if effect.derivative == 0]:
        yield f"no effect: {', '.join(idle)}"


def _row(name: str, value: float, effect: Effect) -> tuple[str, ...]:
    derivative, error, elasticity = effect
    doubt = abs(elasticity * error / derivative) if math.isfinite(elasticity) else 0.0
    shown = right_digits(elasticity, doubt, 4), right_digits(derivative, error, _DIGITS)
    return name, f"{value:.6g}", *shown, error_text(error)
