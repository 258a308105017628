"""The piece of a network that one shard holds: a run of nodes, their ports and their inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distsim.model.network import Network, group_by_value, index_type


@dataclass(frozen=True, eq=False)
class Part:
    """Shard `index` holds the nodes from `node_bounds[index]` up to the next bound.

    `local` numbers its nodes and ports from 0, but its `neighbors` are positions in the whole network.
    """

    index: int
    local: Network
    ids: np.ndarray
    neighbor_ids: np.ndarray
    far_ports: np.ndarray | None
    node_bounds: np.ndarray
    port_bounds: np.ndarray
    first_ids: list[int]

    @property
    def is_whole(self) -> bool:
        return len(self.node_bounds) == 2

    @property
    def first_node(self) -> int:
        return int(self.node_bounds[self.index])

    @property
    def opposite(self) -> np.ndarray:
        """The port at the other end of each port's edge, numbered in the whole network."""
        return self.local.opposite if self.far_ports is None else self.far_ports

    @cached_property
    def known(self) -> np.ndarray:
        """The nodes that this shard can hear a broadcast from. A node's place here is its *slot*."""
        return np.union1d(self.local.neighbors, np.arange(*self.node_bounds[self.index : self.index + 2]))

    @property
    def slot_count(self) -> int:
        return len(self.local) if self.is_whole else len(self.known)

    def slots_of(self, nodes: np.ndarray) -> np.ndarray:
        return nodes if self.is_whole else self.known.searchsorted(nodes)

    @cached_property
    def port_slots(self) -> np.ndarray:
        # NumPy converts narrower indices on every gather.
        return self.slots_of(self.local.neighbors).astype(np.intp)

    @cached_property
    def listeners(self) -> tuple[np.ndarray, np.ndarray]:
        """Compressed rows that give, for each slot, the ports that hear it."""
        if self.is_whole:
            return self.local.offsets, self.local.opposite
        return group_by_value(self.local.offsets, self.port_slots, self.slot_count)

    @cached_property
    def connected(self) -> np.ndarray:
        """The nodes that have a neighbour."""
        return np.flatnonzero(self.local.degrees)

    @cached_property
    def borders(self) -> dict[int, np.ndarray]:
        """For each other shard next to this one, the nodes here that have a neighbour in it."""
        if self.is_whole:
            return {}
        shards = self.node_bounds.searchsorted(self.local.neighbors, side="right") - 1
        crossing = np.flatnonzero(shards != self.index)
        pairs = np.unique(shards[crossing] * len(self.local) + self.local.owners[crossing])
        far, nodes = np.divmod(pairs, len(self.local))
        names, starts = np.unique(far, return_index=True)
        return dict(zip(names.tolist(), np.split(nodes, starts[1:]), strict=False))

    @cached_property
    def neighbor_tuples(self) -> list[tuple[int, ...]]:
        flat, offsets = tuple(self.neighbor_ids.tolist()), self.local.offsets.tolist()
        return list(map(flat.__getitem__, map(slice, offsets, offsets[1:])))


def split(network: Network, shards: int) -> list[Part]:
    """Cut the network into at most `shards` runs of nodes, each with about as many ports and nodes."""
    n = len(network)
    ids = network.node_ids
    neighbor_ids = network.neighbors if network.ids is None else ids[network.neighbors]
    count = max(1, min(shards, n))
    node_bounds = _balanced_bounds(network, count)
    port_bounds = network.offsets[node_bounds]
    if count == 1:
        return [Part(0, network, ids, neighbor_ids, None, node_bounds, port_bounds, [0])]
    first_ids = ids[node_bounds[:-1]].tolist()
    opposite: np.ndarray = network.opposite.astype(index_type(len(network.neighbors)), copy=False)
    parts = []
    for index in range(count):
        nodes, ports = slice(*node_bounds[index : index + 2]), slice(*port_bounds[index : index + 2])
        neighbors = network.neighbors[ports]
        local = Network(
            offsets=network.offsets[nodes.start : nodes.stop + 1] - ports.start,
            neighbors=neighbors,
            node_data=sliced(network.node_data, nodes),
            port_data=sliced(network.port_data, ports),
        )
        names = neighbors if network.ids is None else neighbor_ids[ports]
        parts.append(
            Part(index, local, ids[nodes], names, opposite[ports], node_bounds, port_bounds, first_ids)
        )
    return parts


def sliced(columns: Mapping[str, np.ndarray], span: slice) -> dict[str, np.ndarray]:
    return {name: values[span] for name, values in columns.items()}


def _balanced_bounds(network: Network, count: int) -> np.ndarray:
    n = len(network)
    if count == 1:
        return np.array([0, n])
    work = network.offsets + np.arange(n + 1)
    steps = np.arange(count + 1)
    bounds = work.searchsorted(work[-1] * steps / count)
    # Every shard gets a node, even beside a hub that outweighs several shares.
    return np.minimum(np.maximum.accumulate(bounds - steps), n - count) + steps
