"""Of a remembered packing and the present one, each region takes the better.

A region is a connected part of the network among the items on which the two differ. All of a row's
differing items lie in one region, so any such mixture of two feasible packings is feasible.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Inbox, Nodes

from .words import Says, distinct, firsts

_DEPTH = 15  # edges from a region's leader. A region that reaches further takes the present packing.
COMPARISON_ROUNDS = 3 * _DEPTH + 1
Rounds = Generator[Any, Inbox, np.ndarray]


def better_of(nodes: Nodes, remembered: np.ndarray, present: np.ndarray, weights: np.ndarray) -> Rounds:
    """The lowest id leads a region, sums the gains up a tree, and objects if they are negative."""
    differing = np.flatnonzero(remembered != present)
    gains = np.zeros(len(nodes))
    gains[differing] = np.where(present[differing], weights[differing], -weights[differing])
    regions = _Regions(nodes, differing)
    gains[(yield from regions.grow_trees())] = np.inf
    leaders = yield from regions.add_up(gains)
    objecting = yield from regions.spread(leaders[gains[leaders] < 0])
    return np.where(objecting[: len(present)], remembered, present)


class _Regions:
    def __init__(self, nodes: Nodes, differing: np.ndarray) -> None:
        self._nodes, self._members, self._leaders = nodes, differing, nodes.ids.copy()
        self._depths, self._parents = np.zeros((2, len(nodes)), dtype=np.int64)
        self._is_inside = np.zeros(nodes.port_count, dtype=bool)
        self._is_inside[nodes.ports_of(differing)] = True

    def grow_trees(self) -> Rounds:
        """Floods the lowest id. Gives the nodes that border another tree: theirs is incomplete."""
        nodes, leaders, speaking = self._nodes, self._leaders, self._members
        start = nodes.round
        while nodes.round < start + _DEPTH:
            self._tell(speaking, Says.LEADER)
            heard = (yield nodes.sleep(start + _DEPTH)).tagged(Says.LEADER)
            self._is_inside[heard.ports] = True
            lower = np.flatnonzero(heard.values < leaders[heard.receivers])
            lower = lower[np.lexsort((heard.values[lower], heard.receivers[lower]))]
            lower = lower[firsts(heard.receivers[lower])]
            speaking = heard.receivers[lower]
            leaders[speaking], self._parents[speaking] = heard.values[lower], heard.ports[lower]
            self._depths[speaking] = nodes.round - start
        self._members = np.union1d(self._members, nodes.owners_of(self._is_inside))
        self._tell(self._members, Says.LEADER)
        heard = (yield).tagged(Says.LEADER)
        return heard.receivers[heard.values != leaders[heard.receivers]]

    def add_up(self, values: np.ndarray) -> Rounds:
        """The deepest nodes go first. Gives the leaders, whose `values` are then their trees' sums."""
        nodes, depths, end = self._nodes, self._depths[self._members], self._nodes.round + _DEPTH
        while nodes.round < end:
            children = self._members[depths == end - nodes.round]
            nodes.send(values[children], at=self._parents[children], tag=Says.GAIN)
            next_turn = end - int(depths[depths < end - nodes.round].max(initial=0))
            heard = (yield nodes.sleep(next_turn)).tagged(Says.GAIN)
            np.add.at(values, heard.receivers, heard.values)
        return self._members[depths == 0]

    def spread(self, speaking: np.ndarray) -> Rounds:
        """A mask of the regions of these leaders."""
        nodes, end = self._nodes, self._nodes.round + _DEPTH
        knows = np.zeros(len(nodes), dtype=bool)
        knows[speaking] = True
        while nodes.round < end:
            self._tell(speaking, Says.KEEP)
            hearing = distinct((yield nodes.sleep(end)).tagged(Says.KEEP).receivers)
            speaking = hearing[~knows[hearing]]
            knows[speaking] = True
        return knows

    def _tell(self, at: np.ndarray, tag: Says) -> None:
        if len(at):
            ports = self._nodes.ports_of(at)
            ports = ports[self._is_inside[ports]]
            self._nodes.send(self._leaders[self._nodes.owners_of(ports)], at=ports, tag=tag)
