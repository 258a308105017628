"""A network with other ids, or with a sense of direction."""

from dataclasses import replace
from typing import Any

import numpy as np

from distsim.errors import InputError
from distsim.model.coins import Coins
from distsim.network.attributes import IN, NEXT, OUT
from distsim.network.graph import CompleteNetwork, Network


def with_ids(network: Network, kind: str, coins: Coins) -> Network:
    """The same graph and labels. A node's id is its position, unless the ids are the labels."""
    if kind == "ordered":
        return network
    if kind != "labels":
        return in_order(network, id_order(network, kind, coins), np.arange(len(network)))[0]
    ids = _as_ids(network.labels_of(network.node_ids))
    return in_order(network, np.argsort(ids), np.sort(ids))[0]


def id_order(network: Network, kind: str, coins: Coins) -> np.ndarray:
    """The nodes' positions, reversed or shuffled within each kind of node."""
    positions = np.arange(len(network))
    keys = -positions if kind == "reversed" else coins.uniform("ids", positions)
    counts = [count for _, count in network.kinds] or [len(network)]
    return np.lexsort((keys, np.repeat(np.arange(len(counts)), counts)))


def in_order(network: Network, order: np.ndarray, ids: np.ndarray) -> tuple[Network, np.ndarray]:
    """The network in which the node at `order[i]` has the id `ids[i]`, and the same order for its ports."""
    are_positions = ids.max(initial=-1) == len(ids) - 1
    labels: Any = network.labels_of(network.node_ids[order])
    labels = labels if are_positions else dict(zip(ids.tolist(), labels, strict=True))
    node_data = {name: values[order] for name, values in network.node_data.items()}
    if isinstance(network, CompleteNetwork):
        if are_positions:
            return CompleteNetwork(len(network), labels, node_data), np.zeros(0, dtype=int)
        network = network.stored
    position = np.argsort(order)
    ports = np.argsort(position[network.owners] * len(network) + position[network.neighbors])
    arranged = replace(
        network,
        offsets=np.concatenate([[0], network.degrees[order].cumsum()]),
        neighbors=position[network.neighbors[ports]].astype(network.neighbors.dtype),
        labels=labels,
        node_data=node_data,
        port_data={name: values[ports] for name, values in network.port_data.items()},
        ids=None if are_positions else ids,
    )
    return arranged, ports


def oriented(ring: Network) -> Network:
    """The direction is that from node 0 to its lower neighbour."""
    n, neighbors = len(ring), ring.neighbors.tolist()
    is_next, before, node = np.zeros(len(neighbors), dtype=bool), -1, 0
    for _ in range(n if (ring.degrees == 2).all() else 0):
        port = 2 * node + (neighbors[2 * node] == before)
        is_next[port], before, node = True, node, neighbors[port]
    if not n or is_next.sum() < n:
        raise InputError("model.oriented: this needs a single ring, of three nodes or more")
    return replace(ring, port_data={**ring.port_data, NEXT: is_next})


def both_ways(network: Network) -> Network:
    """An undirected edge as two arcs."""
    if network.is_directed or isinstance(network, CompleteNetwork):
        return network
    arcs = dict.fromkeys((OUT, IN), np.ones(len(network.neighbors), dtype=bool))
    return replace(network, port_data={**network.port_data, **arcs})


def _as_ids(labels: list[Any]) -> np.ndarray:
    for label in labels:
        if not (str(label).isdecimal() and int(str(label)) < 2**31):
            raise InputError(
                f"model.ids: labels serve as ids if they are whole numbers below 2^31, unlike {label!r}"
            )
    ids = np.array([int(str(label)) for label in labels], dtype=np.int64)
    if len(np.unique(ids)) < len(ids):
        raise InputError("model.ids: two labels are the same number")
    return ids
