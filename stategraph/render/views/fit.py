"""Fitted laws: their ranking, their targets, and what to paste into a model."""

from collections.abc import Iterator

from stategraph.expressions.units import unit_text
from stategraph.render.tables import (
    WIDTH,
    Block,
    Table,
    as_text,
    heading,
    spaced,
    table_of,
    wrapped,
)
from stategraph.studies.fit import Fit, Fits
from stategraph.studies.fit.families import FAMILIES


def text(found: Fits, width: int = WIDTH) -> str:
    return spaced(map(as_text, blocks(found)))


def blocks(found: Fits) -> Iterator[Block]:
    yield summary(found)
    yield _ranking(found)
    if found.best.target:
        yield _targets(found)
    yield from (wrapped([note], WIDTH) for note in remarks(found))
    lines = [(name, f"after: {fit.yaml}") for name, fit in found.items()]
    yield table_of(("law", "to paste into a model"), lines)
    if not found.best.time_unit:
        yield "The unit of time is unknown, so a model would read these in its own. Give `--unit`."


def rows(found: Fits) -> Iterator[list[object]]:
    """One for each parameter of each law, one for its target, and one for each thing to be said."""
    titles = "law quantity value low high unit log_likelihood aic yaml remark"
    yield [*titles.split()]
    for name, fit in found.items():
        whole = fit.log_likelihood, fit.aic, fit.yaml
        for key, value in fit.parameters.items():
            yield [name, key, value, *fit.intervals[key], _unit(fit, key), *whole, ""]
        if target := fit.target:
            label = f"interval for {percent(target.reliability)}"
            remark = "extrapolated" if target.is_extrapolated else ""
            values = target.interval, target.lower_bound, "", fit.time_unit or ""
            yield [name, label, *values, *whole, remark]
    for name, why in found.unfitted.items():
        yield [name, *[""] * 8, f"not fitted: {why}"]
    for note in found.notes:
        yield [*[""] * 9, note]


def remarks(found: Fits) -> list[str]:
    unfitted = (f"`{name}` is not fitted: {why}." for name, why in found.unfitted.items())
    return [*unfitted, *found.notes]


def summary(found: Fits) -> str:
    records = found.to_dict()["records"]
    best = f" The best law by AIC is {found.best.name}." if len(found) > 1 else ""
    return f"{records['count']:,} {records['kind']}, of which {records['failed']:,} failed.{best}"


def percent(share: float) -> str:
    return f"{100 * share:.10g} %"


def _ranking(found: Fits) -> Table:
    cells = []
    for name, fit in found.items():
        behind = fit.aic - found.best.aic
        head = name, f"{fit.log_likelihood:.2f}", f"{fit.aic:.2f}", f"{behind:+z.2f}"
        for key, value in fit.parameters.items():
            low, high = fit.intervals[key]
            digits = _digits(low, high)
            label = heading(key, _unit(fit, key))
            ends = f"{_number(low, digits)} to {_number(high, digits)}"
            cells.append((*head, label, _number(value, digits), ends))
            head = "", "", "", ""
    limits = f"{percent(found.confidence)} limits"
    titles = "law", "log-likelihood", "AIC", "behind", "parameter", "value", limits
    return table_of(titles, cells)


def _targets(found: Fits) -> Table:
    cells, reliability = [], 0.0
    for name, fit in found.items():
        assert fit.target
        reliability, interval, bound, is_extrapolated = fit.target
        digits = _digits(bound, interval)
        remark = "extrapolated" if is_extrapolated else ""
        cells.append((name, _number(interval, digits), _number(bound, digits), remark))
    interval_title = f"interval for {percent(reliability)} reliability"
    titles = (
        "law",
        heading(interval_title, found.best.time_unit or ""),
        f"at least, with {percent(found.confidence)} confidence",
        "",
    )
    return table_of(titles, cells)


def _digits(low: float, high: float) -> int:
    """Four, or enough to tell the two apart."""
    return next((digits for digits in range(4, 12) if high - low > high * 10.0 ** (2 - digits)), 4)


def _number(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10**digits <= value < 1e7 else f"{value:.{digits}g}"


def _unit(fit: Fit, key: str) -> str:
    dimension = FAMILIES[fit.name].parameters[key].dimension
    return unit_text(dimension, fit.time_unit) if fit.time_unit else ""
