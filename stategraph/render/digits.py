"""Numbers as text, with only the digits that their errors leave right."""

import math
from collections.abc import Sequence

from stategraph.compiler.methods import MEAN_FIELD, SIMULATION
from stategraph.measures.result import Measure, Result

_APPROXIMATE_DIGITS = 6


def right_digits(value: float, error: float, most: int) -> str:
    """`value` to as many digits as its error leaves right, and no more than `most`."""
    if not math.isfinite(value):
        return str(value)
    if value == 0 and error < 1e-100:
        return "0"
    if not abs(value) > 2 * error:
        return "?" if not error < 1e-3 else "~0"
    last = math.ceil(math.log10(2 * error)) if error else -400
    digits = min(most, math.floor(math.log10(abs(value))) - last + 1)
    if digits < 1:
        return f"~{value:.0e}"
    return f"{value:#.{digits}g}".replace(".e", "e").removesuffix(".")


def sampled_digits(value: float, error: float) -> str:
    """`value` down to the first digit of its error, so that the two read as an interval."""
    if not math.isfinite(value) or error <= 1e-12 * abs(value):
        return f"{value:.12g}"
    if value == 0 and error < math.inf:
        return f"<{error_text(error)}"
    if not abs(value) > error / 10:
        return "?"
    return right_digits(value, 10 ** math.floor(math.log10(float(error_text(error)))) / 4, 15)


def measure_digits(measure: Measure, value: float, error: float | None, most: int) -> str:
    if error is None or measure.error is None:
        return f"~{value:.{min(most, _APPROXIMATE_DIGITS)}g}"
    is_sampled = measure.method == SIMULATION
    return sampled_digits(value, error) if is_sampled else right_digits(value, error, most)


def error_text(error: float | None) -> str:
    """One digit, rounded up."""
    if error is None:
        return "unknown"
    if error == 0 or not math.isfinite(error):
        return f"{error:g}"
    nearest = float(f"{error:.0e}")
    return f"{nearest if nearest >= error else nearest + 10 ** math.floor(math.log10(nearest)):.0e}"


def most_digits(result: Result) -> int:
    return min(15, max(1, math.ceil(-math.log10(result.tol) - 1e-9)))


def legend(results: Sequence[Result]) -> str:
    """How to read their values."""
    methods = {measure.method for result in results for measure in result.values()}
    most = max(map(most_digits, results))
    notes = []
    if not methods or methods - {SIMULATION, MEAN_FIELD}:
        values = "Solved values" if methods & {SIMULATION, MEAN_FIELD} else "Values"
        notes.append(
            f"{values} are rounded to {most} digits at most."
            " An error is absolute, and before rounding."
        )
    if MEAN_FIELD in methods:
        notes.append("A mean-field value is approximate: it is the limit of a large population.")
    if SIMULATION in methods:
        notes.append("A simulated value ends at the first digit of its error, the 95 % half-width.")
    return "\n".join(notes)
