"""Breadth-first search: the number of hops from one source."""

from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Node, Nodes, array_program, protocol

from .bellman_ford import extent, extent_by_dijkstra
from .common import AnyNetwork, Source, find_source
from .on_arrays import Steps, as_floats


def prepare(*, network: AnyNetwork, source: Source = None) -> dict[str, int]:
    return {"source": find_source(network, source)}


@array_program
def check(nodes: Nodes, hops: np.ndarray, source: int) -> Steps:
    hops, is_source = as_floats(hops, np.inf), nodes.ids == source
    nodes.broadcast(hops)
    nearest = (yield).min(np.inf)
    return {
        "the source is 0 hops away": ~is_source | (hops == 0),
        "a node is one hop beyond its nearest predecessor": is_source | (hops == nearest + 1) & (hops > 0),
    }


@array_program
def on_arrays(nodes: Nodes, n: int, source: int) -> Steps:
    hops, is_unreached = np.zeros(len(nodes), dtype=np.int64), np.ones(len(nodes), dtype=bool)
    reached, left = np.flatnonzero(nodes.ids == source), len(nodes)
    nodes.awake = len(nodes)
    while True:
        hops[reached], is_unreached[reached] = nodes.round, False
        nodes.broadcast(nodes.round, at=reached)
        left -= len(reached)
        if not left or nodes.round == n:
            return np.ma.masked_array(hops, is_unreached)
        inbox = yield nodes.sleep(until=n, waiting=is_unreached)
        reached = np.flatnonzero(inbox.any(where=is_unreached))
        nodes.awake = len(reached)


@protocol(
    check=check,
    prepare=prepare,
    metrics=extent,
    reference=lambda *, network, source: extent_by_dijkstra(network, source, weight=None),
    bound=("n", lambda *, n: n),
    needs=("ids", "own edges"),
    arrays=on_arrays,
)
def bfs(node: Node, n: int, source: int) -> Generator[Any, Any, int | None]:
    """Each node's number of hops from the source, or None. Weights play no part.

    A node passes the wave on and halts. One that the wave never reaches gives up after n rounds, asleep.
    """
    hops = 0
    if node.id != source:
        inbox = yield node.sleep(until=n)
        if not inbox:
            return None
        hops = min(inbox.values()) + 1
    node.note(hops=hops)
    node.broadcast(hops)
    return hops
