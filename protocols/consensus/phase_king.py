"""P. Berman and J. Garay, Cloture votes: n/4-resilient distributed consensus in t+1 rounds, 1993."""

from collections.abc import Generator
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from distsim import InputError, Node, protocol

from .problem import Values, check_despite_liars, hand_out


def prepare(
    graph: nx.Graph,
    f: Annotated[
        int | None, Field(ge=0, description="the liars to withstand; by default the most below n/4")
    ] = None,
    values: Values = None,
) -> dict[str, int]:
    hand_out(graph, values, binary=True)
    if f is not None and f >= len(graph):
        raise InputError(f"params.f: {f + 1} kings are needed, and there are {len(graph)} nodes")
    return {"f": max(len(graph) - 1, 0) // 4 if f is None else f}


@protocol(
    prepare=prepare,
    check=check_despite_liars,
    needs="ids",
)
def phase_king(node: Node, n: int, f: int) -> Generator[None, Any, int]:
    """Consensus on a bit in 2(f + 1) rounds, despite f < n/4 Byzantine nodes.

    A node follows each phase's king unless its own majority is overwhelming. One of the kings is honest.
    """
    value = node.input["value"]
    for king in sorted([node.id, *node.neighbors])[: f + 1]:
        node.note(value=value)
        node.broadcast(value)
        inbox = yield
        ones = [value, *inbox.values()].count(1)  # silence and nonsense count as 0
        majority = int(2 * ones > n)
        if node.id == king:
            node.broadcast(majority)
        inbox = yield
        is_sure = max(ones, n - ones) > n / 2 + f
        value = majority if is_sure or node.id == king else int(inbox.get(king) == 1)
    node.note(value=value)
    return value
