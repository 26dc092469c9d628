"""What can go wrong, and where in the user's file."""

from __future__ import annotations

import difflib
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True, order=True)
class Place:
    """A position in a file. Without a line, `file` is a key path or a command-line option."""

    file: str
    line: int = 0
    column: int = 0
    _columns: tuple[int, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    """Of each character that was read, on a line where the reader dropped or added some."""

    def shifted(self, columns: int) -> Place:
        if self._columns:
            index = min(bisect_left(self._columns, self.column) + columns, len(self._columns) - 1)
            return replace(self, column=self._columns[index])
        return replace(self, column=self.column + columns) if self.line else self

    @property
    def where(self) -> str:
        """For the middle of a sentence."""
        return f"on line {self.line}" if self.line else f"at {self}"

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


NOWHERE = Place("")


@dataclass(frozen=True, order=True)
class Problem:
    """One mistake: where it is, what is wrong, and what to write."""

    place: Place
    message: str
    cure: str = ""

    def __str__(self) -> str:
        head = f"{self.place}: {self.message}" if self.place.file else self.message
        return f"{head}\n  {self.cure}" if self.cure else head


class StategraphError(Exception):
    """The base of every error that this package raises on purpose."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = tuple(sorted(set(problems)))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class ModelError(StategraphError, ValueError):
    """The model or the call is wrong. `problems` lists every mistake found."""


class SolveError(StategraphError):
    """The model is valid, but it could not be solved as asked."""


class AccuracyError(SolveError):
    """Some measure missed the accuracy asked. `result` holds what was reached, with its errors."""

    result: Any


class InexactError(SolveError):
    """No exact engine can answer, but the simulator may."""


def mistake(place: Place, message: str, cure: str = "") -> ModelError:
    return ModelError(Problem(place, message, cure))


def unsolvable(message: str, cure: str = "", place: Place = NOWHERE) -> SolveError:
    return SolveError(Problem(place, message, cure))


def inexact(message: str, cure: str = "") -> InexactError:
    return InexactError(Problem(NOWHERE, message, cure))


class Report:
    """Gathers mistakes, so that one run shows them all, and doubts that stop nothing."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []

    def add(self, place: Place, message: str, cure: str = "") -> None:
        self.problems.append(Problem(place, message, cure))

    def warn(self, place: Place, message: str, cure: str = "") -> None:
        self.warnings.append(Problem(place, f"warning: {message}", cure))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            self.problems.extend(error.problems)

    def raise_problems(self) -> None:
        if self.problems:
            raise ModelError(*self.problems)


# Cyrillic and Greek letters that look like Latin ones.
_TWINS = str.maketrans(
    "АВЕКМНОРСТХУІЅаеорсухіѕјһԁΑΒΕΚΜΝΟΡΤΧΗΙΥΖο", "ABEKMHOPCTXYISaeopcyxisjhdABEKMNOPTXHIYZo"
)


def in_latin(word: str) -> str:
    return word.translate(_TWINS)


def other_alphabet(word: str, meant: str) -> str:
    """The cure for a word that looks like the one meant. It reads on an ASCII console too."""
    typed, wanted = next(
        pair for pair in zip(word, meant, strict=True) if pair[0].lower() != pair[1].lower()
    )
    has, needs = (unicodedata.name(letter).split()[0].title() for letter in (typed, wanted))
    return (
        f"They look alike, but use different alphabets: `{typed}` (U+{ord(typed):04X}) is {has}."
        f" Type the {needs} `{wanted}`."
    )


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    plain = {choice.translate(_TWINS).casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.translate(_TWINS).casefold(), plain, n=1)
    return plain[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A cure for an unknown word: the nearest choice, or else what there is to choose from."""
    choices = list(choices)
    if match := closest(word, choices):
        is_twin = in_latin(match).lower() == in_latin(word).lower()
        if is_twin and len(match) == len(word) and match.lower() != word.lower():
            return f"Did you mean `{match}`? {other_alphabet(word, match)}"
        return f"Did you mean `{match}`?"
    if otherwise or not choices:
        return otherwise
    return f"Choose from {listed(choices, 'or')}."


def listed(words: Iterable[str], last: str = "and", most: int = 16) -> str:
    """`a`, `b` and `c`."""
    quoted = [f"`{word}`" for word in words]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most} more"]
    return f"{', '.join(quoted[:-1])} {last} {quoted[-1]}" if len(quoted) > 1 else "".join(quoted)
