"""Several small Markov chains at one time, as one stack of matrix exponentials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stategraph.numerics.exponentials import bordered_exponentials
from stategraph.studies.direct.closures import POINTS, NotDirectError, Values
from stategraph.studies.direct.skeleton import Amounts, Factors, Skeleton


class Transients:
    def __init__(self, skeletons: Sequence[Skeleton], has_flows: bool) -> None:
        if any(skeleton.stays for skeleton in skeletons):
            raise NotDirectError
        self._has_flows = has_flows
        self._factors = Factors([profile for each in skeletons for profile in each.chain.profiles])
        self._size = size = 1 + max(int(each.is_lasting.sum()) for each in skeletons)
        self._starts, identity = np.zeros((len(skeletons), size)), np.eye(size)
        generators: list[Any] = []
        self._outputs = []
        for index, skeleton in enumerate(skeletons):
            edges, nodes = skeleton.chain.edges, np.eye(skeleton.chain.size)
            places = np.eye(size)[np.cumsum(skeleton.is_lasting)] * skeleton.is_lasting[:, None]
            self._starts[index] = skeleton.at_start.held @ places
            # By profile: the rate of each timed edge in each state, and all that it sets off.
            timed = (
                np.eye(len(skeleton.chain.profiles))[edges.profiles].T
                * edges.weights
                * ~edges.immediate
            )
            rates = timed[:, None] * places[edges.sources].T
            visits = rates @ nodes[edges.targets] @ skeleton.routes
            firings = rates + visits[:, :, edges.sources] * edges.weights * edges.immediate
            moves = visits @ places * (1 - identity)
            generator = np.zeros((len(rates), len(skeletons), size, size))
            generator[:, index] = moves - moves.sum(axis=2, keepdims=True) * identity
            profiles = slice(len(generators), len(generators) + len(rates))
            generators += list(generator.reshape(len(rates), -1))
            self._outputs.append((places.T, profiles, firings.reshape(len(rates) * size, -1)))
        self._generators = np.array(generators)
        self._tops = (identity[:, :1] * self._starts[:, None]).ravel()

    def at(self, values: Values, time: Any, is_average: bool) -> list[Amounts]:
        """At that time, or on average over (0, time]. Flows are None unless they were asked for."""
        factors, time = self._factors.at(values), time + values[POINTS]
        time[time.real < 0] = np.nan
        exponents = (factors * time[:, None]).dot(self._generators) + self._tops
        powers = bordered_exponentials(exponents.reshape(-1, self._size, self._size))
        powers = powers.reshape(len(time), -1, self._size, self._size)
        held = powers[:, :, 0] if is_average else (self._starts[:, None] @ powers)[:, :, 0]
        found = []
        for index, (places, profiles, firings) in enumerate(self._outputs):
            own, fired = held[:, index], None
            if self._has_flows:
                fired = (factors[:, profiles, None] * own[:, None]).reshape(len(time), -1) @ firings
            found.append(Amounts(own.dot(places), fired))
        return found
