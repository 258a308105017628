"""Ray actors, with start-up left out."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from flooding import ROUNDS, array_flood, node_flood
from measuring import Row, at_least, at_most, in_turns, medians, new_trial, no_target

from distsim import Network
from distsim.engine.backend import Backend, LocalBackend
from distsim.engine.ray.backend import RayBackend
from distsim.engine.ray.session import ray_session
from distsim.experiment.preparation import prepare
from distsim.experiment.trials import TrialRunner
from distsim.graphs.generators.whole import grid, random_regular
from distsim.scenario.plan import make_plan

_TRIALS = 150
_LARGE_SHARD = 17_000  # nodes, whose values are too much mail to go inside an answer


def actors() -> Iterator[Row]:
    rng, local = np.random.default_rng(1), LocalBackend()
    with ray_session(), closing(RayBackend(2)) as remote:

        def speed_up(job: Callable[[Backend], Any]) -> tuple[float, str]:
            one, two = medians(partial(job, local), partial(job, remote), repeats=5)
            return one / two, f"{two:.2f} against {one:.2f} s"

        ratio, figures = speed_up(partial(_flood, node_flood, grid(rng, 10**5), ROUNDS))
        yield at_least(
            "2 actors, a node program on a grid of 10^5: speed against one process", ratio, 1.4, figures
        )

        (point,) = make_plan(
            {"protocol": "kcs-pip", "input": {"generator": "random-packing", "n": 10**4, "k": 16}}
        ).points
        prepared = prepare(point, point.input.build(print), LocalBackend(), print)

        def sweep(backend: Backend) -> None:
            runner = TrialRunner(prepared, keep_outputs=False)
            assert len(list(backend.spread(runner, range(_TRIALS)))) == _TRIALS

        ratio, figures = speed_up(sweep)
        what = f"2 actors, {_TRIALS} trials of `kcs-pip` on 10^4 items: speed against one process"
        yield at_least(what, ratio, 1.4, figures)

        ratio, figures = speed_up(partial(_flood, array_flood, random_regular(rng, 10**6), ROUNDS))
        yield no_target("2 actors, an array program, n = 10^6: speed against one process", ratio, figures)


def many_actors() -> Iterator[Row]:
    """Rounds in which every actor writes to all others, with next to no work."""
    network = random_regular(np.random.default_rng(1), 4096, 64)
    with ray_session():
        for count in (2, 8, 32):
            with closing(RayBackend(count)) as remote:
                ratio, figures = _against_bare_calls(remote, network, count, 480 // count)
                what = (
                    f"small mail among {count} actors: the driver's CPU time for a round, against bare calls"
                )
                yield at_most(what, ratio, 2, figures)


def large_mail() -> Iterator[Row]:
    network = random_regular(np.random.default_rng(1), 8 * _LARGE_SHARD, 16)
    with ray_session(), closing(RayBackend(8)) as remote:
        what = "large mail among 8 actors: the driver's CPU time for a round, against bare calls"
        yield no_target(what, *_against_bare_calls(remote, network, 8, 12))


def _against_bare_calls(backend: RayBackend, network: Network, count: int, rounds: int) -> tuple[float, str]:
    import ray

    _flood(array_flood, network, 2, backend)
    # Ray gives every actor this method, which does nothing.
    methods = [actor.__ray_ready__.options(enable_task_events=False) for actor in backend._pool.actors]
    assert len(methods) == count

    def bare() -> None:
        for _ in range(rounds):
            ray.get([method.remote() for method in methods])

    def wall_and_cpu(job: Callable[[], Any]) -> tuple[float, float]:
        wall, cpu = time.perf_counter(), time.process_time()
        job()
        return time.perf_counter() - wall, time.process_time() - cpu

    floods = (partial(_flood, array_flood, network, length, backend) for length in (2, 2 + rounds))
    figures = in_turns(*(partial(wall_and_cpu, job) for job in (*floods, bare)), repeats=7)
    short_wall, short_cpu, long_wall, long_cpu, _, bare_cpu = (each * 1e3 / rounds for each in figures)
    wall, cpu = long_wall - short_wall, long_cpu - short_cpu  # without the stage's start and end
    return cpu / bare_cpu, f"{cpu:.2g} against {bare_cpu:.2g} ms; the round takes {wall:.3g} ms"


def _flood(program: Callable[..., Any], network: Network, rounds: int, backend: Backend) -> None:
    new_trial(backend).run(network, program, {"rounds": rounds})
