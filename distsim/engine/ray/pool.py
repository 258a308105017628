"""The actors of a run: how many there are, and where.

Each request is for an actor with a CPU of its own. Those that cannot start yet stay open, which is what an
autoscaler answers. Shards beyond the CPUs to be had are guests, which take no CPU, beside the others.
"""

import itertools
import logging
import math
import os
import sys
import time
from contextlib import ExitStack, suppress
from typing import Any

from distsim.engine.backend import Shards, shard_count
from distsim.engine.ray import private
from distsim.engine.ray.actor import ASIDE, Actor, aside
from distsim.engine.ray.failures import check_private_ray, explained
from distsim.engine.ray.prints import PrintRelay
from distsim.engine.ray.session import cluster_address, is_connected, ray_session
from distsim.errors import InputError, RunError
from distsim.limits import memory_bytes, usable_cpus
from distsim.user_code import LIBRARY_FOLDERS
from distsim.version import VERSION

_ACTOR_BYTES = 200 * 2**20  # twice what an idle actor takes
_ACTORS_PER_CPU = 32
_SECONDS_PER_ACTOR = 2
_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_FOR_BUSY_CPUS = 2  # Ray's count of free CPUs lags, so those that seem taken get a short chance

_log = logging.getLogger(__name__)


class ActorPool:
    """Ray is reached on first use. Without `shards` there is one actor for each CPU that can be had."""

    def __init__(self, shards: Shards | None, address: str | None, timeout: float) -> None:
        self.actors: list[Any] = []
        self._shards, self._address, self._timeout = shards, address, timeout
        self._session: ExitStack | None = None
        self._actor_class: Any = None
        self._relay: PrintRelay | None = None
        self._requested: dict[Any, Any] = {}  # actors that have not started, by their first call
        self._machines: dict[Any, str] = {}  # of those that have
        self._guests: list[Any] = []
        self._hired_for, self._next_look = 0, 0.0

    def hire(self, pieces: int) -> int:
        """Make sure of enough actors for this many nodes, or trials, and say how many of them to use."""
        most = shard_count(self._shards or "per-node", pieces)
        self._connect(most)
        if most > self._hired_for or self._is_time_to_look():
            try:
                with explained():
                    self._staff(most)
            except Exception:
                self.dismiss()
                raise
        return min(most, len(self.actors))

    def recruit(self, unassigned: int) -> list[Any]:
        """The actors that have started since the last call, for work that waits. This never blocks."""
        check_private_ray()
        if self._shards or not self._is_time_to_look():
            return []
        known = len(self.actors)
        with explained():
            self._admit(0)
            # Asking for twice what runs lets an autoscaler grow for as long as there is work.
            self._request(min(known + unassigned, max(self._cpus(), 2 * len(self._machines))))
        self._publish()
        return self.actors[known:]

    def dismiss(self) -> None:
        if self._relay and not private.has_died():
            self._relay.drain()
        self.actors, self._hired_for = [], 0
        self._end([*self._machines, *self._requested.values()])

    def close(self) -> None:
        try:
            if isinstance(interrupt := sys.exception(), KeyboardInterrupt) and self.actors:
                self._note_whereabouts(interrupt)
            self.dismiss()
        finally:
            if self._session:
                self._session.close()
            self._session = self._relay = None

    def _connect(self, most: int) -> None:
        if self._session is None:
            if self._shards and not is_connected() and cluster_address(self._address) is None:
                self._check_room(most, usable_cpus(), memory_bytes())
            session = ExitStack()
            session.enter_context(ray_session(self._address, self._timeout))
            self._session, self._relay = session, PrintRelay(lambda: self.actors)
            session.callback(self._relay.stop)
            import ray

            options: dict[str, Any] = {"concurrency_groups": {ASIDE: 1}}
            self._actor_class = ray.remote(**options)(Actor)

    def _is_time_to_look(self) -> bool:
        if private.is_running() or time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        return True

    def _staff(self, most: int) -> None:
        import ray

        is_waiting = most > self._hired_for  # else the run goes on, and only takes in what has started
        self._hired_for = most = max(most, self._hired_for)
        sized_for = None
        while (cpus := self._cpus()) != sized_for:  # an empty cluster grows while its first actor waits
            sized_for = cpus
            if self._shards and cpus and is_waiting:
                self._check_room(most, cpus, ray.cluster_resources().get("memory", math.inf))
            seats = most if self._shards and not private.is_running() else min(most, max(1, cpus))
            free = int(ray.available_resources().get("CPU", 0))
            expected = min(seats, self._seated() + free)
            self._request(seats)
            if is_waiting and not cpus:
                _log.info(
                    f"the cluster has no CPUs; waiting for one, up to {self._timeout:g} s (engine.timeout)"
                )
            if is_waiting:
                self._await_seats(max(1, expected), min(seats, cpus))
        self._admit(0)
        if self._shards:
            self._seat_guests(most)
        self._publish()

    def _new_actor(self, **placement: Any) -> Any:
        folders = [os.path.abspath(each) for each in (*sys.path, "") if not each.startswith(LIBRARY_FOLDERS)]
        return self._actor_class.options(**placement).remote(folders)

    def _cpus(self) -> int:
        import ray

        return int(ray.cluster_resources().get("CPU", 0))

    def _seated(self) -> int:
        return len(self._machines) - len(self._guests)

    def _request(self, seats: int) -> None:
        """Open or withdraw requests, so that this many actors would have a CPU."""
        lacking = max(0, seats - self._seated())
        self._end(list(self._requested.values())[lacking:])
        for _ in range(lacking - len(self._requested)):
            actor = self._new_actor(num_cpus=1, scheduling_strategy="SPREAD")
            self._requested[actor.introduce.remote()] = actor

    def _await_seats(self, expected: int, possible: int) -> None:
        patience = self._timeout + _SECONDS_PER_ACTOR * expected
        deadline = time.monotonic() + patience
        while self._seated() < expected and time.monotonic() < deadline:
            check_private_ray()
            self._admit(0.2)
        if not self._seated():
            raise RunError(
                f"no actor started within {patience:g} s: the Ray cluster has {self._cpus()} CPUs, and none "
                "is free. Add or free CPUs, or raise engine.timeout"
            )
        while self._seated() < possible and self._admit(_SECONDS_FOR_BUSY_CPUS):
            pass

    def _admit(self, patience: float) -> bool:
        """Take in the actors that have started, waiting this long for the first."""
        import ray

        calls = list(self._requested)
        if not calls or not ray.wait(calls, timeout=patience)[0]:
            return False
        ready, _ = ray.wait(calls, num_returns=len(calls), timeout=0)
        for call, machine in zip(ready, _machines(ready), strict=True):
            self._machines[self._requested.pop(call)] = machine
        return True

    def _seat_guests(self, count: int) -> None:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        lacking = max(0, count - self._seated())
        self._end(self._guests[lacking:])
        machines = itertools.cycle([at for actor, at in self._machines.items() if actor not in self._guests])
        new = []
        for machine in itertools.islice(machines, len(self._guests), lacking):
            beside = NodeAffinitySchedulingStrategy(machine, soft=True)
            new.append(self._new_actor(num_cpus=0, scheduling_strategy=beside))
            self._guests.append(new[-1])
            self._machines[new[-1]] = machine
        calls = [actor.introduce.remote() for actor in new]
        patience = self._timeout + _SECONDS_PER_ACTOR * len(new)
        if calls and (late := ray.wait(calls, num_returns=len(calls), timeout=patience)[1]):
            check_private_ray()
            raise RunError(
                f"only {count - len(late)} of {count} actors started within {patience:g} s. "
                "Lower engine.shards, or raise engine.timeout"
            )
        _machines(calls)

    def _end(self, actors: list[Any]) -> None:
        if not actors:
            return
        import ray

        if self._relay and any(actor in self.actors for actor in actors):
            self._relay.drain()
        ended = set(actors)
        self._requested = {call: actor for call, actor in self._requested.items() if actor not in ended}
        self._machines = {actor: at for actor, at in self._machines.items() if actor not in ended}
        self._guests = [actor for actor in self._guests if actor not in ended]
        with suppress(ray.exceptions.RayError, ConnectionError):  # then they are gone already
            for actor in actors:
                ray.kill(actor)

    def _publish(self) -> None:
        if self.actors != list(self._machines):
            self.actors = list(self._machines)
            actors, machines = len(self.actors), len(set(self._machines.values()))
            sharing = f", sharing {_counted(self._seated(), 'CPU')}" if self._guests else ""
            _log.info(f"running {_counted(actors, 'actor')} on {_counted(machines, 'machine')}{sharing}")

    def _note_whereabouts(self, interrupt: KeyboardInterrupt) -> None:
        import ray

        with suppress(ray.exceptions.RayError):
            calls = [aside(actor.whereabouts) for actor in self.actors]
            if place := max(ray.get(ray.wait(calls, num_returns=len(calls), timeout=3)[0]), default=""):
                interrupt.add_note(place)

    def _check_room(self, count: int, cpus: float, memory: float) -> None:
        room = int(min(_ACTORS_PER_CPU * cpus, memory / _ACTOR_BYTES))
        if count > room:
            raise InputError(
                f"engine.shards: {self._shards} needs {count} Ray actors, and {cpus:g} CPUs with "
                f"{memory / 2**30:.0f} GiB have room for {room}. Give a smaller number of shards, or use "
                "backend: local, which runs one shard per node without actors"
            )


def fetch(references: list[Any]) -> list[Any]:
    import ray

    with explained():
        while True:
            try:
                answers = ray.get(references, timeout=1 if private.is_running() else None)
                break
            except ray.exceptions.GetTimeoutError:
                check_private_ray()  # Ray itself takes 20 s to miss a raylet
    for answer in answers:
        if isinstance(answer, Exception):
            raise answer
    return answers


def _machines(introductions: list[Any]) -> list[str]:
    answers = fetch(introductions)
    if other := {version for version, _ in answers} - {VERSION}:
        raise RunError(f"a cluster node has distsim {min(other)}, and this driver has {VERSION}")
    return [machine for _, machine in answers]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
