"""The mean time to a sink as the integral of the survival, where no shorter way applies."""

import math
from dataclasses import replace

import numpy as np

from stategraph.arrays import Floats, Indices, Mask
from stategraph.compiler.chain import Chain
from stategraph.engines.solution import Solution
from stategraph.expressions.partition import constant_from
from stategraph.numerics.estimate import Estimate
from stategraph.numerics.quadrature import Integrand
from stategraph.numerics.reachability import reachable


def mean_time_by_integration(
    solution: Solution, links: tuple[Indices, Indices], accuracy: float
) -> Estimate:
    """`links` are the ways from state to state that are not edges of the chain."""
    chain = solution.chain
    steady = constant_from(chain.varying) if chain.varying else np.inf

    def survival(times: Floats) -> Estimate:
        return solution.probabilities(times)[:, :-1].sum()

    def rest(time: float) -> Estimate | float:
        earlier, now = solution.probabilities(np.array([time / 2, time])).value[:, :-1]
        lasting = (
            chain.weights_at(np.array([time]))[0] > 0 if time >= steady else chain.edges.weights > 0
        )
        if now[~leads_to_sink(replace(chain, edges=chain.edges[lasting]), links)[:-1]].any():
            return Estimate.exact(np.inf)
        if not now.any():
            return 0.0
        if not now.sum() < earlier.sum() / 2:
            return np.inf
        # Suppose that it goes on falling at a tenth of its latest pace.
        return float(10 * now.sum() * time / math.log(earlier.sum() / now.sum()))

    integrand = Integrand(survival, solution.breakpoints, accuracy)
    return integrand.to_infinity(0.0, solution.time_scale(), 1.5, rest)


def leads_to_sink(chain: Chain, links: tuple[Indices, Indices]) -> Mask:
    ends = np.append(chain.edges.targets, links[1]), np.append(chain.edges.sources, links[0])
    return reachable(*ends, np.arange(chain.size) == chain.size - 1)
