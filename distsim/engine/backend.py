"""Where shards live. A back end moves calls and mail; it neither schedules nor counts."""

import gc
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal
from weakref import WeakSet

import numpy as np

from distsim.engine.job import Job, Mail, Report
from distsim.engine.kept import Kept
from distsim.engine.shards.array_shard import ArrayShard
from distsim.engine.shards.faulty_node_shard import FaultyNodeShard
from distsim.engine.shards.node_shard import NodeShard
from distsim.engine.shards.shard import Shard
from distsim.limits import require_memory
from distsim.model.nodes import is_array_program
from distsim.network.graph import Network
from distsim.network.part import Part, part_of, partition_of
from distsim.network.partition import Partition
from distsim.network.sharded import AnyNetwork, Ports, ShardedNetwork

Inputs = Mapping[str, np.ndarray | Kept]
Shards = int | Literal["per-node"]
Calls = Mapping[int, Sequence[tuple[int, Any]]]  # for each shard to step, its mail by source
Steps = Mapping[int, tuple[Report, Mapping[int, Any]]]  # and its report, with its mail by destination

_NETWORKS_KEPT = 3  # a protocol's main network outlasts the few that each trial builds
_BYTES_PER_EDGE, _BYTES_PER_NODE = 70, 120


class Backend(ABC):
    """Mail is opaque to the round loop, which only hands it from one step to the next."""

    def __init__(self, shards: Shards) -> None:
        self.shards = shards
        self.status: Callable[[str], None] = lambda text: None
        self.kept: WeakSet[Kept] = WeakSet()
        self._placed: dict[AnyNetwork, tuple[Partition, Any]] = {}

    def place(self, network: AnyNetwork) -> Partition:
        """Have the shards hold their parts of the network."""
        if network not in self._placed:
            self.forget(but=list(self._placed)[1 - _NETWORKS_KEPT :])
        where = self._placed.pop(network, None) or self._place(network)
        self._placed[network] = where
        return self._placed[network][0]

    @abstractmethod
    def _place(self, network: AnyNetwork) -> tuple[Partition, Any]:
        """The partition, and whatever finds the parts again."""

    @abstractmethod
    def start(self, network: AnyNetwork, job: Job, inputs: Inputs) -> Steps:
        """Begin a stage on every shard, and take the step before round 1."""

    @abstractmethod
    def step(self, now: int, calls: Calls) -> Steps: ...

    @abstractmethod
    def ask(self, method: str, shards: Iterable[int], *args: Any) -> list[Any]:
        """Call a method of `Shard` on each of these shards."""

    @abstractmethod
    def keep(self, network: AnyNetwork, was_ended: bool) -> dict[str, Kept]:
        """End a stage, and leave its outputs on the shards."""

    def spread(self, work: Callable[[int], Any], indices: Sequence[int]) -> Iterator[Any]:
        """`work(index)` for each index, in any order, on as many processes as there are."""
        return map(work, indices)

    def recover(self) -> None:  # noqa: B027
        """Replace workers after a `WorkerLost`. Whatever they kept is gone."""

    def close(self) -> None:
        self.forget_all()

    def forget_all(self) -> None:
        self.kept.clear()
        self.forget()

    def forget(self, but: Sequence[Any] = ()) -> None:
        """Let go of the networks on which nothing is kept."""
        needed = {id(each) for each in (*but, *(each._network for each in self.kept))}
        self._placed = {network: where for network, where in self._placed.items() if id(network) in needed}


