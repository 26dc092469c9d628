"""The user's formulas as terms, and letters of our own that none of the user's names can be."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from stategraph.compiler.instance import Instance
from stategraph.compiler.network import Formula, state_name
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.tree import (
    COMPARISONS,
    LOGIC,
    TIME,
    Call,
    Name,
    Named,
    Node,
    Number,
    Occupancy,
    Variable,
    leaves,
    occupancies,
    rewrite,
    uses_time,
)
from stategraph.render.equations import terms
from stategraph.render.equations.document import Equation
from stategraph.render.equations.terms import Symbol, T, Term, apply, at
from stategraph.render.symbols import GREEK, head_and_index

_STAND_INS = {"u": "wyz", "s": "vrz", "x": "ayz", "k": "jil", "n": "KXZ", "N": "ML", "m": "My"}
_ARITHMETIC: dict[str, Callable[..., Term]] = {
    "+": terms.add,
    "*": terms.multiply,
    "/": terms.divide,
    "neg": terms.negative,
}


class Notation:
    """Of one block. It remembers which parameters and `define` entries it has written."""

    def __init__(self, instance: Instance, components: tuple[str, ...]) -> None:
        self.instance, self.network = instance, instance.network
        self._component = components[0] if len(components) == 1 else ""
        self._names = {variable.name for variable in self.network.parameters}
        self._names |= set(self.network.definitions)
        shapes = [head_and_index(name.rpartition(".")[2]) for name in self._names]
        self._shapes = Counter(
            head_and_index(name) for name in {n.rpartition(".")[2] for n in self._names} | {"t"}
        )
        labels = {state for part in self.network.components.values() for state in part.states}
        labels |= {clock.name for clock in self.network.clocks}
        labels |= {transition.name or "" for transition in self.network.transitions} - {""}
        self._taken_bare = {head for head, index in shapes if not index}
        self._taken_indexed = {h for h, index in shapes if index in labels or index.isdigit()}
        self._written: set[str] = set()

    def letter(self, name: str, index: str = "") -> Symbol:
        """The usual letter for something, or another if the user has that one."""
        is_also_bare = not index or name in ("n", "m")
        taken = (self._taken_bare if is_also_bare else set()) | (
            self._taken_indexed if index or name in ("n", "m") else set()
        )
        choices = (name, *_STAND_INS.get(name, ""), *(name + "'" * k for k in range(1, 3)))
        text = next(choice for choice in choices if GREEK.get(choice, choice) not in taken)
        head = GREEK.get(text.rstrip("'"), text.rstrip("'")) + "′" * text.count("'")
        return Symbol(f"{text}[{index}]" if index else text, head, index)

    def count(self, occupancy: Occupancy) -> Symbol:
        return self.letter("n", state_name(occupancy))

    def term(self, formula: Formula | None, source: Occupancy | None = None) -> Term:
        """1 for no formula. With a `source`, as an independent member there sees it."""
        return 1.0 if formula is None else self._value(self._node(formula, source))

    def condition(self, formula: Formula, source: Occupancy | None = None) -> Term:
        return self._truth(self._node(formula, source))

    def definitions(self) -> list[Equation]:
        """Of the `define` entries written so far, and of those that they read."""
        found: dict[str, Equation] = {}
        while names := [n for n in self.network.definitions if n in self._written - set(found)]:
            for name in names:
                right = self.term(self.network.definitions[name])
                found[name] = Equation(self._named(name), right)
        return [found[name] for name in self.network.definitions if name in found]

    def parameters(self) -> Iterator[Equation]:
        """The values of those written so far, each with what the user wrote for it."""
        for variable, formula in self.network.parameters.items():
            if variable.name in self._written:
                value = self.instance.values[variable]
                is_bare = re.fullmatch(r"[-+.\deE]+", formula.text)
                yield Equation(self._named(variable.name), value, "" if is_bare else formula.text)

    def _node(self, formula: Formula, source: Occupancy | None) -> Node:
        node = self._with_definitions(formula.written, formula.node, keeps_counts=source is None)
        if source is None or not occupancies(node):
            return node
        own = {}
        if self.instance.counts[source.component] == 1:
            read = (leaf for leaf in occupancies(node) if leaf.component == source.component)
            own = {leaf: float(leaf == source) for leaf in read}
        return self._without_counts(node, own)

    def _with_definitions(self, written: Node, node: Node, keeps_counts: bool) -> Node:
        """The resolved tree, with `define` entries folded back into their names."""
        if isinstance(written, Call) and isinstance(node, Call):
            pairs = zip(written.arguments, node.arguments, strict=True)
            return node.over(*(self._with_definitions(*pair, keeps_counts) for pair in pairs))
        entry = self.network.definitions.get(str(written)) if isinstance(written, Name) else None
        if entry is None or entry.node != node:
            return node
        if keeps_counts or not occupancies(node):
            return Variable(str(written))
        return self._with_definitions(entry.written, node, keeps_counts)

    def _without_counts(self, node: Node, own: Mapping[Occupancy, float]) -> Node:
        """Put in a lone member's own counts, and drop what these parameter values switch off."""
        if not occupancies(node):
            return node
        if all(leaf in own for leaf in leaves(node)) or not isinstance(node, Call):
            return substitute(node, own)
        call = node.over(*(self._without_counts(argument, own) for argument in node.arguments))
        if not occupancies(call):
            return call
        entries = self.network.definitions.items()
        meanings: dict[Node, Node] = {Variable(name): entry.node for name, entry in entries}
        settled = substitute(rewrite(call, meanings.get), self.instance.values)
        return call if occupancies(settled) else settled

    def _value(self, node: Node) -> Term:
        match node:
            case Number(value, text=text):
                return Symbol("pi", "π") if text.lower() in ("pi", "π") else float(value)
            case Occupancy():
                return self.count(node)
            case Variable("(age)"):
                return self.letter("x")
            case Variable("(resource)"):
                return self.letter("rho")
            case Variable(name):
                return T if node == TIME else self._named(name)
            case Call(function) if function in (*COMPARISONS, *LOGIC):
                return terms.holds(self._truth(node))
            case Call("if", (Number(condition), then, otherwise)):
                return self._value(then if condition else otherwise)
            case Call("if", (condition, *choices)):
                return apply("if", self._truth(condition), *map(self._value, choices))
            case Call("expm1", (power,)):
                return terms.subtract(apply("exp", self._value(power)), 1.0)
            case Call("Gamma" | "Phi" as function, arguments):
                return at(self.letter(function), *map(self._value, arguments))
            case Call("age", (Named(_, clock),)):
                return self.letter("age", clock)
            case Call(function, arguments) if function in _ARITHMETIC:
                return _ARITHMETIC[function](*map(self._value, arguments))
            case Call(function, arguments):
                return apply(function, *map(self._value, arguments))
        raise AssertionError(node)

    def _truth(self, node: Node) -> Term:
        match node:
            case Call(function, arguments) if function in LOGIC:
                return apply(function, *map(self._truth, arguments))
            case Call(function, arguments) if function in COMPARISONS:
                return apply(function, *map(self._value, arguments))
        return apply("!=", self._value(node), 0.0)

    def _named(self, name: str) -> Term:
        self._written.add(name)
        owner, _, own = name.rpartition(".")
        if owner == self._component and own not in self._names:
            owner = ""
        head, index = head_and_index(own)
        if self._shapes[head, index] > 1:  # `k1` beside `k_1`, or `lambda` beside `λ`
            head, index = own, ""
        symbol = Symbol(f"{owner}.{own}" if owner else own, head, index, owner)
        if not (entry := self.network.definitions.get(name)):
            return symbol
        read = [self.letter("n")] * bool(occupancies(entry.node)) + [T] * uses_time(entry.node)
        return at(symbol, *read) if read else symbol
