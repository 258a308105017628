"""Ö. Johansson, Simple distributed Δ+1-coloring of graphs, 1999."""

from collections.abc import Generator
from typing import Any

import networkx as nx

from distsim import Node, protocol

from .common import coloring_problem, colors_used, log2_n


def check(graph: nx.Graph, colors: dict[int, int], max_degree: int) -> str | None:
    return coloring_problem(graph, colors, palette=max_degree + 1)


@protocol(
    check=check,
    metrics=colors_used,
    reference=lambda graph: colors_used(graph, nx.greedy_color(graph)),
    bound=("log2 n", log2_n),
    needs=("two-way edges", "own edges"),
)
def random_coloring(node: Node) -> Generator[None, Any, int]:
    """Δ+1 colours in O(log n) rounds with high probability.

    Each round a node tries a random free colour, and keeps it unless a neighbour names the same one.
    """
    free = set(range(len(node.neighbors) + 1))
    while True:
        color = node.choice(sorted(free))
        node.broadcast((color, False))
        inbox = yield
        if all(theirs != color for theirs, _ in inbox.values()):
            node.broadcast((color, True))
            node.note(color=color)
            return color
        free -= {theirs for theirs, is_final in inbox.values() if is_final}
