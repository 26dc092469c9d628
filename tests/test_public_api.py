"""The public API is frozen. `public_api.txt` lists it, and the manual describes all of it.

A line of the listing must never change or go. After a deliberate addition, write it again with
`python tests/test_public_api.py`.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shlex
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pydantic
import pytest
import typer

import stategraph
from stategraph.cli.commands import application

LISTING = Path(__file__).with_name("public_api.txt")
DOCS = Path(__file__).parent.parent / "docs"
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__")
INTERNAL = {
    "Family": {"conflict", "hazard", "survival", "title"},
    "Place": {"shifted", "where"},
    "Section": {"model_config"},
    "Trace": {"level"},
}
"""They have no underscore because other layers use them."""

# The user's own names are in capitals, so that they can be told from the keys of the JSON.
PUMP = """\
parameters: {LIFE: 100 h, REPAIR: 5 h}
states: [UP, DOWN, NEVER]
transitions: [{from: UP, to: DOWN, rate: 1 / LIFE}, {from: DOWN, to: UP, rate: 1 / REPAIR}]
measures:
  READY: P(UP)
  MTTF: mean_time_to(DOWN)
  OUTAGE: long_run(P(DOWN))
  COST: OUTAGE + 0.01 h / REPAIR
times: [0, 10]
uncertain: {LIFE: {lognormal: {median: 100 h, sigma: 3}}}
"""
SEARCH = "over: {REPAIR: [0.1 h, 10 h]}, subject_to: [OUTAGE <= 0.05]"
FLEET = """\
parameters: {SIZE: 200}
components:
  FLEET:
    count: SIZE
    states: [UP, DOWN]
    transitions:
      - {from: UP, to: DOWN, rate: 1 + FLEET.DOWN / SIZE}
      - {from: DOWN, to: UP, rate: 4}
