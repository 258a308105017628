"""M. Luby, A simple parallel algorithm for the maximal independent set problem, 1986."""

import itertools
from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Node, Nodes, array_program, protocol

from .common import AnyNetwork, log2_n
from .on_arrays import Steps, as_floats

JOINED = -1
NEEDS = "ids", "two-way edges", "own edges"
BOUND = "log2 n", lambda *, network: log2_n(network)


@array_program
def check(nodes: Nodes, joined: np.ndarray) -> Steps:
    joined = as_floats(joined, 0) != 0
    nodes.broadcast(True, joined)
    is_beside_a_member = (yield).any()
    return {
        "no two neighbours are both in the set": ~(joined & is_beside_a_member),
        "a node or one of its neighbours is in the set": joined | is_beside_a_member,
    }


def greedy_size(*, network: AnyNetwork) -> dict[str, int] | None:
    if (whole := network.whole) is None:
        return None
    size, is_free = 0, np.ones(len(whole), dtype=bool)
    for node in range(len(whole)):
        if is_free[node]:
            is_free[whole.neighbors[whole.offsets[node] : whole.offsets[node + 1]]] = False
            size += 1
    return {"size": size}


@array_program
def set_size(nodes: Nodes, joined: np.ndarray) -> dict[str, np.ndarray]:
    return {"size": joined}


@array_program
def on_arrays(nodes: Nodes) -> Steps:
    joined, live = np.zeros(len(nodes), dtype=bool), np.arange(len(nodes))
    nodes.awake = len(nodes)
    for draw in itertools.count():
        coins = nodes.random(at=live, draw=draw)
        nodes.broadcast(coins, at=live)
        inbox = yield
        lowest = inbox.min(np.inf)[live]
        wins = coins < lowest
        for tied in np.flatnonzero(coins == lowest):
            rivals = inbox.senders[(inbox.receivers == live[tied]) & (inbox.values == coins[tied])]
            wins[tied] = nodes.ids[live[tied]] < rivals.min()
        joined[live[wins]] = True
        nodes.broadcast(JOINED, at=live[wins])
        nodes.awake, live = len(live), live[~wins]
        if len(live):
            is_beside_a_member = (yield).any()
            nodes.awake, live = len(live), live[~is_beside_a_member[live]]
        if not len(live):
            return joined


@protocol(check=check, metrics=set_size, reference=greedy_size, bound=BOUND, needs=NEEDS, arrays=on_arrays)
def luby_mis(node: Node) -> Generator[None, Any, bool]:
    """A maximal independent set in O(log n) rounds with high probability.

    A node whose coin is the lowest around joins, and its neighbours leave.
    """
    while True:
        coin = node.random()
        node.broadcast(coin)
        inbox = yield
        if all((coin, node.id) < (theirs, neighbor) for neighbor, theirs in inbox.items()):
            node.broadcast(JOINED)
            node.note(state="in")
            return True
        inbox = yield
        if JOINED in inbox.values():
            node.note(state="out")
            return False
