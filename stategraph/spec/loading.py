"""From a file or its text to a model, with a second try at what a word processor has spoilt."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from stategraph.errors import ModelError, Problem, Report
from stategraph.spec.decoding import read_text
from stategraph.spec.location import Location
from stategraph.spec.schema import Spec
from stategraph.spec.typography import tidy
from stategraph.spec.validation import read_spec

_Model = TypeVar("_Model")


class Written(NamedTuple):
    """A model as its author gave it."""

    spec: Spec
    location: Location
    text: str | None
    """None if it was built in Python."""


def from_file(path: Path, file: str, compiled: Callable[[Written, Report], _Model]) -> _Model:
    """Messages call it `file`."""
    text, _, notice = read_text(path, file)
    if notice is None:
        return from_text(text, file, compiled)
    try:
        return from_text(text, file, compiled, notice)
    except ModelError as error:  # a wrong guess of the encoding may be the cause
        raise ModelError(notice, *error.problems) from None


def from_text(
    text: str, file: str, compiled: Callable[[Written, Report], _Model], *notices: Problem
) -> _Model:
    """Read as typed; or, if that does not compile, with its punctuation put right."""

    def attempt(repairs: bool) -> _Model:
        report = Report()
        report.warnings.extend(notices)
        return compiled(Written(*read_spec(text, file, report, repairs), text), report)

    try:
        return attempt(repairs=False)
    except ModelError as error:
        if tidy(text, repairs=True) == tidy(text):
            raise
        as_typed = error
    try:
        return attempt(repairs=True)
    except ModelError as error:
        only_harmed = set(as_typed.problems) < set(error.problems)
        raise (as_typed if only_harmed else error) from None
