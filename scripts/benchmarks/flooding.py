"""Ten rounds of flood-max on a random 8-regular graph, and a token among sleeping nodes."""

import gc
import json
import subprocess
import sys
import time
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from measuring import Row, at_least, at_most, in_turns, medians, new_trial, no_target, seconds_of

from distsim import Inbox, Network, Node, Nodes, array_program, simulate
from distsim.engine.backend import LocalBackend
from distsim.graphs.generators.whole import cycle, random_regular

ROUNDS = 10


def node_flood(node: Node, rounds: int) -> Generator[None, Any, int]:
    best = node.id
    for _ in range(rounds):
        node.broadcast(best)
        inbox = yield
        best = max([best, *inbox.values()])
    return best


@array_program
def array_flood(nodes: Nodes, rounds: int) -> Generator[None, Inbox, np.ndarray]:
    best = nodes.ids
    for _ in range(rounds):
        nodes.broadcast(best)
        best = (yield).max(best)
    return best


def plain_loop(graph: nx.Graph) -> list[int]:
    """Values only, with no isolation or accounting, and with the cycle collector paused as ours is."""
    gc.disable()
    neighbors = [list(others) for _, others in graph.adjacency()]
    best = list(graph)
    for _ in range(ROUNDS):
        inboxes: list[list[int]] = [[] for _ in best]
        for value, others in zip(best, neighbors, strict=True):
            for other in others:
                inboxes[other].append(value)
        best = [max([value, *inbox]) for value, inbox in zip(best, inboxes, strict=True)]
    gc.enable()
    return best


def compiled_loop(offsets: np.ndarray, neighbors: np.ndarray) -> np.ndarray:
    best = np.arange(len(offsets) - 1)
    for _ in range(ROUNDS):
        heard = best.copy()
        for node in range(len(best)):
            largest = best[node]
            for port in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                largest = max(largest, heard[np.uint64(neighbors[port])])
            best[node] = largest
    return best


class Flood:
    def __init__(self, n: int) -> None:
        self.network = random_regular(np.random.default_rng(1), n)
        self.neighbors = dict(enumerate(self.network.neighbors.reshape(n, 8).tolist()))
        self._backend = LocalBackend()

    def run(self, program: Any) -> Any:
        return new_trial(self._backend).run(self.network, program, {"rounds": ROUNDS})

    def rates(self, *seconds: float) -> str:
        return (
            " against ".join(f"{2 * self.network.edge_count * ROUNDS / each / 1e6:.3g}" for each in seconds)
            + " M messages/s"
        )


def node_programs() -> Iterator[Row]:
    flood = Flood(10**4)
    graph = nx.empty_graph(10**4)
    graph.add_edges_from((node, other) for node, others in flood.neighbors.items() for other in others)

    def from_networkx() -> list[int]:
        return list(simulate(graph, node_flood, {"rounds": ROUNDS}).outputs.values())

    assert from_networkx() == plain_loop(graph)
    ours, plain = medians(from_networkx, lambda: plain_loop(graph), repeats=9)
    what = "a node program, n = 10^4: speed against a plain Python loop"
    yield no_target(what, plain / ours, flood.rates(ours, plain))


def peer() -> Iterator[Row]:
    flood, python = Flood(10**3), Path(sys.prefix, "peer", "bin", "python")
    if not python.exists():
        return

    def by_pydistsim() -> float:
        command = [str(python), str(Path(__file__).with_name("pydistsim_flood.py"))]
        given = json.dumps([list(flood.neighbors.values()), ROUNDS])
        answer = subprocess.run(command, input=given, stdout=subprocess.PIPE, text=True, check=True)
        seconds, outputs = json.loads(answer.stdout)
        assert outputs == flood.run(node_flood)
        return seconds

    theirs, ours = in_turns(by_pydistsim, lambda: seconds_of(lambda: flood.run(node_flood)))
    what = "a node program, n = 10^3: speed against PyDistSim 2.1.2"
    yield at_least(what, theirs / ours, 100, flood.rates(ours, theirs))


def array_programs() -> Iterator[Row]:
    from numba import njit

    flood, loop = Flood(10**5), njit(compiled_loop)
    arrays = flood.network.offsets, flood.network.neighbors
    assert (flood.run(array_flood) == loop(*arrays)).all()

    ours, bare = medians(lambda: flood.run(array_flood), lambda: loop(*arrays), repeats=31)
    what = "an array program, n = 10^5: speed against a compiled loop on one core"
    yield at_least(what, bare / ours, 0.7, flood.rates(ours, bare))


def walk(node: Node, steps: int) -> Generator[Any, Any, float | None]:
    """The token goes round a ring. Nodes tell the time as they get it, which leaves out start and end."""
    if node.id:
        inbox = yield node.sleep(until=steps + 1)
        if not inbox:
            return None
    if node.id < steps:
        node.send(node.id + 1, "token")
    return time.perf_counter()


def sleepers() -> Iterator[Row]:
    def per_round(network: Network) -> float:
        times = new_trial(LocalBackend()).run(network, walk, {"steps": 999})
        return (times[999] - times[1]) / 998

    small, large = in_turns(*(partial(per_round, cycle(np.random.default_rng(0), n)) for n in (10**3, 10**5)))
    figures = f"{large * 1e6:.0f} against {small * 1e6:.0f} µs"
    yield at_most(
        "a round with one node awake: time among 10^5 nodes against 10^3", large / small, 3, figures
    )
