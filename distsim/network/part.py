"""The piece of a network that one shard holds: its nodes, their ports and their inputs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distsim import compiling
from distsim.network.attributes import IN
from distsim.network.graph import Network, group_by_value, index_type
from distsim.network.partition import Partition, Segment, balanced, joined


class Border(NamedTuple):
    """The nodes of a segment that shard `peer` can hear, as positions here; None stands for all of them."""

    segment: Segment
    peer: int
    nodes: np.ndarray | None


class Inward(NamedTuple):
    """The ports at which a broadcast can arrive, as compressed rows of the slots that they hear."""

    offsets: np.ndarray
    slots: np.ndarray
    ports: np.ndarray | None  # None stands for all of them


@dataclass(frozen=True, eq=False)
class Part:
    """`local` numbers its nodes and ports from 0, but its `neighbors` are positions in the whole network.

    Each node that this shard can hear has a *slot*, in order of id. Sender and receiver both know which
    nodes of a segment those are, so mail names a node or a port by its rank among them, with no search.
    """

    index: int
    local: Network
    ids: np.ndarray
    neighbor_ids: np.ndarray
    partition: Partition

    @cached_property
    def is_whole(self) -> bool:
        return self.partition.shards == 1

    @cached_property
    def segments(self) -> list[Segment]:
        return self.partition.segments_of(self.index)

    @cached_property
    def wide_owners(self) -> np.ndarray:
        return widened(self.local.owners)

    @cached_property
    def wide_neighbor_ids(self) -> np.ndarray:
        return widened(self.neighbor_ids)

    @property
    def port_slots(self) -> np.ndarray:
        return self._slots[0]

    @property
    def first_slots(self) -> dict[int, int]:
        """Where the slots of each segment that is heard here begin."""
        return self._slots[1]

    @property
    def slot_count(self) -> int:
        return self._slots[2]

    @cached_property
    def listeners(self) -> tuple[np.ndarray, np.ndarray]:
        """Compressed rows that give, for each slot, the ports that hear it."""
        if self.is_whole:
            return self.local.offsets, self.local.opposite
        return group_by_value(self.local.offsets, self.port_slots, self.slot_count)

    @cached_property
    def audience(self) -> np.ndarray:
        """For each slot, how many ports hear it."""
        if self.is_whole:
            return self.local.degrees
        counts = np.zeros(self.slot_count, dtype=np.int64)
        np.add.at(counts, self.port_slots, 1)
        return counts

    @cached_property
    def inward(self) -> Inward:
        if not self.local.has_one_way_arcs:
            return Inward(self.local.offsets, self.port_slots, None)
        ports = np.flatnonzero(self.local.port_data[IN])
        return Inward(ports.searchsorted(self.local.offsets), self.port_slots[ports], ports)

    @cached_property
    def hearers(self) -> np.ndarray:
        """The nodes that a broadcast can reach."""
        return np.flatnonzero(np.diff(self.inward.offsets))

    @cached_property
    def speaker_count(self) -> int:
        """How many nodes have a port that leads out."""
        return int(np.count_nonzero(self.local.out_degrees))

    @cached_property
    def borders(self) -> list[Border]:
        """For each segment here, the shards next to it, this one included."""
        if self.is_whole:
            return [Border(self.segments[0], 0, None)]
        borders = []
        for segment in self.segments:
            offsets = self.local.offsets[segment.first : segment.positions.stop + 1]
            peers = self._far_shards(segment)
            connected = np.flatnonzero(np.diff(offsets))
            for peer in _distinct(peers).tolist():
                nodes = connected[np.logical_or.reduceat(peers == peer, offsets[connected] - offsets[0])]
                is_all = peer == self.index or _is_most(len(nodes), segment.stop - segment.start)
                borders.append(Border(segment, peer, None if is_all else nodes + segment.first))
        return borders

    @cached_property
    def crossings(self) -> tuple[np.ndarray, np.ndarray]:
        """For each port, the index of its border, and its rank among that border's ports."""
        count = len(self.local.neighbors)
        which = np.empty(count, dtype=np.min_scalar_type(len(self.borders)))
        ranks: np.ndarray = np.empty(count, dtype=index_type(count))
        for segment in self.segments:
            peers, ports = self._far_shards(segment), self._ports(segment)
            for number, border in enumerate(self.borders):
                if border.segment == segment:
                    across = peers == border.peer
                    which[ports][across] = number
                    ranks[ports][across] = np.arange(np.count_nonzero(across), dtype=ranks.dtype)
        return which, ranks

    @cached_property
    def neighbor_tuples(self) -> list[tuple[int, ...]]:
        # One object for each id, not for each port, makes the inboxes' keys quicker to reach.
        shared = self.ids.astype(object)[self.local.neighbors] if self.is_whole else self.neighbor_ids
        return _tuples(shared, self.local.offsets)

    @cached_property
    def predecessor_tuples(self) -> list[tuple[int, ...]]:
        offsets, _, ports = self.inward
        return self.neighbor_tuples if ports is None else _tuples(self.neighbor_ids[ports], offsets)

    def find_ports(self, nodes: np.ndarray, neighbor_ids: np.ndarray) -> np.ndarray:
        """The port from each of these nodes to that neighbour, or -1 if there is none."""
        ports, ends = self.local.offsets[nodes], self.local.offsets[nodes + 1]
        if not len(self.neighbor_ids):
            return ports - 1
        step = 1 << int((ends - ports).max(initial=1)).bit_length()
        while step := step // 2:
            ahead = np.minimum(ports + step, ends - 1)
            ports = np.where(self.neighbor_ids[ahead] <= neighbor_ids, ahead, ports)
        is_own = (self.local.offsets[nodes] <= ports) & (ports < ends)
        return np.where(is_own & (self.neighbor_ids.take(ports, mode="clip") == neighbor_ids), ports, -1)

    def _ports(self, segment: Segment) -> slice:
        return slice(self.local.offsets[segment.first], self.local.offsets[segment.positions.stop])

    def _far_shards(self, segment: Segment) -> np.ndarray:
        return self.partition.segment_at(self.local.neighbors[self._ports(segment)]) % self.partition.shards

    @cached_property
    def _slots(self) -> tuple[np.ndarray, dict[int, int], int]:
        neighbors, bounds = self.local.neighbors, self.partition.bounds
        # NumPy converts narrower indices on every gather, while compiled loops prefer them.
        kind = np.intp if len(neighbors) < compiling.LARGE else neighbors.dtype
        if self.is_whole:
            return neighbors.astype(kind, copy=False), {0: 0}, len(self.local)
        has_table = bounds[-1] <= 8 * len(neighbors)
        heard = _distinct(neighbors) if has_table else np.unique(neighbors)
        numbers, starts = np.unique(self.partition.segment_at(heard), return_index=True)
        known, first_slots, count = [], {}, 0
        for number, nodes in zip(numbers.tolist(), np.split(heard, starts[1:]), strict=False):
            start, stop = bounds[number : number + 2]
            is_all = number % self.partition.shards == self.index or _is_most(len(nodes), stop - start)
            known.append(np.arange(start, stop) if is_all else nodes)
            first_slots[number], count = count, count + len(known[-1])
        if count == bounds[-1]:
            return neighbors.astype(kind, copy=False), first_slots, count
        if not has_table:
            return joined(known).searchsorted(neighbors).astype(kind), first_slots, count
        table = np.empty(bounds[-1], dtype=kind)
        table[joined(known)] = np.arange(count)
        return table[neighbors], first_slots, count


