"""A network that is made in blocks, so that no process has to hold all of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from distsim.compiling import compiled
from distsim.errors import InputError
from distsim.limits import return_freed_memory
from distsim.network.attributes import IN, OUT, incoming_key, visible
from distsim.network.graph import Network, index_type
from distsim.network.part import Part
from distsim.network.partition import Partition, balanced, joined

# The most nodes and edges that are gathered into one process. It is a count, because a limit that went by
# the memory would give other results on another machine.
MOST_WHOLE = 4_000_000
Edges = tuple[np.ndarray, np.ndarray, Mapping[str, np.ndarray]]


class Ports(NamedTuple):
    """One end of some edges of a block, on its way to the shard that owns it."""

    block: int
    owners: np.ndarray  # positions in that shard
    neighbors: np.ndarray
    data: dict[str, np.ndarray]


class Measures(NamedTuple):
    """What the driver learns of a shard's part."""

    ports: int
    arcs: int  # that lead out of its nodes, if the network is directed
    max_degrees: list[int]  # by kind


@dataclass(eq=False)
class ShardedNetwork:
    """A network that the shards make block by block, so that no process has to hold all of it.

    Its functions run on the shards, in any order, so they must depend on their arguments alone.

    Attributes:
        kinds: Runs of nodes by name and length, such as `[("node", n)]`.
        blocks: How many blocks the edges come in.
        make_edges: `function(block)` returns that block's tails, heads and a dict of edge attributes. Each
            edge is made once, and loops are dropped.
        expected_edges: About how many edges there are, to tell whether they fit in memory.
        make_nodes: `function(start, stop)` returns a dict of attributes for that run of nodes.
        labels: The nodes' own names, by id.
        repeated: `function(tail, head)` words an error for a repeated edge. Without it, repeats are dropped.
    """

    kinds: Sequence[tuple[str, int]]
    blocks: int
    make_edges: Callable[[int], Edges]
    expected_edges: float
    make_nodes: Callable[[int, int], Mapping[str, np.ndarray]] | None = None
    labels: Sequence[Hashable] | None = None
    repeated: Callable[[int, int], str] | None = None
    work: tuple[Sequence[int], Sequence[float]] | None = None
    """Some ids from 0 to n, and about how many ports and nodes come before each, if degrees differ."""
    directed: bool = False
    """Then each edge is an arc from tail to head, and the ports are marked as in a directed `Network`."""
    edge_count: int = field(default=0, init=False)
    link_count: int = field(default=0, init=False)
    max_degrees: list[int] = field(default_factory=list, init=False)
    """By kind. This and the two counts are known once the shards have made the network."""

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "whole"}

    def __len__(self) -> int:
        return sum(count for _, count in self.kinds)

    @property
    def node_ids(self) -> np.ndarray:
        return np.arange(len(self))

    @property
    def is_directed(self) -> bool:
        return self.directed

    @property
    def max_degree(self) -> int:
        return max(self.max_degrees)

    @cached_property
    def whole(self) -> Network | None:
        """The same network in this process, for what is central by nature; None if it is too large."""
        if is_too_large(self):
            return None
        partition = self.partition(1)
        ports = [each for block in range(self.blocks) for each in self.ports_of_block(block, partition)[0]]
        local = self.part(partition, 0, ports).local
        kinds = self.kinds if len(self.kinds) > 1 else ()
        return Network(
            local.offsets, local.neighbors, self.labels, local.node_data, local.port_data, kinds=kinds
        )

    def labels_of(self, ids: ArrayLike) -> list[Hashable]:
        return Network.labels_of(self, ids)  # type: ignore[arg-type]

    def partition(self, shards: int) -> Partition:
        ids, work = self.work or ((0, len(self)), (0, len(self)))

        def node_at(start: int, stop: int, shares: np.ndarray) -> np.ndarray:
            low, high = np.interp((start, stop), ids, work)
            return np.interp(low + shares * (high - low), work, ids).astype(np.int64)

        shards = max(1, min(shards, len(self)))
        bounds = balanced([count for _, count in self.kinds], shards, node_at)
        return Partition(bounds, shards, bounds[:-1])

    def ports_of_block(self, block: int, partition: Partition) -> dict[int, list[Ports]]:
        """By the shard that owns them."""
        tails, heads, data = self.make_edges(block)
        kind, edges = index_type(len(self)), np.flatnonzero(tails != heads)
        ports: dict[int, list[Ports]] = {}
        sides = [(tails, heads, np.ones(len(tails), bool)), (heads, tails, np.zeros(len(tails), bool))]
        if len(self.kinds) == 1:  # in the edges' order, so that both ends keep the same one of two repeats
            edges = edges.repeat(2)
            ends = np.stack([tails[edges[::2]], heads[edges[::2]]], axis=1)
            sides = [(ends.ravel(), ends[:, ::-1].ravel(), np.tile([True, False], len(ends)))]
            data = {name: data[name][edges] for name in data}
            edges = np.arange(len(edges))
        for owners, neighbors, leads_out in sides:
            numbers = partition.segment_at(owners[edges])
            for number in np.flatnonzero(np.bincount(numbers, minlength=1)).tolist() or [0]:
                shard, own = number % partition.shards, edges[numbers == number]
                segment = partition.segments_of(shard)[number // partition.shards]
                positions = (owners[own] - (segment.start - segment.first)).astype(kind)
                values = {name: each[own] for name, each in data.items()}
                if self.directed:
                    values |= {OUT: leads_out[own], IN: ~leads_out[own]}
                ports.setdefault(shard, []).append(
                    Ports(block, positions, neighbors[own].astype(kind), values)
                )
        return ports

    def part(self, partition: Partition, index: int, ports: list[Ports]) -> Part:
        """Empties `ports` as it goes, to save memory."""
        segments = partition.segments_of(index)
        ids = joined([np.arange(each.start, each.stop) for each in segments])
        ports.sort(key=lambda each: -each.block)
        degrees = np.zeros(len(ids), dtype=np.int64)
        for each in ports:
            np.add.at(degrees, each.owners, 1)
        offsets = np.concatenate([[0], degrees.cumsum()])
        neighbors: np.ndarray = np.empty(offsets[-1], dtype=index_type(len(self)))
        # A shard without edges has the same attributes as the others.
        types = (ports[0].data if ports else self.make_edges(0)[2]).items()
        data = {name: np.empty(offsets[-1], dtype=values.dtype) for name, values in types}
        if self.directed:
            data |= {mark: np.empty(offsets[-1], dtype=bool) for mark in (OUT, IN)}
        free = offsets[:-1].copy()
        while ports:
            each = ports.pop()
            places = _next_places(each.owners, free)
            neighbors[places] = each.neighbors
            for name, values in each.data.items():
                data[name][places] = values
        return_freed_memory()
        made = [self.make_nodes(each.start, each.stop) for each in segments] if self.make_nodes else [{}]
        node_data = {name: joined([each[name] for each in made]) for name in made[0]}
        local = self._in_order(Network(offsets, neighbors, None, node_data, data), ids)
        return Part(index, local, ids, local.neighbors, partition)

    def measure(self, part: Part) -> Measures:
        ends = part.ids.searchsorted(np.cumsum([count for _, count in self.kinds]))
        degrees = [int(run.max(initial=0)) for run in np.split(part.local.degrees, ends[:-1])]
        return Measures(len(part.neighbor_ids), part.local.link_count, degrees)

    def take_measures(self, measures: Iterable[Measures]) -> None:
        ports, arcs, degrees = zip(*measures, strict=True)
        self.edge_count, self.max_degrees = sum(ports) // 2, np.max(degrees, axis=0).tolist()
        self.link_count = sum(arcs) if self.directed else self.edge_count

    def _in_order(self, local: Network, ids: np.ndarray) -> Network:
        falling = np.append(local.neighbors[1:] <= local.neighbors[:-1], False)
        falling[local.offsets[1:] - 1] = False
        if not falling.any():
            return local
        keys = local.owners.astype(np.int64) * len(self) + local.neighbors
        if self.directed:  # opposite arcs are no repeats, and the one that leads out comes first
            keys = 2 * keys + local.port_data[IN]
        keys, first = np.unique(keys, return_index=True)
        if self.repeated and len(keys) < len(local.neighbors):
            port = np.setdiff1d(np.arange(len(local.neighbors)), first)[0]
            raise InputError(
                self.repeated(*sorted((int(ids[local.owners[port]]), int(local.neighbors[port]))))
            )
        marks = {}
        if self.directed:  # they share a port, with the data of the one that leads out
            starts = np.flatnonzero(np.diff(keys // 2, prepend=-1))
            marks = {IN: np.logical_or.reduceat(local.port_data[IN][first], starts)}
            if len(starts) < len(keys):
                last = first[np.append(starts[1:], len(keys)) - 1]
                marks |= {incoming_key(name): each[last] for name, each in visible(local.port_data).items()}
            keys, first = keys[starts] // 2, first[starts]
        offsets = keys.searchsorted(np.arange(len(local) + 1) * len(self))
        data = {name: values[first] for name, values in local.port_data.items()} | marks
        return Network(offsets, local.neighbors[first], None, local.node_data, data)


AnyNetwork = Network | ShardedNetwork


def is_too_large(network: AnyNetwork) -> bool:
    """Whether it has no `whole`. Asking does not build that."""
    return isinstance(network, ShardedNetwork) and len(network) + network.edge_count > MOST_WHOLE


def ids_of(network: AnyNetwork, start: int = 0, stop: int | None = None) -> np.ndarray:
    """The ids of the nodes at these positions, or of all."""
    stop = len(network) if stop is None else min(stop, len(network))
    return network.node_ids[start:stop] if isinstance(network, Network) else np.arange(start, stop)


@compiled
def _next_places(owners: np.ndarray, free: np.ndarray) -> np.ndarray:
    places = np.empty(len(owners), dtype=np.int64)
    for port in range(len(owners)):
        places[port] = free[owners[port]]
        free[owners[port]] += 1
    return places
