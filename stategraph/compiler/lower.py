"""Lower a spec of any shape to one network, and report every mistake in its structure."""

from collections.abc import Iterator, Mapping, Sequence

from stategraph import spec
from stategraph.compiler.declarations import (
    Body,
    check_parameter,
    declare,
    find_bodies,
    list_declarations,
    parameter_entries,
)
from stategraph.compiler.formulas import Entry, FormulaReader
from stategraph.compiler.lower_laws import LawReader
from stategraph.compiler.lower_transitions import TransitionReader
from stategraph.compiler.network import (
    Calendar,
    Component,
    Formula,
    Grid,
    Law,
    Network,
    Study,
    Timer,
    Transition,
)
from stategraph.compiler.scope import Context, Scope
from stategraph.compiler.size_limit import refuse_too_many_parts
from stategraph.errors import Report
from stategraph.expressions.dimensions import DURATION, PURE
from stategraph.expressions.tree import Named
from stategraph.spec.location import BROKEN, Location, each, option


def lower(
    model: spec.Spec,
    root: Location,
    report: Report,
    parameters: Mapping[str, object],
    times: Sequence[object] | None = None,
    expressions: Sequence[str] | None = None,
) -> Network:
    """The network of `model`, with the caller's `parameters` and `times` in place of its own.
    `expressions` take the place of its measures, and may name them.

    If `report` gains problems, the network is partial, and good only for finding more of them.
    """
    bodies = find_bodies(model, root, report)
    refuse_too_many_parts(bodies)
    names = declare(model, bodies, root, report)
    outer = Scope(names)
    formulas = FormulaReader(names, model.time_unit, report)
    values = formulas.read_parameters(
        parameter_entries(model, bodies, parameters, names, root, report)
    )
    entries = {
        name: Entry(text, root / "define" / name, outer) for name, text in model.define.items()
    }
    definitions = formulas.read_section(entries, Context.STATE, names.definitions)

    clocks = _clocks(model, root, formulas, outer)
    components, transitions = {}, []
    for body in bodies:
        scope = Scope(names, body.name)
        visible = clocks | _clocks(body.graph, body.location, formulas, scope)
        reader = TransitionReader(formulas, scope, visible)
        component, own = _component(body, reader), list(_transitions(body, reader))
        if body.is_used:
            components[body.name] = component
            transitions += own
            clocks = reader.clocks
    has_states = not any(BROKEN in body.states for body in bodies)  # else each move looks wrong
    joint = model.transitions if model.components and has_states else []
    for given, at in _listed(joint, root, report):
        transitions += TransitionReader(formulas, outer, clocks).joint(given, at)

    entries = {
        name: Entry(text, root / "measures" / name, Scope(names, defining=name))
        for name, text in model.measures.items()
    }
    measures = formulas.read_section(entries, Context.MEASURE, names.measures)
    if expressions is not None:
        measures = {
            text: measures.get(text) or formulas.read(text, option(text), outer, Context.MEASURE)
            for text in expressions
        }
    uncertain = _uncertain(model, root / "uncertain", formulas, outer)
    study = _study(model.optimize, root / "optimize", formulas, outer) if model.optimize else None
    asked = None if times is None else [(time, option(f"times={time}")) for time in times]
    if asked == []:
        report.add(option("times=[]").place, "no time is given.", "Give one, or leave `times` out.")
    return Network(
        name=model.name,
        time_unit=model.time_unit,
        parameters={key: value for key, value in values.items() if not key.name.startswith("(")},
        definitions=definitions,
        components=components,
        clocks=clocks,
        transitions=tuple(transitions),
        measures=measures,
        times=_times(model, root / "times", asked, formulas, outer),
        study=study,
        uncertain=uncertain,
        warnings=tuple(sorted(set(report.warnings))),
        declarations=tuple(list_declarations(model, bodies, transitions, names, root)),
    )


