"""Shards on Ray actors. The driver passes mail on unopened: small mail itself, large mail by reference."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import length_hint
from typing import Any

import numpy as np

from distsim.engine.backend import (
    Backend,
    Calls,
    Inputs,
    Shards,
    Steps,
    require_room,
    split_inputs,
)
from distsim.engine.job import Job
from distsim.engine.kept import Kept
from distsim.engine.ray.failures import explained
from distsim.engine.ray.host import Name, Needed
from distsim.engine.ray.pool import ActorPool, fetch
from distsim.engine.ray.wire import decode_answer, encode_call
from distsim.engine.shipping import ship
from distsim.network.part import part_of, partition_of
from distsim.network.partition import Partition
from distsim.network.sharded import AnyNetwork, ShardedNetwork

_EDGES_PER_WAVE = 1_000_000  # that an actor makes before it passes them on


class RayBackend(Backend):
    """Actors stay across stages and trials, and hold their parts and whatever a stage keeps."""

    def __init__(self, shards: Shards | None, address: str | None = None, timeout: float = 60) -> None:
        super().__init__(shards or 1)
        self._pool = ActorPool(shards, address, timeout)
        self._new_key = itertools.count()
        self._step_methods: list[Any] = []

    def _place(self, network: AnyNetwork) -> tuple[Partition, Any]:
        count, key = self._hire(len(network)), next(self._new_key)
        if isinstance(network, ShardedNetwork):
            partition = network.partition(count)
            self._make(network, partition, key)
            return partition, key
        partition, unnamed = partition_of(network, count), replace(network, labels=None)
        actors = enumerate(self._pool.actors[:count])
        fetch([actor.hold.remote(key, part_of(unnamed, partition, index)) for index, actor in actors])
        return partition, key

    def _make(self, network: ShardedNetwork, partition: Partition, key: int) -> None:
        """Each actor makes a run of blocks, in waves, after each of which all exchange their ports."""
        import ray

        require_room(network, machines=sum(node["Alive"] for node in ray.nodes()))
        actors, shipped = self._pool.actors[: partition.shards], ship(network)
        fetch([actor.begin_making.remote(shipped, partition, index) for index, actor in enumerate(actors)])
        bounds = [network.blocks * index // len(actors) for index in range(len(actors) + 1)]
        shares = list(itertools.starmap(range, itertools.pairwise(bounds)))
        length = max(1, int(_EDGES_PER_WAVE * network.blocks / max(network.expected_edges, 1)))
        for start in range(0, max(map(len, shares)), length):
            self.status(f"making block {start * len(actors) + 1:,} of {network.blocks:,}")
            made = [
                actor.make.options(num_returns=1 + len(actors)).remote(share[start : start + length])
                for actor, share in zip(actors, shares, strict=True)
            ]
            problems, *ports = zip(*made, strict=True)
            fetch([*problems, *(actor.take.remote(*own) for actor, own in zip(actors, ports, strict=True))])
        network.take_measures(fetch([actor.end_making.remote(key) for actor in actors]))

    def start(self, network: AnyNetwork, job: Job, inputs: Inputs) -> Steps:
        shipped, partition = ship(job), self.place(network)
        key, actors = self._placed[network][1], self._pool.actors[: partition.shards]
        (kept, given), needed = split_inputs(inputs, partition), self._needed()
        # Ray would otherwise report every step of every shard to its dashboard.
        self._step_methods = [actor.step.options(enable_task_events=False) for actor in actors]
        calls = {}
        for index, actor in enumerate(actors):
            own = {name: np.asanyarray(partition.share(values, index)) for name, values in given.items()}
            calls[index] = actor.start.remote(key, needed, shipped, kept, own)
        return _collect(calls)

    def step(self, now: int, calls: Calls) -> Steps:
        methods = self._step_methods
        return _collect(
            {shard: methods[shard].remote(*encode_call(now, mail)) for shard, mail in calls.items()}
        )

    def ask(self, method: str, shards: Iterable[int], *args: Any) -> list[Any]:
        return fetch([self._pool.actors[shard].ask.remote(method, *args) for shard in shards])

    def keep(self, network: AnyNetwork, was_ended: bool) -> dict[str, Kept]:
        stage, partition = next(self._new_key), self.place(network)
        names = fetch(
            [actor.keep.remote(stage, was_ended) for actor in self._pool.actors[: partition.shards]]
        )[0]
        kept = {name: Kept(network, partition, (stage, name), self._read) for name in names}
        self.kept.update(kept.values())
        return kept

    def spread(self, work: Callable[[int], Any], indices: Sequence[int]) -> Iterator[Any]:
        shipped = ship(work)
        self._hire(len(indices))
        import ray

        with explained():
            stored = ray.put(shipped)
        fetch([actor.load.remote(stored) for actor in self._pool.actors])
        remaining = iter(indices)
        # Two calls per actor are under way, so that none waits for the driver.
        busy = {
            actor.work.remote(index): actor
            for actor, index in zip(self._pool.actors * 2, remaining, strict=False)
        }
        while busy:
            recruits = self._pool.recruit(length_hint(remaining))
            fetch([actor.load.remote(stored) for actor in recruits])
            for actor, later in zip(recruits * 2, remaining, strict=False):
                busy[actor.work.remote(later)] = actor
            done, _ = ray.wait(list(busy), timeout=1)
            if not done:
                continue
            actor = busy.pop(done[0])
            if (index := next(remaining, None)) is not None:
                busy[actor.work.remote(index)] = actor
            yield fetch(done)[0]

    def recover(self) -> None:
        self._pool.dismiss()
        self.forget_all()

    def close(self) -> None:
        self._pool.close()
        super().close()

    def _read(self, name: Name, shard: int, positions: slice) -> np.ndarray:
        return fetch([self._pool.actors[shard].read.remote(name, positions)])[0]

    def _needed(self) -> Needed:
        return {key for _, key in self._placed.values()}, {each._handle for each in self.kept}

    def _hire(self, pieces: int) -> int:
        before = self._pool.actors
        if self.kept:  # new actors would not have it
            return max(1, min(len(before), pieces))
        count = self._pool.hire(pieces)
        if self._pool.actors is not before:
            self._placed.clear()
        return count


def _collect(calls: Mapping[int, Any]) -> Steps:
    return dict(zip(calls, map(decode_answer, fetch(list(calls.values()))), strict=True))
