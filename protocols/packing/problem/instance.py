"""A packing program: maximise w·x subject to Ax ≤ b, with x binary and nothing negative."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from distsim import InputError, Network

from .fit import most_load


class AnyPacking(ABC):
    """What is known of a packing program wherever its entries are: n items, m rows, at most k rows an item.

    Its `network` has the items 0 to n-1, then the rows, and an edge with a `size` for each non-zero.
    """

    n: int
    m: int
    k: int
    nonzeros: int
    network: Any
    item_names: Sequence[str] | None
    row_names: Sequence[str] | None
    planted_optimal: bool

    @property
    @abstractmethod
    def whole(self) -> Packing | None:
        """All of it in this process, for what is central by nature; None if it is too large for that."""

    def needed_whole(self, key: str, by: str) -> Packing:
        if self.whole is None:
            raise InputError(f"{key}: {by} needs the whole program in one process. Leave out input.sharded")
        return self.whole

    @property
    def log_n(self) -> float:
        """log2 n as the round bounds use it: at least 1."""
        return math.log2(max(self.n, 2))

    def describe(self) -> dict[str, int]:
        return {"n": self.n, "m": self.m, "k": self.k, "nonzeros": self.nonzeros}

    def item_name(self, item: int) -> str:
        return f"x{item}" if self.item_names is None else self.item_names[item]

    def row_name(self, row: int) -> str:
        return f"r{row}" if self.row_names is None else self.row_names[row]


@dataclass(frozen=True, eq=False)
class Packing(AnyPacking):
    """Items are columns and constraints are rows, all in the input's own units.

    `sizes` has float entries, sorted indices, and no stored zero or repeat. `planted` is a feasible x
    that the generator knows, and `planted_optimal` says that no x is better.
    """

    weights: np.ndarray
    sizes: csc_array
    capacities: np.ndarray
    item_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None
    planted: np.ndarray | None = None
    planted_optimal: bool = False

    def __post_init__(self) -> None:
        k = int(np.diff(self.sizes.indptr).max(initial=1))
        vars(self).update(n=len(self.weights), m=len(self.capacities), k=k, nonzeros=int(self.sizes.nnz))

    @property
    def whole(self) -> Packing:
        return self

    def column_max(self, entries: np.ndarray) -> np.ndarray:
        """For each item, the largest of its `entries` (one per non-zero), or 0 if it has none."""
        largest = np.zeros(self.n, dtype=entries.dtype)
        filled = np.flatnonzero(np.diff(self.sizes.indptr))
        largest[filled] = np.maximum.reduceat(entries, self.sizes.indptr[filled])
        return largest

    @cached_property
    def oversize(self) -> np.ndarray:
        """The items that alone exceed a capacity, and so are fixed to 0."""
        return self.column_max(self.sizes.data > most_load(self.capacities)[self.sizes.indices])

    @cached_property
    def network(self) -> Network:
        by_item, by_row = self.sizes, csr_array(self.sizes)
        sizes = np.concatenate([by_item.data, by_row.data])
        by_item.data = sizes[: len(by_item.data)]  # one copy serves both
        return Network(
            offsets=np.concatenate([by_item.indptr, by_row.indptr[1:].astype(np.int64) + by_item.nnz]),
            neighbors=np.concatenate([by_item.indices + self.n, by_row.indices]),
            labels=NodeNames(self),
            kinds=(("item", self.n), ("constraint", self.m)),
            node_data={
                "is_item": np.arange(self.n + self.m) < self.n,
                "capacity": self.at_rows(self.capacities),
                "weight": self.at_items(self.weights),
            },
            port_data={"size": sizes},
        )

    def at_items(self, values: np.ndarray) -> np.ndarray:
        """A node input that only the items hold."""
        return np.concatenate([values, np.zeros(self.m, dtype=values.dtype)])

    def at_rows(self, values: np.ndarray) -> np.ndarray:
        """A node input that only the constraints hold."""
        return np.concatenate([np.zeros(self.n, dtype=values.dtype), values])


class NodeNames(Sequence[str]):
    """Names made on demand, since a million items rarely need them."""

    def __init__(self, packing: AnyPacking) -> None:
        self._packing = packing

    def __len__(self) -> int:
        return self._packing.n + self._packing.m

    def __getitem__(self, node: int) -> str:  # type: ignore[override]
        if node >= len(self):
            raise IndexError(node)
        n = self._packing.n
        return self._packing.item_name(node) if node < n else self._packing.row_name(node - n)
