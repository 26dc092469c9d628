"""Guess what unknown names were meant to be, in a time that does not grow with their number."""

from collections.abc import Iterable

from stategraph.errors import suggestion

MOST_COMPARISONS = 50_000


class Speller:
    """Each guess compares a word with every name. A large file with many mistakes gets a few."""

    def __init__(self) -> None:
        self._comparisons = 0

    @property
    def is_spent(self) -> bool:
        return self._comparisons > MOST_COMPARISONS

    def suggestion(self, word: str, choices: Iterable[str], otherwise: str = "") -> str:
        if self.is_spent:
            return otherwise or "Check its spelling."
        choices = list(choices)
        self._comparisons += len(choices)
        return suggestion(word, choices, otherwise)
