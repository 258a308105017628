"""Two Ray actors, with start-up left out."""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from flooding import ROUNDS, array_flood, node_flood
from measuring import Row, at_least, at_most, medians, new_trial, no_target

from distsim import Node
from distsim.engine.backend import Backend, LocalBackend
from distsim.engine.ray.backend import RayBackend
from distsim.engine.ray.session import ray_session
from distsim.experiment.preparation import prepare
from distsim.experiment.trials import TrialRunner
from distsim.graphs.generators.whole import grid, path, random_regular
from distsim.scenario.plan import make_plan

_EMPTY_ROUNDS, _TRIALS = 200, 300


def idle(node: Node) -> Generator[None, Any, None]:
    for _ in range(_EMPTY_ROUNDS):
        yield


def actors() -> Iterator[Row]:
    class Bare:  # a local class travels by value, and Ray's workers cannot import this file
        def step(self) -> None: ...

        def count(self) -> int:
            return sum(max(number, 7) for number in range(5 * 10**6))

    rng, local = np.random.default_rng(1), LocalBackend()
    with ray_session(), closing(RayBackend(2)) as remote:
        import ray

        bare, pair = [ray.remote(num_cpus=0)(Bare).remote() for _ in range(2)], path(rng, 2)
        ours, theirs = medians(
            lambda: new_trial(remote).run(pair, idle),
            lambda: [ray.get([actor.step.remote() for actor in bare]) for _ in range(_EMPTY_ROUNDS)],
            repeats=51,
        )
        figures = f"{ours / _EMPTY_ROUNDS * 1e3:.2f} against {theirs / _EMPTY_ROUNDS * 1e3:.2f} ms"
        yield at_most("an empty round on 2 actors, against a bare call to both", ours / theirs, 1.5, figures)
        one, two = medians(
            lambda: (Bare().count(), Bare().count()),
            lambda: ray.get([actor.count.remote() for actor in bare]),
        )
        figures = f"{two:.2f} against {one:.2f} s"
        yield Row(
            "for scale: 2 bare actors on independent Python work", "none", f"{one / two:.3g} ×", None, figures
        )
        bare.clear()

        def speed_up(job: Any) -> tuple[float, str]:
            one, two = medians(lambda: job(local), lambda: job(remote), repeats=9)
            return one / two, f"{two:.2f} against {one:.2f} s"

        lattice = grid(rng, 200_000)
        ratio, figures = speed_up(
            lambda backend: new_trial(backend).run(lattice, node_flood, {"rounds": ROUNDS})
        )
        yield at_least("2 actors against in process: node program, grid of 2·10^5", ratio, 1.4, figures)

        (point,) = make_plan(
            {"protocol": "kcs-pip", "input": {"generator": "random-packing", "n": 10**4, "k": 16}}
        ).points
        prepared = prepare(point, point.input.build(print), LocalBackend(), print)

        def sweep(backend: Backend) -> None:
            runner = TrialRunner(prepared, keep_outputs=False)
            assert len(list(backend.spread(runner, range(_TRIALS)))) == _TRIALS

        ratio, figures = speed_up(sweep)
        yield at_least(
            f"2 actors against in process: {_TRIALS} kcs-pip trials, n = 10^4", ratio, 1.4, figures
        )

        expander = random_regular(rng, 10**6)
        ratio, figures = speed_up(
            lambda backend: new_trial(backend).run(expander, array_flood, {"rounds": ROUNDS})
        )
        yield Row(
            "2 actors against in process: array program, n = 10^6", "none", f"{ratio:.3g} ×", None, figures
        )


def many_actors() -> Iterator[Row]:
    """A round in which every actor writes to all others, with next to no work."""
    network = random_regular(np.random.default_rng(1), 4096, 64)
    with ray_session():
        for count in (2, 8, 32):
            with closing(RayBackend(count)) as remote:
                jobs = (partial(_flood, remote, network, rounds) for rounds in (2, 2 + 160 // count))
                short, long = medians(*jobs, repeats=5)
            seconds = (long - short) / (160 // count)
            figures = f"{seconds / (count * (count - 1)) * 1e3:.2f} ms for each pair"
            yield no_target(
                f"a round in which {count} actors all exchange mail", seconds * 1e3, figures, " ms"
            )


def _flood(backend: Backend, network: Any, rounds: int) -> None:
    new_trial(backend).run(network, array_flood, {"rounds": rounds})
