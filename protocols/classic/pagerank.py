"""Page, Brin, Motwani and Winograd, The PageRank citation ranking, 1999, as in Malewicz et al.'s Pregel."""

from collections.abc import Generator
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from distsim import Node, protocol

Damping = Annotated[float, Field(ge=0, lt=1, description="the probability of following a link")]
Rounds = Annotated[int, Field(ge=0, description="each shrinks the error by the factor `damping`")]


def residual(graph: nx.Graph, ranks: dict[int, float], n: int, damping: float) -> float:
    """How far the ranks are from solving PageRank's equations, added up."""
    wanted = dict.fromkeys(graph, (1 - damping) / max(n, 1))
    for node, successors in graph.adjacency():
        for successor in successors:
            wanted[successor] += damping * ranks[node] / len(successors)
    return sum(abs(ranks[node] - wanted[node]) for node in graph)


def check(graph: nx.Graph, ranks: dict[int, float], n: int, damping: float, rounds: int) -> str | None:
    found, allowed = residual(graph, ranks, n, damping), 2 * damping ** (rounds + 1) + 1e-9
    if found <= allowed:
        return None
    return f"the ranks miss their equations by {found:.3g}, and {rounds} rounds leave at most {allowed:.3g}"


def as_shares(graph: nx.Graph, ranks: dict[int, float]) -> dict[int, float]:
    """A node without successors passes nothing on. Scaling to a sum of 1 is as if it linked to all."""
    total = sum(ranks.values())
    return {node: rank / total for node, rank in ranks.items()}


@protocol(
    model={"directed": True},
    check=check,
    present=as_shares,
    metrics=lambda graph, ranks, n, damping: {"residual": residual(graph, ranks, n, damping)},
    needs="own edges",
)
def pagerank(
    node: Node, n: int, damping: Damping = 0.85, rounds: Rounds = 100
) -> Generator[None, Any, float]:
    """PageRank on a directed graph, by power iteration.

    In each round, a node shares its rank evenly among its successors. Weights play no part.
    """
    rank = 1 / n
    for _ in range(rounds):
        if node.successors:
            node.broadcast(rank / len(node.successors))
        yield
        rank = node.output = (1 - damping) / n + damping * sum(share for _, share in node.messages())
    return rank
