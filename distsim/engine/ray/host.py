"""What runs inside an actor: one shard, or whole trials. It needs nothing from Ray."""

import copy
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from distsim.engine.backend import new_shard, step_shard
from distsim.engine.job import ProgramError
from distsim.engine.ray.wire import EncodedMail, decode_call, decode_mail, encode_answer, encode_call
from distsim.engine.shards.array_shard import ArrayShard
from distsim.engine.shards.shard import Shard
from distsim.errors import InputError, RunError
from distsim.network.part import Part
from distsim.network.partition import Partition
from distsim.network.sharded import Ports, ShardedNetwork

Name = tuple[int, str]  # of something kept: its stage's key, and its own
Needed = tuple[set[int], set[Name]]  # the networks and outputs that the driver still refers to


class Host:
    """A program's own errors are returned, not raised, so that they are never taken for a lost worker."""

    _shard: Shard
    _work: Callable[[int], Any]

    def __init__(self, store: Callable[[EncodedMail], Any]) -> None:
        self._store = store
        self._parts: dict[int, Part] = {}
        self._kept: dict[int, dict[str, Any]] = {}
        self._making: tuple[ShardedNetwork, Partition, int, list[Ports]] | None = None

    def hold(self, key: int, part: Part) -> None:
        self._parts[key] = part

    def begin_making(self, network: bytes, partition: Partition, index: int) -> None:
        self._making = pickle.loads(network), partition, index, []

    def make(self, blocks: range) -> Any:
        """What went wrong, if anything, and then the ports of these blocks for each shard."""
        assert self._making
        network, partition, index, own = self._making
        ports: list[list[Ports]] = [[] for _ in range(partition.shards)]
        try:
            for block in blocks:
                for shard, theirs in network.ports_of_block(block, partition).items():
                    (own if shard == index else ports[shard]).extend(theirs)
        except InputError as error:
            return error, *ports
        return None, *ports

    def take(self, *made: list[Ports]) -> None:
        """Copies, so that the object store can reuse its memory."""
        assert self._making
        self._making[3].extend(copy.deepcopy(each) for ports in made for each in ports)

    def end_making(self, key: int) -> Any:
        assert self._making
        (network, *rest), self._making = self._making, None
        try:
            part = network.part(*rest)  # type: ignore[arg-type]
        except InputError as error:
            return error
        self.hold(key, part)
        return network.measure(part)

    def start(
        self, key: int, needed: Needed, job: bytes, kept: Mapping[str, Name], given: Mapping[str, Any]
    ) -> Any:
        self._forget(needed)
        inputs = {**given, **{name: self._kept[stage][column] for name, (stage, column) in kept.items()}}
        self._shard = new_shard(self._parts[key], pickle.loads(job), inputs)
        return self.step(*encode_call(0, []))

    def _forget(self, needed: Needed) -> None:
        vars(self).pop("_shard", None)
        self._parts = {key: part for key, part in self._parts.items() if key in needed[0]}
        self._kept = {
            stage: own
            for stage, columns in self._kept.items()
            if (own := {name: values for name, values in columns.items() if (stage, name) in needed[1]})
        }

    def step(self, call: bytes, *large: EncodedMail) -> Any:
        shard, (now, encoded) = self._shard, decode_call(call, large)
        batches = isinstance(shard, ArrayShard)
        mail = ((source, decode_mail(each, batches=batches)) for source, each in encoded)
        try:
            return encode_answer(*step_shard(shard, now, mail), self._store)
        except ProgramError as error:
            return error

    def ask(self, method: str, *args: Any) -> Any:
        try:
            return getattr(self._shard, method)(*args)
        except ProgramError as error:
            return error

    def keep(self, stage: int, was_ended: bool) -> Any:
        columns = self.ask("columns", was_ended)
        del self._shard
        if isinstance(columns, ProgramError):
            return columns
        self._kept[stage] = columns
        return list(columns)

    def read(self, name: Name, positions: slice) -> np.ndarray:
        return self._kept[name[0]][name[1]][positions]

    def load(self, work: bytes) -> None:
        self._work = pickle.loads(work)

    def work(self, index: int) -> Any:
        try:
            return self._work(index)
        except (InputError, RunError) as error:
            return error
