"""Means, shares and slopes, each with a 95% interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

CONFIDENCE = 0.95
FEWEST_TRIALS = 10
_FEWEST_OFF_THE_MODE = 5
_TRIALS_PER_SQUARED_SKEW = 10


def mean_interval(values: Sequence[float]) -> dict[str, Any]:
    """Student's interval, or none where it would not cover."""
    data = np.asarray(values, dtype=float)
    mean = float(data[0] if data.min() == data.max() else data.mean())
    deviation = math.sqrt(((data - mean) ** 2).sum() / (len(data) - 1)) if len(data) > 1 else None
    margin = None
    if deviation and _has_normal_mean(data):
        margin = student(len(data) - 1) * deviation / math.sqrt(len(data))
    return {**_interval("mean", mean, margin), "std": deviation, "min": data.min(), "max": data.max()}


def _has_normal_mean(data: np.ndarray) -> bool:
    """Few, mostly equal or lopsided values may well lack the rare ones that carry the mean."""
    off_the_mode = len(data) - np.unique(data, return_counts=True)[1].max()
    if len(data) < FEWEST_TRIALS or off_the_mode < _FEWEST_OFF_THE_MODE:
        return False
    skew = (((data - data.mean()) / data.std()) ** 3).mean()
    return bool(len(data) >= _TRIALS_PER_SQUARED_SKEW * skew**2)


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
        "slope", slope, student(freedom) * math.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    )


def student(freedom: int, confidence: float = CONFIDENCE) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))


def _interval(name: str, value: float, margin: float | None) -> dict[str, Any]:
    if margin is None:
        return {name: value, "low": None, "high": None}
    return {name: value, "low": value - margin, "high": value + margin}
