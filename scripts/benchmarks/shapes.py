"""Every protocol, with its checker and reference, on the lopsided inputs where quadratic steps hide."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from measuring import Row, at_most, in_turns
from scipy.sparse import csr_array

import distsim
from distsim.scenario.registry import define, installed, load_installed

Inputs = dict[str, dict[str, Any]]  # by shape

SMALL, GROWTH = 6000, 4
_ON_RINGS = "lcr", "hirschberg-sinclair", "dijkstra-ring"
_CONSENSUS = "floodset", "phase-king", "ben-or", "paxos"
# These send far more than n messages, one by one.
SMALLER = {"boruvka-mst": 2500, **dict.fromkeys(_ON_RINGS, 250), **dict.fromkeys(_CONSENSUS, 40)}
SLACK = 2  # a quadratic step shows as GROWTH
PARAMS = {
    "flood-max": {"rounds": 8},  # by default the diameter, which would take minutes on a path
    "sksp": {"samples": 20},
    "ben-or": {"f": 1},  # by default nearly n/2, which takes exponentially many stages
    "phase-king": {"f": 1},
    "pagerank": {"rounds": 8},
}


def shapes() -> Iterator[Row]:
    growth = {name: _growth_of(name) for name in installed()}
    worst = max(growth, key=growth.__getitem__)
    what = f"{GROWTH} × the size on lopsided inputs: growth of time over that of messages or size"
    yield at_most(what, growth[worst], SLACK, f"the worst of {len(growth)} protocols, `{worst}`")


def inputs_of(name: str, size: int) -> Inputs:
    return (INPUTS.get(name) or INPUTS[define(name, load_installed(name)).input_kind.name])(size)


def _growth_of(name: str) -> float:
    size = SMALLER.get(name, SMALL)
    small, large = inputs_of(name, size), inputs_of(name, GROWTH * size)
    run(name, next(iter(inputs_of(name, 8).values())))  # imports
    ratios = []
    for shape in small:
        before, few, after, many = in_turns(
            partial(run, name, small[shape]), partial(run, name, large[shape])
        )
        ratios.append(after / before / max(many / few, GROWTH))
        print(f"{name}, {shape}: {before:.2f} s to {after:.2f} s", file=sys.stderr)
    return max(ratios)


def run(protocol: str, input: dict[str, Any]) -> tuple[float, int]:
    """The time, and the messages, with those of the set-up."""
    scenario = {"protocol": protocol, "input": input, "params": PARAMS.get(protocol, {}), "report": False}
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        (point,) = distsim.run_scenario(scenario)["points"]
    seconds = time.process_time() - start
    (trial,) = point["trials"]
    assert trial["valid"], trial["reason"]
    return seconds, 1 + trial["messages"] + sum(phase["messages"] for phase in point["setup"]["phases"])


def _graphs(n: int) -> Inputs:
    return {shape: {"generator": shape, "n": n, "weighted": True} for shape in ("star", "path")}


def _only(shape: str) -> Callable[[int], Inputs]:
    return lambda n: {shape: {"generator": shape, "n": n}}


def _knapsacks(n: int) -> Inputs:
    sizes, weights = np.random.default_rng(0).integers(1, 1000, (2, n))
    return {
        "row": {"matrix": csr_array(sizes[None]), "w": weights, "b": sizes.sum() / 2},
        "column": {"matrix": csr_array(sizes[:, None]), "w": 1, "b": 1000},
    }


def _hypergraphs(n: int) -> Inputs:
    weights = np.random.default_rng(0).integers(1, 1000, n)
    return {
        "row": {"matrix": csr_array(np.ones((1, n))), "w": weights, "b": 1},
        "column": {"matrix": csr_array(np.ones((n, 1))), "w": 1, "b": 1},
    }


def _stochastic(n: int) -> Inputs:
    generated = {"generator": "random-stochastic"}
    return {
        "row": {**generated, "n": n, "k": 1, "m": 1, "capacity": n // 4},
        "column": {**generated, "n": 1, "k": n, "m": n},
    }


def _trees(n: int) -> Inputs:
    path, star = [(node, node + 1, 1) for node in range(n)], [(0, node + 1, 1) for node in range(n)]
    return {
        "star": {"edges": star, "demands": [(node, node + 1, 1) for node in range(1, n)]},
        "path": {"edges": path, "demands": [(node, node + 2, 1) for node in range(n - 1)]},
        "row": {"edges": [(0, 1, n // 2)], "demands": [(0, 1, 1 + each % 999) for each in range(n)]},
        "column": {"edges": path, "demands": [(0, n, 1)]},
    }


INPUTS = {
    **dict.fromkeys(_ON_RINGS, _only("cycle")),
    **dict.fromkeys((*_CONSENSUS, "gossip"), _only("complete")),
    "graph": _graphs,
    "packing program": _knapsacks,
    "hypergraph-matching": _hypergraphs,
    "stochastic packing": _stochastic,
    "tree with demands": _trees,
}
