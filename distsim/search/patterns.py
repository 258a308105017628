"""Every pattern of crashes and lost messages within a budget, by number, the smaller ones first."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from operator import mul

import numpy as np

from distsim.errors import InputError
from distsim.network.attributes import OUT
from distsim.network.graph import CompleteNetwork, Network
from distsim.scenario.schema import Exhaustive, Model
from distsim.search.spelling import Fault, labels, receivers


class Patterns:
    """A crash is a node, a round and the neighbours that it still reaches; a loss is an arc and a round."""

    def __init__(self, network: Network, model: Model, budget: Exhaustive) -> None:
        degrees, self._rounds = _out_degrees(network, model), budget.rounds

        def crashes_of(degree: int) -> int:
            return budget.rounds << degree * budget.partial

        nodes_with: Counter[int] = Counter()
        for degree, nodes in Counter(degrees).items():
            nodes_with[crashes_of(degree)] += nodes
        messages = budget.rounds * sum(degrees)
        self._crash_patterns = _count(nodes_with, budget.crashes)
        self.size = self._crash_patterns * _count({1: messages}, budget.losses)
        if self.size > budget.limit:
            size = f"{self.size:,}" if self.size < 10**18 else f"about 10^{math.log10(self.size):.0f}"
            raise InputError(
                f"there are {size} patterns, and exhaustive.limit is {budget.limit:,}. "
                "Take fewer nodes, rounds or faults, raise the limit, or search random faults instead"
            )
        self._labels = labels(network, network.node_ids)
        self._receivers = [labels(network, receivers(network, model, at)) for at in range(len(network))]
        self._arcs = [
            [one, other] for one, own in zip(self._labels, self._receivers, strict=True) for other in own
        ]
        self._crashes = _Choices([crashes_of(degree) for degree in degrees], budget.crashes)
        self._losses = _Choices([1] * messages if budget.losses else [], budget.losses)

    def __getitem__(self, number: int) -> list[Fault]:
        losses, crashes = divmod(number, self._crash_patterns)
        faults = []
        for node, option in self._crashes[crashes]:
            subset, round = divmod(option, self._rounds)
            reached = [label for bit, label in enumerate(self._receivers[node]) if subset >> bit & 1]
            entry = {"nodes": [self._labels[node]], "round": round + 1}
            faults.append(Fault("crash", {**entry, "reaches": reached} if reached else entry))
        for message, _ in self._losses[losses]:
            round, arc = divmod(message, len(self._arcs))
            faults.append(Fault("messages", {"edge": self._arcs[arc], "round": round + 1, "lost": True}))
        return faults[::-1]


class _Choices:
    """The ways to take at most `most` places, each with one of its `options`."""

    def __init__(self, options: Sequence[int], most: int) -> None:
        self._options = options
        self._ways = [[1] * (len(options) + 1)]  # to take exactly so many, among the first so many
        for _ in range(most):
            self._ways.append(list(accumulate(map(mul, options, self._ways[-1]), initial=0)))

    def __getitem__(self, number: int) -> Iterator[tuple[int, int]]:
        """Its places, from the last to the first, with their options."""
        taken = 0
        while number >= self._ways[taken][-1]:
            number -= self._ways[taken][-1]
            taken += 1
        for ways in self._ways[taken:0:-1]:
            place = bisect_right(ways, number) - 1
            number, option = divmod(number - ways[place], self._options[place])
            yield place, option


def _count(places_with: Mapping[int, int], most: int) -> int:
    """How many such ways there are, without a table: `places_with` counts places by their options."""
    ways = [1] + [0] * most
    for options, places in places_with.items():
        own = [math.comb(places, taken) * options**taken for taken in range(min(places, most) + 1)]
        ways = [sum(map(mul, own, ways[total::-1])) for total in range(most + 1)]
    return sum(ways)


def _out_degrees(network: Network, model: Model) -> list[int]:
    if model.clique or isinstance(network, CompleteNetwork):
        return [len(network) - 1] * len(network)
    if network.is_directed:
        return np.bincount(network.owners[network.port_data[OUT]], minlength=len(network)).tolist()
    return network.degrees.tolist()
