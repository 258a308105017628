"""The LP seen centrally, for HiGHS and for a file: its rows, and tests of x and a dual."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from ..problem.fit import SAFETY, most_load
from ..problem.instance import Packing


@dataclass(frozen=True, eq=False)
class Fractional:
    """A feasible x, its value, a proven bound on the optimum, and where it came from.

    x is an array over the items, or is `Kept` on the shards.
    """

    x: Any
    value: float
    bound: float
    method: str
    details: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Rows are scaled to capacity 1. If `strengthened`, a row's big items also sum to at most 1.

    A load vector or a dual has m entries for the rows, then m for their big items.
    """

    packing: Packing
    strengthened: bool = True

    @cached_property
    def upper(self) -> np.ndarray:
        return (~self.packing.oversize).astype(float)

    @cached_property
    def _per_capacity(self) -> np.ndarray:
        capacities = self.packing.capacities
        return 1 / np.where(capacities > 0, capacities, 1)

    @cached_property
    def _big(self) -> csc_array:
        sizes = self.packing.sizes
        is_big = 2 * sizes.data > most_load(self.packing.capacities)[sizes.indices]
        big = np.flatnonzero(is_big & self.strengthened)
        starts = big.searchsorted(sizes.indptr).astype(sizes.indptr.dtype)
        return csc_array((np.ones(len(big)), sizes.indices[big], starts), shape=sizes.shape)

    def loads(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate([self.packing.sizes @ x * self._per_capacity, self._big @ x])

    def prices(self, dual: np.ndarray) -> np.ndarray:
        """What each item costs under a dual."""
        m = self.packing.m
        return self.packing.sizes.T @ (dual[:m] * self._per_capacity) + self._big.T @ dual[m:]

    def bound(self, weights: np.ndarray, dual: np.ndarray) -> float:
        """Weak duality: any dual ≥ 0 proves this bound, however it was found."""
        dual = np.maximum(dual, 0)
        profit = np.maximum(weights - self.prices(dual), 0)
        return float(min(dual.sum() + (profit * self.upper).sum(), (weights * self.upper).sum()) * SAFETY)

    def repaired(self, x: np.ndarray) -> np.ndarray:
        """Each item shrinks by its fullest row, which removes a solver's tolerance."""
        x = np.clip(x, 0, self.upper)
        fullest = self.loads(x).reshape(2, -1).max(axis=0)
        return x / np.maximum(1, self.packing.column_max(fullest[self.packing.sizes.indices]))

    def problem(self, x: np.ndarray, tolerance: float) -> str | None:
        """Why x is not feasible, if it is not."""
        packing, loads = self.packing, self.loads(x)
        if len(outside := np.flatnonzero(~((x >= 0) & (x <= self.upper + tolerance)))):
            item = outside[0]
            why = ", as it alone exceeds a capacity" if packing.oversize[item] else ""
            return f"'{packing.item_name(item)}' is {x[item]:g}, outside 0 to {self.upper[item]:g}{why}"
        if len(over := np.flatnonzero(loads > 1 + tolerance)):
            name, load = packing.row_name(over[0] % packing.m), loads[over[0]]
            if over[0] >= packing.m:
                return f"the items that take over half of '{name}' sum to {load:.7g}, above 1"
            return f"'{name}' is filled to {load:.7g} times its capacity"
        return None

    def solver_rows(self) -> tuple[csr_array, np.ndarray]:
        """The rows that can bind, and their places in a dual."""
        sizes, m = self.packing.sizes, self.packing.m
        usable = self.upper.repeat(np.diff(sizes.indptr))  # an oversize entry may be too large for a solver
        shares = sizes.data * self._per_capacity[sizes.indices] * usable
        scaled = csc_array((shares, sizes.indices, sizes.indptr), shape=sizes.shape)
        can_bind = self.loads(self.upper) > 1
        # A row implies the row of its big items if they all have full size.
        can_bind[m:] &= self._big.multiply(scaled) @ self.upper < self._big @ self.upper
        places = np.flatnonzero(can_bind)
        return csr_array(vstack([scaled, self._big], format="csr")[places]), places
