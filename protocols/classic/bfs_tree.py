"""Breadth-first search with echo."""

from collections.abc import Generator
from typing import Any

import networkx as nx

from distsim import Node, protocol

from .common import Source, eccentricity, find_source, label

Place = tuple[int | None, int]  # parent and depth
ECHO = -1


def prepare(graph: nx.Graph, source: Source = None) -> None:
    """The source is a root, and so is the first node of each other component."""
    start = find_source(graph, source)
    for part in nx.connected_components(graph):
        graph.nodes[start if start in part else min(part)]["is_root"] = True


def roots(graph: nx.Graph) -> list[int]:
    return [node for node, is_root in graph.nodes(data="is_root") if is_root]


def check(graph: nx.Graph, places: dict[int, Place]) -> str | None:
    depths = {node: depth for depth, layer in enumerate(nx.bfs_layers(graph, roots(graph))) for node in layer}
    for node, (parent, depth) in places.items():
        if depth != depths.get(node):
            return f"expected depth {depths.get(node)} at {label(graph, node)!r}, got {depth}"
        if (parent not in graph[node] or depths[parent] != depth - 1) if depth else parent is not None:
            return f"the parent of {label(graph, node)!r} is not a neighbour one step nearer the root"
    return None


def height(graph: nx.Graph) -> int:
    return max((eccentricity(graph, root) for root in roots(graph)), default=0)


@protocol(
    check=check,
    prepare=prepare,
    present=lambda graph, places: {
        v: {"parent": label(graph, up), "depth": depth} for v, (up, depth) in places.items()
    },
    metrics=lambda graph, places: {"height": max((depth for _, depth in places.values()), default=0)},
    reference=lambda graph: {"height": height(graph)},
    bound=("2·height + 2", lambda graph: 2 * height(graph) + 2),
    assumes="each component has one root, which knows that it is: the source, or else its first node",
    needs=("ids", "undirected", "own edges"),
)
def bfs_tree(node: Node, is_root: bool = False) -> Generator[Any, Any, Place]:
    """A wave builds the tree and its echo returns, so the root knows when it is complete.

    Each edge carries one message each way: a depth, or the echo to a parent.
    As a sub-routine, it is told by `is_root` where to begin.
    """
    parent, depth, unheard = None, 0, set(node.neighbors)
    if not (is_root or node.input.get("is_root")):
        inbox = yield node.sleep()
        parent = min(inbox)
        depth = inbox[parent] + 1
        unheard -= inbox.keys()
    node.note(state="reached", depth=depth)
    for neighbor in node.neighbors:
        if neighbor != parent:
            node.send(neighbor, depth)
    while unheard:
        inbox = yield node.sleep()
        unheard -= inbox.keys()
    if parent is not None:
        node.send(parent, ECHO)
    node.note(state="echoed")
    return parent, depth
