"""The LP and the exact optimum, by SciPy's HiGHS."""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..problem.checks import feasibility_problem
from ..problem.greedy import greedy_by_density
from .relaxation import Fractional, Relaxation

# Presolve takes time in the square of a row's length, and does not look at the clock meanwhile.
_LONG_LP_ROW, _LONG_EXACT_ROW = 5000, 1000
_PATIENCE_AT_EXIT = 5  # seconds
_BLUR = 1e-9  # of the heaviest weight: the solver's tolerances can hide a gain as small as this


def solve_lp(
    relaxation: Relaxation, weights: np.ndarray, most_iterations: int | None = None
) -> Fractional | None:
    """None if HiGHS gives up. The limit is on iterations, not time, so it bites alike on every machine."""
    from scipy.optimize import linprog

    rows, places = relaxation.solver_rows()
    x, dual = relaxation.upper, np.zeros(2 * relaxation.packing.m)
    scale = (weights * relaxation.upper).max(initial=0)
    if len(places):
        scale = scale or 1
        answer = _interruptibly(
            linprog,
            -weights * relaxation.upper / scale,
            A_ub=rows,
            b_ub=np.ones(len(places)),
            bounds=np.column_stack([np.zeros(len(x)), x]),
            method="highs-ipm",
            options={"maxiter": most_iterations, "presolve": _longest(rows) <= _LONG_LP_ROW},
        )
        if not answer.success:
            return None
        x, dual[places] = relaxation.repaired(answer.x), -answer.ineqlin.marginals * scale
    return Fractional(x, float((weights * x).sum()), relaxation.bound(weights, dual), "highs")


def solve_exactly(relaxation: Relaxation, seconds: float) -> dict[str, float | bool]:
    """The best packing found in the time, and whether it is proven optimal."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    packing = relaxation.packing
    if not packing.n:
        return {"value": 0.0, "proven": True}
    # Scaled so that the solver's absolute tolerances are far below any size or weight that matters.
    rows, weights = relaxation.solver_rows()[0] * 1e4, packing.weights * relaxation.upper
    heaviest = weights.max() or 1
    answer = _interruptibly(
        milp,
        -weights * (1e4 / heaviest),
        constraints=LinearConstraint(rows, ub=1e4),
        integrality=np.ones(packing.n),
        bounds=Bounds(0, relaxation.upper),
        options={"time_limit": seconds, "mip_rel_gap": 0, "presolve": _longest(rows) <= _LONG_EXACT_ROW},
    )
    value, proven = 0.0, False
    if answer.x is not None and feasibility_problem(packing, np.flatnonzero(answer.x > 0.5)) is None:
        value = packing.weights[answer.x > 0.5].sum()
        if answer.success:
            bound = heaviest * (_BLUR - answer.mip_dual_bound / 1e4)
            least_gain = weights[weights > 0].min() if (weights % 1).any() else 1
            proven = bool(bound < value + least_gain)
    if not proven:  # out of time, HiGHS may have next to nothing
        value = max(value, packing.weights[greedy_by_density(packing)].sum())
    return {"value": float(value), "proven": proven}


def _longest(rows: csr_array) -> int:
    return int(np.diff(rows.indptr).max(initial=0))


def _interruptibly(solver: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """HiGHS ignores Ctrl-C, so it runs on a thread that can be abandoned."""
    answer: Future[Any] = Future()

    def solve() -> None:
        try:
            answer.set_result(solver(*args, **options))
        except BaseException as error:
            answer.set_exception(error)

    try:
        threading.Thread(target=solve, daemon=True).start()
        return answer.result()
    finally:
        if not answer.done():  # if HiGHS returns while the interpreter shuts down, the process aborts
            atexit.register(wait, [answer], _PATIENCE_AT_EXIT)
