"""How time grows with the size of a graph that is listed state by state.

    python benchmarks/graph_size.py [SHAPE ...]

Each figure is processor time for 10,000 states, and its ratio to that for 1,000 in the same run.
"""

import contextlib
import gc
import random
import sys
import time
from itertools import pairwise

import stategraph

SMALL, LARGE = 1_000, 10_000
MEASURES = """\
measures:
  first: P(s0)
  share: long_run(P(s1))
  passage: mean_time_to(s{last})
"""


def chain(size):
    """Births and deaths."""
    forward = [(state, state + 1, 1.0) for state in range(size - 1)]
    return forward + [(target, source, 0.99) for source, target, _ in forward]


def ring(size):
    return [(state, (state + 1) % size, 1.0 + state % 3) for state in range(size)]


def scattered(size):
    """A ring, with one more edge from each state to any other."""
    chance = random.Random(1)
    jumps = [(state, (state + chance.randrange(2, size)) % size, 0.5) for state in range(size)]
    return ring(size) + jumps


def text_of(shape, size, style="flow", measures=True):
    names = [f"s{state}" for state in range(size)]
    if style == "flow":
        states = f" [{', '.join(names)}]"
        line = "  - {{from: s{}, to: s{}, rate: {}}}\n"
    else:
        states = "".join(f"\n  - {name}" for name in names)
        line = "  - from: s{}\n    to: s{}\n    rate: {}\n"
    transitions = "".join(line.format(*edge) for edge in shape(size))
    text = f"states:{states}\ntransitions:\n{transitions}times: {{to: 100, points: 101}}\n"
    return text + (MEASURES.format(last=size - 1) if measures else "")


def misspelt(size):
    """Every transition names a state that is not there."""
    return text_of(ring, size).replace("to: s", "to: z")


def seconds(text):
    """For loading, checking and solving; for a file with mistakes, for refusing it."""
    gc.collect()
    marks = [time.process_time()]
    with contextlib.suppress(stategraph.ModelError):
        try:
            model = stategraph.loads(text)
        finally:
            marks.append(time.process_time())
        for step in (model.check, model.solve):
            step()
            marks.append(time.process_time())
    return [after - before for before, after in pairwise(marks)]


CASES = {
    "chain": lambda size: text_of(chain, size),
    "ring": lambda size: text_of(ring, size),
    "random": lambda size: text_of(scattered, size),
    "ring-block": lambda size: text_of(ring, size, style="block"),
    "ring-no-measures": lambda size: text_of(ring, size, measures=False),
    "ring-misspelt": misspelt,
}


def main():
    seconds(text_of(ring, 100))  # imports
    print(f"{'':18}", *(f"{step:>15}" for step in ("all", "load", "check", "solve")))
    for name in sys.argv[1:] or CASES:
        small, large = seconds(CASES[name](SMALL)), seconds(CASES[name](LARGE))
        pairs = zip([sum(small), *small], [sum(large), *large], strict=True)
        cells = (f"{slow:7.2f} s {slow / quick:4.1f}x" for quick, slow in pairs)
        print(f"{name:18}", *cells, flush=True)


if __name__ == "__main__":
    main()
