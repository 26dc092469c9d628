"""The format's reference page, made from its JSON Schema."""

from stategraph.spec.json_schema import Schema, json_schema

_HEAD = """\
# Reference

Every key of a model file. [The model format](format.md) explains expressions and measures, and how
the parts work together. `stategraph schema -o docs/reference.md` makes this page.
"""
_HEADINGS = {"InverseGaussian": "Inverse Gaussian"}


def reference_page() -> str:
    schema = json_schema()
    sections = {"Model": schema}
    _gather(schema["properties"], schema["definitions"], sections)
    laws = {"Law": sections["Law"]}
    _gather(laws["Law"], schema["definitions"], laws)
    ordered = {name: section for name, section in sections.items() if name not in laws} | laws
    return "\n".join([_HEAD, *(_table(name, section) for name, section in ordered.items())])


def _gather(part: object, definitions: Schema, sections: dict[str, Schema]) -> None:
    """The sections that `part` leads to, in the order in which a reader meets them."""
    if isinstance(part, dict):
        if "$ref" in part and (name := _target(part)) not in sections:
            sections[name] = definitions[name]
            _gather(sections[name], definitions, sections)
        part = [value for key, value in part.items() if key != "definitions"]
    for inner in part if isinstance(part, list) else ():
        _gather(inner, definitions, sections)


def _table(name: str, section: Schema) -> str:
    lines = [f"## {_HEADINGS.get(name, name)}", "", section["description"], ""]
    lines += ["| key | takes | meaning |", "| --- | --- | --- |"]
    for key, value in section["properties"].items():
        required = " Required." * (key in section.get("required", ()))
        lines.append(f"| `{key}` | {_takes(value)} | {value['description']}{required} |")
    return "\n".join([*lines, ""])


def _takes(value: Schema) -> str:
    if "$ref" in value:
        heading = _HEADINGS.get(name := _target(value), name)
        return f"[{heading}](#{heading.lower().replace(' ', '-')})"
    if "items" in value:
        return "[low, high]" if "maxItems" in value else f"[{_takes(value['items'])}, …]"
    if "additionalProperties" in value:
        return f"{{name: {_takes(value['additionalProperties'])}}}"
    if "anyOf" in value and "type" not in value:
        return " or ".join(_takes(form) for form in value["anyOf"] if form.get("type") != "null")
    return str(value.get("$comment", "number" if "enum" in value else "name"))


def _target(reference: Schema) -> str:
    return str(reference["$ref"].rpartition("/")[2])
