"""The format as a JSON Schema, for editors. It is draft 7, which they all read."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from stategraph.expressions.units import SECONDS, TIME_UNITS
from stategraph.spec.laws import NAMED_FAMILIES
from stategraph.spec.schema import Spec
from stategraph.spec.validation import MAY_BE_EMPTY

Schema = dict[str, Any]


def _one_of(*forms: str) -> list[Schema]:
    return [{"required": form.split()} for form in forms]


def _at_most(keys: int) -> Schema:
    """Set apart, or yaml-language-server counts the blank line and offers no last key."""
    return {"allOf": [{"maxProperties": keys}]}


# The compiler checks these, with better words. Here they let an editor mark the line at once.
_RULES: dict[str, Schema] = {
    "Spec": {"anyOf": _one_of("states", "renewal", "components")},
    "Graph": {"anyOf": _one_of("states", "renewal")},
    "Component": {"anyOf": _one_of("graph", "states", "renewal")},
    "Transition": {"anyOf": _one_of("from to", "move"), "oneOf": _one_of("rate", "after", "clock")},
    "Clock": {
        "oneOf": _one_of("after", "every"),
        "dependencies": {"age": ["after"], "first": ["every"]},
    },
    "Optimize": {"anyOf": _one_of("minimize", "maximize")},
    "Law": {"minProperties": 1, **_at_most(1)},
}


def json_schema() -> Schema:
    """Of a model file, with a description on every key."""
    schema = Spec.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_Draft7)
    definitions = schema.pop("$defs")
    for name, section in {"Spec": schema, **definitions}.items():
        section.update(_RULES.get(name, {}))
        for key, value in section["properties"].items():
            if key in MAY_BE_EMPTY:
                value["type"] = [value["type"], "null"]
    for family in NAMED_FAMILIES.values():
        definitions[family.__name__] |= {
            "description": family.advice(),
            "anyOf": _one_of(*family.forms),
            **_at_most(max(len(form.split()) for form in family.forms)),
        }
    keys = schema["properties"]
    keys["stategraph"] = {"description": keys["stategraph"]["description"], "enum": [1, "1", "1.0"]}
    spellings = ("".join(f"[{c}{c.upper()}]" for c in word) for word in TIME_UNITS)
    keys["time_unit"]["anyOf"] = [{"enum": [*SECONDS]}, {"pattern": f"^({'|'.join(spellings)})$"}]
    head = {"$schema": "http://json-schema.org/draft-07/schema#"}
    return head | schema | {"title": "Stategraph model", "definitions": definitions}


class _Draft7(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Schema:
        """Descriptions state the defaults. An editor would type `null` in for one given here."""
        return self.generate_inner(schema["schema"])

    def tagged_union_schema(self, schema: Any) -> Schema:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def tuple_schema(self, schema: Any) -> Schema:
        pair = super().tuple_schema(schema)
        pair["items"] = pair.pop("prefixItems")[0]
        return pair

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value
