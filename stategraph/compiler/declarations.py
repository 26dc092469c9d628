"""The first pass over a spec: find its components, and declare every name."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from stategraph import spec
from stategraph.compiler.formulas import Entry
from stategraph.compiler.network import Declaration, Transition, full_name
from stategraph.compiler.resolve import UNKNOWN
from stategraph.compiler.scope import Names, Scope
from stategraph.errors import Report, listed, suggestion
from stategraph.expressions.tree import Named
from stategraph.spec.location import BROKEN, Location, option

_RENEWAL_TRANSITIONS = ("failure", "repair", "verification", "release")
_BODY_KEYS = ("parameters", "states", "initial", "clocks", "transitions", "renewal")


@dataclass(frozen=True)
class Body:
    """The graph of one component, wherever it is written."""

    name: str
    graph: spec.Graph
    location: Location
    states: dict[str, str | None]
    use: spec.Component | None
    use_location: Location
    is_used: bool = True


def find_bodies(model: spec.Spec, root: Location, report: Report) -> list[Body]:
    """A body for each component. A graph that none uses gets one too, so that it is checked."""

    def body(name: str, graph: spec.Graph, at: Location, use: spec.Component | None = None) -> Body:
        use_location = root / "components" / name if use else at
        states = _states(graph, at, report)
        return Body(name, graph, at, states, use, use_location, is_used=bool(use) or not name)

    bodies = [] if model.components else [body("", model, root)]
    for key in ("states", "initial", "renewal") if model.components else ():
        if getattr(model, key) is not None:
            cure = "A model has one of `states`, `renewal` or `components`. Move it to a component."
            report.add((root / key).key_place, f"`{key}` cannot stand beside `components`.", cure)
    for name, use in model.components.items():
        at = root / "components" / name
        if name == "self" or "." in name:
            report.add(at.key_place, f"a component cannot be named `{name}`.", "Use a plain word.")
        if use.graph is None:
            bodies.append(body(name, use, at, use))
            continue
        if own := [key for key in _BODY_KEYS if getattr(use, key)]:
            cure = "Keep one of the two. To set the graph's parameters, write `with`."
            report.add((at / own[0]).key_place, f"{listed(own)} cannot stand beside `graph`.", cure)
        if use.graph not in model.graphs and use.graph != BROKEN:
            cure = suggestion(use.graph, model.graphs, "Add it to `graphs`.")
            report.add((at / "graph").place, f"`{use.graph}` is not a graph.", cure)
        graph = model.graphs.get(use.graph) or spec.Graph(states=[BROKEN])
        bodies.append(body(name, graph, root / "graphs" / use.graph, use))
    used = {use.graph for use in model.components.values()}
    unused = {name: graph for name, graph in model.graphs.items() if name not in used}
    return bodies + [
        body(f"({name})", graph, root / "graphs" / name) for name, graph in unused.items()
    ]


def _states(graph: spec.Graph, location: Location, report: Report) -> dict[str, str | None]:
    if graph.renewal:
        for key in ("states", "clocks", "transitions"):
            if getattr(graph, key):
                cure = "Keep the renewal structure alone, or write the whole graph with `states`."
                report.add(
                    (location / key).key_place, f"`{key}` cannot stand beside `renewal`.", cure
                )
        return dict.fromkeys(["working", "repairing", "verifying"])
    if not graph.states:
        cure = "Write `states: [up, down]`, or `renewal`, or at the top of the file `components`."
        report.add((location / "states").place, "there are no states.", cure)
        return {BROKEN: None}
    if isinstance(graph.states, dict):
        return graph.states
    states: dict[str, str | None] = {}
    for index, state in enumerate(graph.states):
        if state in states and state != BROKEN:
            place = (location / "states" / index).place
            report.add(place, f"the state `{state}` is listed twice.", "Remove or rename one.")
        states[state] = None
    return states


def declare(model: spec.Spec, bodies: list[Body], root: Location, report: Report) -> Names:
    names = Names(
        parameters=set(model.parameters),
        clocks={Named("", name) for name in model.clocks},
        transitions={Named(None, each.name) for each in model.transitions if each.name},
        definitions=dict.fromkeys(model.define, UNKNOWN),
        measures=dict.fromkeys(model.measures, UNKNOWN),
    )
    for body in bodies:
        graph = body.graph
        names.states[body.name] = body.states
        names.parameters |= {full_name(body.name, name) for name in graph.parameters}
        names.clocks |= {
            Named(body.name, name) for name in (["lifetime"] if graph.renewal else graph.clocks)
        }
        named = _RENEWAL_TRANSITIONS if graph.renewal else [each.name for each in graph.transitions]
        if body.is_used:
            names.transitions |= {
                Named(owner, name) for name in named if name for owner in (None, body.name)
            }
    for name in model.define:
        if name == "t" or name in model.parameters or name in names.states.get("", ()):
            what = (
                "the time"
                if name == "t"
                else "a parameter"
                if name in model.parameters
                else "a state"
            )
            report.add(
                (root / "define" / name).key_place, f"`{name}` is already {what}.", "Rename it."
            )
    if "t" in model.measures:
        report.add((root / "measures" / "t").key_place, "`t` is already the time.", "Rename it.")
    return names


def parameter_entries(
    model: spec.Spec,
    bodies: list[Body],
    overrides: Mapping[str, object],
    names: Names,
    root: Location,
    report: Report,
) -> dict[str, Entry]:
    """Each parameter's expression: the caller's, or else that of `with`, or else its own."""
    outer = Scope(names)
    entries = dict(_own_parameters(model, root, outer, report))
    for body in bodies:
        entries.update(_own_parameters(body.graph, body.location, Scope(names, body.name), report))
        for name, value in body.use.with_.items() if body.use else ():
            at = body.use_location / "with" / name
            if name in body.graph.parameters:
                _override(entries, full_name(body.name, name), Entry(value, at, outer))
            elif BROKEN not in body.states:
                cure = suggestion(
                    name, body.graph.parameters, "Add it to the graph's `parameters`."
                )
                report.add(at.key_place, f"the graph has no parameter `{name}`.", cure)
    for key, given in overrides.items():
        name = names.spelling_of(unicodedata.normalize("NFC", str(key)))
        at = option(f"{name}={given}")
        if check_parameter(name, at, names, report):
            _override(entries, name, Entry(given, at, outer))
    return entries


def _override(entries: dict[str, Entry], name: str, entry: Entry) -> None:
    """The old value is never read, but the file still needs the parameters that it names."""
    if old := entries.get(name):
        named = map(old.scope.parameter, re.findall(r"\w+(?:\.\w+)?", str(old.value)))
        old.scope.names.used.update(parameter.name for parameter in named if parameter)
    entries[name] = entry


def list_declarations(
    model: spec.Spec,
    bodies: list[Body],
    transitions: Sequence[Transition],
    names: Names,
    root: Location,
) -> Iterator[Declaration]:
    """Called once every expression is read, since only then is it known what they use."""
    awaited = {each.trigger for each in transitions if isinstance(each.trigger, Named)}
    graphs = [(body.name, body.graph, body.location) for body in bodies if body.is_used]
    for owner, graph, at in graphs + [("", model, root)] * bool(model.components):
        for index, name in enumerate(graph.states or ()):
            key = name if isinstance(graph.states, dict) else index
            yield Declaration("state", owner, name, (at / "states" / key).key_place)
        for name in graph.parameters:
            is_used = full_name(owner, name) in names.used
            yield Declaration(
                "parameter", owner, name, (at / "parameters" / name).key_place, is_used
            )
        for name in graph.clocks:
            is_used = Named(owner, name) in awaited
            yield Declaration("clock", owner, name, (at / "clocks" / name).key_place, is_used)
    for name in model.define:
        place = (root / "define" / name).key_place
        yield Declaration("definition", "", name, place, name in names.used)
    for name in model.graphs:
        is_used = any(use.graph == name for use in model.components.values())
        yield Declaration("graph", "", name, (root / "graphs" / name).key_place, is_used)


def check_parameter(name: str, location: Location, names: Names, report: Report) -> bool:
    """Whether a name from outside, such as `pump.lambda`, is a parameter. If not, report it."""
    if name not in names.parameters:
        known = sorted(other for other in names.parameters if not other.startswith("("))
        within = [other for other in known if other.endswith(f".{name}")]
        cure = f"Write {listed(within, 'or')}." if within else suggestion(name, known)
        message = f"`{name}` is not a parameter of the model."
        report.add(location.key_place, message, cure or "Add it to `parameters`.")
    return name in names.parameters


def _own_parameters(
    graph: spec.Graph, location: Location, scope: Scope, report: Report
) -> Iterator[tuple[str, Entry]]:
    for name, given in graph.parameters.items():
        at = location / "parameters" / name
        if name == "t" or "." in name:
            cure = "Rename it: `t` is the time, and a dot follows a component's name."
            report.add(at.key_place, f"a parameter cannot be named `{name}`.", cure)
        if isinstance(given, spec.Parameter):
            given, at = given.value, at / "value"
        yield full_name(scope.component, name), Entry(given, at, scope)
