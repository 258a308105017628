"""M. Luby, A simple parallel algorithm for the maximal independent set problem, 1986."""

from collections.abc import Generator
from typing import Any

import networkx as nx

from distsim import Node, protocol

from .common import label, log2_n

JOINED = -1
NEEDS = "ids", "two-way edges", "own edges"


def check(graph: nx.Graph, joined: dict[int, bool]) -> str | None:
    for node in graph:
        members = [other for other in graph[node] if joined[other]]
        if joined[node] and members:
            return (
                f"the neighbours {label(graph, node)!r} and {label(graph, members[0])!r} are both in the set"
            )
        if not joined[node] and not members:
            return f"neither {label(graph, node)!r} nor any neighbour of it is in the set"
    return None


def greedy_size(graph: nx.Graph) -> dict[str, int]:
    members: set[int] = set()
    for node in graph:
        if members.isdisjoint(graph[node]):
            members.add(node)
    return {"size": len(members)}


def set_size(graph: nx.Graph, joined: dict[int, bool]) -> dict[str, int]:
    return {"size": sum(joined.values())}


@protocol(check=check, metrics=set_size, reference=greedy_size, bound=("log2 n", log2_n), needs=NEEDS)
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
