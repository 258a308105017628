"""What many trials of a rounding scheme show: the best packing, the worst items, and the ratio."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .instance import Packing

_WORST_ITEMS = 5
_ERROR = 0.05  # for all items together


class Tally:
    def __init__(self, packing: Packing, evidence: Iterable[tuple[int, Any]]) -> None:
        self._packing = packing
        self._hits = np.zeros(packing.n, dtype=np.int64)
        self._chance = 1.0
        self._best: list[int] = []
        self.trials, self.best_trial, self.best_value = 0, 0, -np.inf
        for index, trial in evidence:
            self.trials += 1
            self._chance = trial["chance"]
            self._hits[trial["selected"] if trial["candidates"] is None else trial["candidates"]] += 1
            if trial["value"] > self.best_value:
                self.best_trial, self.best_value, self._best = index, trial["value"], trial["selected"]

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
        if promised is not None:
            ratios["promised"] = np.broadcast_to(promised, len(x))[items]
        return [
            {"item": self._packing.item_name(items[at]), "x": x[items[at]]}
            | {name: each[at] for name, each in ratios.items()}
            for at in np.argsort(ratios["high"], kind="stable")[:_WORST_ITEMS]
        ]

    @staticmethod
    def describe(item: Mapping[str, Any]) -> str:
        promise = f"; promised {item['promised']:.3g}" if "promised" in item else ""
        limits = f"{item['mean']:.3g} [{item['low']:.3g}, {item['high']:.3g}]"
        return f"Pr[chosen]/x = {limits} for {item['item']} (limits hold for all items at once){promise}"

    def solution_rows(self, with_weights: bool) -> list[tuple[Any, ...]]:
        packing = self._packing
        rows = [(packing.item_name(item), item, packing.weights.item(item)) for item in self._best]
        return [row if with_weights else row[:2] for row in [("item", "position", "weight"), *rows]]


def quality_of(
    lp_value: float, summary: Mapping[str, Any], yardsticks: Mapping[str, float]
) -> dict[str, Any]:
    """LP / E[value], whose limits are those of the mean, inverted."""

    def ratio(value: float | None) -> float | None:
        return lp_value / value if value is not None and value > 0 else None

    expected, reference = (
        summary["metrics"]["expected_value"],
        ratio(summary["reference"]["expected_value"]["mean"]),
    )
    return {
        "label": "LP / E[value]",
        "mean": ratio(expected["mean"]),
        "low": ratio(expected["high"]),
        "high": ratio(expected["low"]),
        "yardsticks": {"reference": reference, **yardsticks},
    }


def shown(value: float | Mapping[str, Any]) -> str:
    """A number, or a mean with its interval."""
    if not isinstance(value, Mapping):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.5g}"
    if value["low"] is None or value["low"] == value["high"]:
        return shown(value["mean"])
    return f"{shown(value['mean'])} [{shown(max(value['low'], 0))}, {shown(value['high'])}]"
