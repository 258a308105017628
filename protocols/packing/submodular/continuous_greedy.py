"""The fractional solution for a submodular objective, found centrally. docs/submodular.md explains it.

G. Calinescu, C. Chekuri, M. Pál and J. Vondrák, continuous greedy, 2011; M. Feldman, J. Naor and
R. Schwartz, its measured variant, 2011; N. Buchbinder and M. Feldman, Constrained submodular maximization
via a non-symmetric technique, 2016.
"""

import math
from dataclasses import replace

import numpy as np

from ..common.objective import Objective
from ..lp.relaxation import Fractional
from ..lp.source import FractionalSource

_AVOID_UNTIL = 0.372  # the share of the walk that keeps away from the local maximum
_LOCAL_GAP = 0.02  # a point is nearly a local maximum if no direction promises more than this share of F
_LOCAL_STEPS = 4  # that the search for one may take, for each step of the walk
_STEP_LENGTHS = 0.5 ** np.arange(11)


def maximize(objective: Objective, source: FractionalSource, steps: int) -> Fractional:
    """An x with 1 - 1/e of the optimum if the objective is monotone, and with 0.385 of it if not."""
    if source.is_given:
        x, bound, method = _best_direction(source, objective.gains(np.zeros(source.packing.n)))
        return Fractional(x, objective.extension(x), objective.value([]) + bound, method)
    if objective.monotone:
        found = continuous_greedy(objective, source, steps)
    else:
        found = _better_of_two(objective, source, steps)
    source.setup.assume("the fractional step, continuous greedy, is central: it sees the whole objective")
    return found


def continuous_greedy(objective: Objective, source: FractionalSource, steps: int) -> Fractional:
    x, bound = np.zeros(source.packing.n), math.inf
    for step in range(steps):
        towards, most_gain, _ = _best_direction(source, gains := objective.gains(x))
        if step == 0 or objective.is_exact:  # submodularity bounds the optimum
            bound = min(bound, objective.extension(x) + most_gain)
        x = x + towards * (gains > 0) / steps
    x = np.minimum(x, 1)
    return Fractional(x, objective.extension(x), bound, "continuous greedy")


def measured_greedy(
    objective: Objective, source: FractionalSource, steps: int, avoided: np.ndarray
) -> np.ndarray:
    """Continuous greedy damped by 1 - x, which at first leaves out the items that `avoided` marks."""
    x = np.zeros(source.packing.n)
    for step in range(steps):
        gains = objective.gains(x)
        if step < _AVOID_UNTIL * steps:
            gains[avoided] = 0
        x = x + _best_direction(source, gains)[0] * (gains > 0) * (1 - x) / steps
    return x


def local_maximum(objective: Objective, source: FractionalSource, most_steps: int) -> Fractional:
    """Frank and Wolfe's method. `local_gap` is the most that the gradient promises towards any feasible x."""
    items = np.arange(source.packing.n)
    x, most_gain, _ = _best_direction(source, objective.gains(np.zeros(len(items))))
    bound = objective.value([]) + most_gain  # by submodularity
    # It starts about halfway there, but unevenly: exactly 1/2 is a saddle of every cut.
    x = x * (1 + source.setup.coins.uniform("start", items)) / 3
    value = objective.extension(x)
    for step in range(most_steps + 1):
        towards, reach, _ = _best_direction(source, slopes := objective.slopes(x))
        gap = max(0.0, reach - float(slopes @ x))
        if gap <= _LOCAL_GAP * value or step == most_steps:
            break
        points = [x + length * (towards * (slopes > 0) - x) for length in _STEP_LENGTHS]
        values = [objective.extension(point) for point in points]
        if max(values) <= value:
            break
        x, value = points[np.argmax(values)], max(values)
    return Fractional(x, value, bound, "local search", {"local_gap": gap})


def _better_of_two(objective: Objective, source: FractionalSource, steps: int) -> Fractional:
    """Either a local maximum is good, or the optimum lies elsewhere, and avoiding it helps the walk."""
    local = local_maximum(objective, source, _LOCAL_STEPS * steps)
    if (gap := local.details["local_gap"]) > _LOCAL_GAP * local.value:
        more = "objective_steps" if objective.is_exact else "objective_samples"
        source.setup.notice(
            f"the search for a local maximum ended at F = {local.value:.4g}, where the gradient promises "
            f"{gap:.2g} more. That takes {0.13 * gap:.2g} off the guarantee of 0.385 times the optimum; "
            f"more params.{more} can close the gap"
        )
    avoided = source.setup.coins.uniform("avoided", np.arange(len(local.x))) < local.x
    x = measured_greedy(objective, source, steps, avoided)
    value = objective.extension(x)
    best = (
        replace(local, x=x, value=value, method="measured continuous greedy")
        if value > local.value
        else local
    )
    return replace(best, details={**local.details, "local_value": local.value, "greedy_value": value})


def _best_direction(source: FractionalSource, weights: np.ndarray) -> tuple[np.ndarray, float, str]:
    """The LP's x for the positive weights, a bound on what any x is worth under them, and the method."""
    found = source.find(np.maximum(weights, 0))
    return source.items_of(found.x), found.bound, found.method
