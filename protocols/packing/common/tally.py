"""Counts over a scheme's trials: the best packing, and how often each item could be chosen."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..problem.instance import Packing

SOLUTION_HEADER = "item", "position", "weight"
_WORST_ITEMS = 5
_ERROR = 0.05  # for all items together


class Tally:
    """Without the whole packing, only the best trial's value is known."""

    def __init__(self, packing: Packing | None, evidence: Iterable[tuple[int, Any]]) -> None:
        self._packing: Any = packing
        self._hits = np.zeros(packing.n if packing else 0, dtype=np.int64)
        self._chance = 1.0
        self._best: list[int] = []
        self.trials, self.best_trial, self.best_value = 0, 0, -np.inf
        for index, trial in evidence:
            self.trials += 1
            if packing:
                self._chance = trial["chance"]
                self._hits[trial["selected"] if trial["candidates"] is None else trial["candidates"]] += 1
            if trial["value"] > self.best_value:
                self.best_trial, self.best_value, self._best = (
                    index,
                    trial["value"],
                    trial.get("selected", []),
                )

    def worst_items(self, x: np.ndarray, promised: np.ndarray | float | None) -> list[dict[str, Any]]:
        """Pr[j chosen] / x_j for the items whose upper limit is lowest.

        The lowest of many estimates is low by luck, so the exact binomial intervals are widened to hold
        for all items at once.
        """
        from scipy.special import betaincinv

        items = np.flatnonzero(x > 1e-9)
        if not len(items) or self.trials < 2:
            return []
        counts, of_item = np.unique(self._hits[items], return_inverse=True)
        tail, misses = _ERROR / 2 / len(items), self.trials - counts
        low = np.where(counts > 0, betaincinv(np.maximum(counts, 1), misses + 1, tail), 0)
        high = np.where(misses > 0, betaincinv(counts + 1, np.maximum(misses, 1), 1 - tail), 1)
        limits = {"mean": counts / self.trials, "low": low, "high": high}
        ratios = {name: values[of_item] * self._chance / x[items] for name, values in limits.items()}
        ratios["average"] = np.full(len(items), np.average(ratios["mean"], weights=x[items]))
        if promised is not None:
            ratios["promised"] = np.broadcast_to(promised, len(x))[items]
        return [
            {"item": self._packing.item_name(items[at]), "x": x[items[at]]}
            | {name: each[at] for name, each in ratios.items()}
            for at in np.argsort(ratios["high"], kind="stable")[:_WORST_ITEMS]
        ]

    def solution_rows(self, with_weights: bool) -> list[tuple[Any, ...]]:
        packing = self._packing
        rows = [(packing.item_name(item), item, packing.weights.item(item)) for item in self._best]
        return [row if with_weights else row[:2] for row in [SOLUTION_HEADER, *rows]] if packing else []
