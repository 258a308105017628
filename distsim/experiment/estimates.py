"""Numbers as text, with no more digits than they have."""

import math
from collections.abc import Mapping
from typing import Any

_HUGE, _MOST_DECIMALS = 1e15, 12


def number(value: float | None) -> str:
    if value is None:
        return "–"
    if abs(value) >= _HUGE:
        return f"{value:.3g}"
    return f"{value:,.0f}" if abs(value) >= 1000 or value == int(value) else f"{value:.4g}"


def rough(value: float | None, digits: int = 3) -> str:
    return number(None if value is None else float(f"{value:.{digits}g}"))


def format_estimate(stats: Mapping[str, Any]) -> str:
    """Write a mean with its interval as the summary does, with no more digits than the interval supports.

    Args:
        stats: A dict with `mean`, `low` and `high`, as in a summary. Without an interval the last two are
            None, and the mean of trials that differ gets three digits.

    Examples:
        >>> import distsim
        >>> distsim.format_estimate({"mean": 63.012, "low": 61.93, "high": 64.09})
        '63.0 [61.9, 64.1]'
    """
    mean, low, high = stats["mean"], stats["low"], stats["high"]
    if low is None or low == high:
        return number(mean) if "min" in stats and stats["min"] == stats["max"] else rough(mean)
    if stats.get("min", -1) >= 0:
        low = max(low, 0)  # a count is never negative
    if high is None:
        return f"{rough(mean, 2)} [{rough(low, 2)}, ∞)"
    # One digit of the margin, or two where the first is 1 or 2.
    decimals = -math.floor(math.log10(abs(high - low) / 2 / 3))
    if low > 0:
        decimals = max(decimals, -math.floor(math.log10(low)))  # a lopsided interval keeps its lower end
    if decimals > _MOST_DECIMALS or abs(high) >= _HUGE:
        return f"{number(mean)} [{number(low)}, {number(high)}]"
    unit = 10.0**-decimals
    # The limits round outwards, so that the interval still covers.
    steps = round(mean / unit), math.floor(low / unit + 1e-9), math.ceil(high / unit - 1e-9)
    texts = [f"{count * unit:,.{max(decimals, 0)}f}" if count else "0" for count in steps]
    return "{} [{}, {}]".format(*texts)


def metric_facts(metrics: Mapping[str, Any], reference: Mapping[str, Any]) -> dict[str, str]:
    """A line of the summary for each metric, beside the reference's number of the same name."""

    def shown(stats: Mapping[str, Any]) -> str:
        return f"{stats['mean']:.6g}" if stats["min"] == stats["max"] else format_estimate(stats)

    facts = {}
    for name, stats in metrics.items():
        beside = f" (reference {shown(reference[name])})" if name in reference else ""
        facts[name.replace("_", " ")] = shown(stats) + beside
    for name, stats in reference.items():
        if name not in metrics:
            facts[f"reference {name.replace('_', ' ')}"] = shown(stats)
    return facts
