"""Shards on Ray actors. Mail goes from actor to actor as references that the driver never opens."""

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
from distsim.engine.ray.wire import decode_report, encode_call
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
        self._peers: list[list[int]] = []
        self._step_methods: list[Any] = []

    def _place(self, network: AnyNetwork) -> tuple[Partition, Any]:
        count, key = self._hire(len(network)), next(self._new_key)
        if isinstance(network, ShardedNetwork):
            partition = network.partition(count)
            return partition, (key, self._make(network, partition, key))
        partition, unnamed = partition_of(network, count), replace(network, labels=None)
        actors = enumerate(self._pool.actors[:count])
        peers = fetch([actor.hold.remote(key, part_of(unnamed, partition, index)) for index, actor in actors])
        return partition, (key, peers)

    def _make(self, network: ShardedNetwork, partition: Partition, key: int) -> list[list[int]]:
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
        peers, measures = zip(*fetch([actor.end_making.remote(key) for actor in actors]), strict=True)
        network.take_measures(measures)
        return list(peers)

    def start(self, network: AnyNetwork, job: Job, inputs: Inputs) -> Steps:
        shipped, partition = ship(job), self.place(network)
        key, self._peers = self._placed[network][1]
        if job.wiring.everyone is not None:  # mail then needs no stored edge
            self._peers = list(map(partition.others, range(partition.shards)))
        (kept, given), needed = split_inputs(inputs, partition), self._needed()
        self._step_methods, calls = [], {}
        for index, (actor, peers) in enumerate(zip(self._pool.actors, self._peers, strict=False)):
            # Ray would otherwise report every step of every shard to its dashboard.
            self._step_methods.append(
                actor.step.options(num_returns=1 + len(peers), enable_task_events=False)
            )
            own = {name: np.asarray(partition.share(values, index)) for name, values in given.items()}
            calls[index] = actor.start.options(num_returns=1 + len(peers)).remote(
                key, needed, shipped, kept, own
            )
        return self._collect(calls)

    def step(self, now: int, calls: Calls) -> Steps:
        pending = {}
        for shard, mail in calls.items():
            call = encode_call(now, [source for source, _ in mail])
            pending[shard] = self._step_methods[shard].remote(call, *(each for _, each in mail))
        return self._collect(pending)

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

    def _collect(self, calls: Mapping[int, Any]) -> Steps:
        references = {shard: call if isinstance(call, list) else [call] for shard, call in calls.items()}
        answers = fetch([returned[0] for returned in references.values()])
        steps = {}
        for (shard, returned), answer in zip(references.items(), answers, strict=True):
            report, destinations = decode_report(answer)
            steps[shard] = report, {to: returned[1 + self._peers[shard].index(to)] for to in destinations}
        return steps

    def _read(self, name: Name, shard: int, positions: slice) -> np.ndarray:
        return fetch([self._pool.actors[shard].read.remote(name, positions)])[0]

    def _needed(self) -> Needed:
        return {key for _, (key, _) in self._placed.values()}, {each._handle for each in self.kept}

    def _hire(self, pieces: int) -> int:
        before = self._pool.actors
        if self.kept:  # new actors would not have it
            return max(1, min(len(before), pieces))
        count = self._pool.hire(pieces)
        if self._pool.actors is not before:
            self._placed.clear()
        return count
