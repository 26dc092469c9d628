"""The kinds of value in a model, each brought to one form so that equal models compare equal."""

import math
import re
import unicodedata
from collections.abc import KeysView, Mapping, Set
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from stategraph.errors import suggestion
from stategraph.expressions.tokens import NUMBER, with_decimal_point

_NUMBER = re.compile(rf"[-+]?{NUMBER}")


def refusal(message: str, cure: str) -> PydanticCustomError:
    return PydanticCustomError("stategraph", "{what} {cure}", {"what": message, "cure": cure})


def kind_of(value: object) -> str:
    if value is None or value == "":
        return "empty"
    kinds = {"<list>": "a list", "<mapping>": "a mapping", "<distribution>": "a distribution"}
    return kinds.get(_shape(value), f"`{value}`")


def _expression(value: object) -> int | float | str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Integral):
        value = str(value)
    elif isinstance(value, Real) and not math.isnan(value):
        value = repr(float(value))
    if not isinstance(value, str) or not value.strip():
        raise refusal(f"is {kind_of(value)}.", "Write a number or an expression.")
    text = with_decimal_point(unicodedata.normalize("NFC", value.strip()))
    if text.lower() in ("inf", ".inf", "+.inf") or text == "Infinity":
        return math.inf
    if _NUMBER.fullmatch(text) and (1e-290 < abs(float(text)) < 1e290 or not text.strip("0.")):
        return int(text) if text.lstrip("+-").isdigit() and len(text) < 16 else float(text)
    return text


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise refusal(f"is {kind_of(value)}.", "Write a name.")
    return unicodedata.normalize("NFC", str(value).strip())


def _text(value: object) -> str:
    if not isinstance(value, str | Real):
        raise refusal(f"is {kind_of(value)}.", "Write text, in quotes if it has `{`, `[` or `: `.")
    return str(value)


def in_order(value: object) -> object:
    if isinstance(value, Set) and not isinstance(value, KeysView):
        raise refusal("is a set, which has no order, and here the order counts.", "Give a list.")
    return value


def key(description: str, default: Any = None, alias: str | None = None) -> Any:
    """A key of the format. Editors and the reference page show its description.

    With `...` as its default it is required. A Python keyword is the `alias` of a name with `_`.
    """
    return Field(
        default, description=description, validation_alias=alias, serialization_alias=alias
    )


def _scalar(kind: str) -> WithJsonSchema:
    """An editor takes `2` for a number and `true` for a boolean, where our reader sees text."""
    return WithJsonSchema({"$comment": kind, "type": ["string", "number", "boolean"]})


Expression = Annotated[int | float | str, BeforeValidator(_expression), _scalar("expression")]
Name = Annotated[str, BeforeValidator(_name), _scalar("name")]
Text = Annotated[str, BeforeValidator(_text), _scalar("text")]


def _shape(value: object) -> str:
    if isinstance(value, Mapping | BaseModel):
        return "<mapping>"
    if hasattr(value, "cdf") or hasattr(value, "frozen"):
        return "<distribution>"
    is_list = hasattr(value, "__len__") and not isinstance(value, str | bytes)
    return "<list>" if is_list else "<value>"


def _by_shape(*tags: Tag) -> Discriminator:
    """Choose among a key's forms by shape, so that a mistake gets just one message."""
    known = [tag.tag for tag in tags]
    return Discriminator(lambda value: shape if (shape := _shape(value)) in known else known[0])


VALUE, LIST, MAPPING = Tag("<value>"), Tag("<list>"), Tag("<mapping>")
VALUE_OR_LIST = _by_shape(VALUE, LIST)
VALUE_OR_MAPPING = _by_shape(VALUE, MAPPING)
LIST_OR_MAPPING = _by_shape(LIST, MAPPING)
DISTRIBUTION = Tag("<distribution>")
ANY_LAW = _by_shape(VALUE, MAPPING, DISTRIBUTION)
ANY_SHAPE = _by_shape(VALUE, LIST, MAPPING)


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, so that its error can name the known ones."""

    key: str
    known: tuple[str, ...]

    def __repr__(self) -> str:
        return suggestion(self.key, self.known)


class Section(BaseModel):
    """A part of a model: frozen, and with no keys but its own."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_by_name=True,
        ser_json_inf_nan="strings",
        defer_build=True,  # reading a file takes the validator of `Spec` alone
    )

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = tuple(name.removesuffix("_") for name in cls.model_fields)
        return {
            name: value
            if name in known or name in cls.model_fields
            else UnknownKey(str(name), known)
            for name, value in data.items()
        }
