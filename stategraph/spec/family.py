"""What a parametric family of laws declares. All else about it follows from that."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import model_validator

from stategraph.errors import listed
from stategraph.expressions import rules
from stategraph.expressions.dimensions import DURATION, PURE, RATE
from stategraph.expressions.rules import Rule
from stategraph.spec.fields import Expression, Section, refusal

Values = Mapping[str, float]


class Kind(NamedTuple):
    """Of a parameter: its power of time, or None if that is not checked; and what it may be."""

    dimension: int | None
    rule: Rule


_FINITE = Rule(lambda x: (x >= 0) & (x < np.inf), "It must be finite and at least 0.")
_SHAPE = Rule(lambda x: (x > 0) & (x < np.inf), "It must be finite and above 0.")
_SCALE = Rule(lambda x: x > 0, "It must be above 0. For no delay at all, write 0 for the law.")

Given = Expression | None
Shape = Annotated[Given, Kind(PURE, _SHAPE)]
Spread = Annotated[Given, Kind(PURE, _FINITE)]
Scale = Annotated[Given, Kind(DURATION, _SCALE)]
Length = Annotated[Given, Kind(DURATION, rules.NOT_NEGATIVE)]
FiniteLength = Annotated[Given, Kind(DURATION, _FINITE)]
Rate = Annotated[Given, Kind(RATE, rules.NOT_NEGATIVE)]


class Conflict(NamedTuple):
    """Parameters that each keep their rule, and yet fix no law. `key` takes the blame."""

    key: str
    message: str
    cure: str


class Family(Section):
    """The parameters of one family of laws. Each is annotated with its `Kind`.

    A form is a set of parameters that fixes a law, such as `"shape scale"`. Each form has a
    formula of them and `age`, in the model's language, under `survival` or `hazard` or both.
    """

    title: ClassVar[str] = ""
    """In diagrams and equations, if that is not its key in a model file."""
    survival: ClassVar[dict[str, str]] = {}
    """What `equations` prints, which is else the hazard. It may call `Gamma` and `Phi`."""
    hazard: ClassVar[dict[str, str]] = {}
    """The law is tabulated from this, unless `compiler/closed_forms.py` knows the family."""
    forms: ClassVar[tuple[str, ...]]

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        cls.forms = tuple(cls.survival | cls.hazard)

    @staticmethod
    def conflict(given: Values) -> Conflict | None:
        return None

    @classmethod
    def advice(cls) -> str:
        return f"Give {', or '.join(listed(form.split()) for form in cls.forms)}."

    @model_validator(mode="before")
    @classmethod
    def _require_names(cls, data: Any) -> Any:
        if not isinstance(data, dict | cls):
            raise refusal("needs its parameters by name, as in `{name: value}`.", cls.advice())
        return data


@cache
def kinds_of(family: type[Family]) -> dict[str, Kind]:
    return {
        key: next(note for note in field.metadata if isinstance(note, Kind))
        for key, field in family.model_fields.items()
    }


def form_of(family: type[Family], keys: Mapping[str, object]) -> str | None:
    """The one that has just those keys."""
    return next((form for form in family.forms if set(form.split()) == set(keys)), None)
