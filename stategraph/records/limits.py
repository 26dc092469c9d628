"""Bounds on records, set above real use, so that a wrong file is refused at once."""

from stategraph.errors import ModelError, Place, mistake

MOST_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 200_000_000
MOST_ROWS = 1_048_576  # as in a sheet of Excel
MOST_COLUMNS = 16_384  # likewise
MOST_CELLS = 10_000_000
MOST_ROWS_ABOVE_HEADER = 100
MOST_ALIKE = 10
"""So many mistakes of one kind are shown one by one; the rest are counted."""


def too_large(file: str, limit: int, things: str) -> ModelError:
    return mistake(
        Place(file),
        f"the records are too large: the limit is {limit:,} {things}.",
        "Keep only the columns that are fitted, and join like rows with a `count` column. "
        "In Python, a data frame has no limit.",
    )
