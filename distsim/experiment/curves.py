"""Curves through a sweep's means. Each has an intercept, since an added constant says nothing of growth.

A curve's misfit is the sum of its squared distances from the means, each in units of that mean's error.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from distsim.experiment.statistics import CONFIDENCE, student

SURE = 0.99  # the confidence for a trend or a bend, where the best of several curves is good by luck
_ROUNDING = 1e-6  # a relative distance below this is rounding error
_LOWER_ORDER = 0.01  # terms of lower order may move a mean by this share, however many trials it has
_EXPONENTS = np.linspace(-4, 8, 97)
_BORROWED_TRIALS = 8  # how much the scatter at all points counts in the error of each


class Polynomial(NamedTuple):
    coefficients: np.ndarray  # from the intercept up
    misfit: float


class PowerLaw(NamedTuple):
    """intercept + factor · x^exponent. The exponent has no limits where the data hardly constrain it."""

    exponent: float
    low: float | None
    high: float | None
    intercept: float
    misfit: float


@dataclass(frozen=True)
class Means:
    """Positive means with their standard errors. `freedom` is the degrees of freedom behind those errors.

    It is 0 where the trials show no scatter. The errors are then rounding errors, in proportion to the means.
    """

    values: np.ndarray
    errors: np.ndarray
    freedom: int

    @classmethod
    def of(cls, stats: Sequence[Mapping[str, Any]]) -> Self:
        """A few trials can agree by luck, so each point's scatter is drawn towards the trend of all."""
        values = np.array([float(each["mean"]) for each in stats])
        counts = np.array([each.get("count", 1) for each in stats])
        squares = (counts - 1) * (np.array([each.get("std") or 0 for each in stats]) / values) ** 2
        if not squares.any():
            return cls(values, _ROUNDING * values, 0)
        freedom, trend = int((counts - 1).sum()), _trend_of_scatter(values, squares, counts - 1)
        variances = (squares + _BORROWED_TRIALS * trend) / (counts - 1 + _BORROWED_TRIALS)
        allowance = np.maximum(_LOWER_ORDER * values.clip(max=np.ptp(values)), _ROUNDING * values)
        return cls(values, np.hypot(values * np.sqrt(variances / counts), allowance), freedom)

    def fit(self, xs: np.ndarray, degree: int = 1) -> Polynomial:
        scale = np.abs(xs).max() or 1
        columns = np.vander(xs / scale, degree + 1, increasing=True) / self.errors[:, None]
        found = np.linalg.lstsq(columns, self.values / self.errors, rcond=None)[0]
        misfit = float(((columns @ found - self.values / self.errors) ** 2).sum())
        return Polynomial(found / scale ** np.arange(degree + 1), misfit)

    def is_within_scatter(self, misfit: float, parameters: int) -> bool:
        """Whether the trials' scatter alone can explain this misfit, by an F test at 1%."""
        from scipy.special import fdtri

        spare = len(self.values) - parameters
        return misfit <= spare * (fdtri(spare, self.freedom, 0.99) if self.freedom else 1)

    def margin(self, misfit: float, parameters: int, confidence: float = CONFIDENCE) -> float:
        """By how much a curve must fit worse than one with this misfit, before it is ruled out.

        If even the better curve misses by more than the trials explain, something else scatters too, such
        as each point's one graph. Only the distances from the curve can measure that, and they are few.
        """
        spare = len(self.values) - parameters
        is_explained = self.freedom and self.is_within_scatter(misfit, parameters)
        return max(misfit / spare, 1) * student(self.freedom if is_explained else spare, confidence) ** 2

    def slope(self, xs: np.ndarray) -> dict[str, Any]:
        """The line's slope with its interval, and its intercept. Two points have no interval."""
        (intercept, slope), misfit = self.fit(xs)
        line = {"slope": slope, "low": None, "high": None, "intercept": intercept}
        if len(xs) > 2:
            weights = self.errors**-2.0
            reach = math.sqrt(
                self.margin(misfit, 2) / (weights @ (xs - np.average(xs, weights=weights)) ** 2)
            )
            reach *= bool(self.freedom or misfit > 1)  # an exact line has an exact slope
            line |= {"low": slope - reach, "high": slope + reach}
        return line

    def curvature(self, xs: np.ndarray, rival_misfit: float = math.inf) -> int:
        """1 or -1 if the means bend upwards or downwards against xs, and 0 if no bend shows.

        This tests a line against a parabola, or against a better rival with three parameters.
        """
        line, parabola = (self.fit(xs - xs.mean(), degree) for degree in (1, 2))
        best = min(parabola.misfit, rival_misfit)
        if line.misfit <= best + self.margin(best, 3, SURE):
            return 0
        return 1 if parabola.coefficients[2] > 0 else -1


def _trend_of_scatter(values: np.ndarray, squares: np.ndarray, freedoms: np.ndarray) -> np.ndarray:
    """The likeliest relative variances of the form c / mean^b. A sum over many nodes has b = 1."""
    shapes = [(values / values.min()) ** -b for b in (0, 0.5, 1, 1.5, 2)]
    trends = [shape * (squares / shape).sum() / freedoms.sum() for shape in shapes]
    return min(trends, key=lambda trend: freedoms @ np.log(trend))


def fit_power_law(xs: np.ndarray, means: Means) -> PowerLaw:
    """Needs four points. The limits enclose the exponents whose fit is not significantly worse."""
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import boxcox

    def line(exponent: float) -> Polynomial:
        # Box and Cox's form passes smoothly through the logarithm at 0.
        return means.fit(boxcox(xs / (xs.max() if exponent > 0 else xs.min()), exponent))

    def misfit(exponent: float) -> float:
        return line(exponent).misfit

    misfits = np.array([misfit(each) for each in _EXPONENTS])
    around = _EXPONENTS[np.clip(misfits.argmin() + np.array([-1, 1]), 0, len(_EXPONENTS) - 1)]
    best = float(minimize_scalar(misfit, bounds=around, options={"xatol": 1e-10}).x)
    (at_end, slope), least = line(best)
    intercept = at_end - slope / best if best else math.nan
    # A usual exponent that fits nearly as well measures the noise with one more degree of freedom.
    usual = min(map(misfit, (0, 0.5, 1, 2)))
    tolerated = least + min(means.margin(least, 3), means.margin(usual, 2))
    if misfits[0] <= tolerated or misfits[-1] <= tolerated:
        return PowerLaw(best, None, None, intercept, least)
    if not means.freedom and least <= 1:
        best = round(best, 4)
        return PowerLaw(best, best, best, intercept, least)
    inside = [best, *_EXPONENTS[misfits <= tolerated]]
    below, above = _EXPONENTS[min(inside) > _EXPONENTS][-1], _EXPONENTS[max(inside) < _EXPONENTS][0]
    low, high = (
        float(brentq(lambda exponent: misfit(exponent) - tolerated, *ends))
        for ends in ((below, min(inside)), (max(inside), above))
    )
    return PowerLaw(best, low, high, intercept, least)
