"""What leads where, in a graph of numbered states."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse

from stategraph.arrays import Indices, Mask

_SMALL = 100
"""States and edges up to which networkx is as quick as SciPy, whose routines are slow to import."""


def reachable(sources: Indices, targets: Indices, starts: Mask) -> Mask:
    """The states that some path from `starts` reaches. Swap the ends to go backward."""
    size, first = len(starts), np.flatnonzero(starts)
    ends = np.append(sources, np.full(len(first), size)), np.append(targets, first)
    reached = np.zeros(size + 1, dtype=bool)
    if len(ends[0]) + size <= _SMALL:
        reached[list(nx.descendants(_graph(*ends, size + 1), size))] = True
    else:
        links = _matrix(*ends, size + 1)
        reached[sparse.csgraph.breadth_first_order(links, size, return_predecessors=False)] = True
    return reached[:size]


def closed_classes(sources: Indices, targets: Indices, size: int) -> Indices:
    """For each state, a label of the closed class that it is in, or -1 if it is transient."""
    if len(sources) + size <= _SMALL:
        labels = np.zeros(size, dtype=np.int32)
        for label, states in enumerate(
            nx.strongly_connected_components(_graph(sources, targets, size))
        ):
            labels[list(states)] = label
    else:
        links = _matrix(sources, targets, size)
        _, labels = sparse.csgraph.connected_components(links, connection="strong")
    leaky = labels[sources[labels[sources] != labels[targets]]]
    return np.where(np.isin(labels, leaky), -1, labels).astype(np.intp)


def _graph(sources: Indices, targets: Indices, size: int) -> nx.DiGraph[int]:
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(zip(sources.tolist(), targets.tolist(), strict=True))
    return graph


def _matrix(sources: Indices, targets: Indices, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
