"""Whether an item failed, in the words that people use."""

import re

import numpy as np

from stategraph.arrays import Mask
from stategraph.records.table import Column, plain, shown


def _meanings(true: str, false: str) -> dict[str, bool]:
    return dict.fromkeys(true.split(), True) | dict.fromkeys(false.split(), False)


# These answer the heading's question, so their sense depends on the heading.
_ANSWERS = _meanings(
    "yes y true t да истина ja wahr oui vrai sí si sim verdadero vero ✓ ✔",
    "no n false нет ложь nein falsch non faux não falso",
)
# These tell by themselves whether it failed. `f` is false beside `t`, and otherwise a failure.
_VERDICTS = _meanings(
    "fail failed fails failure f broken dead faulty defective bad nok notok ng oot "
    "outoftolerance outoftol outtol outofspec out drifted reject rejected nonconforming "
    "отказ негоден брак",
    "pass passed passes p ok okay good intolerance intol withintolerance inspec it in accept "
    "accepted conforming notfailed nofailure годен исправен",
)
_OF_LIFETIMES = _meanings(
    "event uncensored",
    "censored rightcensored c suspended suspension s running stillrunning working operating "
    "inservice survived survivor alive",
)
_LEGEND = re.compile(r"\b(1|0|yes|no|y|n|true|false) ?[=:-] ?([^,;/|=\d)\]]+)", re.IGNORECASE)
_SUGGESTS_SURVIVAL = re.compile(r"cens|susp|surviv|running|alive|pass|\bok\b", re.IGNORECASE)


def _word(cell: object) -> str:
    return re.sub(r"[ _.-]", "", plain(cell).casefold())


def _answer(cell: object) -> bool | None:
    if match := re.fullmatch(r"\+?([01])([.,]0*([eE]\+?0+)?)?", plain(cell)):
        return match[1] == "1"
    return _ANSWERS.get(_word(cell))


def _verdict(cell: object) -> bool | None:
    return _VERDICTS.get(_word(cell), _OF_LIFETIMES.get(_word(cell)))


def is_outcome(cell: object) -> bool:
    return _answer(cell) is not None or _verdict(cell) is not None


def read_outcomes(column: Column, are_calibrations: bool) -> Mask:
    """True where the item had failed, or drifted out of tolerance."""
    if column.holds("biuf"):
        numbers = np.asarray(column.cells)
        yes, no = numbers == 1, numbers == 0
        verdicts = np.full(len(numbers), np.nan)
    else:
        cells = column.distinct[0]
        answers = [_answer(cell) for cell in cells]
        words = {_word(cell) for cell in cells}
        known = _VERDICTS if are_calibrations else _VERDICTS | _OF_LIFETIMES
        if "t" in words:
            answers = [False if _word(cell) == "f" else _answer(cell) for cell in cells]
            known = {word: verdict for word, verdict in known.items() if word != "f"}
        elif words == {"f"}:
            message = "every row has `F`, which is read as failed, not as false."
            column.report.warn(column.heading_place, message, "To be clear, write whole words.")
        by_row = column.spread(answers)
        yes, no = by_row == 1, by_row == 0
        verdicts = column.spread([known.get(_word(cell)) for cell in cells])

    is_answer = yes | no
    if are_calibrations:
        wanted, cure = "a result", "Write `pass` or `fail`."
    else:
        wanted, cure = "yes or no", "Write `yes` if it failed, and `no` if it was still running."
    cure += " For several like items, use a column `count`."
    column.refuse_unread(~is_answer & np.isnan(verdicts), wanted, cure)
    failed = verdicts == 1
    if is_answer.any():
        failed |= yes if _yes_means_failed(column, are_calibrations) else no
    return np.asarray(failed)


def _yes_means_failed(column: Column, are_calibrations: bool) -> bool:
    """By a legend such as `(1 = fail)`, a heading such as `censored`, or else the role."""
    heading = column.heading
    for answer, word in _LEGEND.findall(heading):
        if (verdict := _verdict(word)) is not None:
            return verdict == _answer(answer)
    name = re.sub(r"^(is|was|has)[ _]|\?| ?[(\[].*", "", heading.casefold())
    by_name = _verdict(name) if len(name) > 1 and name != "event" else None
    means_failed = not are_calibrations if by_name is None else by_name
    if are_calibrations or not means_failed or _SUGGESTS_SURVIVAL.search(name):
        good, bad = ("pass", "fail") if are_calibrations else ("running", "failed")
        yes, no = (bad, good) if means_failed else (good, bad)
        column.report.warn(
            column.heading_place,
            f"under {shown(heading)}, 1, yes and true are read as `{yes}`, "
            f"and 0, no and false as `{no}`.",
            f"If it is the other way round, add `(1 = {no})` to the heading.",
        )
    return means_failed
