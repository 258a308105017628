"""Hańćkowiak, Karoński and Panconesi, On the distributed complexity of computing maximal matchings, 1998."""

from collections.abc import Generator
from typing import Any

import networkx as nx

from distsim import InputError, Node, protocol

from . import maximal_matching
from .common import as_labels, label

Chosen = dict[int, int | None]
Ports = dict[int, dict[int, int]]


def color_sides(graph: nx.Graph) -> None:
    if graph.is_directed() or not nx.is_bipartite(graph):
        raise InputError("input: this protocol needs an undirected bipartite graph, such as a grid or a tree")
    for node, side in nx.bipartite.color(graph).items():
        graph.nodes[node]["proposes"] = side == 1


def partners(chosen: Chosen, ports: Ports) -> Chosen:
    return {node: None if port is None else ports[node][port] for node, port in chosen.items()}


def check(graph: nx.Graph, chosen: Chosen, ports: Ports) -> str | None:
    for node, port in chosen.items():
        if port is not None and port not in ports[node]:
            return f"{label(graph, node)!r} has no port {port}"
    return maximal_matching.check(graph, partners(chosen, ports))


@protocol(
    model={"anonymous": True},
    prepare=color_sides,
    assumes="each node knows its side of the bipartite graph",
    check=check,
    present=lambda graph, chosen, ports: as_labels(graph, partners(chosen, ports)),
    metrics=lambda graph, chosen: {"size": sum(port is not None for port in chosen.values()) // 2},
    bound=("2Δ", lambda graph, max_degree: 2 * max_degree),
    needs="undirected",
)
def bipartite_matching(node: Node, max_degree: int) -> Generator[Any, Any, int | None]:
    """A maximal matching of a bipartite graph in 2Δ rounds, without ids or coins.

    One side proposes through its ports in turn, and the other accepts the first proposal.
    A node outputs the port to its partner.
    """
    if node.input["proposes"]:
        for port in node.neighbors:
            node.send(port, "propose")
            yield
            if (yield):
                node.output = port
                break
    elif max_degree and (proposals := (yield node.sleep(until=2 * max_degree))):
        node.output = min(proposals)
        node.send(node.output, "accept")
    return node.output
