"""Results as HTML tables, for a notebook or a page. All text is escaped, and nothing is loaded."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape

from stategraph.measures.result import Result
from stategraph.render import fit, optimum, sensitivity, sweep, tables, uncertainty
from stategraph.render.tables import Block, Table
from stategraph.studies.fit import Fits
from stategraph.studies.optimize import Front, Optimum
from stategraph.studies.sensitivity import Sensitivity
from stategraph.studies.sweep import Sweep
from stategraph.studies.uncertainty import Uncertainty

_MOST_ROWS, _ROWS_AT_EACH_END = 30, 8
_LEFT = 'style="text-align: left"'
"""A notebook would set cells to the right, where numbers of unlike lengths are hard to compare."""


def as_html(found: object) -> str:
    match found:
        case Result():
            return result_table(found)
        case Optimum() | Front():
            return _section([*optimum.blocks(found), *found.search.notes])
        case Sweep():
            return _section(sweep.blocks(found))
        case Sensitivity():
            return _section(sensitivity.blocks(found))
        case Uncertainty():
            return _section(uncertainty.blocks(found))
        case Fits():
            return _section(fit.blocks(found))
    raise TypeError(f"A {type(found).__name__} has no table.")


def result_table(result: Result, curves: bool = True) -> str:
    """The numbers, then the curves, of which long ones show their two ends; then the remarks."""
    most = tables.most_digits(result)
    blocks: list[Block] = [tables.number_table(result)]
    if curves and result.has_curves:
        blocks.append(Table(tables.curve_columns(result), footers=2))
    methods = {m.method for m in result.values() if curves or not m.is_curve}
    return _section([*blocks, *tables.remarks(result), tables.legend(methods, most)])


def _section(blocks: Iterable[Block]) -> str:
    parts = (_table(b) if isinstance(b, Table) else b and f"<p>{escape(b)}</p>" for b in blocks)
    # These classes keep a notebook from reading what is between dollar signs as mathematics.
    opening = '<div class="stategraph tex2jax_ignore mathjax_ignore">'
    return "\n".join([opening, *filter(None, parts), "</div>"])


def _table(table: Table) -> str:
    if not table.columns:
        return ""
    titles, *rows = zip(*table.columns, strict=True)
    body = rows[: len(rows) - table.footers]
    is_long = table.footers > 0 and len(body) > _MOST_ROWS
    lines = ["<table>", f"<thead>{_row(titles, 'th')}</thead>", "<tbody>"]
    lines += _abridged(body) if is_long else map(_row, body)
    lines.append("</tbody>")
    if table.footers:
        lines += ["<tfoot>", *map(_row, rows[len(body) :]), "</tfoot>"]
    return "\n".join([*lines, "</table>"])


def _abridged(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    yield from map(_row, rows[:_ROWS_AT_EACH_END])
    gap = f"… {len(rows) - 2 * _ROWS_AT_EACH_END:,} more rows …"
    yield f'<tr><td colspan="{len(rows[0])}" style="text-align: center">{gap}</td></tr>'
    yield from map(_row, rows[-_ROWS_AT_EACH_END:])


def _row(cells: Sequence[str], tag: str = "td") -> str:
    return f"<tr>{''.join(f'<{tag} {_LEFT}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
