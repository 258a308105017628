"""Packing programs that the shards make block by block. They depend on the seed alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from distsim import ShardedNetwork

from . import generators
from .generators import Growth, Items, LayerSparsity, Rng, Rows, Sizes, Sparsity, Weights
from .instance import AnyPacking, NodeNames, Packing
from .readers.building import repeated_entry

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # items, rows and sizes
Values = Callable[[int, int], np.ndarray]  # of the items, or rows, from one number up to another
_ENTRIES_PER_BLOCK, _FEWEST_BLOCKS = 2**18, 16


@dataclass(eq=False)
class ShardedPacking(AnyPacking):
    """With `has_planted`, the planted x is all ones, each divided by its item's fullest row."""

    n: int
    m: int
    blocks: int
    entries: Callable[[int], Entries]
    expected_entries: float
    weights: Values
    capacities: Values
    has_planted: bool = False
    planted_optimal: bool = False
    work: Any = None
    source: str = "input"
    item_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        # The network goes to the shards, so it refers to the functions and not to this object's caches.
        self.network = ShardedNetwork(
            kinds=(("item", self.n), ("constraint", self.m)),
            blocks=self.blocks,
            make_edges=partial(_edges, self.n, self.entries),
            expected_edges=self.expected_entries,
            make_nodes=partial(_nodes, self.n, self.weights, self.capacities),
            labels=NodeNames(self),
            repeated=self._repeated,
            work=self.work,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "whole"}

    def _repeated(self, item: int, node: int) -> str:
        return repeated_entry(self.source, self, item, node - self.n)

    @property
    def k(self) -> int:  # type: ignore[override]
        return max(1, self.network.max_degrees[0])

    @property
    def nonzeros(self) -> int:  # type: ignore[override]
        return self.network.edge_count

    @cached_property
    def whole(self) -> Packing | None:
        if (network := self.network.whole) is None:
            return None
        n, ports, data = self.n, slice(self.nonzeros), network.node_data
        columns = network.port_data["size"][ports], network.neighbors[ports] - n, network.offsets[: n + 1]
        sizes = csc_array(columns, shape=(self.m, n))
        return Packing(data["weight"][:n], sizes, data["capacity"][n:], self.item_names, self.row_names)


def random_packing(
    rng: Rng, n: Items, k: Sparsity, m: Rows = None, sizes: Sizes = "mixed", weights: Weights = "uniform"
) -> ShardedPacking:
    m = generators.row_count(n, k, m)
    blocks = _Blocks(int(rng.integers(2**63)), n, k)

    def entries(block: int) -> Entries:
        items, own = blocks.items(block), blocks.rng(block, 0)
        rows = generators.distinct_draws(own, len(items), k, m).ravel()
        return items.repeat(k), rows, generators.draw_sizes(own, len(rows), sizes)

    def draw_weights(start: int, stop: int) -> np.ndarray:
        numbers = range(start // blocks.length, stop // blocks.length + 1)
        drawn = [generators.draw_weights(blocks.rng(block, 1), blocks.length, weights) for block in numbers]
        return np.concatenate(drawn)[start % blocks.length :][: stop - start]

    return ShardedPacking(n, m, blocks.count, entries, n * k, draw_weights, ones, has_planted=True)


def layered_packing(rng: Rng, n: Items, k: LayerSparsity, growth: Growth = None) -> ShardedPacking:
    bounds = generators.level_bounds(n, k, growth)
    blocks, widths = _Blocks(int(rng.integers(2**63)), n, k), np.diff(bounds)
    parents = np.minimum(k - 1, widths[:-1])  # of an item on each level but the first
    children = parents * widths[1:] / np.maximum(widths[:-1], 1)  # of a row on each but the last, on average
    # No shard knows the longest row, but it passes this length with a probability below 2^-100.
    tiny = generators.tiny_size(k, 6 * children.max(initial=0) + 100)

    def entries(block: int) -> Entries:
        own, everyone, made = blocks.rng(block, 0), blocks.items(block), []
        for level, (start, stop) in enumerate(pairwise(bounds)):
            items = everyone[(start <= everyone) & (everyone < stop)]
            rows = items[:, None]
            if level:
                above = generators.distinct_draws(own, len(items), parents[level - 1], widths[level - 1])
                rows = np.column_stack([bounds[level - 1] + above, items])
            sizes = np.where(rows == items[:, None], 0.75, tiny)
            made.append((items.repeat(rows.shape[1]), rows.ravel(), sizes.ravel()))
        return tuple(map(np.concatenate, zip(*made, strict=True)))  # type: ignore[return-value]

    ports = np.concatenate([[0], widths * (2 + np.append(0, parents)), widths * (2 + np.append(children, 0))])
    work = [*bounds, *(n + bound for bound in bounds[1:])], ports.cumsum()
    return ShardedPacking(n, n, blocks.count, entries, n * k, ones, ones, True, True, work)


def ones(start: int, stop: int) -> np.ndarray:
    return np.ones(stop - start)


class _Blocks:
    def __init__(self, seed: int, n: int, k: int) -> None:
        self._seed, self._n = seed, n
        self.length = max(1, min(_ENTRIES_PER_BLOCK // k, n // _FEWEST_BLOCKS))
        self.count = max(1, -(-n // self.length))

    def items(self, block: int) -> np.ndarray:
        return np.arange(block * self.length, min((block + 1) * self.length, self._n))

    def rng(self, block: int, stream: int) -> Rng:
        return np.random.default_rng([self._seed, block, stream])


def _edges(n: int, entries: Callable[[int], Entries], block: int) -> tuple[Any, ...]:
    items, rows, sizes = entries(block)
    return items, n + rows.astype(np.int64), {"size": sizes}


def _nodes(n: int, weights: Values, capacities: Values, start: int, stop: int) -> dict[str, np.ndarray]:
    split = min(max(start, n), stop)
    weight, capacity = np.zeros((2, stop - start))
    if start < split:
        weight[: split - start] = weights(start, split)
    if split < stop:
        capacity[split - start :] = capacities(split - n, stop - n)
    return {"is_item": np.arange(start, stop) < n, "capacity": capacity, "weight": weight}
