"""The spread of each measure and its causes."""

import math
import textwrap
from collections.abc import Iterator

from stategraph.render.digits import error_text, sampled_digits
from stategraph.render.tables import WIDTH, Block, Table, heading, indented, spaced, table_of
from stategraph.studies.uncertainty import Uncertainty
from stategraph.studies.uncertainty_statistics import Spread, Statistic

_LEGEND = """\
An error is the 95 % half-width from sampling, and the solver's own error. A first-order index is
the share of the variance that a parameter causes alone; the total one adds its interactions."""


def text(found: Uncertainty, width: int = WIDTH) -> str:
    sections = (indented(_section(*each)) for each in found.measures.items())
    return spaced([*sections, _legend(found)])


def blocks(found: Uncertainty) -> list[Block]:
    return [*(b for each in found.measures.items() for b in _section(*each)), _legend(found)]


def rows(found: Uncertainty) -> list[list[object]]:
    return found.records()


def remarks(found: Uncertainty) -> list[str]:
    return [f"{name}: {each.remark}." for name, each in found.measures.items() if each.remark]


def _legend(found: Uncertainty) -> str:
    size = f"{found.samples:,} samples took {found.draws:,} solves."
    if found.invalid:
        size += f" {found.invalid:,} FAILED, and all values are of the others alone."
    return f"{size}\n{_LEGEND}"


def _section(name: str, spread: Spread) -> Iterator[Block]:
    yield f"{heading(name, spread.unit)}  ({spread.method})"
    columns = [
        [title, sampled_digits(*each), error_text(each.error)]
        if not math.isnan(each.value)
        else [title, "-", "-"]
        for title, each in spread.summary().items()
    ]
    yield Table([["", "value", "error"], *columns])
    indices = [
        (by, _index_text(spread.first_order[by]), _index_text(total))
        for by, total in spread.total.items()
        if not math.isnan(total.value)
    ]
    if len(indices) > 1:
        yield table_of(("parameter", "first order", "total"), indices)
    if spread.remark:
        yield textwrap.fill(f"Note: {spread.remark}.", 96)


def _index_text(index: Statistic) -> str:
    error = math.ceil(1000 * index.error - 1e-6) / 1000 if index.error < math.inf else math.inf
    return f"{index.value:z.3f} ± {error:z.3f}"