class LocalBackend(Backend):
    """All shards in this process."""

    def __init__(self, shards: Shards = 1) -> None:
        super().__init__(shards)
        self._running: list[Shard] = []
        self._shuffler: random.Random | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.shards,)  # an actor that runs whole trials starts afresh

    def _place(self, network: AnyNetwork) -> tuple[Partition, list[Part]]:
        count = shard_count(self.shards, len(network))
        if isinstance(network, Network):
            partition = partition_of(network, count)
            return partition, [part_of(network, partition, index) for index in range(count)]
        require_room(network, machines=1)
        partition = network.partition(count)
        ports: list[list[Ports]] = [[] for _ in range(count)]
        for block in range(network.blocks):
            self.status(f"making block {block + 1:,} of {network.blocks:,}")
            for shard, theirs in network.ports_of_block(block, partition).items():
                ports[shard] += theirs
        parts = [network.part(partition, index, own) for index, own in enumerate(ports)]
        network.take_measures(map(network.measure, parts))
        return partition, parts

    def start(self, network: AnyNetwork, job: Job, inputs: Inputs) -> Steps:
        self._shuffler = None if job.shuffle is None else random.Random(job.shuffle)
        self._running = []
        partition = self.place(network)
        kept, given = split_inputs(inputs, partition)
        for part, own_job in zip(self._placed[network][1], self.jobs(job), strict=False):
            own = {name: partition.share(values, part.index) for name, values in given.items()}
            own |= {name: handle[part.index] for name, handle in kept.items()}
            self._running.append(new_shard(part, own_job, own))
        return self.step(0, dict.fromkeys(range(partition.shards), ()))

    def jobs(self, job: Job) -> Iterator[Job]:
        """One for each shard."""
        while True:
            yield job

    def step(self, now: int, calls: Calls) -> Steps:
        order = list(calls)
        if self._shuffler:
            self._shuffler.shuffle(order)
        return {index: step_shard(self._running[index], now, calls[index]) for index in order}

    def ask(self, method: str, shards: Iterable[int], *args: Any) -> list[Any]:
        return [getattr(self._running[index], method)(*args) for index in shards]

    def keep(self, network: AnyNetwork, was_ended: bool) -> dict[str, Kept]:
        outputs, partition = self.ask("columns", range(len(self._running)), was_ended), self.place(network)
        self._running = []
        kept = {
            name: Kept(network, partition, [each[name] for each in outputs], _read) for name in outputs[0]
        }
        self.kept.update(kept.values())
        return kept

    def forget(self, but: Sequence[Any] = ()) -> None:
        super().forget(but)
        self._running = []


def shard_count(shards: Shards, pieces: int) -> int:
    return max(1, pieces if shards == "per-node" else min(shards, pieces))


def require_room(network: ShardedNetwork, machines: int) -> None:
    needed = _BYTES_PER_EDGE * network.expected_edges + _BYTES_PER_NODE * len(network)
    where = "on one machine" if machines == 1 else f"on each of {machines} machines"
    require_memory(needed / machines, f"input: even in shards, a network of {len(network):,} nodes {where}")


def split_inputs(inputs: Inputs, partition: Partition) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The handles of what the shards hold already, and the arrays that they must be sent."""
    kept = {
        name: each._handle
        for name, each in inputs.items()
        if isinstance(each, Kept) and each._partition == partition
    }
    rest = ((name, each) for name, each in inputs.items() if name not in kept)
    return kept, {name: each.gather() if isinstance(each, Kept) else each for name, each in rest}


def new_shard(part: Part, job: Job, inputs: Mapping[str, Any]) -> Shard:
    style = ArrayShard if is_array_program(job.program) else FaultyNodeShard if job.faults else NodeShard
    return _without_collector(style, part, job, {**part.local.node_data, **inputs})


def step_shard(shard: Shard, now: int, mail: Iterable[tuple[int, Mail]]) -> tuple[Report, dict[int, Mail]]:
    return _without_collector(shard.step, now, mail)


def _read(values: list[np.ndarray], shard: int, positions: slice) -> np.ndarray:
    return values[shard][positions]


def _without_collector(function: Callable[..., Any], *args: Any) -> Any:
    # A step makes millions of containers, and the cycle collector would walk every node again and again.
    enabled = gc.isenabled()
    gc.disable()
    try:
        return function(*args)
    finally:
        if enabled:
            gc.enable()
