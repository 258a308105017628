"""The built-in graph protocols, called by name on a random 8-regular graph."""

import functools
import gc
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from measuring import Row, at_least, in_turns, medians, no_target

from distsim import Network, simulate
from distsim.compiling import cores
from distsim.graphs.generators.whole import random_regular
from distsim.scenario.registry import load_installed

FLOOD_ROUNDS, RANK_ROUNDS, DAMPING = 10, 20, 0.85
PARAMS = {"flood-max": {"rounds": FLOOD_ROUNDS}, "pagerank": {"rounds": RANK_ROUNDS}}
WITH_ARRAY_FORMS = "flood-max", "pagerank", "bellman-ford", "luby-mis", "bfs", "components"


def _graph(n: int) -> Network:
    return random_regular(np.random.default_rng(0), n, degree=8)


def _ours(network: Network, name: str, program: Any = None) -> Callable[[], Any]:
    return lambda: simulate(network, program or name, PARAMS.get(name)).arrays


class GraphBlas:
    """The same three jobs, which count nothing. The matrix is built beforehand, as our network is."""

    def __init__(self, network: Network) -> None:
        import graphblas

        graphblas.ss.config["nthreads"] = cores()
        self.gb, self.n = graphblas, len(network)
        self.matrix = graphblas.Matrix.from_csr(network.offsets, network.neighbors, True, ncols=self.n)
        self.degrees = graphblas.Vector.from_dense(network.degrees.astype(float))

    def flood_max(self) -> np.ndarray:
        best = self.gb.Vector.from_dense(np.arange(self.n))
        for _ in range(FLOOD_ROUNDS):
            best(self.gb.binary.max) << self.matrix.mxv(best, self.gb.semiring.max_second["INT64"])
        return best.to_dense()

    def pagerank(self) -> np.ndarray:
        ranks, scaled = self.gb.Vector.from_scalar(1 / self.n, self.n), (self.degrees / DAMPING).new()
        for _ in range(RANK_ROUNDS):
            shares = (ranks / scaled).new()
            ranks[:] = (1 - DAMPING) / self.n
            ranks(self.gb.binary.plus) << self.matrix.mxv(shares, self.gb.semiring.plus_second["FP64"])
        return ranks.to_dense()

    def bfs(self) -> np.ndarray:
        """It pushes from a small frontier, and pulls from a large one."""
        hops, frontier = self.gb.Vector(int, self.n), self.gb.Vector(bool, self.n)
        frontier[0], level, any_pair = True, 0, self.gb.semiring.any_pair[bool]
        while frontier.nvals:
            hops(frontier.S) << level
            is_small = frontier.nvals < self.n // 16
            step = frontier.vxm(self.matrix, any_pair) if is_small else self.matrix.mxv(frontier, any_pair)
            frontier(~hops.S, replace=True) << step
            level += 1
        return hops.to_dense(-1)


def graphblas() -> Iterator[Row]:
    network = _graph(10**6)
    rival, ratios = GraphBlas(network), []
    for name, theirs in {"flood-max": rival.flood_max, "pagerank": rival.pagerank, "bfs": rival.bfs}.items():
        ours = _ours(network, name)
        assert np.allclose(ours(), theirs(), rtol=1e-12, atol=0)
        our_time, their_time = medians(ours, theirs, repeats=31)
        ratios.append(their_time / our_time)
        figures = f"{our_time:.3f} against {their_time:.3f} s"
        yield no_target(f"`{name}`, n = 10^6, against python-graphblas", ratios[-1], figures)
    mean = math.prod(ratios) ** (1 / len(ratios))
    yield at_least("the geometric mean of these three", mean, 0.9, f"on {cores()} threads")


def array_forms() -> Iterator[Row]:
    network = _graph(10**5)
    for name in WITH_ARRAY_FORMS:
        as_arrays, as_nodes = _ours(network, name), _ours(network, name, _as_nodes(name))
        as_arrays()  # loads the compiled loops; the node form needs no such warm-up
        arrays, nodes = in_turns(
            functools.partial(_seconds, as_arrays), functools.partial(_seconds, as_nodes)
        )
        figures = f"{arrays:.3f} against {nodes:.2f} s"
        yield at_least(f"`{name}`, n = 10^5, against its node form", nodes / arrays, 30, figures)


def _seconds(job: Callable[[], Any]) -> float:
    gc.collect()
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _as_nodes(name: str) -> Callable[..., Any]:
    """A wrapper keeps a program's hooks, but not its array form."""
    program = load_installed(name)
    return functools.update_wrapper(functools.partial(program), program)