class PartWithoutSlots(Part):
    """For an adapter that delivers every record at its port. Slots then serve only to prepare weights."""

    @classmethod
    def of(cls, local: Network, ids: np.ndarray) -> PartWithoutSlots:
        """The `neighbors` of `local` are ids."""
        return cls(0, local, ids, local.neighbors, Partition((0, len(ids)), 1, (0,)))

    @property
    def port_slots(self) -> np.ndarray:
        return np.zeros(len(self.neighbor_ids), dtype=np.int32)


def partition_of(network: Network, shards: int) -> Partition:
    """At most `shards` shards, each with about as many ports and nodes of each kind."""
    shards = max(1, min(shards, len(network)))

    def node_at(start: int, stop: int, shares: np.ndarray) -> np.ndarray:
        work = network.offsets[start : stop + 1] - network.offsets[start] + np.arange(stop - start + 1)
        return start + work.searchsorted(work[-1] * shares)

    bounds = balanced([count for _, count in network.kinds] or [len(network)], shards, node_at)
    is_named = network.ids is not None and len(network)
    first_ids = tuple(network.node_ids[list(bounds[:-1])].tolist()) if is_named else bounds[:-1]
    return Partition(bounds, shards, first_ids)


def part_of(network: Network, partition: Partition, index: int) -> Part:
    local, ids = network, network.node_ids
    if partition.shards > 1:
        segments = partition.segments_of(index)
        spans = [slice(network.offsets[each.start], network.offsets[each.stop]) for each in segments]
        local = Network(
            offsets=np.concatenate([[0], partition.share(network.degrees, index).cumsum()]),
            neighbors=joined([network.neighbors[span] for span in spans]),
            node_data={name: partition.share(values, index) for name, values in network.node_data.items()},
            port_data={
                name: joined([values[span] for span in spans]) for name, values in network.port_data.items()
            },
        )
    neighbor_ids = local.neighbors if network.ids is None else ids[local.neighbors]
    return Part(index, local, partition.share(ids, index), neighbor_ids, partition)


def _tuples(values: np.ndarray, offsets: np.ndarray) -> list[tuple[int, ...]]:
    flat, bounds = tuple(values.tolist()), offsets.tolist()
    return list(map(flat.__getitem__, map(slice, bounds, bounds[1:])))


def widened(indices: np.ndarray) -> np.ndarray:
    """As a program gets them. They are stored in 32 bits, in which a product of two ids would wrap."""
    return indices.astype(np.int64, copy=False)


def _is_most(count: int, size: int) -> bool:
    """If most of a segment's nodes are heard, sending all of it is quicker than picking those out."""
    return 2 * count > size


def _distinct(values: np.ndarray) -> np.ndarray:
    """`np.unique` for small non-negative integers, without its sort."""
    seen = np.zeros(int(values.max(initial=0)) + 1, dtype=bool)
    seen[values] = True
    return np.flatnonzero(seen)
