"""Borůvka's minimum spanning forest, in synchronous phases."""

import math
from collections.abc import Collection, Generator
from typing import Any

import networkx as nx

from distsim import Node, protocol

from .common import AnyNetwork, Measure, label, lightest_weight, log2_n

NO_EDGE = math.inf, 0, 0


def prepare(*, network: AnyNetwork, measure: Measure) -> None:
    lightest_weight(network, measure)


def forest_of(graph: nx.Graph, branches: dict[int, list[int]]) -> nx.Graph:
    forest = nx.create_empty_copy(graph)
    forest.add_edges_from((node, other, graph[node][other]) for node in graph for other in branches[node])
    return forest


def size(forest: nx.Graph) -> dict[str, float]:
    weights = (weight for *_, weight in forest.edges(data="weight", default=1))
    return {"weight": math.fsum(weights), "edges": forest.number_of_edges()}


def check(graph: nx.Graph, branches: dict[int, list[int]]) -> str | None:
    chosen = {node: set(others) for node, others in branches.items()}
    for node, others in chosen.items():
        if any(other not in graph[node] or node not in chosen[other] for other in others):
            return f"{label(graph, node)!r} chose an edge that its other end did not"
    forest, best = forest_of(graph, branches), nx.minimum_spanning_tree(graph)
    if nx.number_connected_components(forest) != nx.number_connected_components(graph):
        return "the chosen edges do not span the graph"
    return None if size(forest) == size(best) else f"expected {size(best)}, got {size(forest)}"


@protocol(
    check=check,
    prepare=prepare,
    present=lambda graph, branches: {
        node: [label(graph, other) for other in branches[node]] for node in branches
    },
    metrics=lambda graph, branches: size(forest_of(graph, branches)),
    reference=lambda graph: size(nx.minimum_spanning_tree(graph)),
    bound=("2(n+1)(log2 n + 1)", lambda graph: 2 * (len(graph) + 1) * (log2_n(graph) + 1)),
    needs=("ids", "undirected", "own edges"),
    counting_revision=2,
)
def boruvka_mst(node: Node, n: int) -> Generator[Any, Any, list[int]]:
    """Each node's neighbours in a minimum spanning forest, in O(n log n) rounds, most of them slept.

    Every fragment takes its lightest outgoing edge, which at least halves their number. Each phase sends
    a few messages over each edge, so there are O(m log n) in all.
    """
    edges = {
        other: (node.edge(other).get("weight", 1), *sorted((node.id, other))) for other in node.neighbors
    }
    fragment, branches = node.id, set[int]()
    for _ in range(n.bit_length()):
        node.phase("find")
        node.note(fragment=fragment)
        fragments = yield from tell(node, node.neighbors, "f", fragment)
        outgoing = {other: edges[other] for other, theirs in fragments.items() if theirs != fragment}
        lightest = yield from spread_least(node, branches, "e", min(outgoing.values(), default=NO_EDGE), n)
        if lightest == NO_EDGE:
            break
        node.phase("merge")
        chosen = [other for other, edge in outgoing.items() if edge == lightest]
        branches.update(chosen, (yield from tell(node, chosen, "j", True)))
        fragment = yield from spread_least(node, branches, "m", fragment, n)
    return sorted(branches)


def tell(
    node: Node, others: Collection[int], topic: str, value: Any, until: int | None = None
) -> Generator[Any, Any, Any]:
    """Send, then return what next arrives on the same topic, or nothing after round `until`."""
    for other in others:
        node.send(other, (topic, value))
    inbox = yield node.sleep(until or node.round + 1)
    return {sender: theirs for sender, (about, theirs) in inbox.items() if about == topic}


def spread_least(node: Node, branches: set[int], topic: str, value: Any, n: int) -> Generator[Any, Any, Any]:
    """The least value in the fragment, by one message each way along each of its branches.

    A node tells a neighbour once it has heard from all the others, so the leaves begin. A fragment is less
    than n hops wide, so n rounds are enough.
    """
    end, unheard, untold = node.round + n, set(branches), set(branches)
    while node.round < end:
        ready = set() if len(unheard) > 1 else untold & (unheard or untold)
        untold -= ready
        heard = yield from tell(node, ready, topic, value, until=end)
        unheard.difference_update(heard)
        value = min([value, *heard.values()])
    return value
