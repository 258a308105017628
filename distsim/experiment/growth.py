"""How a count, such as the rounds, grows along a sweep, beside the protocol's bound."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from distsim.experiment.curves import Means, PowerLaw, fit_power_law
from distsim.experiment.growth_verdict import verdict_of
from distsim.experiment.laws import judge
from distsim.experiment.statistics import slope_interval
from distsim.experiment.summary import BOUNDS
from distsim.experiment.sweep import Record, Setting, grouped, is_numeric, settings_of, varying

_FEWEST_POINTS = 4
_SIZES = ("input.n", "input.k", "params.alpha")  # any other key is a size if it moves the bound
_NO_SIZES = ("input.seed", "input.problem")


def fit_growth(points: Sequence[Record], measure: str = "rounds") -> list[dict[str, Any]]:
    """One fit of the summaries' `measure` for each swept size and each setting of the other keys."""
    usable = [each for each in settings_of(points) if (each.stats(measure) or {}).get("mean")]
    fits = []
    for key, linked in _numeric_keys(usable):
        others = [other for other in usable[0].sweep if other not in linked]
        for series in grouped(usable, others):
            bounds = {(each.summary.get(BOUNDS.get(measure, "")) or {}).get("value") for each in series}
            sizes = {each.size_along(key) for each in series}
            if len(sizes) > 1 and min(sizes) > 0 and (key in _SIZES or len(bounds) > 1):
                where = {other: series[0].sweep.get(other) for other in others}
                fits.append({"key": key, "where": where, **_fit(series, key, measure)})
    return fits


def _numeric_keys(settings: Sequence[Setting]) -> Iterator[tuple[str, list[str]]]:
    """One of each group of linked keys, and the input's if it has one, with that group."""
    groups = varying([setting.sweep for setting in settings]).values()
    for section in ("input.", "params."):
        for linked in groups:
            keys = [key for key in linked if key.startswith(section) and key not in _NO_SIZES]
            if section == "params." and any(key.startswith("input.") for key in linked):
                continue
            if keys and is_numeric(settings, keys[0]) and all(each.sweep[keys[0]] > 0 for each in settings):
                yield next((key for key in keys if key in _SIZES), keys[0]), linked


def _fit(series: list[Setting], key: str, measure: str) -> dict[str, Any]:
    series = sorted(series, key=lambda each: each.size_along(key))
    name = key.partition(".")[2]
    sizes = np.array([float(each.size_along(key)) for each in series])
    means = Means.of([each.stats(measure) or {} for each in series])
    bounds: list[Any] = [each.summary.get(BOUNDS.get(measure, "")) for each in series]
    fit = {"measure": measure, "points": len(series), "first": means.values[0], "last": means.values[-1]}
    power = fit_power_law(sizes, means) if len(set(sizes)) >= _FEWEST_POINTS else None
    if power is None:
        fit |= {"shape": "unknown", "possible": None, "law": None}
    else:
        fit |= judge(sizes, means, power, _expects_power(name, measure), series[0].covers_inputs)
        if all(bound and bound["value"] > 0 for bound in bounds):
            fit["beside_bound"] = _beside(bounds, sizes, means, power)
    fit |= _figure(name, fit, sizes, means, power)
    return {**fit, "verdict": verdict_of(fit, name, len(set(sizes)), bounds[0])}


def _expects_power(name: str, measure: str) -> bool:
    """Bounds on rounds are logarithms of n, and powers of other sizes. Those on messages are powers."""
    return name != "n" or measure == "messages"


def _figure(
    name: str, fit: Record, sizes: np.ndarray, means: Means, power: PowerLaw | None
) -> dict[str, Any]:
    """The one number that describes this shape."""
    logs, shape, expects_power = np.log2(sizes), fit["shape"], _expects_power(name, fit["measure"])
    may_be_power = shape in ("logarithmic", "rising") or (shape == "convex" and fit["possible"])
    if power and (shape == "power" or (may_be_power and expects_power and power.low is not None)):
        return {
            "model": f"exponent of {name}",
            "slope": power.exponent,
            "low": power.low,
            "high": power.high,
            "intercept": power.intercept if shape == "power" else None,
        }
    if shape == "unknown" and expects_power:
        slope = slope_interval(logs, np.log2(means.values))["slope"]
        return {"model": f"exponent of {name}", "slope": slope, "low": None, "high": None}
    line = means.slope(logs)
    if shape in ("convex", "concave"):
        line |= {"low": None, "high": None}  # no one slope holds along a curve
    if shape == "constant":
        line |= dict.fromkeys(("slope", "low", "high"), 0.0)
    return {"model": f"{fit['measure']} per doubling of {name}", **line}


def _beside(bounds: Sequence[Record], sizes: np.ndarray, means: Means, power: PowerLaw) -> dict[str, Any]:
    """The means against the bound itself. One that hardly moves leaves `curvature` open."""
    values = np.array([bound["value"] for bound in bounds])
    ratios = means.values / values
    beside = {"label": bounds[0]["label"], "first_ratio": ratios[0], "last_ratio": ratios[-1]}
    if len(set(values)) < _FEWEST_POINTS:
        return beside | {"curvature": None}
    intercept, factor = means.fit(values).coefficients
    logs = np.log2(sizes)
    rival = min(power.misfit, means.fit(logs - logs.mean(), 2).misfit)
    return beside | {"intercept": intercept, "factor": factor, "curvature": means.curvature(values, rival)}
