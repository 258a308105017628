"""Barenboim and Elkin's H-partition and forest decomposition, for a graph of out-degree at most d.

L. Barenboim and M. Elkin, Sublogarithmic distributed MIS algorithm for sparse graphs using
Nash-Williams decomposition, 2010.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from distsim import Inbox, Nodes, array_program

from .common import Says
from .linial import HALVING, LINIAL, Group, Steps

PARTITION, DECOMPOSITION = "h-partition", "forest-decomposition"
FOREST_PHASES = (PARTITION, LINIAL, HALVING, DECOMPOSITION)
_NOBODY = np.zeros(0, dtype=np.int64)


class Layers:
    """Each round, the nodes with at most 2d+2 remaining neighbours form the next layer."""

    def __init__(self, nodes: Nodes, d: int) -> None:
        self._nodes, self.most_parents = nodes, 2 * d + 2
        self._remaining = nodes.degrees.copy()
        self._joining = np.flatnonzero(self._remaining <= self.most_parents)
        self._announced = _NOBODY
        self.undecided = len(nodes)
        self.layer = np.zeros(len(nodes), dtype=np.int64)
        self.is_mate = np.zeros(len(nodes.neighbors), dtype=bool)
        self.is_above = np.ones(len(nodes.neighbors), dtype=bool)  # until it is heard to have joined

    def announce(self) -> int | None:
        """Returns the round that this must be woken in, if any."""
        nodes = self._nodes
        self._announced, self._joining = self._joining, _NOBODY
        if not len(self._announced):
            return None
        self.layer[self._announced] = nodes.round + 1
        nodes.phase(PARTITION)
        nodes.broadcast(True, at=self._announced, tag=Says.JOINED)
        nodes.note(at=self._announced, layer=nodes.round + 1)
        return nodes.round + 1

    def receive(self, inbox: Inbox) -> np.ndarray:
        """Returns the new layer, whose members now know their mates and who is above them."""
        self.undecided -= len(self._announced)
        news = inbox.tagged(Says.JOINED)
        if len(news.ports):
            layer = self.layer[news.receivers]
            self.is_mate[news.ports] = layer == self._nodes.round
            self.is_above[news.ports] = (layer > 0) & (layer < self._nodes.round)
            relieved = news.receivers[layer == 0]
            np.subtract.at(self._remaining, relieved, 1)
            self._joining = np.unique(relieved[self._remaining[relieved] <= self.most_parents])
        return self._announced


@dataclass
class _Running:
    group: Group
    steps: Steps
    until: int
    phase: str = LINIAL


class Forests:
    """Points each edge to the higher layer, or inside a layer to the higher helper colour.

    That is acyclic, with at most 2d+2 parents a node. Each layer starts on its helper colouring as soon
    as it forms, so several run at once, each at its own place in the schedule.
    """

    def __init__(self, nodes: Nodes, n: int, d: int) -> None:
        self._nodes, self._n = nodes, n
        self.layers = Layers(nodes, d)
        self.is_parent = np.zeros(len(nodes.neighbors), dtype=bool)
        self._heard = np.zeros(len(nodes.neighbors), dtype=np.int64)
        self._running: list[_Running] = []
        self._partition_wake = self.layers.announce()

    @property
    def phase(self) -> str | None:
        """The earliest phase that a node here is in; None once all know their parents."""
        return PARTITION if self.layers.undecided else self._running[-1].phase if self._running else None

    @property
    def wake(self) -> int | None:
        return self._partition_wake or min((layer.until for layer in self._running), default=None)

    def advance(self, inbox: Inbox) -> np.ndarray:
        """Take one round's messages and send the next. Returns the nodes that have just got their parents."""
        nodes, layers = self._nodes, self.layers
        news = inbox.tagged(Says.HELPER)
        self._heard[news.ports] = news.values
        if layers.undecided:
            if len(members := layers.receive(inbox)):
                group = Group(nodes, members, layers.is_mate, self._heard)
                self._running.append(_Running(group, group.color(self._n, layers.most_parents), nodes.round))
            self._partition_wake = layers.announce()
        finished = _NOBODY
        for layer in [layer for layer in self._running if layer.until == nodes.round]:
            if step := next(layer.steps, None):
                layer.phase, layer.until = step
            else:
                finished = self._orient(layer.group)
                self._running = [other for other in self._running if other is not layer]
        return finished

    def _orient(self, group: Group) -> np.ndarray:
        ports = self._nodes.ports_of(group.members)
        self.is_parent[ports] = self.layers.is_above[ports]
        self.is_parent[group.mates] = self._heard[group.mates] > group.colors[group.owners]
        return group.members


@array_program
def forest_decomposition(nodes: Nodes, n: int, d: int) -> Generator[object, Inbox, dict[str, np.ndarray]]:
    """A node's i-th parent, in order of port, is its parent in forest i."""
    forests = Forests(nodes, n, d)
    waiting = np.ones(len(nodes), dtype=bool)
    while forests.phase:
        nodes.phase(forests.phase)
        inbox = yield nodes.sleep(forests.wake, waiting)
        waiting[forests.advance(inbox)] = False
    return {"layer": forests.layers.layer, "is_parent": forests.is_parent}
