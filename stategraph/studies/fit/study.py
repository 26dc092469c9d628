"""From records to a ranking of laws."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from stategraph.errors import Place, Problem, SolveError, mistake, suggestion, unsolvable
from stategraph.studies.fit.families import FAMILIES
from stategraph.studies.fit.results import Fits

if TYPE_CHECKING:
    import pandas as pd

    from stategraph.records.observations import Observations


def fit(
    records: str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any],
    *,
    laws: str | Iterable[str] | None = None,
    target: float | str | None = None,
    confidence: float | str = 0.95,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> Fits:
    """Fit laws to lifetimes or to pass/fail calibrations, and rank them by AIC.

    `records` is a CSV or Excel file, a data frame, or a mapping of columns. `laws` are by default
    exponential, weibull, gamma, lognormal and inverse_gaussian. With a `target` reliability, each
    fit also gives the interval that keeps it.

    `columns` maps the roles time, failed, entry, count, as_found, previous and date to other names.
    `sheet` picks a worksheet, `dates` is dmy, mdy or ymd, `decimal` is point or comma, and `unit`
    is the unit of time. What had to be assumed in reading is a `UserWarning`.

    Raises a `SolveError` if the records determine none of the laws.
    """
    from stategraph.records import read_records

    names = _law_names(laws)
    level = _probability("confidence", confidence, least=0.5)
    reliability = None if target is None else _probability("target", target, least=0.0)
    read = read_records(
        records, columns=columns, sheet=sheet, dates=dates, decimal=decimal, unit=unit
    )
    for notice in read.notices:
        warnings.warn(str(notice), UserWarning, stacklevel=2)
    return _ranking(read, names, level, reliability)


def _ranking(
    records: Observations, names: list[str] | None, confidence: float, target: float | None
) -> Fits:
    # scipy.optimize is slow to import.
    from stategraph.studies.fit.climbing import NoMaximumError
    from stategraph.studies.fit.doubts import doubts
    from stategraph.studies.fit.estimating import estimate
    from stategraph.studies.fit.obstacles import obstacle_in
    from stategraph.studies.fit.sample import Sample

    sample, place = Sample.of(records), Place(records.file)
    fits, unfitted, notes = [], {}, []
    if obstacle := obstacle_in(sample, confidence, records.time_unit):
        if not (obstacle.spares_exponential and names and "exponential" in names):
            message = f"the records cannot determine a law: {obstacle.reason}."
            if obstacle.is_mistake:
                raise mistake(place, message, obstacle.cure)
            raise unsolvable(message, obstacle.cure, place)
        unfitted = {name: obstacle.reason for name in names if name != "exponential"}
        notes.append(f"A constant hazard is assumed, and not shown: {obstacle.reason}.")
        names = ["exponential"]
    for name in names or FAMILIES:
        try:
            fits.append(estimate(name, sample, confidence, target, records.time_unit))
        except NoMaximumError as error:
            unfitted[name] = str(error)
    if not fits:
        message, cure = "the records cannot determine `{}`: {}.", "Try another law."
        raise SolveError(
            *(Problem(place, message.format(*each), cure) for each in unfitted.items())
        )
    fits.sort(key=lambda each: round(each.aic, 6))  # rounding must not decide a tie
    notes += doubts(fits, sample)
    ranked = {each.name: each for each in fits}
    return Fits(ranked, unfitted, confidence, tuple(notes), records.notices, sample)


def _law_names(laws: str | Iterable[str] | None) -> list[str] | None:
    if laws is None:
        return None
    names = []
    for given in laws.split(",") if isinstance(laws, str) else laws:
        name = re.sub(r"[\s-]+", "_", str(given).strip().casefold()).replace("log_n", "logn")
        if name not in FAMILIES:
            message = f"`{given}` is not a law that can be fitted."
            raise mistake(Place("law"), message, suggestion(name, FAMILIES))
        names.append(name)
    if not names:
        raise mistake(Place("law"), "there is no law to fit.", "Name at least one.")
    return list(dict.fromkeys(names))


def _probability(name: str, given: float | str, least: float) -> float:
    text = str(given).strip().replace(",", ".")
    try:
        value = float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
    except ValueError:
        value = -1.0
    if not least < value < 1:
        message = f"`{given}` is not a probability above {least:g} and below 1."
        raise mistake(Place(name), message, "Write it as `0.95` or `95%`.")
    return value
