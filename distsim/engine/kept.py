"""What a stage left on the shards."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from distsim.network.partition import Partition, joined

PIECE = 1_000_000  # nodes


class Kept:
    """One output of a stage, which stays where its nodes are. Pass it to a later stage among the `inputs`."""

    def __init__(
        self, network: Any, partition: Partition, handle: Any, read: Callable[..., np.ndarray]
    ) -> None:
        self._network, self._partition, self._handle, self._read = network, partition, handle, read

    def __len__(self) -> int:
        return self._partition.bounds[-1]

    def pieces(self) -> Iterator[np.ndarray]:
        """An array with an entry per node, for a million ids at a time."""
        segments, size = self._partition.in_order(), self._partition.bounds[-1]
        for start in range(0, max(size, 1), PIECE):
            runs = []
            for shard, segment in segments:
                low, high = max(start, segment.start), min(start + PIECE, segment.stop)
                if low < high or not size:
                    shift = segment.first - segment.start
                    runs.append(self._read(self._handle, shard, slice(low + shift, high + shift)))
            yield joined(runs)

    def gather(self) -> np.ndarray:
        """The whole array, in this process."""
        return joined(list(self.pieces())).copy()