measures: {READY: long_run(mean(FLEET.UP))}
"""
FILES = {
    "pump.yaml": f"{PUMP}optimize: {{minimize: COST, {SEARCH}}}",
    "front.yaml": f"{PUMP}optimize: {{minimize: [OUTAGE, 1 h / REPAIR], {SEARCH}}}",
    "fleet.yaml": FLEET,
    "scenarios.csv": "scenario,LIFE\ngood,200\nbad,-1\n",
    "records.csv": "time,failed\n10,yes\n25,yes\n31,yes\n47,yes\n60,no\n",
}
CALLS = """\
check pump.yaml
equations pump.yaml
fit records.csv --target 0.9
models
optimize pump.yaml --workers 1
optimize front.yaml --workers 1
sensitivity pump.yaml
simulate pump.yaml --runs 100
solve pump.yaml
solve fleet.yaml --max-states 10
solve fleet.yaml --method mean-field --set SIZE=10
sweep pump.yaml scenarios.csv --workers 1
uncertainty pump.yaml --samples 128 --workers 1
"""
"""Between them, they bring out every key that is optional."""


def exported():
    for module in (stategraph, stategraph.spec):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def samples():
    """One of everything that a call gives back."""
    model = stategraph.load("pump.yaml")
    with pytest.raises(stategraph.ModelError) as mistake:
        stategraph.loads("")
    return [
        *(model, mistake.value, model.solve(), model.solve().traces(), model.function("COST")),
        *(model.optimize(workers=1), stategraph.load("front.yaml").optimize(workers=1)),
        *(
            model.sweep({"LIFE": [50]}),
            model.sensitivity(),
            model.uncertainty(samples=128, workers=1),
        ),
        *(model.equations(), model.export(), model.report(optimize=False)),
        stategraph.fit("records.csv", target=0.9),
    ]


def is_ours(kind):
    return kind.__module__.startswith("stategraph")


def members(kind, instance=None):
    """Fields in their order, and then the rest."""
    fields = [*getattr(kind, "_fields", ()), *getattr(kind, "model_fields", ())]
    fields += (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    bases = [base for base in kind.__mro__ if is_ours(base)]
    others = {name for base in bases for name in (*vars(base), *inspect.get_annotations(base))}
    others.update(getattr(instance, "__dict__", ()))
    internal = {name for base in bases for name in INTERNAL.get(base.__name__, ())}
    names = dict.fromkeys([*fields, *sorted(others)])
    return [n for n in names if (n in PROTOCOLS or not n.startswith("_")) and n not in internal]


def classes():
    """The members of each that is exported, or is reached from what a call gives back."""
    found = {each: members(each) for _, each in exported() if inspect.isclass(each)}
    pending, seen = samples(), set()
    while pending:
        kind = type(each := pending.pop())
        if is_ours(kind) and kind not in seen and not isinstance(each, pydantic.BaseModel):
            seen.add(kind)
            found[kind] = members(kind, each)
            pending += [getattr(each, name) for name in found[kind]]
        if isinstance(each, Mapping | list | tuple):
            pending += each.values() if isinstance(each, Mapping) else each
    return dict(sorted(found.items(), key=lambda item: item[0].__name__))


def signature(function):
    """Without the types, which may be spelt in other ways."""
    given = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in given if p.name != "self"])


def python_lines():
    for name, each in exported():
        yield name + (
            str(signature(each)) if inspect.isfunction(each) or each is stategraph.Model else ""
        )
    for kind, names in classes().items():
        bases = (
            b.__name__
            for b in kind.__mro__[1:]
            if b in (Mapping, tuple, ValueError) or b.__name__ in stategraph.__all__
        )
        yield f"class {kind.__name__}({', '.join(bases)})".removesuffix("()")
        for name in names:
            if field := getattr(kind, "model_fields", {}).get(name):
                detail = "" if field.is_required() else f" = {field.default!r}"
            else:
                member = getattr(kind, name, None)
                detail = signature(member) if inspect.isroutine(member) else ""
            yield f"  {kind.__name__}.{name}{detail}"


def flag_lines():
    program = typer.main.get_command(application())
    for name, command in [("", program), *sorted(program.commands.items())]:
        yield (call := f"stategraph {name}".strip())
        for each in command.params:
            if each.param_type_name == "argument":
                words = each.metavar
            else:
                words = " | ".join([*each.opts, *each.secondary_opts])
                words += "" if each.is_flag else f" {each.metavar}" + "..." * each.multiple
            yield f"  {call} {words}" + (f" = {each.default}" if each.default else "")


def keys_in(data, path=""):
    if isinstance(data, dict):
        for key, value in data.items():
            inner = f"{path}.{'*' if re.search('[A-Z]', key) else key}"
            yield from (inner, *keys_in(value, inner))
    for item in data if isinstance(data, list) else ():
        yield from keys_in(item, f"{path}[]")


def json_lines():
    lines = set()
    for call in map(shlex.split, CALLS.splitlines()):
        printed = io.TextIOWrapper(io.BytesIO())
        with contextlib.redirect_stdout(printed), contextlib.suppress(stategraph.SolveError):
            application()([*call, "--json"], standalone_mode=False)
        lines.update(f"{call[0]} {key}" for key in keys_in(json.loads(printed.buffer.getvalue())))
    return sorted(lines - {line.rpartition(".")[0].removesuffix("[]") for line in lines})


def listing(folder):
    with contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text, "utf-8")
        parts = {
            "Python": python_lines(),
            "Commands": flag_lines(),
            "The keys of --json, with * for a name from the model": json_lines(),
        }
        return "\n".join("\n".join([f"# {title}", *lines, ""]) for title, lines in parts.items())


def pinned(pattern):
    found = re.findall(pattern, LISTING.read_text("utf-8"), re.MULTILINE)
    assert found
    return found


def test_the_api_is_as_listed(tmp_path):
    assert listing(tmp_path).splitlines() == LISTING.read_text("utf-8").splitlines()


def test_every_command_with_json_has_its_keys_listed():
    assert set(pinned(r"^  stategraph (\w+) --json$")) == set(pinned(r"^(\w+) \."))


def test_the_python_page_has_every_name():
    """A member stands on a line with its class. The keys of the format have a page of their own."""
    lines = (DOCS / "python.md").read_text("utf-8").replace("`model.", "`Model.").splitlines()
    code = [set(re.findall(r"\w+", " ".join(line.split("`")[1::2]))) for line in lines]
    wanted = [{name} for name in pinned(r"^stategraph\.(?:spec\.)?(\w+)")]
    for kind, name, arguments in pinned(r"^  (\w+)\.([a-z]\w*)(\(.*)?"):
        if kind not in stategraph.spec.__all__:
            wanted.append({kind, name, *re.findall(r"[( ](\w+)", arguments)})
    assert [names for names in wanted if not any(names <= line for line in code)] == []


def test_the_manual_has_every_flag():
    manual = " ".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    flags = {flag for line in pinned(r"^  stategraph .*") for flag in re.findall(r"--[\w-]+", line)}
    flags.remove("--optimize")  # it only undoes `--no-optimize`
    assert flags - set(re.findall(r"--[\w-]+", manual)) == set()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        LISTING.write_text(listing(folder), "utf-8")
