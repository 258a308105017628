"""The fractional solution for a submodular objective, found centrally.

G. Calinescu, C. Chekuri, M. Pál and J. Vondrák, continuous greedy, 2011; M. Feldman, J. Naor and
R. Schwartz, its measured variant, 2011.
"""

import math

import numpy as np

from ..common.objective import Objective
from ..lp.relaxation import Fractional
from ..lp.source import FractionalSource


def continuous_greedy(objective: Objective, source: FractionalSource, steps: int) -> Fractional:
    """Walks towards the LP's best direction: for 1 - 1/e if monotone, and damped by 1 - x for 1/e if not."""
    x, bound = np.zeros(source.packing.n), math.inf
    for step in range(1 if source.is_given else steps):
        gains = np.maximum(objective.gains(x), 0)
        direction = source.find(gains)
        towards = source.items_of(direction.x)
        if step == 0 or (objective.monotone and objective.is_exact):  # submodularity bounds the optimum
            bound = min(bound, objective.extension(x) + direction.bound)
        if source.is_given:
            return Fractional(towards, objective.extension(towards), bound, direction.method)
        x = x + np.where(gains > 0, towards, 0) * (1 if objective.monotone else 1 - x) / steps
    source.setup.assume("the fractional step, continuous greedy, is central: it sees the whole objective")
    x = np.minimum(x, 1)
    return Fractional(
        x, objective.extension(x), bound, f"{'' if objective.monotone else 'measured '}continuous greedy"
    )
