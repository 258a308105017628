"""Leader election by flooding."""

from collections.abc import Generator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import Node, Nodes, array_program, protocol

from .common import AnyNetwork, Measure, ids_as_labels
from .components import count_centrally, least_ranks
from .on_arrays import Steps


def diameter_bound(*, network: AnyNetwork, measure: Measure) -> int:
    """At least the diameter of every component, and at most twice the largest."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    if network.whole is None:
        return min(len(network) - 1, 2 * measure(_hops_from_a_member)["value"])
    if not len(network):
        return 0
    matrix = network.whole.to_scipy()
    _, parts = connected_components(matrix, directed=False)
    _, first_nodes, sizes = np.unique(parts, return_index=True, return_counts=True)
    hops = dijkstra(matrix, indices=first_nodes, min_only=True)
    return int(np.minimum(sizes[parts] - 1, 2 * hops).max())


def _hops_from_a_member(nodes: Nodes, n: int) -> Steps:
    _, hops = yield from least_ranks(nodes, n)
    return "max", hops


def prepare(
    *,
    network: AnyNetwork,
    measure: Measure,
    rounds: Annotated[int | None, Field(ge=0, description="by default a bound on the diameter")] = None,
) -> dict[str, int]:
    return {"rounds": diameter_bound(network=network, measure=measure) if rounds is None else rounds}


@array_program
def check(nodes: Nodes, leaders: np.ndarray, rounds: int) -> Steps:
    """Only news is passed on here, so this ends once there is none, however many rounds were asked for."""
    largest, is_news = nodes.ids, np.ones(len(nodes), dtype=bool)
    while nodes.round < rounds:
        nodes.broadcast(largest, is_news)
        heard = (yield nodes.sleep(until=rounds)).max(largest)
        largest, is_news = heard, heard > largest
    return {f"a node learns the largest id within {rounds:,} hops": leaders == largest}


@array_program
def count(nodes: Nodes, leaders: np.ndarray) -> dict[str, Any]:
    return {"leaders": ("distinct", leaders)}


@array_program
def on_arrays(nodes: Nodes, rounds: int) -> Steps:
    best = nodes.ids
    for _ in range(rounds):
        nodes.broadcast(best)
        nodes.awake = len(nodes)
        best = (yield).max(best)
    return best


@protocol(
    check=check,
    prepare=prepare,
    present=ids_as_labels,
    metrics=count,
    reference=lambda *, network: count_centrally(network, "leaders"),
    bound=("diameter bound", diameter_bound),
    needs=("ids", "undirected"),
    arrays=on_arrays,
)
def flood_max(node: Node, rounds: int) -> Generator[None, Any, int]:
    """Every node learns the largest id within `rounds` hops: after a diameter's worth, all agree."""
    best = node.id
    for _ in range(rounds):
        node.broadcast(best)
        inbox = yield
        best = max([best, *inbox.values()])
        node.note(leader=best)
    return best
