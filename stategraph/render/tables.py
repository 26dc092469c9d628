"""Tables and notes, and how they are set as plain text."""

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

WIDTH = 100
"""Of text in a file, or where a terminal's is not known."""
_GAP = "  "


class Table(NamedTuple):
    """Cells that are yet to be set as text or as HTML."""

    columns: Sequence[Sequence[str]]
    """Each starts with its title."""
    footers: int = 0
    """So many rows at the end sum up the others."""


Block: TypeAlias = Table | str


def heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def table_of(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """Without the columns that are empty."""
    return Table([column for column in zip(titles, *rows, strict=True) if any(column[1:])])


def as_text(block: Block) -> str:
    return aligned(block.columns) if isinstance(block, Table) else block


def indented(blocks: Iterable[Block]) -> str:
    """Under their first line."""
    return f"\n{_GAP}".join(line for block in blocks for line in as_text(block).splitlines())


def wrapped(notes: Iterable[str], width: int) -> str:
    return "\n".join(textwrap.fill(note, width, subsequent_indent=_GAP) for note in notes)


def spaced(paragraphs: Iterable[str | None]) -> str:
    """Those that are not empty, with blank lines between them."""
    return "\n\n".join(filter(None, paragraphs))


def side_by_side(
    keys: list[list[str]], columns: list[list[str]], width: int
) -> Iterator[list[list[str]]]:
    """Tables that each start with the `keys`, and have as many of the columns as fit on a line."""
    table = keys
    for column in columns:
        if (
            table is not keys
            and sum(width_of(each) + len(_GAP) for each in (*table, column)) > width
        ):
            yield table
            table = keys
        table = [*table, column]
    if columns:
        yield table


def aligned(columns: Sequence[Sequence[str]]) -> str:
    widths = [width_of(column) for column in columns]
    return "\n".join(
        _GAP.join(
            cell + " " * (width - width_of([cell])) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in zip(*columns, strict=True)
    )


def width_of(cells: Sequence[str]) -> int:
    return max(len(cell) if cell.isascii() else sum(map(_width, cell)) for cell in cells)


def _width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):  # accents and joiners
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