def _clocks(
    graph: spec.Graph, location: Location, formulas: FormulaReader, scope: Scope
) -> dict[Named, Timer | Calendar]:
    laws = LawReader(formulas, scope)
    return {
        Named(scope.component, name): laws.clock(clock, location / "clocks" / name)
        for name, clock in graph.clocks.items()
    }


def _component(body: Body, reader: TransitionReader) -> Component:
    count, at = None, body.location / "initial"
    if body.use and body.use.count != 1:
        outer = Scope(reader.scope.names)
        count = reader.formulas.read(
            body.use.count, body.use_location / "count", outer, dimension=PURE
        )
    first = next(iter(body.states))
    if body.graph.initial == {}:
        cure = "Write a state, or `{state: probability}`."
        reader.formulas.report.add(at.place, "`initial` names no state.", cure)
    initial = reader.outcome(body.graph.initial or first, at, Context.CONSTANT) or {first: None}
    graph = body.use.graph if body.use else None
    return Component(
        body.name, graph, count, body.states, initial, body.use_location.key_place, at.place
    )


def _transitions(body: Body, reader: TransitionReader) -> Iterator[Transition]:
    if body.graph.renewal:
        yield from reader.renewal(body.graph.renewal, body.location / "renewal")
        return
    for given, at in _listed(body.graph.transitions, body.location, reader.formulas.report):
        yield from reader.local(given, at)


def _listed(
    transitions: list[spec.Transition], location: Location, report: Report
) -> Iterator[tuple[spec.Transition, Location]]:
    """A line that was copied and not changed doubles a rate, so it gets a warning."""
    seen = set()
    for given, at in each(transitions, location / "transitions"):
        if (text := repr(given)) in seen:
            cure = "Remove one. If both are meant, give them different names."
            report.warn(at.place, "this transition is listed twice, and both count.", cure)
        seen.add(text)
        yield given, at


def _times(
    model: spec.Spec,
    location: Location,
    asked: Sequence[tuple[object, Location]] | None,
    formulas: FormulaReader,
    scope: Scope,
) -> tuple[Formula, ...] | Grid | None:
    def read(value: object, at: Location, dimension: int = DURATION) -> Formula:
        return formulas.read(value, at, scope, dimension=dimension)

    if asked is not None:
        return tuple(read(time, at) for time, at in asked)
    if isinstance(model.times, spec.Times):
        grid = model.times
        points = None if grid.points is None else read(grid.points, location / "points", PURE)
        return Grid(read(grid.from_, location / "from"), read(grid.to, location / "to"), points)
    return tuple(read(time, at) for time, at in each(model.times or [], location)) or None


def _uncertain(
    model: spec.Spec, at: Location, formulas: FormulaReader, scope: Scope
) -> dict[str, Law]:
    for name in model.uncertain:
        check_parameter(name, at / name, scope.names, formulas.report)
    laws = LawReader(formulas, scope, of_a_duration=False)
    return {name: laws.law(law, at / name) for name, law in model.uncertain.items()}


def _study(study: spec.Optimize, at: Location, formulas: FormulaReader, scope: Scope) -> Study:
    report = formulas.report

    def measures(key: str) -> tuple[Formula, ...]:
        listed = each(getattr(study, key) or [], at / key)
        return tuple(formulas.read(text, place, scope, Context.MEASURE) for text, place in listed)

    if not study.minimize and not study.maximize:
        report.add(at.key_place, "`optimize` has no goal.", "Add `minimize:` or `maximize:`.")
    over = {}
    for name, bounds in study.over.items():
        check_parameter(name, at / "over" / name, scope.names, report)
        low, high = (formulas.read(*end, scope) for end in each(list(bounds), at / "over" / name))
        over[name] = low, high
    for name, location in each(study.integer, at / "integer"):
        if name not in study.over and name != BROKEN:
            report.add(location.place, f"`{name}` is not searched.", "Give its bounds in `over`.")
    goals = measures("minimize"), measures("maximize"), measures("subject_to")
    return Study(*goals, over, frozenset(study.integer), at.key_place)
