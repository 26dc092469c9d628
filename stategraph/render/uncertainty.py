"""The spread of each measure and its causes, as a table for people or for a spreadsheet."""

import math
import textwrap
from collections.abc import Callable, Iterator

from stategraph.render import tables
from stategraph.studies.uncertainty import Uncertainty
from stategraph.studies.uncertainty_statistics import Spread, Statistic

_LEGEND = """\
An error is the 95 % half-width from sampling, and the solver's own error. A first-order index is
the share of the variance that a parameter causes alone; the total one adds its interactions."""


def as_table(found: Uncertainty) -> str:
    sections = (tables.indented(_section(*each)) for each in found.measures.items())
    return "\n\n".join([*sections, _legend(found)])


def blocks(found: Uncertainty) -> list[tables.Block]:
    return [*(b for each in found.measures.items() for b in _section(*each)), _legend(found)]


def _legend(found: Uncertainty) -> str:
    size = f"{found.samples:,} samples took {found.draws:,} solves."
    if found.invalid:
        size += f" {found.invalid:,} FAILED, and all values are of the others alone."
    return f"{size}\n{_LEGEND}"


def _section(name: str, spread: Spread) -> Iterator[tables.Block]:
    yield f"{tables.heading(name, spread.unit)}  ({spread.method})"
    columns = [
        [title, tables.sampled_digits(*each), tables.error_text(each.error)]
        if not math.isnan(each.value)
        else [title, "-", "-"]
        for title, each in spread.summary().items()
    ]
    yield tables.Table([["", "value", "error"], *columns])
    rows = [
        (by, _index_text(spread.first_order[by]), _index_text(total))
        for by, total in spread.total.items()
        if not math.isnan(total.value)
    ]
    if len(rows) > 1:
        yield tables.table_of(("parameter", "first order", "total"), rows)
    if spread.remark:
        yield textwrap.fill(f"Note: {spread.remark}.", 96)


def _index_text(index: Statistic) -> str:
    error = math.ceil(1000 * index.error - 1e-6) / 1000 if index.error < math.inf else math.inf
    return f"{index.value:z.3f} ± {error:z.3f}"


FORMATS: dict[str, Callable[[Uncertainty], str]] = {
    "csv": lambda found: tables.csv_text(found.records()),
    "json": lambda found: tables.as_json(found.to_dict()),
    "txt": lambda found: as_table(found) + "\n",
}
