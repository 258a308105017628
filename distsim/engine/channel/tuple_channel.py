"""The channel of node programs, in which a message is a tuple."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from distsim.engine.channel.channel import Channel, Oversize, Timing
from distsim.engine.channel.inboxes import deliver, deliver_in_any_order, full_inboxes
from distsim.engine.channel.lies import equivocated, randomized
from distsim.engine.channel.sends import count_and_merge, route
from distsim.engine.faults import Crash
from distsim.engine.job import Job, Mail, Report
from distsim.engine.meters import Traffic
from distsim.model.context import NodeContext, Send
from distsim.model.encoding import shown
from distsim.model.payload import seal, thaw
from distsim.network.part import Part

_sender = itemgetter(0)


class TupleChannel(Channel[list[Send]]):
    def __init__(self, part: Part, job: Job, context: NodeContext) -> None:
        super().__init__(part, job)
        self._context = context
        self._liars = job.faults.liars if job.faults else None
        self._link_numbers: dict[tuple[int, int], int] = defaultdict(itertools.count().__next__)

    def inboxes(self, now: int, is_everyone_due: bool) -> dict[int, Any] | Iterable[Any]:
        """By id. If everyone is due, they may instead come one by one, in the order of the nodes."""
        arrived, several = self._arrived(now), self._context.several
        if self.may_be_late:
            return deliver_in_any_order(sorted(itertools.chain(*arrived), key=_sender), several)
        if is_everyone_due and (inboxes := full_inboxes(arrived, self.part)):
            return inboxes
        if self.part.partition.is_interleaved:  # then shards are not in order of sender
            arrived = [sorted(itertools.chain(*arrived), key=_sender)]
        return deliver(arrived, several)

    def despite_crashes(self, sends: list[Send], crashes: Mapping[int, Crash]) -> list[Send]:
        """What gets out, if these nodes crash in the coming round."""
        assert self.fates
        kept = []
        for send in sends:
            if send[0] in crashes:
                heard = self.fates.last_heard_by(crashes[send[0]], send[1])
                send = send[0], tuple(itertools.compress(send[1], heard.tolist())), *send[2:]
            if send[1]:
                kept.append(send)
        return kept

    def _counted(self, outbox: list[Send], now: int, report: Report) -> list[Send]:
        packer = self._context.packer
        if not self._liars:
            return count_and_merge(outbox, report, packer)
        honest = [send for send in outbox if send[0] not in self._liars.nodes]
        lies = [
            self._lie(send, receiver, now, order)
            for sender, sends in itertools.groupby(outbox, _sender)
            if sender in self._liars.nodes
            for order, send in enumerate(sends)
            for receiver in send[1]
        ]
        apart = Report()
        messages = count_and_merge(honest, report, packer) + count_and_merge(lies, apart, packer)
        report.faults["byzantine_messages"] = sum(count for count, _ in apart.traffic.values())
        report.largest_lie = apart.largest if self._liars.program else 0
        return messages

    def _lie(self, send: Send, receiver: int, now: int, order: int) -> Send:
        assert self._liars and self.fates
        liar, coin, draws = send[0], self.job.coins.uniform, itertools.count()
        if self._liars.program:
            return liar, (receiver,), *send[2:]
        if self._liars.behavior == "equivocate":
            payload = equivocated(thaw(send[2]), int(coin("fault: side", liar, receiver) < 0.5))
        else:
            payload = randomized(
                thaw(send[2]), lambda: coin("fault: lie", liar, receiver, now, order, next(draws))
            )
        lie, size = seal(payload, self._context.packer)
        if lie != send[2]:
            self.fates.effects.add("byzantine")
        return liar, (receiver,), lie, size, send[4]

    def _first_oversize(self, messages: list[Send], bandwidth: int) -> Oversize:
        sender, receivers, _, size, _ = next(each for each in messages if 8 * each[3] > bandwidth)
        bits = 0
        for send, line in self._context.lines or ():  # the one to blame took the message past the limit
            if send[0] == sender and receivers[0] in send[1] and (bits := bits + 8 * send[3]) > bandwidth:
                return Oversize(sender, receivers[0], 8 * size, line)
        return Oversize(sender, receivers[0], 8 * size, None)

    def _listed(self, messages: list[Send]) -> tuple[np.ndarray, Traffic]:
        rows = [(send[0], receiver, 8 * send[3]) for send in messages for receiver in send[1]]
        links = [self._link_numbers[row[:2]] for row in rows] if self.may_be_late else []
        return np.array(links), Traffic(*np.array(rows).T)

    def _payloads(self, messages: list[Send]) -> list[Any]:
        return [payload for send in messages for payload in [shown(thaw(send[2]))] * len(send[1])]

    def _routed(self, messages: list[Send], timing: Timing | None, now: int) -> dict[int, Mail]:
        by_delay = {0: messages} if timing is None else _by_delay(messages, timing)
        mail: dict[int, Mail] = defaultdict(list)
        for delay, sends in by_delay.items():
            for shard, group in route(sends, self.part).items():
                mail[shard].append((now + 1 + delay, group))
        return mail


def _by_delay(messages: list[Send], timing: Timing) -> dict[int, list[Send]]:
    singles = ((send[0], (receiver,), *send[2:]) for send in messages for receiver in send[1])
    by_delay: dict[int, list[Send]] = defaultdict(list)
    for single, *delays in zip(singles, timing.delays.tolist(), timing.duplicates.tolist(), strict=True):
        for delay in delays:
            if delay >= 0:
                by_delay[delay].append(single)
    return by_delay
