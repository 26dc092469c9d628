"""Results as HTML tables, for a notebook or a page. All text is escaped, and nothing is loaded."""

from collections.abc import Iterator, Sequence
from html import escape

from stategraph.display import Displayed
from stategraph.render.tables import Table
from stategraph.render.views import view_of

_MOST_ROWS, _ROWS_AT_EACH_END = 30, 8
_LEFT = 'style="text-align: left"'
"""A notebook would set cells to the right, where numbers of unlike lengths are hard to compare."""


def as_html(found: Displayed) -> str:
    """A long table of curves shows only its two ends."""
    blocks = view_of(found).blocks(found)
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
