"""A set of items that stays on the shards."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from distsim import Kept, Nodes, Trial, array_program

from ..problem.instance import AnyPacking
from ..problem.shards import added, exact_sum
from .tally import SOLUTION_HEADER


class Selection:
    """The items that `mask` marks. Their number and weight are sums over the shards."""

    def __init__(self, trial: Trial, packing: AnyPacking, mask: Kept) -> None:
        self._trial, self._packing, self.mask = trial, packing, mask

    def __len__(self) -> int:
        return self._sums["count"]

    @property
    def value(self) -> float:
        return self._sums["value"]

    @cached_property
    def ids(self) -> np.ndarray:
        """Rising, in this process."""
        return np.sort(np.concatenate(self._observe(_ids)))

    def parts(self, weights: Kept) -> Iterator[list[tuple[Any, ...]]]:
        """The rows of a solution, a piece at a time."""
        start = 0
        for chosen, worth in zip(self.mask.pieces(), weights.pieces(), strict=True):
            items = (start + np.flatnonzero(chosen)).tolist()
            names = map(self._packing.item_name, items)
            yield [SOLUTION_HEADER, *zip(names, items, worth[chosen].tolist(), strict=True)]
            if (start := start + len(chosen)) >= self._packing.n:
                return

    @cached_property
    def _sums(self) -> dict[str, Any]:
        return added(self._observe(_sums))

    def _observe(self, program: Any) -> list[Any]:
        return self._trial.observe(self._packing.network, program, inputs={"mask": self.mask})


@array_program
def _sums(nodes: Nodes) -> dict[str, Any]:
    weights = nodes.input["weight"][nodes.input["mask"]]
    return {"count": len(weights), "value": exact_sum(weights)}


@array_program
def _ids(nodes: Nodes) -> np.ndarray:
    return nodes.ids[nodes.input["mask"]]
