"""Meters follow single nodes and edges. Each shard runs those that a scenario's `measures` ask for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from distsim.errors import InputError

_NOT_YET = -1
NOBODY = np.zeros(0, dtype=np.int64)


class Traffic(NamedTuple):
    """The messages that one shard sends in one round, one entry each. Nodes are ids."""

    senders: np.ndarray
    receivers: np.ndarray
    bits: np.ndarray


class Activity(NamedTuple):
    """What a shard's nodes did when round `now` was over. Byzantine nodes are left out."""

    now: int
    listened: np.ndarray | None  # the ids that heard that round; None for an array program, which cannot tell
    finished: np.ndarray | None  # the ids that are done now; None if an array program marked none
    sent: Traffic  # in round now + 1


class Readings(NamedTuple):
    """What one meter read on each shard, at the end of one stage."""

    stage: str
    by_shard: list[Any]
    real_rounds: Callable[[np.ndarray], np.ndarray]  # from the stage's own rounds to the trial's


class Meter(ABC):
    def __init__(self, ids: np.ndarray) -> None:
        self.ids = ids

    @abstractmethod
    def see(self, activity: Activity) -> None:
        """On a shard, after each of its steps."""

    @abstractmethod
    def reading(self, end: int) -> Any:
        """On a shard, once the stage has ended with round `end`."""

    @staticmethod
    @abstractmethod
    def figures(stages: list[Readings], faulty: Collection[int]) -> tuple[float, ...]:
        """On the driver, from all stages of a trial. `faulty` are the ids that crashed or lie."""


class FinishMeter(Meter):
    """A node that sends and then halts finishes with that round, just as `rounds` counts it."""

    def __init__(self, ids: np.ndarray) -> None:
        super().__init__(ids)
        self._rounds, self._can_tell = np.full(len(ids), _NOT_YET), False

    def see(self, activity: Activity) -> None:
        if activity.finished is not None:
            self._can_tell = True
            ids = activity.finished[self._rounds[self.ids.searchsorted(activity.finished)] == _NOT_YET]
            self._rounds[self.ids.searchsorted(ids)] = activity.now + np.isin(ids, activity.sent.senders)

    def reading(self, end: int) -> Any:
        return self.ids, np.where(self._rounds == _NOT_YET, end, self._rounds), self._can_tell

    @staticmethod
    def figures(stages: list[Readings], faulty: Collection[int]) -> tuple[float, ...]:
        """Each node's last stage counts."""
        ids, rounds = NOBODY, NOBODY
        for stage in reversed(stages):
            own_ids, own_rounds, can_tell = zip(*stage.by_shard, strict=True)
            is_new = ~np.isin(np.concatenate(own_ids), ids)
            if is_new.any() and not any(can_tell):
                raise InputError(
                    f"measures: finish is not known, because the array program of stage '{stage.stage}' "
                    "does not mark its nodes with nodes.finish(where)"
                )
            ids = np.append(ids, np.concatenate(own_ids)[is_new])
            rounds = np.append(rounds, stage.real_rounds(np.concatenate(own_rounds)[is_new]))
        rounds = rounds[~np.isin(ids, list(faulty))]
        return (float(rounds.mean()), float(np.median(rounds))) if len(rounds) else (0.0, 0.0)


class AwakeMeter(Meter):
    """A node is awake in a round if it sends in it, or if it is resumed to hear it."""

    def __init__(self, ids: np.ndarray) -> None:
        super().__init__(ids)
        self._counts, self._last_counted = np.zeros((2, len(ids)), dtype=np.int64)

    def see(self, activity: Activity) -> None:
        assert activity.listened is not None
        for round, ids in ((activity.now, activity.listened), (activity.now + 1, activity.sent.senders)):
            at = self.ids.searchsorted(ids)
            self._counts[at] += self._last_counted[at] < round
            self._last_counted[at] = round

    def reading(self, end: int) -> Any:
        return self.ids, self._counts

    @staticmethod
    def figures(stages: list[Readings], faulty: Collection[int]) -> tuple[float, ...]:
        ids, counts = _totals([each for stage in stages for each in stage.by_shard], columns=1)
        counts = counts[~np.isin(ids, list(faulty))]
        return (float(counts.mean()), int(counts.max())) if len(counts) else (0.0, 0)


class CongestionMeter(Meter):
    """A message counts where it is sent, even if it is then lost."""

    def __init__(self, ids: np.ndarray) -> None:
        super().__init__(ids)
        self._loads: list[tuple[np.ndarray, ...]] = [(NOBODY, NOBODY, NOBODY)]  # links, messages and bits
        self._unadded = 0

    def see(self, activity: Activity) -> None:
        senders, receivers, bits = activity.sent
        self._loads.append((senders.astype(np.int64) << 32 | receivers, np.ones_like(bits), bits))
        self._unadded += len(bits) + 1
        if self._unadded > 4 * len(self._loads[0][0]):  # memory then stays in proportion to the links
            self._loads, self._unadded = [_totals(self._loads, columns=2)], 0

    def reading(self, end: int) -> Any:
        return _totals(self._loads, columns=2)

    @staticmethod
    def figures(stages: list[Readings], faulty: Collection[int]) -> tuple[float, ...]:
        _, messages, bits = _totals([each for stage in stages for each in stage.by_shard], columns=2)
        return int(messages.max(initial=0)), int(bits.max(initial=0))


def _totals(tables: list[tuple[np.ndarray, ...]], columns: int) -> tuple[np.ndarray, ...]:
    """Each table is an array of keys, and then its columns. Returns the same, with equal keys added up."""
    keys, *values = (np.concatenate([NOBODY, *(each[at] for each in tables)]) for at in range(1 + columns))
    distinct, index = np.unique(keys, return_inverse=True)
    return distinct, *(np.bincount(index, each, len(distinct)).astype(np.int64) for each in values)
