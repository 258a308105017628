"""R. Cole and U. Vishkin, Deterministic coin tossing, 1986."""

from collections.abc import Generator
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from distsim import InputError, Node, protocol

from ..coloring.linial import log_star
from .common import coloring_problem, colors_used, label


def prepare(
    graph: nx.Graph,
    spanning_forest: Annotated[
        bool, Field(description="on any other graph, colour just a spanning forest")
    ] = False,
) -> dict[str, int]:
    """Gives each node its `parent`, so that every edge of a tree or a ring points one way."""
    for part in nx.connected_components(graph):
        component = nx.Graph(graph.edges(part))
        root, surplus = min(part), component.number_of_edges() - len(part) + 1
        graph.nodes[root]["parent"] = None
        if surplus > 1 and not spanning_forest:
            raise InputError(
                f"input: cole-vishkin colours trees and rings, but the component of {label(graph, root)!r} "
                "has several cycles. params.spanning_forest: true colours a spanning forest of it"
            )
        if surplus == 1:
            root, above = nx.find_cycle(component)[0]
            component.remove_edge(root, above)
            graph.nodes[root]["parent"] = above
        for parent, child in nx.bfs_edges(component, root) if component else ():
            graph.nodes[child]["parent"] = parent
    id_range = max(graph, default=-1) + 1
    return {"id_range": id_range} if id_range > len(graph) else {}  # where the labels are the ids


def check(graph: nx.Graph, colors: dict[int, int]) -> str | None:
    forest = nx.create_empty_copy(graph)
    forest.add_edges_from((node, parent) for node, parent in graph.nodes(data="parent") if parent in graph)
    return coloring_problem(forest, colors, palette=3)


@protocol(
    check=check,
    prepare=prepare,
    metrics=colors_used,
    bound=("log* n + 6", lambda graph: log_star(len(graph)) + 6),
    assumes="each node is told its parent: the trees and rings are oriented beforehand, at no cost",
    needs=("ids", "undirected"),
)
def cole_vishkin(node: Node, n: int, id_range: int | None = None) -> Generator[None, Any, int]:
    """Three colours for rooted trees and rings, in log* n + O(1) rounds."""
    parent, color, palette = node.input.get("parent"), node.id, id_range or n

    def hear_parent(or_else: int) -> Generator[None, Any, int]:
        node.note(color=color)
        node.broadcast(color)
        return (yield).get(parent, or_else)

    node.phase("shrink")
    while palette > 6:  # the new colour is where the old one first differs from the parent's, and that bit
        differing = color ^ (yield from hear_parent(or_else=color ^ 1)) or 1
        position = (differing & -differing).bit_length() - 1
        color, palette = 2 * position + (color >> position & 1), 2 * (palette - 1).bit_length()
    node.phase("six to three")
    for surplus in (5, 4, 3):  # after a shift down, all children of a node share its old colour
        children = color
        color = yield from hear_parent(or_else=min({0, 1, 2} - {color}))
        above = yield from hear_parent(or_else=children)
        if color == surplus:
            color = min({0, 1, 2} - {above, children})
    node.note(color=color)
    return color
