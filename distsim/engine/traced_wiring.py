"""What a trace says of a network that is directed, anonymous, a clique or changing."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from distsim.engine.clock import Clock
from distsim.model.wiring import Wiring
from distsim.network.attributes import NEXT, OUT
from distsim.network.graph import Network

_LONGEST_SILENCE = 1000  # rounds without a message in which the links are still followed


def wiring_keys(network: Network, wiring: Wiring) -> dict[str, Any]:
    """The optional keys of a stage's record."""
    tails, heads = network.node_ids[network.owners], network.node_ids[network.neighbors]
    keys: dict[str, Any] = {}
    for name, mark in {"arcs": OUT, "successors": NEXT}.items():
        if mark in network.port_data:
            keys[name] = tails[network.port_data[mark]], heads[network.port_data[mark]]
    if wiring.anonymous:
        spans = zip(network.node_ids.tolist(), pairwise(network.offsets.tolist()), strict=True)
        keys["ports"] = [wiring.by_port(id, heads[start:stop].tolist()) for id, (start, stop) in spans]
    if wiring.everyone is not None and not wiring.is_complete:
        keys["clique"] = True
    return keys


class LinkLog:
    """Follows every round, since which of them are executed depends on the sharding."""

    def __init__(self, edges: Any, wiring: Wiring, clock: Clock) -> None:
        self._links = None if edges is None else wiring.links
        self._edges, self._clock = edges, clock
        self._round = self._last_message = 0
        self._missing = np.zeros(0, dtype=np.int64)

    def changes(self, until: int, has_messages: bool = False) -> Iterator[dict[str, Any]]:
        """A record for each round whose missing links are not those of the round before."""
        if self._links is None:
            return
        rounds = [*range(self._round + 1, min(until, self._last_message + _LONGEST_SILENCE) + 1)]
        if has_messages:
            rounds += [until] * (until not in rounds)
            self._last_message = until
        self._round = max(self._round, until)
        one, other = self._edges
        for round in rounds:
            try:
                missing = np.flatnonzero(~self._links.are_up(one, other, round))
            except Exception:  # in the user's function; tracing must not change how the run ends
                return
            if not np.array_equal(missing, self._missing):
                self._missing = missing
                yield {"round": self._clock.trial_round(round), "missing": (one[missing], other[missing])}
