"""Which laws of growth, such as log n or n log n, a sweep's means leave possible."""

from collections.abc import Callable
from typing import Any

import numpy as np

from distsim.experiment.curves import SURE, Means, PowerLaw

# From the slowest to the fastest. Each stands for a constant plus a positive multiple of itself.
LAWS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "log log n": lambda n: np.log2(np.log2(n.clip(min=2))),
    "log n": np.log2,
    "log² n": lambda n: np.log2(n.clip(min=1)) ** 2,
    "√n": np.sqrt,
    "n": lambda n: n,
    "n log n": lambda n: n * np.log2(n.clip(min=1)),
    "n²": np.square,
}
_POWERS = {"√n", "n", "n log n", "n²"}
_UNEXPLAINED = 0.02  # the share of the variation that a curve may miss, and still describe the means
_CLEARLY_LIKELIER = 20


def judge(
    sizes: np.ndarray, means: Means, power: PowerLaw, expects_power: bool, covers_inputs: bool
) -> dict[str, Any]:
    """The `shape`, the laws that remain `possible`, and the `law`, if all others are ruled out.

    If the errors cover the choice of input too, any difference beyond them is real, however uneven.
    """
    if np.ptp(means.values) <= 1e-9 * means.values.max() and not means.freedom:
        return {"shape": "constant", "possible": ["constant"], "law": "constant"}
    logs = np.log2(sizes) - np.log2(sizes).mean()
    level, parabola = means.fit(logs, 0).misfit, means.fit(logs, 2)
    fits = {name: means.fit(law(sizes)) for name, law in LAWS.items()}
    best = min(fits.values(), key=lambda fit: fit.misfit)
    freer = min(power.misfit, parabola.misfit)
    is_other = best.misfit > freer + means.margin(freer, 3, SURE)
    tolerated = best.misfit + means.margin(best.misfit, 2)
    possible = [name for name, fit in fits.items() if fit.misfit <= tolerated]

    doubt = 0 if covers_inputs and means.freedom else best.misfit
    if not is_other and level <= best.misfit + means.margin(doubt, 2, SURE):
        return {"shape": "level", "possible": ["constant", *possible], "law": None}
    if best.coefficients[1] < 0 and (not is_other or np.all(np.diff(means.values) <= 0)):
        return {"shape": "falling", "possible": [], "law": None}
    if is_other:
        bend = "convex" if parabola.coefficients[2] > 0 else "concave"
        other = _other_power(means, power, parabola.misfit, level, expects_power) or {"shape": bend}
        return {**other, "possible": [], "law": None}
    if not (means.is_within_scatter(best.misfit, 2) or best.misfit <= _UNEXPLAINED * level):
        return {"shape": "rising", "possible": possible if len(possible) > 1 else [], "law": None}
    return {"shape": _shape_of(possible), "possible": possible, "law": None if possible[1:] else possible[0]}


def _shape_of(possible: list[str]) -> str:
    """What all these laws have in common, seen against the logarithm of the size."""
    if _POWERS.issuperset(possible):
        return "power"
    if "log n" in possible:
        return "rising" if possible[1:] else "logarithmic"
    return "convex" if possible[0] != "log log n" else "rising" if possible[1:] else "concave"


def _other_power(
    means: Means, power: PowerLaw, parabola: float, level: float, expects_power: bool
) -> dict[str, Any] | None:
    """A small power and a parabola in log n look alike, so an unexpected power must fit clearly better."""
    odds = (max(parabola, 1) / max(power.misfit, 1)) ** min((len(means.values) - 3) / 2, 10)
    needed = 1 / _CLEARLY_LIKELIER if expects_power else _CLEARLY_LIKELIER
    rises = (power.low or 0) > 0 and means.values[-1] > means.values[0]
    if rises and power.misfit <= _UNEXPLAINED * level and odds > needed:
        return {"shape": "power", "parabola_fits_too": bool(odds < _CLEARLY_LIKELIER)}
    return None
