"""From a layout's columns to the probabilities of states and the flows of edges."""

import numpy as np

from stategraph.arrays import Floats, Mask, indicator
from stategraph.engines.renewal.layout import Layout
from stategraph.numerics.estimate import Estimate


class Columns:
    """A row of columns ends with the arrivals at each node that come at fixed instants."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self.chain = layout, layout.chain

    @property
    def has_cascades(self) -> bool:
        return self.chain.has_cascades

    def arrivals(self, firings: Estimate, times: Floats, passable: Mask) -> Estimate:
        return self._visits(
            firings @ indicator(self.chain.edges.targets, self.chain.size), times, passable
        )

    def _held(self, columns: Estimate) -> Estimate:
        nodes = self._layout.nodes
        return columns[:, : len(nodes)] @ indicator(nodes, self.chain.size)

    def _flows(self, columns: Estimate, times: Floats) -> Estimate:
        layout, edges, size = self._layout, self.chain.edges, self.chain.size
        weights = self.chain.weights_at(times, ~edges.immediate) * ~edges.immediate
        flows = self._held(columns)[:, edges.sources].scaled(weights)
        cued = columns[:, len(layout.nodes) :] @ indicator(
            np.append(layout.outlet_nodes, np.arange(size)), size
        )
        return self._routed(flows, cued + flows @ indicator(edges.targets, size), times)

    def _routed(self, flows: Estimate, arrivals: Estimate, times: Floats) -> Estimate:
        """`flows`, with the immediate firings that `arrivals` set off."""
        router = self._layout.router
        visits = self._visits(arrivals, times)[:, router.edges.sources]
        flows[:, self.chain.edges.immediate] = visits.scaled(router.chances(times))
        return flows

    def _visits(self, arrivals: Estimate, times: Floats, passable: Mask | None = None) -> Estimate:
        parts = (
            self._layout.router.visits(part, times, passable)
            for part in (arrivals.value, arrivals.error)
        )
        return Estimate(*parts).rounded(4)
