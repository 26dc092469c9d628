"""Follow the logarithm of a density with polynomials, to the same relative accuracy everywhere."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stategraph.arrays import EPSILON, Floats
from stategraph.errors import unsolvable
from stategraph.laws.legendre import ENDS, NODES, ORDER, remainder
from stategraph.laws.panels import Panels, jitter

NOTHING = -800.0
"""The logarithm of a chance that is left out."""
_FAINT = -600.0
"""Below this, the density may have underflowed on its way here."""
_SLIGHT = -45.0
_LEAST_AGE, _GREATEST_AGE = 1e-250, 1e300
_TOLERANCE = 2e-12
_MOST_PANELS = 20_000
_GRADES = np.exp([3.0, 10, 30, 100, 300])


class Fit(NamedTuple):
    """A panel's ages are `origins[anchor] + sides[anchor] * distance`."""

    origins: Floats
    sides: Floats
    panels: Panels
    logs: Floats
    """Of the density, at each panel's nodes."""
    errors: Floats
    """Relative, in each panel."""


def fit_density(
    log_density: Callable[[Floats], Floats], breaks: Floats, landmarks: Floats, noise: float
) -> Fit:
    """`breaks` start and end with the support. `noise` is the relative error of the density."""
    origins, sides, reach = _anchors(breaks)
    floor = np.maximum(4096 * EPSILON * origins, _LEAST_AGE)
    marks = np.concatenate([landmarks, landmarks[:1] / _GRADES, landmarks[-1:] * _GRADES])
    cuts = sides[:, None] * (marks - origins[:, None])
    is_apart = (cuts > floor[:, None]) & (cuts < 0.999 * reach[:, None])
    pending = Panels.cut(reach, np.where(is_apart, cuts, 0.0))
    # At the ends of the support, a chance needs its relative accuracy however small it is.
    is_end = (origins == breaks[0]) | (origins == breaks[-1])
    found: list[tuple[Panels, Floats, Floats]] = []

    def sample(panels: Panels, distances: Floats) -> Floats:
        ages = origins[panels.anchor, None] + sides[panels.anchor, None] * distances
        return log_density(ages.ravel()).reshape(ages.shape)

    before = np.zeros(0)
    while len(pending.near):
        if len(pending.near) > _MOST_PANELS:
            cure = "Use fewer parts that have kinks or jumps, or make each phase a state."
            raise unsolvable("the density of a law is too rough to be tabulated.", cure)
        distances = pending.distances()[0]
        ends = np.stack([np.where(pending.touches, pending.far, pending.near), pending.far], axis=1)
        logs, at_ends = np.hsplit(sample(pending, np.hstack([distances, ends])), [ORDER])
        size = origins[pending.anchor] + pending.far
        seen = np.hstack([logs, at_ends])
        level, spread = seen.max(axis=1) + np.log(size), np.ptp(seen, axis=1)
        # A kink may hide between the outer nodes and the ends.
        misses = np.abs((logs - logs[:, :1]) @ ENDS - (at_ends - logs[:, :1]))
        misses[pending.touches, 0] = 0.0
        errors = np.maximum(remainder(logs), misses.max(axis=1) / 8)
        allowed = _TOLERANCE + noise + 16 * EPSILON * np.abs(logs).max(axis=1)
        resolved = errors <= allowed + jitter(logs, distances, size)
        # Somewhere in the formula of a density, a far tail may underflow earlier still.
        is_slight = (level < _SLIGHT) & (pending.far < 1.5 * pending.near)
        if len(before):
            # Where halving helped neither half, what is left is noise, and it is reported.
            stalled = np.tile((errors.reshape(2, -1) > before / 8).all(axis=0), 2)
            resolved |= stalled & ((errors < 1e-7) | (is_slight & (spread < 20)))
        resolved &= np.isfinite(spread) & ~(pending.touches & is_end[pending.anchor])
        resolved |= (level < _FAINT) & (spread < 20) & ~pending.touches
        is_faint = (level < _FAINT) | (is_slight & (pending.far < 1.001 * pending.near))
        is_blank = (level < NOTHING) | (is_faint & ~np.isfinite(spread))
        is_last = ~pending.are_divisible(floor) & ~resolved & ~is_blank
        is_power = is_last & pending.touches
        # What is left of the others is a sliver of a few floats, at a break that was not declared.
        logs[is_last] = np.median(logs[is_last], axis=1, keepdims=True)
        logs[is_blank], errors[is_blank], errors[is_last] = -np.inf, 0.0, 1.0
        done = (resolved | is_blank | is_last) & ~is_power
        found.append((pending.only(done), logs[done], errors[done]))
        if is_power.any():
            found.append(_powers(pending.only(is_power), origins, reach, sample))
        splits = ~done & ~is_power
        pending, before = pending.only(splits).halves(reach, floor), errors[splits]
    panels, all_logs, all_errors = zip(*found, strict=True)
    return Fit(origins, sides, Panels.joined(panels), np.vstack(all_logs), np.hstack(all_errors))


