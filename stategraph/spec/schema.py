"""The keys of a model. What they must satisfy together is checked by the compiler."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from stategraph.errors import in_latin, suggestion
from stategraph.expressions.units import SECONDS, TIME_UNITS
from stategraph.spec.fields import (
    ANY_SHAPE,
    LIST,
    LIST_OR_MAPPING,
    MAPPING,
    VALUE,
    VALUE_OR_LIST,
    VALUE_OR_MAPPING,
    Expression,
    Name,
    Section,
    Text,
    in_order,
    key,
    kind_of,
    refusal,
)
from stategraph.spec.laws import Duration
from stategraph.spec.writing import to_yaml


def _time_unit(value: object) -> str:
    if (word := str(value).strip().lower()) not in TIME_UNITS:
        raise refusal(f"is {kind_of(value)}, not a unit of time.", _unit_cure(word))
    return TIME_UNITS[word]


def _unit_cure(word: str) -> str:
    return suggestion(word, TIME_UNITS if in_latin(word) in TIME_UNITS else SECONDS)


def _version(value: object) -> int:
    if str(value) not in ("1", "1.0"):
        cure = "Write `stategraph: 1`, or upgrade Stategraph if the file is from a later release."
        raise refusal(f"is {kind_of(value)}, but this release reads format version 1.", cure)
    return 1


Names = Annotated[Annotated[Name, VALUE] | Annotated[list[Name], LIST], VALUE_OR_LIST]
Expressions = Annotated[
    Annotated[Expression, VALUE] | Annotated[list[Expression], LIST], VALUE_OR_LIST
]
Outcome = Annotated[
    Annotated[Name, VALUE] | Annotated[dict[Name, Expression], MAPPING], VALUE_OR_MAPPING
]
"""A state, or states with their probabilities."""
States = Annotated[
    Annotated[list[Name], LIST] | Annotated[dict[Name, Text | None], MAPPING],
    LIST_OR_MAPPING,
    BeforeValidator(in_order),
]
Restarts = Annotated[
    Annotated[Name, VALUE]
    | Annotated[list[Name], LIST]
    | Annotated[dict[Name, Expression], MAPPING],
    ANY_SHAPE,
]


class Parameter(Section):
    """A parameter with a description."""

    value: Expression = key(
        "A number or an expression, perhaps with a unit: `6 months`, `1e-4 / h`, `5 %`.", ...
    )
    description: Text | None = key("What the parameter means.")


ParameterValue = Annotated[
    Annotated[Expression, VALUE] | Annotated[Parameter, MAPPING], VALUE_OR_MAPPING
]


class Transition(Section):
    """A change of state: `from` and `to` in a graph, or a joint `move` in a system. It has exactly
    one trigger: `rate`, `after` or `clock`."""

    from_: Names | None = key(
        "The state that it leaves, or a list of states with one transition from each.", alias="from"
    )
    to: Outcome | None = key("The state that it enters, or `{state: probability}`.")
    move: Names | None = key(
        "Beside `components`, in place of `from` and `to`: moves made together, each as `pump.up"
        " -> pump.down`. With `all` before it, a move takes every member in that state."
    )
    rate: Expression | None = key(
        "Fires with this intensity, which may use `t` and the state. It is evaluated only where"
        " the transition is enabled."
    )
    after: Duration | None = key(
        "Fires when a clock of its own runs out, which starts afresh at each entry to `from`. A"
        " plain duration is a fixed delay; `0` is immediate; `inf` is never."
    )
    clock: Name | None = key("Fires when this named clock runs out or ticks.")
    when: Expression | None = key("A condition that must hold for it to fire.")
    restart: Restarts | None = key(
        "Named clocks that start again: `[wear]` afresh, or `{wear: age}` at an age, which may"
        " use `t` and `age(wear)`."
    )
    name: Name | None = key(
        "What `frequency` and `count` call it. Several transitions may share a name."
    )
    label: Text | None = key("Text for the diagram, in place of the trigger.")


class Clock(Section):
    """A named clock: one that runs out `after` a time, or one that ticks `every` so often."""

    after: Duration | None = key(
        "Runs out after this time. It runs while some transition on it is enabled, and keeps its"
        " age from one such state to the next. It is dropped when none is enabled, and starts"
        " afresh after it fires."
    )
    age: Expression | None = key(
        "With `after`: the clock's age at t = 0, for used equipment. By default 0."
    )
    every: Expression | None = key(
        "Ticks at T, 2T, … whatever the state. A tick moves every member that has a transition on"
        " it, once."
    )
    first: Expression | None = key(
        "With `every`: the time of the first tick. By default one period."
    )


class Repair(Section):
    """How long the item is away, and the age at which it goes back to work."""

    duration: Duration | None = key("How long the item is away. By default 0.")
    age: Expression | None = key(
        "The age at which the item goes back to work, with `t` the moment it does. By default 0,"
        " as good as new; `t` is as old as the system."
    )
    spare: Duration | None = key(
        "In place of `age`: the law by which spares have aged in store since t = 0. The age is"
        " the x with R_lifetime(x) = R_spare(t)."
    )


class Verification(Repair):
    """A check that comes `after` so much unbroken work."""

    after: Duration = key(
        "Unbroken work before a verification, since the last repair or release.", ...
    )


class Renewal(Section):
    """An item that works, fails and is repaired, and is perhaps verified in between."""

    lifetime: Duration = key("How long a new item works until it fails.", ...)
    repair: Repair | None = key(
        "What follows a failure. By default it is immediate, and makes the item as good as new."
    )
    verification: Verification | None = key(
        "A planned check after so much unbroken work. By default there is none."
    )


class Graph(Section):
    """The life of one item: states with transitions, or a renewal structure."""

    description: Text | None = key("Free text.")
    parameters: dict[Name, ParameterValue] = key(
        "Named constants: `name: value`, or `name: {value, description}`. They may use one"
        " another in any order.",
        {},
    )
    states: States | None = key("A list of names, or `name: label`.")
    initial: Outcome | None = key(
        "The state at t = 0, or `{state: probability}`. By default the first state."
    )
    clocks: dict[Name, Clock] = key("Named clocks, which transitions wait for with `clock`.", {})
    transitions: list[Transition] = key(
        "The changes of state; beside `components`, the joint moves. Those due at one instant"
        " fire in the order listed.",
        [],
    )
    renewal: Renewal | None = key(
        "In place of `states`: an item that is `working`, `repairing` or `verifying`."
    )

    def __eq__(self, other: object) -> bool:
        # The first state is the initial one, so order counts, though mappings compare without it.
        return (
            isinstance(other, Graph)
            and (type(self), vars(self)) == (type(other), vars(other))
            and list(self.states or ()) == list(other.states or ())
        )


class Component(Graph):
    """`count` like members, on a graph that is named or written in place."""

    count: Expression = key("How many like members there are. By default 1.", 1)
    graph: Name | None = key(
        "The entry of `graphs` that each member follows, in place of `states` or `renewal` here."
    )
    with_: dict[Name, Expression] = key(
        "Values for the graph's parameters, read in the model's scope: `{T: T}` passes the outer"
        " T.",
        {},
        alias="with",
    )


class Times(Section):
    """Evenly spaced times."""

    from_: Expression = key("The first time. By default 0.", 0, alias="from")
    to: Expression = key("The last time.", ...)
    points: Expression | None = key("How many times there are, with both ends. By default 21.")


class Optimize(Section):
    """A search for the best parameters."""

    minimize: Expressions | None = key(
        "The measure to make least, or a list. Several goals in all give a Pareto front."
    )
    maximize: Expressions | None = key("The measure to make greatest, or a list.")
    over: dict[Name, tuple[Expression, Expression]] = key(
        "The parameters to search, each as `name: [low, high]`.", ...
    )
    integer: list[Name] = key("Those of `over` that take whole values only.", [])
    subject_to: list[Expression] = key(
        "Conditions that the optimum must meet, such as `availability >= 0.99`.", []
    )


class Spec(Graph):
    """A whole model, as a file holds it."""

    stategraph: Annotated[Literal[1], BeforeValidator(_version)] = key(
        "The version of the format. By default 1.", 1
    )
    name: Text | None = key("The model's title.")
    time_unit: Annotated[str, BeforeValidator(_time_unit)] = key(
        "The unit of bare numbers and of results: `s`, `min`, `h`, `d`, `week`, `month` or"
        " `year`. By default `h`.",
        "h",
    )
    graphs: dict[Name, Graph] = key(
        "Graphs that components use by name. Each may have parameters of its own.", {}
    )
    components: dict[Name, Component] = key(
        "In place of `states`: the parts of a system, each with its count and its graph.", {}
    )
    define: dict[Name, Expression] = key(
        "Names for expressions of the state, the parameters and `t`, for use in rates, conditions"
        " and measures.",
        {},
    )
    measures: dict[Name, Expression] = key(
        "What to compute, by name. Curves: `P`, `mean`, `std`, `frequency`, `count`,"
        " `reliability`. Numbers: `at`, `integral`, `average`, `long_run`, `mean_time_to`. By"
        " default every state, as a curve and in the long run.",
        {},
    )
    times: (
        Annotated[Annotated[list[Expression], LIST] | Annotated[Times, MAPPING], LIST_OR_MAPPING]
        | None
    ) = key(
        "When curves are given: a list, or `{from, to, points}`. By default 21 times, up to a"
        " horizon that shows the dynamics."
    )
    optimize: Optimize | None = key(
        "A search for the best parameters, which `stategraph optimize` makes."
    )
    uncertain: dict[Name, Duration] = key(
        "A law for each parameter that is not known well, for `stategraph uncertainty`.", {}
    )

    def to_yaml(self) -> str:
        """The text of a model file that reads back as an equal spec."""
        data: Mapping[str, Any] = self.model_dump(by_alias=True, exclude_defaults=True)
        return to_yaml({"stategraph": self.stategraph, **data})


Spec.model_rebuild()  # now, and not in whichever threads first read a file
