"""A curve as it is drawn."""

from dataclasses import dataclass, field

import numpy as np

from stategraph.arrays import Floats, Mask

_TINY = 0.01


@dataclass(frozen=True, eq=False)
class Trace:
    """Points to join by straight lines. A jump is two points at one time: before, then after."""

    times: Floats = field(repr=False)
    values: Floats = field(repr=False)
    errors: Floats = field(repr=False)
    """As a measure's: absolute, or a simulation's 95 % half-width; NaN where not known."""
    unit: str
    is_probability: bool = False
    is_joined: bool = True
    """False if nothing is known between the points, so that no line should be drawn."""
    remark: str = ""
    """What the points leave out, if anything."""

    @property
    def is_logarithmic(self) -> bool:
        """Whether a linear axis would hide it: it is tiny, or mostly far below its peak."""
        is_positive = self._is_positive
        if not is_positive.any() or (self.values < -np.nan_to_num(self.errors)).any():
            return False
        positive = self.values[is_positive]
        peak = positive.max()
        if peak < 10 * positive.min():
            return False
        return bool((peak < _TINY and not self.unit) or self.level(0.5) < peak / 1000)

    def level(self, share: float) -> float:
        """The value that it stays under for this share of the time in which it is above 0."""
        values = self.values[self._is_positive]
        widths = np.gradient(self.times) if len(self.times) > 1 else np.ones(1)
        widths[1:][np.diff(self.times) == 0] = 0  # just after a jump to 0, there is only rounding
        order = values.argsort()
        spent = widths[self._is_positive][order].cumsum()
        return float(values[order][np.searchsorted(spent, share * spent[-1])])

    @property
    def _is_positive(self) -> Mask:
        return np.asarray(np.isfinite(self.values) & (self.values > np.nan_to_num(self.errors)))