def hidden_breaks(fit: Fit, landmarks: Floats) -> Floats:
    """The ages on which the panels closed in, though they were not declared as breaks."""
    panels, sides = fit.panels, fit.sides[fit.panels.anchor]
    middles = fit.origins[panels.anchor] + sides * (panels.near + panels.far) / 2
    widths = panels.far - panels.near
    marks = np.concatenate([[0.0], landmarks, [np.inf]])
    room = np.minimum(np.diff(marks)[np.searchsorted(marks, middles) - 1], panels.near)
    is_tiny = (widths < 1e-4 * room) & (middles >= marks[1]) & (middles <= marks[-2])
    found: list[float] = []
    for index in np.flatnonzero(is_tiny)[np.argsort(widths[is_tiny])]:
        age, width = float(middles[index]), float(widths[index])
        if all(abs(age - other) > 64 * width for other in found):
            # Of the ages that it may be, the shortest to write is the one that was meant.
            rounded = (float(f"{age:.{digits}g}") for digits in range(1, 18))
            found.append(next(short for short in rounded if abs(short - age) <= 4 * width))
    return np.sort(found)


def _anchors(breaks: Floats) -> tuple[Floats, Floats, Floats]:
    """Each stretch between breaks is halved, and each half is seen from its own end."""
    origins = np.repeat(breaks, 2)[1:-1]
    sides, reach = np.tile([1.0, -1.0], len(breaks) - 1), np.repeat(np.diff(breaks) / 2, 2)
    if breaks[-1] < np.inf:
        return origins, sides, reach
    return origins[:-1], sides[:-1], np.append(reach[:-2], _GREATEST_AGE)


def _powers(
    panels: Panels, origins: Floats, reach: Floats, sample: Callable[[Panels, Floats], Floats]
) -> tuple[Panels, Floats, Floats]:
    """Nearer to an anchor than floats can follow, the density is a power of the distance."""
    origin = origins[panels.anchor]
    outer = np.minimum(np.where(origin > 0, 64, 1e10) * panels.far, reach[panels.anchor])
    probes = np.stack([np.minimum(panels.far, outer / 2), outer], axis=1)
    probes = (origin[:, None] + probes) - origin[:, None]
    first, second = sample(panels, probes).T
    power = (second - first) / np.log(probes[:, 1] / probes[:, 0])
    power = np.where(np.isfinite(power), np.maximum(power, -0.999), 0.0)
    least = np.minimum(np.maximum(EPSILON * origin / 8, 1e-305), panels.far / 2)
    inner = first + power * np.log(least / probes[:, 0])
    graded = inner[:, None] + np.outer(power * np.log(panels.far / least), (NODES + 1) / 2)
    rest = np.repeat(inner - np.log1p(power), ORDER).reshape(-1, ORDER)
    both = Panels.joined([panels._replace(near=least), panels._replace(far=least)])
    return both, np.vstack([graded, rest]), np.zeros(len(both.near))
