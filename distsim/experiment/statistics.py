"""Means, shares and slopes, each with a 95% interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

CONFIDENCE = 0.95


def mean_interval(values: Sequence[float]) -> dict[str, Any]:
    """Student's interval; a single value has none."""
    data = np.asarray(values, dtype=float)
    mean = float(data[0] if data.min() == data.max() else data.mean())
    deviation = math.sqrt(((data - mean) ** 2).sum() / (len(data) - 1)) if len(data) > 1 else None
    margin = None if deviation is None else _student(len(data) - 1) * deviation / math.sqrt(len(data))
    return {**_interval("mean", mean, margin), "std": deviation, "min": data.min(), "max": data.max()}


def share_interval(hits: int, total: int) -> dict[str, float]:
    """Clopper and Pearson's exact interval."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    return {
        "mean": hits / total,
        "low": float(betaincinv(hits, total - hits + 1, tail)) if hits else 0.0,
        "high": float(betaincinv(hits + 1, total - hits, 1 - tail)) if hits < total else 1.0,
    }


def slope_interval(xs: np.ndarray, ys: np.ndarray) -> dict[str, Any]:
    """The least-squares slope. Two points have no interval."""
    x, y = xs - xs.mean(), ys - ys.mean()
    slope, freedom = float(x @ y / (x @ x)), len(x) - 2
    if not freedom:
        return _interval("slope", slope, None)
    return _interval(
        "slope", slope, _student(freedom) * math.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    )


def _student(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def _interval(name: str, value: float, margin: float | None) -> dict[str, Any]:
    if margin is None:
        return {name: value, "low": None, "high": None}
    return {name: value, "low": value - margin, "high": value + margin}
