"""Page, Brin, Motwani and Winograd, The PageRank citation ranking, 1999, as in Malewicz et al.'s Pregel."""

from collections.abc import Callable, Generator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import Node, Nodes, array_program, protocol

from .common import Measure
from .on_arrays import Steps, as_floats

Damping = Annotated[float, Field(ge=0, lt=1, description="the probability of following a link")]
Rounds = Annotated[int, Field(ge=0, description="each shrinks the error by the factor `damping`")]


def ways_out(nodes: Nodes, is_way: np.ndarray) -> np.ndarray:
    """How many of each node's ports are marked, but at least 1: a node without any sends nothing anyway."""
    counts = nodes.degrees if is_way.all() else np.bincount(nodes.owners_of(is_way), minlength=len(nodes))
    return np.maximum(counts, 1.0)


@array_program
def residual(nodes: Nodes, ranks: np.ndarray, n: int, damping: float) -> Steps:
    """How far the ranks are from solving PageRank's equations."""
    ranks = as_floats(ranks, 0)
    nodes.broadcast(ranks / ways_out(nodes, nodes.can_send))
    inbox = yield
    return {"residual": abs(ranks - (1 - damping) / max(n, 1) - damping * inbox.sum())}


def check(*, measure: Measure, damping: float, rounds: int) -> str | None:
    found, allowed = measure(residual)["residual"], 2 * damping ** (rounds + 1) + 1e-9
    if found <= allowed:
        return None
    return f"the ranks miss their equations by {found:.3g}, and {rounds} rounds leave at most {allowed:.3g}"


def as_shares(*, measure: Measure) -> Callable[[list[float]], list[float]]:
    """A node without successors passes nothing on. At convergence, scaling to 1 is as if it linked to all."""
    total = measure(lambda nodes, ranks: ranks)["value"]
    return lambda ranks: [rank and rank / total for rank in ranks]


@array_program
def on_arrays(nodes: Nodes, n: int, damping: float = 0.85, rounds: int = 100) -> Steps:
    ranks, successors = np.full(len(nodes), 1 / n), ways_out(nodes, nodes.to_successor)
    for _ in range(rounds):
        nodes.broadcast(ranks / successors)
        nodes.awake = len(nodes)
        ranks = (yield).sum()
        ranks *= damping  # in place, since a new array of this size costs more than the product
        ranks += (1 - damping) / n
    return ranks


@protocol(
    model={"directed": True},
    check=check,
    present=as_shares,
    metrics=residual,
    needs="own edges",
    arrays=on_arrays,
)
def pagerank(
    node: Node, n: int, damping: Damping = 0.85, rounds: Rounds = 100
) -> Generator[None, Any, float]:
    """PageRank on a directed graph, by power iteration.

    In each round, a node shares its rank evenly among its successors. Weights play no part.
    """
    rank = 1 / n
    for _ in range(rounds):
        if successors := node.successors:
            node.broadcast(rank / len(successors))
        yield
        received = 0.0
        for _, share in node.messages():  # `sum` rounds otherwise from Python 3.12 on
            received += share
        rank = node.output = (1 - damping) / n + damping * received
    return rank
