"""Gives a packing program to HiGHS, CP-SAT or CHILS: SOLVER FILE.npz SECONDS. Each has its own defaults.

It imports nothing of distsim, since OR-Tools cannot share a process with highspy.
"""

import json
import sys
import time
from itertools import pairwise
from typing import Any

import numpy as np


def by_highs(program: Any, seconds: float) -> tuple[np.ndarray, bool]:
    import highspy

    solver, n, m = highspy.Highs(), len(program["weights"]), len(program["capacities"])
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", seconds)
    solver.addVars(n, np.zeros(n), np.ones(n))
    solver.changeColsCost(n, np.arange(n), -program["weights"])
    solver.changeColsIntegrality(n, np.arange(n), np.ones(n, dtype=np.uint8))
    entries = len(program["sizes"]), program["starts"], program["items"], program["sizes"]
    solver.addRows(m, np.full(m, -np.inf), program["capacities"], *entries)
    solver.run()
    is_proven = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.flatnonzero(np.array(solver.getSolution().col_value) > 0.5), is_proven


def by_cp_sat(program: Any, seconds: float) -> tuple[np.ndarray, bool]:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    x = [model.new_bool_var("") for _ in program["weights"]]
    # It takes integers alone. Sizes are rounded up, so that its answer is feasible.
    scale = 1 if (program["sizes"] % 1 == 0).all() else 10**6
    sizes = np.ceil(program["sizes"] * scale).astype(int).tolist()
    for (start, stop), capacity in zip(pairwise(program["starts"]), program["capacities"], strict=True):
        items = [x[item] for item in program["items"][start:stop]]
        model.add(cp_model.LinearExpr.weighted_sum(items, sizes[start:stop]) <= int(capacity * scale))
    model.maximize(cp_model.LinearExpr.weighted_sum(x, program["weights"].tolist()))
    solver.parameters.max_time_in_seconds = seconds
    status = solver.solve(model)
    is_found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return np.flatnonzero([is_found and solver.value(each) for each in x]), status == cp_model.OPTIMAL


def by_chils(program: Any, seconds: float) -> tuple[np.ndarray, bool]:
    """Its base search, on one thread. Each row is an edge, and the weights are whole."""
    from chils import CHILS

    solver = CHILS()
    nodes = [solver.add_vertex(int(weight)) for weight in program["weights"]]
    for one, other in program["items"].reshape(-1, 2).tolist():
        solver.add_edge(one, other)
    solver.run_local_search_only(seconds, 1)
    return np.flatnonzero([solver.get_solution_vertex_configuration(node) for node in nodes]), False


if __name__ == "__main__":
    solve = {"HiGHS": by_highs, "CP-SAT": by_cp_sat, "CHILS": by_chils}[sys.argv[1]]
    given = dict(np.load(sys.argv[2]))
    wall, cpu = time.perf_counter(), time.process_time()
    chosen, proven = solve(given, float(sys.argv[3]))
    print(json.dumps([chosen.tolist(), proven, time.perf_counter() - wall, time.process_time() - cpu]))
