"""Hirschberg and Sinclair, Decentralized extrema-finding in circular configurations of processors, 1980."""

from collections.abc import Generator
from typing import Any

import networkx as nx

from distsim import InputError, Node, protocol

from .common import as_labels, leader_problem, log2_n

PROBE, REPLY, ELECTED = 0, 1, 2


def require_ring(graph: nx.Graph) -> None:
    is_ring = not graph.is_directed() and {degree for _, degree in graph.degree} == {2}
    if not (is_ring and nx.is_connected(graph)):
        raise InputError("input: this protocol needs a single undirected ring, of three nodes or more")


@protocol(
    prepare=require_ring,
    check=leader_problem,
    present=as_labels,
    bound=("n", len),
    message_bound=("n log2 n", lambda graph: len(graph) * log2_n(graph)),
    needs=("ids", "undirected", "own edges"),
)
def hirschberg_sinclair(node: Node) -> Generator[Any, Any, int]:
    """Leader election on a ring, with O(n log n) messages.

    A candidate probes 1, 2, 4, ... hops in both directions, and goes on while both probes come back.
    """
    one, other = node.graph_neighbors
    onward, replies = {one: other, other: one}, 0
    node.broadcast((PROBE, node.id, 1))
    while True:
        yield node.sleep()
        for sender, (kind, id, hops) in node.messages():
            if kind == ELECTED or (kind == PROBE and id == node.id):
                node.send(onward[sender], (ELECTED, id, 0))
                node.output = id
                return id
            if kind == PROBE and id > node.id:
                if hops > 1:
                    node.send(onward[sender], (PROBE, id, hops - 1))
                else:
                    node.send(sender, (REPLY, id, 0))
            elif kind == REPLY and id != node.id:
                node.send(onward[sender], (REPLY, id, 0))
            elif kind == REPLY and (replies := replies + 1) % 2 == 0:
                node.broadcast((PROBE, id, 2 ** (replies // 2)))
