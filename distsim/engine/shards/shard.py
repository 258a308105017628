"""The interface between the round loop and one shard, whichever style its program has."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np

from distsim.engine.channel.fates import Links
from distsim.engine.faults import CUT, LOST
from distsim.engine.job import Job, Mail, Report
from distsim.network.part import Part

NAMED_IN_A_STALL = 5


class Shard(ABC):
    """Runs a program on one part of the network, a step at a time."""

    def __init__(self, part: Part, job: Job) -> None:
        self.part, self.job = part, job
        self.links = Links(job.faults, job.coins, job.clock) if job.faults else None
        self._held: dict[int, list[tuple[int, Any]]] = {}

    def step(self, now: int, mail: Iterable[tuple[int, Mail]]) -> tuple[Report, dict[int, Mail]]:
        """Deliver round `now`, let the nodes compute, and return what they send to other shards."""
        for source, groups in mail:
            self._hold(source, groups)
        arrived = self._held.pop(now, [])
        arrived.sort(key=lambda entry: entry[0])
        report = Report()
        sent = self.compute(now, [group for _, group in arrived], report)
        self._hold(self.part.index, sent.pop(self.part.index, []))
        if self.links:
            report.effects = list(self.links.effects)
        if report.traffic:
            report.last_arrival = max(report.last_arrival, now + 1)
        if self._held:
            report.wake = min(self._held) if report.wake is None else min(report.wake, *self._held)
        return report, sent

    @abstractmethod
    def compute(self, now: int, arrived: list[Any], report: Report) -> dict[int, Mail]:
        """Resume the nodes that are due or have mail, and account for what they send."""

    @abstractmethod
    def outputs(self) -> Any:
        """What the program returned for this shard's nodes."""

    def snapshot(self) -> Any:
        """The outputs so far, in the middle of a run."""
        return self.outputs()

    def columns(self) -> dict[str, Any]:
        """The outputs by name, to be kept; anything but a dict is named "output"."""
        outputs = self.outputs()
        return outputs if isinstance(outputs, dict) else {} if outputs is None else {"output": outputs}

    @abstractmethod
    def waiting(self) -> tuple[list[int], bool]:
        """The first ids that have not halted, and whether that is known node by node."""

    def fates(
        self,
        links: Links,
        numbers: np.ndarray,
        senders: np.ndarray,
        receivers: np.ndarray,
        now: int,
        report: Report,
    ) -> tuple[np.ndarray, np.ndarray]:
        delays, copies = links.fates(numbers, senders, receivers, now + 1)
        kinds = {
            "lost": delays == LOST,
            "cut": delays == CUT,
            "delayed": delays > 0,
            "duplicated": copies >= 0,
        }
        report.faults |= {name: int(mask.sum()) for name, mask in kinds.items()}
        report.last_arrival = now + 1 + int(np.maximum(delays, copies).max(initial=0))
        if self.job.logs_faults or self.job.trace:
            columns = np.stack([senders, receivers, delays, copies])[:, (delays != 0) | (copies >= 0)]
            report.struck = [(self.job.clock.trial_round(now + 1), *each) for each in columns.T.tolist()]
        return delays, copies

    def _hold(self, source: int, groups: Mail) -> None:
        for arrival, group in groups:
            self._held.setdefault(arrival, []).append((source, group))


def bad_yield(value: Any) -> str:
    if inspect.isgenerator(value):
        return f"`yield` does not run {value.__name__}; write `yield from {value.__name__}(...)`"
    return "a program yields nothing, or `sleep(...)`; messages go out by `send` and `broadcast`"


def as_generator(program: Callable[..., Any]) -> Callable[..., Generator[Any, Any, Any]]:
    """Let a function that never yields, or that returns a generator, serve as a program."""
    if inspect.isgeneratorfunction(program):
        return program

    def run(*args: Any, **constants: Any) -> Generator[Any, Any, Any]:
        result = program(*args, **constants)
        return (yield from result) if inspect.isgenerator(result) else result

    return run
