"""The table of ratios, in Markdown."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

HEADING = (
    "| job | Stategraph | peer | ratio | target | | answers differ by |\n" + "| --- " * 7 + "|"
)


class Row(NamedTuple):
    job: str
    ours: str
    peer: str
    ratio: str
    target: str
    is_met: bool
    gap: float | None

    def __str__(self) -> str:
        verdict = "met" if self.is_met else "**missed**"
        gap = "" if self.gap is None else f"{self.gap:.0e}"
        return f"| {' | '.join([*self[:5], verdict, gap])} |"


def faster(job: str, peer: str, costs: list[float], target: float, gap: float) -> Row:
    """`costs` are our seconds and the peer's."""
    ours, theirs = costs
    ratio = f"{figure(theirs / ours)}× as fast"
    beside = f"{peer} {duration(theirs)}"
    return Row(job, duration(ours), beside, ratio, f"≥ {target:g}", theirs >= target * ours, gap)


def gap_between(ours: ArrayLike, theirs: ArrayLike, allowed: float) -> float:
    """As a share of the largest value. No ratio is worth printing if the answers disagree."""
    gap = float(np.abs(np.subtract(ours, theirs)).max() / np.abs(theirs).max())
    if not gap <= allowed:
        raise SystemExit(f"The answers differ by {gap:.1e}, over {allowed:.0e}:\n{ours}\n{theirs}")
    return gap


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    units = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((each for each in units if seconds >= each[1]), ("ns", 1e-9))
    return f"{figure(seconds / size)} {unit}"
