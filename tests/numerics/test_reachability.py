"""Small graphs go to networkx and large ones to SciPy. Both are checked against matrix powers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stategraph.numerics.reachability import closed_classes, reachable

STATES = st.integers(0, 7)


@pytest.mark.parametrize("size", [8, 120])
@given(edges=st.lists(st.tuples(STATES, STATES), max_size=16), start=STATES)
def test_what_is_reached_and_what_is_closed(size, edges, start):
    sources, targets = np.array(edges, dtype=np.intp).reshape(-1, 2).T
    steps = np.eye(size)
    steps[sources, targets] = 1
    leads = np.linalg.matrix_power(steps, 8) > 0
    assert (reachable(sources, targets, np.arange(size) == start) == leads[start]).all()

    labels, is_closed = closed_classes(sources, targets, size), (leads <= leads.T).all(axis=1)
    assert ((labels >= 0) == is_closed).all()
    assert (np.equal.outer(labels, labels) == leads)[is_closed].all()
