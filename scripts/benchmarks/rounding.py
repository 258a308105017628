"""The main job at scale, and its LP."""

import json
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from measuring import (
    Row,
    at_least,
    at_most,
    in_turns,
    medians,
    new_setup,
    one_thread,
    peak_gigabytes,
    seconds_of,
    trials_of,
)

from distsim import run_scenario
from distsim.engine.backend import LocalBackend
from distsim_protocols.packing.lp.highs import solve_lp
from distsim_protocols.packing.lp.primal_dual import choose_steps, iterate
from distsim_protocols.packing.lp.products import lay_out
from distsim_protocols.packing.lp.relaxation import Relaxation
from distsim_protocols.packing.lp.source import FractionalSource
from distsim_protocols.packing.problem.generators import random_packing
from distsim_protocols.packing.rounding.protocols import KcsPip


def one_trial() -> Iterator[Row]:
    packing = random_packing(np.random.default_rng(1), 10**6, 16)
    protocol, backend = KcsPip(packing, new_setup(), fractional="planted"), LocalBackend()
    by_row, x = packing.sizes.tocsr(), protocol.lp.x
    ours, *products = medians(
        lambda: trials_of(protocol, 1, backend), lambda: packing.sizes @ x, lambda: by_row @ x
    )
    figures = f"{ours * 1e3:.0f} against {min(products) * 1e3:.0f} ms"
    yield at_most(
        "a checked trial of `kcs-pip`, 10^6 items: time against SciPy's `A @ x`",
        ours / min(products),
        25,
        figures,
    )


def _whole_run(n: int, trials: int) -> tuple[float, float]:
    """Seconds without imports, and the peak memory, of a process of its own."""
    answer = subprocess.run(
        [sys.executable, __file__, str(n), str(trials)], stdout=subprocess.PIPE, check=True
    )
    return json.loads(answer.stdout)


def scaling() -> Iterator[Row]:
    runs = in_turns(
        *(partial(_whole_run, n, trials) for n, trials in ((10**5, 10), (10**6, 10), (10**5, 100)))
    )
    small, large, longer = runs[:2], runs[2:4], runs[4:]
    yield at_most("peak memory of a whole run, n = 10^6", large[1], 3, "10 trials", unit=" GB")
    for what, (seconds, memory) in (("10 × the items (10^6)", large), ("10 × the trials (100)", longer)):
        yield at_most(f"{what}: time", seconds / small[0], 15, f"{seconds:.1f} against {small[0]:.1f} s")
        yield at_most(f"{what}: memory", memory / small[1], 11, f"{memory:.2f} against {small[1]:.2f} GB")


def lp_iteration() -> Iterator[Row]:
    packing, setup, count = random_packing(np.random.default_rng(1), 10**6, 16), new_setup(), 12
    network, constants = packing.network, {"strengthened": True}
    state = setup.observe(network, lay_out, constants, keep=True)
    state |= setup.run(network, choose_steps, constants, inputs=state, keep=True)
    state |= setup.run(network, iterate, {"iterations": 25}, inputs=state, keep=True)
    x, y = np.random.default_rng(2).random(packing.n), np.random.default_rng(3).random(packing.m)

    def by_messages() -> None:  # its last two rounds cost an iteration
        setup.run(network, iterate, {"iterations": count - 1}, inputs=state, keep=True)

    def products(matrix: Any) -> Callable[[], object]:
        return lambda: [len(matrix @ x) + len(matrix.T @ y) for _ in range(count)]

    with one_thread():
        ours, *layouts = medians(
            by_messages, products(packing.sizes), products(packing.sizes.tocsr()), repeats=5
        )
    figures = f"{ours / count * 1e3:.0f} against {min(layouts) / count * 1e3:.0f} ms"
    yield at_most(
        "an LP iteration, 10^6 items, one core: time against SciPy's `A @ x` and `Aᵀ @ y`",
        ours / min(layouts),
        1.6,
        figures,
    )


def lp() -> Iterator[Row]:
    def by_messages(n: int) -> tuple[Relaxation, float, float]:
        relaxation = Relaxation(random_packing(np.random.default_rng(1), n, 16))
        start = time.perf_counter()
        answer = FractionalSource(
            relaxation.packing, True, new_setup(), "distributed", None, 2000, 0.005
        ).find()
        return relaxation, time.perf_counter() - start, answer.value / answer.bound

    _, seconds, certified = by_messages(10**5)
    yield at_least(
        "distributed LP, value / bound at n = 10^5", certified, 0.99, f"in {seconds:.1f} s", unit=""
    )
    outcomes = set()

    def against_highs() -> tuple[float, float]:
        relaxation, ours, _ = by_messages(10**4)
        highs = multiprocessing.get_context("fork").Process(
            target=solve_lp, args=(relaxation, relaxation.packing.weights)
        )
        theirs = seconds_of(lambda: (highs.start(), highs.join(30 * ours)))
        outcomes.add("stopped unfinished" if highs.is_alive() else "finished")
        highs.kill()
        return ours, theirs

    ours, theirs = in_turns(against_highs)
    figures = f"{ours:.1f} s; HiGHS {' or '.join(sorted(outcomes))} after {theirs:.0f} s"
    yield at_least("distributed LP at n = 10^4, against HiGHS", theirs / ours, 10, figures)


if __name__ == "__main__":
    given = {"generator": "random-packing", "n": int(sys.argv[1]), "k": 16}
    began = time.perf_counter()
    run_scenario(
        {
            "protocol": "kcs-pip",
            "input": given,
            "params": {"fractional": "planted"},
            "trials": int(sys.argv[2]),
        }
    )
    print(json.dumps([time.perf_counter() - began, peak_gigabytes()]))
