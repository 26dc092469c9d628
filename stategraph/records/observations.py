"""Records, once they are read and checked."""

from dataclasses import dataclass

from stategraph.arrays import Floats, Mask
from stategraph.errors import Problem


@dataclass(frozen=True, eq=False)
class Observations:
    """Each array has an item for each row."""

    time: Floats
    """Finite, and not negative."""
    failed: Mask
    """Of a lifetime, that it ended at `time`. Of a calibration, that it had drifted by then."""
    entry: Floats
    """The age when watching began, at most `time`; 0 where none is given."""
    count: Floats
    """How many like items the row stands for: a whole number, at least 1."""
    are_calibrations: bool
    time_unit: str | None
    """As a model's `time_unit`; None if the records do not tell."""
    file: str
    notices: tuple[Problem, ...] = ()
    """What was assumed in reading them."""
