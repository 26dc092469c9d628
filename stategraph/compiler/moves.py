"""What a transition's moves need of the counts of members, and what they do to them."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, or_
from typing import Any

from stategraph.compiler.network import Move, source_of, target_of
from stategraph.expressions.tree import ZERO, Call, Node, Number, Occupancy


def members_taken(moves: Sequence[Move]) -> Counter[Occupancy]:
    """By the moves without `all`, each of which needs a member of its own."""
    return Counter(source_of(move) for move in moves if not move.everyone)


def can_move(moves: Sequence[Move], count_of: Callable[[Occupancy], Any]) -> Any:
    """Each move without `all` has a member of its own, and at least one member would move.

    A count may be an array, of many states at once; the answer then is one too.
    """
    if taken := members_taken(moves):
        return reduce(and_, (count_of(source) >= least for source, least in taken.items()))
    return reduce(or_, (count_of(source_of(move)) > 0 for move in moves))


def singles_first(moves: Sequence[Move]) -> list[Move]:
    """The order in which members are chosen: `all` takes those that the other moves leave."""
    return sorted(moves, key=lambda move: move.everyone)


def counts_after(moves: Sequence[Move]) -> dict[Occupancy, Node]:
    """Those that change. `all` takes the members that the other moves leave, and no newcomers."""
    taken = members_taken(moves)
    given = Counter(target_of(move) for move in moves if not move.everyone)
    emptied: dict[Occupancy, Occupancy] = {}
    for move in moves:
        if move.everyone:
            emptied.setdefault(source_of(move), target_of(move))
    after: dict[Occupancy, Node] = {}
    for state in dict.fromkeys([*map(source_of, moves), *map(target_of, moves)]):
        origins = [] if state in emptied else [state]
        origins += [source for source, target in emptied.items() if target == state]
        change = given[state] - sum(taken[origin] for origin in origins)
        if (count := _shifted(origins, change)) != state:
            after[state] = count
    return after


def _shifted(counts: Sequence[Node], change: int) -> Node:
    size = Number(float(abs(change)))
    terms = [*counts, *([size if change > 0 else Call("neg", size)] if change else [])]
    return Call("+", *terms) if len(terms) > 1 else terms[0] if terms else ZERO
