"""What holds of a component's members, whatever their clocks: how many start where, and spread."""

from stategraph.render.equations.document import Equation, Group
from stategraph.render.equations.notation import Notation
from stategraph.render.equations.terms import Term, apply, divide, multiply, subtract


def size_of(component: str, notation: Notation) -> Term:
    return notation.term(notation.network.components[component].count)


def initial_chances(component: str, notation: Notation) -> dict[str, Term]:
    given = notation.network.components[component].initial
    return {state: notation.term(given[state]) for state in notation.instance.initial[component]}


def spread(component: str, notation: Notation, from_chances: bool = False) -> Group:
    """Of the count in one state, where members are independent."""
    count, mean = size_of(component, notation), notation.letter("m", "i")
    sigma = apply("sqrt", multiply(mean, subtract(1.0, divide(mean, count))))
    equations = [Equation(notation.letter("sigma", "i"), sigma)]
    words = "The count in a state i is binomial, with the standard deviation:"
    if from_chances:
        equations.insert(0, Equation(mean, multiply(count, notation.letter("P", "i"))))
        words = "That is one member. The count in a state i is binomial, with mean and deviation:"
    return Group("spread", [words], equations)
