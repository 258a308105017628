"""Shortest paths from one source."""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import InputError, Network, Node, Nodes, array_program, protocol

from .common import AnyNetwork, Measure, Source, find_source, lightest_weight, weight_at
from .on_arrays import Steps, as_floats, distinct, incoming_weights, reached_from


class NegativeCycle(ValueError):
    def __init__(self) -> None:
        super().__init__("the source reaches a negative cycle, so some distances fall without end")


def prepare(*, network: AnyNetwork, measure: Measure, source: Source = None) -> dict[str, Any]:
    constants: dict[str, Any] = {"source": find_source(network, source)}
    if lightest_weight(network, measure) >= 0:
        return constants
    if network.is_directed:
        return constants | {"negative_arcs": True}
    which = "a weight"
    if isinstance(network, Network):
        which = weight_at(network, int(as_floats(network.port_data["weight"], 1).argmin()))
    raise InputError(
        f"input: {which} is negative, and going back and forth along an undirected edge makes that a "
        "negative cycle. Negative weights need arcs, with model.directed: true"
    )


def has_uniform_weights(*, network: AnyNetwork) -> bool:
    """An array holds either floats or integers, and integer sums must stay exact. Shards hold no others."""
    if not isinstance(network, Network) or "weight" not in network.port_data:
        return True
    weights = network.port_data["weight"]
    if weights.dtype.kind not in "iuf":
        return False
    heaviest = max(float(weights.max(initial=0)), -float(weights.min(initial=0)))
    return heaviest * len(network) < (math.inf if weights.dtype.kind == "f" else 2**53)


@array_program
def check(nodes: Nodes, distances: np.ndarray, n: int, source: int) -> Steps:
    """The distances are right if no edge improves on them, and tight edges lead from the source to each."""
    distances, is_source = as_floats(distances, np.inf), nodes.ids == source
    nodes.broadcast(distances, distances != np.inf)
    inbox = yield
    offers, own = inbox.values + incoming_weights(nodes)[inbox.ports], distances[inbox.receivers]
    is_tight = np.isclose(offers, own, rtol=1e-9, atol=0)
    shortcuts = np.bincount(inbox.receivers[(offers < own) & ~is_tight], minlength=len(nodes))
    tight_ports = np.zeros(nodes.port_count, dtype=bool)
    tight_ports[inbox.ports[is_tight]] = True
    has_path = yield from reached_from(nodes, is_source, n, along=tight_ports)
    return {
        "the source is at distance 0": ~is_source | (distances == 0),
        "no path is shorter than a node's distance": shortcuts == 0,
        "some path is as short as a node's distance": has_path | (distances == np.inf),
    }


@array_program
def extent(nodes: Nodes, distances: np.ndarray) -> dict[str, Any]:
    return {"reached": ~np.ma.getmaskarray(distances), "farthest": ("max", distances)}


def extent_by_dijkstra(network: AnyNetwork, source: int, weight: str | None) -> dict[str, Any] | None:
    from scipy.sparse.csgraph import dijkstra

    if (whole := network.whole) is None:
        return None
    distances = np.zeros(0)
    if len(whole):
        distances = dijkstra(whole.to_scipy(weight), indices=whole.node_ids.searchsorted(source))
    farthest = distances[np.isfinite(distances)].max(initial=0).item()
    return {
        "reached": int(np.isfinite(distances).sum()),
        "farthest": int(farthest) if farthest.is_integer() else farthest,
    }


def reference(*, network: AnyNetwork, source: int, negative_arcs: bool = False) -> dict[str, Any] | None:
    return None if negative_arcs else extent_by_dijkstra(network, source, "weight")


@array_program
def on_arrays(nodes: Nodes, n: int, source: int, negative_arcs: bool = False) -> Steps:
    weights, last = incoming_weights(nodes), n - 1 + negative_arcs
    kind = float if "weight" in nodes.port_input and nodes.port_input["weight"].dtype.kind == "f" else int
    distances, fallen = np.full(len(nodes), np.inf), np.flatnonzero(nodes.ids == source)
    distances[fallen] = 0
    nodes.awake = len(nodes)
    while nodes.round < last:
        nodes.broadcast(distances[fallen].astype(kind) if nodes.round else 0, at=fallen)
        inbox = yield nodes.sleep(until=last)
        woken = distinct(inbox.receivers)
        before = distances[woken]
        np.minimum.at(distances, inbox.receivers, inbox.values + weights[inbox.ports])
        fallen, nodes.awake = woken[distances[woken] < before], len(woken)
        if negative_arcs and len(fallen) and (nodes.round == n or source in nodes.ids[fallen]):
            raise NegativeCycle
    is_unreached = distances == np.inf
    if kind is int:
        return np.ma.masked_array(np.where(is_unreached, 0, distances).astype(int), is_unreached)
    outputs = distances.astype(object)  # among the floats, the source's distance is the integer 0
    outputs[is_unreached], outputs[nodes.ids == source] = None, 0
    return outputs


@protocol(
    check=check,
    prepare=prepare,
    metrics=extent,
    reference=reference,
    bound=("n - 1", lambda *, n: max(n - 1, 0)),
    needs=("ids", "own edges"),
    arrays=on_arrays,
    arrays_if=has_uniform_weights,
    counting_revision=2,
)
def bellman_ford(
    node: Node, n: int, source: int, negative_arcs: bool = False
) -> Generator[Any, Any, float | None]:
    """Each node's distance from the source, or None. A node speaks only when its distance falls.

    No node can tell that nothing more will come, so all wait out the n - 1 rounds, asleep. With negative
    arcs they wait one more. A distance that still falls then, or that of the source, shows a negative cycle.
    """
    last = n - 1 + negative_arcs
    distance, offer = math.inf, 0 if node.id == source else math.inf
    while True:
        if offer < distance:
            if negative_arcs and (node.round == n or (node.id == source and offer < 0)):
                raise NegativeCycle
            distance = offer
            node.note(distance=distance)
            if node.round < last:
                node.broadcast(distance)
        if node.round >= last:
            return None if distance == math.inf else distance
        inbox = yield node.sleep(until=last)
        offers = (
            theirs + node.edge(other, incoming=True).get("weight", 1) for other, theirs in inbox.items()
        )
        offer = min(offers, default=math.inf)
