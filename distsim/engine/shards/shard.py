"""The interface between the round loop and one shard, whichever style its program has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from distsim.engine.channel.channel import Channel
from distsim.engine.job import Job, Mail, Report
from distsim.engine.meters import NOBODY, Activity, Traffic
from distsim.model.coins import Drawn
from distsim.network.part import Part

NAMED_IN_A_STALL = 5
_NO_TRAFFIC = Traffic(NOBODY, NOBODY, NOBODY)


class Shard(ABC):
    """Runs a program on one part of the network, a step at a time."""

    def __init__(self, part: Part, job: Job, channel: Channel[Any]) -> None:
        self.part, self.job, self.channel = part, job, channel
        self._meters = [meter(part.ids) for meter in job.meters]
        # The meters see a step only after the next one, since the run may end before its messages are sent.
        self._unseen: Activity | None = None

    def step(self, now: int, mail: Iterable[tuple[int, Mail]]) -> tuple[Report, dict[int, Mail]]:
        """Deliver round `now`, let the nodes compute, and return what they send to other shards."""
        channel, report = self.channel, Report()
        channel.hold(mail)
        sent, traffic = channel.transmit(self.compute(now, report), now, report)
        channel.hold([(self.part.index, sent.pop(self.part.index, []))])
        if channel.fates:
            report.effects = list(channel.fates.effects)
        if (arrival := channel.next_arrival) is not None:
            report.wake = arrival if report.wake is None else min(report.wake, arrival)
        if self._meters:
            self._show_meters()
            self._unseen = self.activity(now, traffic or _NO_TRAFFIC)
        return report, sent

    @abstractmethod
    def compute(self, now: int, report: Report) -> list[Any]:
        """Resume the nodes that are due or have mail, describe their state, and return their outbox."""

    @abstractmethod
    def activity(self, now: int, sent: Traffic) -> Activity:
        """The step just taken, for the meters."""

    @abstractmethod
    def outputs(self, is_midway: bool) -> Any:
        """Those of this shard's nodes. `is_midway` says that some node, perhaps elsewhere, has not halted."""

    @abstractmethod
    def columns(self, is_midway: bool) -> dict[str, np.ndarray]:
        """The outputs by name, to be kept; anything but a dict of arrays is named "output"."""

    @abstractmethod
    def waiting(self) -> tuple[list[int], bool]:
        """The first ids that have not halted, and whether that is known node by node."""

    def coins_drawn(self) -> Drawn:
        return self.job.node_coins.drawn or {}

    def crashed_outputs(self, now: int) -> dict[int, Any]:
        """By id, what the nodes that have crashed by round `now` had put out, where the crash erased it."""
        return {}

    def readings(self, end: int) -> list[Any]:
        """Each meter's, for a stage that ended with round `end`."""
        if self._unseen and self._unseen.now >= end:
            self._unseen = self._unseen._replace(sent=_NO_TRAFFIC)
        self._show_meters()
        return [meter.reading(end) for meter in self._meters]

    def _show_meters(self) -> None:
        if self._unseen:
            for meter in self._meters:
                meter.see(self._unseen)
