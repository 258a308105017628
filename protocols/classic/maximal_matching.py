"""After Israeli and Itai, A fast and simple randomized parallel algorithm for maximal matching, 1986."""

from collections.abc import Generator
from typing import Any

import networkx as nx

from distsim import Node, protocol

from .common import as_labels, label, log2_n

SINGLE, PROPOSE, ACCEPT = range(3)


def check(graph: nx.Graph, partners: dict[int, int | None]) -> str | None:
    for node, partner in partners.items():
        if partner is not None and (partner not in graph[node] or partners[partner] != node):
            return f"the partner of {label(graph, node)!r} is not a neighbour that chose it too"
    for one, other in graph.edges:
        if partners[one] is None and partners[other] is None:
            return f"the neighbours {label(graph, one)!r} and {label(graph, other)!r} are both unmatched"
    return None


@protocol(
    check=check,
    present=as_labels,
    metrics=lambda graph, partners: {"size": sum(partner is not None for partner in partners.values()) // 2},
    reference=lambda graph: {"size": len(nx.maximal_matching(graph))},
    bound=("log2 n", log2_n),
    needs=("ids", "undirected", "own edges"),
)
def maximal_matching(node: Node) -> Generator[None, Any, int | None]:
    """A maximal matching in O(log n) rounds with high probability.

    By a coin, a single node either proposes to a random single neighbour or accepts one proposal.
    """
    while True:
        node.broadcast(SINGLE)
        singles = list((yield))
        if not singles:
            return None
        wooed = node.choice(singles) if node.random() < 0.5 else None
        if wooed is not None:
            node.send(wooed, PROPOSE)
        suitors = [neighbor for neighbor, word in (yield).items() if word == PROPOSE]
        if wooed is None and suitors:
            partner = node.choice(suitors)
            node.send(partner, ACCEPT)
            node.note(state="matched")
            return partner
        if (yield).get(wooed) == ACCEPT:
            node.note(state="matched")
            return wooed
