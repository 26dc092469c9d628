"""The peak of a function of one variable, which may be steep, flat or minus infinity."""

import math
from collections.abc import Callable
from functools import cache

from scipy import optimize

_LOWEST = -1e300


class NoMaximumError(Exception):
    """Its text tells a user why a law was not fitted."""


def climb(
    height: Callable[[float], float],
    start: float,
    step: float,
    walls: tuple[float, float],
    tolerance: float,
) -> float:
    """Where the nearest peak is, or the wall up to which the ground rises.

    The tolerance is a share of the stretch in which the peak is first caught.
    """

    def within(place: float) -> float:
        return min(max(place, walls[0]), walls[1])

    if walls[0] == walls[1]:
        return walls[0]
    height, here = cache(height), within(start)
    while True:
        left, right = within(here - step), within(here + step)
        best = max(here, left, right, key=height)
        if best != here or height(here) > -math.inf:
            break
        if (left, right) == walls:
            return here
        step *= 2
    while best != here:
        behind, here, step = here, best, 2 * step
        ahead = within(here + math.copysign(step, here - behind))
        left, right = sorted((behind, ahead))
        best = max(here, ahead, key=height)
    rival = here if here in (left, right) else max(left, right, key=height)
    if height(rival) == height(here):
        # The peak may be just short of a wall, or between two places of one height.
        inside = here + 1e-4 * (left + right - 2 * here) if rival == here else (here + rival) / 2
        if not height(inside) > height(here):
            return here
        here = inside
    return _summit(height, left, here, right, tolerance)


def _summit(
    height: Callable[[float], float], left: float, middle: float, right: float, tolerance: float
) -> float:
    """By Brent's method, between two places that are no higher than the middle one."""
    top, width = height(middle), right - left

    def depth(share: float) -> float:  # asinh leaves the peak as it is, and tames a cliff
        return -math.asinh(max(height(middle + (share - 1) * width) - top, _LOWEST))

    depth = cache(depth)
    bracket = (1 + (left - middle) / width, 1.0, 1 + (right - middle) / width)
    if not min(depth(bracket[0]), depth(bracket[2])) > 0:  # level ground
        return middle
    found = optimize.minimize_scalar(depth, bracket, method="brent", options={"xtol": tolerance})
    if not found.success:
        raise NoMaximumError("the search for its maximum did not converge")
    place = middle + (float(found.x) - 1) * width
    if height(place) - top > 1 + abs(height(place)):  # from so far below, its digits were lost
        return _summit(height, left, place, right, tolerance)
    return place
