"""A message's way from sender to receiver. `transmit` has the steps, for both styles of program."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from distsim.engine.channel.fates import Fates
from distsim.engine.channel.queues import Queues
from distsim.engine.faults import CUT, LOST, NO_COPY
from distsim.engine.job import Job, Mail, ProgramError, Report
from distsim.engine.meters import Traffic
from distsim.network.part import Part
from distsim.user_code import Line, show_line

Messages = TypeVar("Messages")
_source = itemgetter(0)


class Timing(NamedTuple):
    """For each message: how many rounds late it is, or LOST or CUT; and how late its duplicate is, if any."""

    delays: np.ndarray
    duplicates: np.ndarray


class Oversize(NamedTuple):
    sender: int
    receiver: int
    bits: int
    line: Line | None


class Channel(ABC, Generic[Messages]):
    """The links out of one shard during one stage, and the mail that waits there until it is due.

    A subclass knows how its style of program holds messages. What happens to them is decided here.
    """

    def __init__(self, part: Part, job: Job) -> None:
        self.part, self.job = part, job
        self.fates = Fates(job.faults, job.coins, job.clock) if job.faults else None
        self._queues = Queues(job.limit.bits) if job.limit and job.overflows_by("queue") else None
        self._held: dict[int, list[tuple[int, Any]]] = {}
        self.may_be_late = bool(self.fates or self._queues)
        # Otherwise a broadcast stays one value for all of a node's edges, which is far quicker.
        self.lists_each_message = bool(self.may_be_late or job.trace or job.meters or job.logs_messages_until)

    def transmit(self, outbox: list[Any], now: int, report: Report) -> tuple[dict[int, Mail], Traffic | None]:
        """Send what the nodes made after round `now`. Returns the mail by shard, and what the meters see."""
        messages = self._counted(outbox, now, report) if outbox else None
        if messages is None:
            return {}, None
        limit = self.job.limit
        if limit and limit.overflow == "error" and 8 * max(report.largest, report.largest_lie) > limit.bits:
            raise _too_large(self._first_oversize(messages, limit.bits), limit.bits)
        report.last_arrival = now + 1
        if not self.lists_each_message:
            return self._routed(messages, None, now), None
        links, traffic = self._listed(messages)
        timing = self._timing(links, traffic, now, report) if self.may_be_late else None
        if self.job.trace:
            _trace(traffic, self._payloads(messages), timing, report)
        if (round := self.job.clock.trial_round(now + 1)) <= self.job.logs_messages_until:
            report.sent = _arriving(round, traffic, timing)
        return self._routed(messages, timing, now), traffic

    def hold(self, mail: Iterable[tuple[int, Mail]]) -> None:
        for source, groups in mail:
            for arrival, group in groups:
                self._held.setdefault(arrival, []).append((source, group))

    @property
    def next_arrival(self) -> int | None:
        return min(self._held, default=None)

    def _arrived(self, now: int) -> list[Any]:
        """The groups that are due, in order of their shard."""
        return [group for _, group in sorted(self._held.pop(now, ()), key=_source)]

    @abstractmethod
    def _counted(self, outbox: list[Any], now: int, report: Report) -> Messages | None:
        """Make one message of all that gets out on each edge, and count those. None if there are none."""

    @abstractmethod
    def _first_oversize(self, messages: Messages, bandwidth: int) -> Oversize: ...

    @abstractmethod
    def _listed(self, messages: Messages) -> tuple[np.ndarray, Traffic]:
        """Each message's link, as a small number that stays the same all through the stage; and the rest."""

    @abstractmethod
    def _payloads(self, messages: Messages) -> list[Any]:
        """As a trace shows them, in the same order."""

    @abstractmethod
    def _routed(self, messages: Messages, timing: Timing | None, now: int) -> dict[int, Mail]:
        """By the receivers' shard and the round of arrival. Without `timing`, all are on time."""

    def _timing(self, links: np.ndarray, traffic: Traffic, now: int, report: Report) -> Timing:
        """A message first waits for its turn on the link, and then meets the faults."""
        waits = np.zeros(len(links), dtype=np.int64)
        if self._queues:
            waits = self._queues.waits(links, traffic.bits, now + 1)
            report.queued = int(np.count_nonzero(waits))
        delays, duplicates = np.zeros_like(waits), np.full(len(links), NO_COPY)
        if self.fates:
            delays, duplicates = self.fates.draw(links, traffic.senders, traffic.receivers, now + 1, waits)
            if report.queued:
                dying = self.fates.dies_in_queue(traffic.senders, now + 1, waits)
                delays[dying], duplicates[dying] = CUT, NO_COPY
                report.interrupted += traffic.senders[dying].tolist()
            self._count_faults(traffic, Timing(delays, duplicates), now, report)
        timing = Timing(*(np.where(each < 0, each, each + waits) for each in (delays, duplicates)))
        report.last_arrival += int(max(waits[delays != CUT].max(initial=0), *(each.max() for each in timing)))
        return timing

    def _count_faults(self, traffic: Traffic, fates: Timing, now: int, report: Report) -> None:
        delays, duplicates = fates
        struck = {
            "lost": delays == LOST,
            "cut": delays == CUT,
            "delayed": delays > 0,
            "duplicated": duplicates >= 0,
        }
        report.faults |= {name: int(mask.sum()) for name, mask in struck.items()}
        if self.job.logs_faults:
            columns = np.stack([traffic.senders, traffic.receivers, delays, duplicates])
            rows = columns[:, (delays != 0) | (duplicates >= 0)].T.tolist()
            report.struck = [(self.job.clock.trial_round(now + 1), *each) for each in rows]


def _arriving(round: int, traffic: Traffic, timing: Timing | None) -> list[tuple[int, ...]]:
    ends = np.column_stack([traffic.senders, traffic.receivers])
    return [(round, *each) for each in (ends[timing.delays >= 0] if timing else ends).tolist()]


def _trace(traffic: Traffic, payloads: list[Any], timing: Timing | None, report: Report) -> None:
    senders, receivers, bits = (each.tolist() for each in traffic)
    delays = timing.delays.tolist() if timing else [0] * len(senders)
    report.messages = list(zip(senders, receivers, payloads, bits, delays, strict=True))
    if timing:
        duplicates = zip(senders, receivers, timing.duplicates.tolist(), strict=True)
        report.duplicates = [each for each in duplicates if each[2] >= 0]


def _too_large(message: Oversize, bandwidth: int) -> ProgramError:
    cause = (
        f"a message of {message.bits} bits exceeds the bandwidth of {bandwidth} bits. "
        f"model.bandwidth: {message.bits} would carry it. Or spread large messages over several rounds, "
        "with model.overflow: queue (they arrive late) or stretch (all nodes wait for them)"
    )
    place = show_line(*message.line) if message.line else ""
    return ProgramError(cause, place, message.sender, message.receiver)
