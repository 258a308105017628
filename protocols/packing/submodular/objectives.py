"""Coverage, cut, and a user's value oracle."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from distsim import InputError

from ..common.objective import Items, Objective


@dataclass
class Coverage(Objective):
    """The weight of the elements that some chosen item covers."""

    covers: csr_array  # items by elements, 0/1
    weights: np.ndarray

    def value(self, items: Items) -> float:
        return float(self.weights[np.unique(self.covers[np.asarray(items, dtype=int)].indices)].sum())

    def extension(self, x: np.ndarray) -> float:
        return float((self.weights * (1 - self._missed(x))).sum())

    def gains(self, x: np.ndarray) -> np.ndarray:
        return self.covers @ (self.weights * self._missed(x))

    def _missed(self, x: np.ndarray) -> np.ndarray:
        return np.exp(self.covers.T @ np.log(np.maximum(1 - x, 1e-300)))


@dataclass
class Cut(Objective):
    """The weight of the edges between chosen and other items."""

    edges: csr_array  # symmetric, without loops
    monotone = False

    def value(self, items: Items) -> float:
        leaving = self.edges[np.asarray(items, dtype=int)]
        return float(leaving.data[~np.isin(leaving.indices, items)].sum())

    def extension(self, x: np.ndarray) -> float:
        return float((x * (self.edges @ (1 - x))).sum())

    def gains(self, x: np.ndarray) -> np.ndarray:
        return (1 - x) * self.slopes(x)

    def slopes(self, x: np.ndarray) -> np.ndarray:
        return self.edges @ (1 - 2 * x)


@dataclass
class Oracle(Objective):
    """The user's function of a frozenset of item names. Its extension is estimated from seeded samples."""

    function: Callable[[frozenset[str]], Any]
    names: list[str]
    samples: int
    seed: int
    monotone: bool
    is_exact = False

    def value(self, items: Items) -> float:
        return self._of(frozenset(self.names[item] for item in items))

    def extension(self, x: np.ndarray) -> float:
        return float(np.mean([self._of(drawn) for drawn in self._draws(x, 20 * self.samples)]))

    def gains(self, x: np.ndarray) -> np.ndarray:
        draws = self._draws(x, self.samples if x.any() else 1)
        totals = np.zeros(len(x))
        for drawn in draws:
            before = self._of(drawn)
            totals += [0 if name in drawn else self._of(drawn | {name}) - before for name in self.names]
        if self.monotone and totals.min(initial=0) < -1e-9 * np.abs(totals).max(initial=0):
            raise InputError(f"params.monotone: adding '{self.names[totals.argmin()]}' lowers the objective")
        return totals / len(draws)

    def slopes(self, x: np.ndarray) -> np.ndarray:
        draws = self._draws(x, self.samples if x.any() else 1)
        totals = np.zeros(len(x))
        for drawn in draws:
            changes = np.array([self._of(drawn ^ {name}) for name in self.names]) - self._of(drawn)
            totals += np.where([name in drawn for name in self.names], -changes, changes)
        return totals / len(draws)

    def _draws(self, x: np.ndarray, count: int) -> list[frozenset[str]]:
        rng = np.random.default_rng([self.seed, int(x.sum() * 2**20)])
        return [
            frozenset(self.names[item] for item in np.flatnonzero(rng.random(len(x)) < x))
            for _ in range(count)
        ]

    def _of(self, names: frozenset[str]) -> float:
        value = self.function(names)
        if not isinstance(value, int | float | np.number) or not 0 <= value < math.inf:
            raise InputError(
                f"params.objective: expected a finite number from 0 up, got {value!r} for {sorted(names)[:5]}"
            )
        return float(value)
