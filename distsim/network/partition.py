"""Which shard holds which nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np


class Segment(NamedTuple):
    """Nodes `start` up to `stop` of the network, which are their shard's from position `first` on."""

    number: int
    start: int
    stop: int
    first: int

    @property
    def positions(self) -> slice:
        return slice(self.first, self.first + self.stop - self.start)


@dataclass(frozen=True)
class Partition:
    """Each kind of node is cut into `shards` runs, the *segments*, and segment s goes to shard s % shards.

    So every shard has its share of the items and of the constraints, and none waits for its turn.
    """

    bounds: tuple[int, ...]
    shards: int
    first_ids: tuple[int, ...]

    @property
    def is_interleaved(self) -> bool:
        return self.shards > 1 and len(self.bounds) > self.shards + 1

    @cached_property
    def edges(self) -> np.ndarray:
        """The bounds as an array."""
        return np.array(self.bounds)

    def segments_of(self, shard: int) -> list[Segment]:
        segments, first = [], 0
        for number in range(shard, len(self.bounds) - 1, self.shards):
            segments.append(Segment(number, self.bounds[number], self.bounds[number + 1], first))
            first = segments[-1].positions.stop
        return segments

    def in_order(self) -> list[tuple[int, Segment]]:
        """Every segment with its shard, by rising id."""
        pairs = [(shard, segment) for shard in range(self.shards) for segment in self.segments_of(shard)]
        return sorted(pairs, key=lambda pair: pair[1].number)

    def segment_at(self, nodes: np.ndarray) -> np.ndarray:
        """The number of each node's segment."""
        kind = np.min_scalar_type(len(self.bounds))
        if len(self.bounds) > 16:
            return (self.edges.searchsorted(nodes, side="right") - 1).astype(kind)
        numbers = np.zeros(len(nodes), dtype=kind)
        for bound in self.bounds[1:-1]:  # a few comparisons beat a search
            numbers += nodes >= bound
        return numbers

    def share(self, values: np.ndarray, shard: int) -> np.ndarray:
        """A shard's entries of an array that has one for each node."""
        return joined([values[segment.start : segment.stop] for segment in self.segments_of(shard)])

    def join(self, shares: Sequence[Any]) -> list[Any]:
        """The shards' sequences as slices in order of id, if they have an entry for each node."""
        sizes = [self.segments_of(shard)[-1].positions.stop for shard in range(self.shards)]
        if not self.is_interleaved or list(map(len, shares)) != sizes:
            return list(shares)
        return [shares[shard][segment.positions] for shard, segment in self.in_order()]


def balanced(kinds: Sequence[int], shards: int, node_at: Callable[..., np.ndarray]) -> tuple[int, ...]:
    """Bounds for at most one shard a node. `node_at(start, stop, shares)` cuts a run by its work."""
    ends = np.cumsum([0, *kinds]).tolist()
    if shards == 1 or shards > min(kinds):
        ends = [0, ends[-1]]
    steps, bounds = np.arange(shards), []
    for start, stop in pairwise(ends):
        cuts = node_at(start, stop, steps / shards) if shards > 1 else np.array([start])
        cuts[0] = start
        # Every segment gets a node, even beside a hub that outweighs several shares.
        bounds += (
            np.minimum(np.maximum.accumulate(cuts - steps), max(stop - shards, start)) + steps
        ).tolist()
    return (*bounds, ends[-1])


def joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    if len(arrays) == 1:
        return arrays[0]
    if any(hasattr(array, "mask") for array in arrays):  # `np.concatenate` would drop their masks
        return np.ma.concatenate(arrays)
    return np.concatenate(arrays) if len(arrays) else np.zeros(0, dtype=np.int64)
