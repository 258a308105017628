"""Leader election by flooding."""

from collections.abc import Generator
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from distsim import Node, protocol

from .common import as_labels, eccentricity, label


def diameter_bound(graph: nx.Graph) -> int:
    """At least the diameter of every component, and at most twice it."""
    return max(
        (min(len(part) - 1, 2 * eccentricity(graph, min(part))) for part in nx.connected_components(graph)),
        default=0,
    )


def prepare(
    graph: nx.Graph,
    rounds: Annotated[int | None, Field(ge=0, description="by default a bound on the diameter")] = None,
) -> dict[str, int]:
    return {"rounds": diameter_bound(graph) if rounds is None else rounds}


def check(graph: nx.Graph, leaders: dict[int, int], rounds: int) -> str | None:
    """Searches from the largest id down, going on only where a search arrives with more hops to spare."""
    spare: dict[int, int] = {}
    for leader in sorted(graph, reverse=True):
        frontier, hops = {leader}, rounds
        while frontier := {node for node in frontier if spare.get(node, -1) < hops}:
            for node in frontier:
                if node not in spare and leaders[node] != leader:
                    return f"expected {label(graph, node)!r} to learn id {leader}, got {leaders[node]}"
                spare[node] = hops
            frontier, hops = {other for node in frontier for other in graph[node]}, hops - 1
    return None


@protocol(
    check=check,
    prepare=prepare,
    present=as_labels,
    metrics=lambda graph, leaders: {"leaders": len(set(leaders.values()))},
    reference=lambda graph: {"leaders": nx.number_connected_components(graph)},
    bound=("diameter bound", diameter_bound),
    needs=("ids", "undirected"),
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
