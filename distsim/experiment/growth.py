"""How rounds grow along a sweep, beside the protocol's bound."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from distsim.experiment.statistics import slope_interval

Point = Mapping[str, Any]
_FEWEST_POINTS = 4
_NO_SIZES = ("input.seed", "input.problem")


def series_along(points: Sequence[Point], key: str) -> list[tuple[dict[str, Any], list[Point]]]:
    """The points in groups that differ only in `key`, each with the settings that it shares."""
    groups: dict[str, tuple[dict[str, Any], list[Point]]] = {}
    tied = [
        other for other in points[0]["sweep"] if all(p["sweep"][other] == p["sweep"][key] for p in points)
    ]
    for point in points:
        others = {name: value for name, value in point["sweep"].items() if name not in tied}
        groups.setdefault(json.dumps(others), (others, []))[1].append(point)
    return list(groups.values())


def size_along(point: Point, key: str) -> float:
    """The size that was really built, where a generator only comes near the n that was asked for."""
    sizes = point["input"]
    return (
        sizes.get("n", sizes.get("nodes", point["sweep"][key])) if key == "input.n" else point["sweep"][key]
    )


def fit_growth(points: Sequence[Point]) -> list[dict[str, Any]]:
    """One fit for each swept size and each setting of the other keys.

    Each point's mean is one observation: its trials share an input, so they are not independent
    evidence about growth, and the interval then also reflects a curve that does not fit.
    """
    usable = [point for point in points if point["summary"].get("rounds", {}).get("mean")]
    fits = []
    for key in usable[0]["sweep"] if usable else ():
        values = [point["sweep"][key] for point in usable]
        if (
            key.startswith("input.")
            and key not in _NO_SIZES
            and all(type(v) in (int, float) and v > 0 for v in values)
        ):
            for others, series in series_along(usable, key):
                bounds = {(point["summary"]["bound"] or {}).get("value") for point in series}
                sizes = {size_along(point, key) for point in series}
                if len(sizes) > 1 and min(sizes) > 0 and (key in ("input.n", "input.k") or len(bounds) > 1):
                    fits.append({"key": key, "where": others, **_fit(series, key)})
    return fits


def _fit(series: list[Point], key: str) -> dict[str, Any]:
    series = sorted(series, key=lambda point: size_along(point, key))
    name = key.removeprefix("input.")
    sizes = np.log2([float(size_along(point, key)) for point in series])
    rounds = np.array([point["summary"]["rounds"]["mean"] for point in series])
    fit: dict[str, Any] = {"points": len(series)}
    if name == "n":
        fit |= {"model": "rounds per doubling of n", **slope_interval(sizes, rounds)}
    else:
        fit |= {"model": f"exponent of {name}", **slope_interval(sizes, np.log2(rounds))}
    bound = series[0]["summary"]["bound"]
    ratios = [point["summary"].get("rounds_per_bound", {}).get("mean") for point in series]
    if len(set(sizes)) < _FEWEST_POINTS:
        verdict = f"{len(set(sizes))} values of {name} are too few to show how rounds grow."
    elif not all(ratios):
        verdict = f"The fit describes this range of {name} only, and there is no bound to compare it with."
    else:
        drift = slope_interval(sizes, np.log2(ratios))
        trend = "at a rate that cannot be told from that of"
        if drift["low"] > 1e-9 or drift["high"] < -1e-9:
            trend = "faster than" if drift["low"] > 0 else "more slowly than"
        verdict = (
            f"Over this range of {name}, rounds grow {trend} {bound['label']} (their ratio goes from "
            f"{ratios[0]:.3g} to {ratios[-1]:.3g}), which neither proves nor refutes the bound, "
            f"since the range is finite and {bound['caveat']}."
        )
    return {**fit, "verdict": verdict}
