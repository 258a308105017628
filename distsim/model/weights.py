"""A factor for each port, laid out once for fast sums of what the neighbours broadcast."""

from functools import cache

import numpy as np

from distsim import compiling
from distsim.model.rules import BrokenRule
from distsim.network import kernels
from distsim.network.part import Part


class Weights:
    """The sums of the `nodes` read the `slots`. Ports of weight 0 are left out."""

    def __init__(self, part: Part, per_port: np.ndarray, nodes: range) -> None:
        per_port = np.asarray(per_port)
        if per_port.shape != part.neighbor_ids.shape:
            raise BrokenRule(f"expected a weight for each of {len(part.neighbor_ids)} ports")
        if per_port.flags.writeable or per_port.dtype not in (bool, float):
            per_port = per_port.astype(bool if per_port.dtype == bool else float)
        self.per_port, self.nodes = per_port, nodes
        offsets, slots, ports = part.inward
        offsets = offsets[nodes.start : nodes.stop + 1].astype(np.int64, copy=False)
        heard = slots[offsets[0] : offsets[-1]]
        self.slots = range(heard.min(), heard.max() + 1) if len(heard) else range(0)
        layout = _Tiles if len(heard) >= compiling.LARGE else _Rows
        self.sums = layout(offsets, slots, self.slots, per_port if ports is None else per_port[ports]).sums


class _Rows:
    def __init__(self, offsets: np.ndarray, slots: np.ndarray, window: range, weights: np.ndarray) -> None:
        from scipy.sparse import csr_array

        kept = offsets[0] + np.flatnonzero(weights[offsets[0] : offsets[-1]])
        arrays = weights[kept].astype(float), slots[kept] - window.start, kept.searchsorted(offsets)
        self._matrix = csr_array(arrays, shape=(len(offsets) - 1, len(window)))

    def sums(self, table: np.ndarray) -> np.ndarray:
        matrix = self._matrix
        if _scipy_rounds_each_product():
            return matrix @ table
        owners = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
        return np.bincount(owners, matrix.data * table[matrix.indices], matrix.shape[0]).astype(float)


class _Tiles:
    """The ports of each band of nodes, grouped by the range of slots that they hear."""

    def __init__(self, offsets: np.ndarray, slots: np.ndarray, window: range, weights: np.ndarray) -> None:
        self._size = len(offsets) - 1
        bands = np.append(offsets[: -1 : 2**kernels.NODE_BITS], offsets[-1])
        counts = np.zeros((len(bands) - 1, (len(window) >> kernels.SLOT_BITS) + 2), dtype=np.int64)
        compiling.on_all_cores(kernels.count_tiles, bands, bands, slots, window.start, weights, counts)
        self._starts = counts.cumsum().reshape(counts.shape) - counts
        self._bands = np.append(self._starts[:, 0], counts.sum())
        entries = np.empty(counts.sum(), dtype=np.uint32)
        self._arrays = self._starts, entries, np.empty(0 if weights.dtype == bool else len(entries))
        compiling.on_all_cores(
            kernels.fill_tiles, bands, offsets, slots, window.start, weights, *self._arrays
        )

    def sums(self, table: np.ndarray) -> np.ndarray:
        result = np.zeros(self._size)
        compiling.on_all_cores(kernels.add_tiles, self._bands, *self._arrays, table, result)
        return result


@cache
def _scipy_rounds_each_product() -> bool:
    """Some builds fuse a product with its addition, and then a small shard would differ from a large one."""
    from scipy.sparse import csr_array

    near_one = 1 + 2.0**-30
    return (csr_array([[-1, near_one]]) @ np.array([near_one * near_one, near_one]))[0] == 0
