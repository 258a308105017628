"""Shortest paths from one source."""

import math
from collections.abc import Generator
from typing import Any

import networkx as nx

from distsim import Node, protocol

from .common import Source, find_source, label, require_weights


def prepare(graph: nx.Graph, source: Source = None) -> dict[str, int]:
    require_weights(graph, least=0)  # an undirected edge of negative weight is a negative cycle
    return {"source": find_source(graph, source)}


def dijkstra(graph: nx.Graph, source: int) -> dict[int, float]:
    return nx.single_source_dijkstra_path_length(graph, source) if source in graph else {}


def check(graph: nx.Graph, distances: dict[int, float | None], source: int) -> str | None:
    expected = dijkstra(graph, source)
    for node, found in distances.items():
        if found != expected.get(node) and not (found and math.isclose(found, expected.get(node, math.inf))):
            return f"expected distance {expected.get(node)} at {label(graph, node)!r}, got {found}"
    return None


def extent(graph: nx.Graph, distances: dict[int, Any]) -> dict[str, float]:
    finite = [distance for distance in distances.values() if distance is not None]
    return {"reached": len(finite), "farthest": max(finite, default=0)}


@protocol(
    check=check,
    prepare=prepare,
    metrics=extent,
    reference=lambda graph, source: extent(graph, dijkstra(graph, source)),
    bound=("n - 1", lambda graph: max(len(graph) - 1, 0)),
    needs=("ids", "own edges"),
)
def bellman_ford(node: Node, n: int, source: int) -> Generator[Any, Any, float | None]:
    """Each node's distance from the source, or None. A node speaks only when its distance falls.

    No node can tell that nothing more will come, so all wait out the n - 1 rounds, asleep.
    """
    distance, offer = math.inf, 0 if node.id == source else math.inf
    while True:
        if offer < distance:
            distance = offer
            node.note(distance=distance)
            if node.round < n - 1:
                node.broadcast(distance)
        if node.round >= n - 1:
            return None if distance == math.inf else distance
        inbox = yield node.sleep(until=n - 1)
        offers = (theirs + node.edge(neighbor).get("weight", 1) for neighbor, theirs in inbox.items())
        offer = min(offers, default=math.inf)
