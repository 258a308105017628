"""Runs one generator per node behind the shard interface."""

import copy
import heapq
import random
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from distsim.engine.faults import NEVER, Links
from distsim.engine.shard import (
    BAD_YIELD,
    NAMED_IN_A_STALL,
    Job,
    Mail,
    ProgramError,
    Report,
    Shard,
    as_generator,
    paused_line,
)
from distsim.model.node import Desk, Node
from distsim.model.part import Part
from distsim.model.payload import SCALARS, Frozen, seal, thaw
from distsim.model.rules import Sleep

Post = tuple[int, tuple[int, ...], Any, int]  # sender, receivers, payload, bytes


class Crashed:
    """Stands for the output of a node that crashed before it halted."""


class NodeShard(Shard):
    def __init__(self, part: Part, job: Job, inputs: Mapping[str, np.ndarray]) -> None:
        super().__init__(part, job)
        self._desk = desk = Desk(part.local, inputs, job.coins, job.bandwidth)
        self._ids: list[int] = part.ids.tolist()
        phase = desk.phase(job.phase)
        phase.live = len(self._ids)
        program, constants = as_generator(job.program), job.constants
        # A list shared by all nodes would be a channel that nobody counts.
        shareable = SCALARS.issuperset(map(type, constants.values()))
        self._live: dict[int, tuple[Node, Any]] = {}
        for position, (id, neighbors) in enumerate(zip(self._ids, part.neighbor_tuples, strict=True)):
            node = Node(desk, position, id, neighbors, phase)
            self._live[id] = node, program(node, **(constants if shareable else copy.deepcopy(constants)))
        self._outputs: dict[int, Any] = {}
        self._ready = list(self._ids)
        self._asleep: dict[int, int | None] = {}
        self._alarms: list[tuple[int, int]] = []
        self._doomed: list[tuple[int, int]] = []
        if self.links:
            rounds = self.links.crash_round.tolist()
            self._doomed = sorted(
                (at, id) for at, id in zip(rounds, self._ids, strict=True) if at < NEVER // 4
            )
        self._shuffler = None if job.shuffle is None else random.Random(job.shuffle)

    def compute(self, now: int, arrived: list[Any], report: Report) -> dict[int, Mail]:
        desk = self._desk
        desk.round = now
        desk.notes = report.notes if self.job.trace else None
        self._crash(now, report)
        inboxes = self._deliver(arrived)
        awake = self._awake(now, inboxes)
        report.awake = len(awake)
        if self._shuffler:
            self._shuffler.shuffle(awake)
        posts = self._resume(awake, inboxes if now else None, report)
        if self._shuffler:
            self._ready.sort()
            posts.sort(key=lambda post: post[0])
        self._crash(now + 1, report)
        self._describe(now, report)
        if self.links:
            return self._route_faulty(self.links, posts, now, report)
        if self.job.trace:
            report.messages = [_traced(post, receiver, 0) for post in posts for receiver in post[1]]
        return {shard: [(now + 1, bundle)] for shard, bundle in self._route(posts).items()}

    def outputs(self) -> list[Any]:
        return [self._outputs[id] for id in self._ids]

    def waiting(self) -> tuple[list[int], bool]:
        return heapq.nsmallest(NAMED_IN_A_STALL, self._live), True

    def _deliver(self, arrived: list[list[Post]]) -> dict[int, dict[int, Any]]:
        if self.links:  # late messages break the order of senders
            arrived = [sorted((post for posts in arrived for post in posts), key=lambda post: post[0])]
        inboxes: dict[int, dict[int, Any]] = defaultdict(dict)
        for posts in arrived:
            for sender, receivers, payload, _ in posts:
                if type(payload) is Frozen:
                    for receiver in receivers:
                        inboxes[receiver][sender] = thaw(payload)
                else:
                    for receiver in receivers:
                        inboxes[receiver][sender] = payload
        return inboxes

    def _awake(self, now: int, inboxes: dict[int, dict[int, Any]]) -> list[int]:
        awake, asleep, alarms = self._ready, self._asleep, self._alarms
        self._ready = []
        if asleep:
            woken = {id for id in inboxes if id in asleep}
            while alarms and alarms[0][0] <= now:
                until, id = heapq.heappop(alarms)
                if asleep.get(id) == until:
                    woken.add(id)
            for id in woken:
                del asleep[id]
            awake += woken
            awake.sort()
        return awake

    def _resume(self, awake: list[int], inboxes: dict[int, Any] | None, report: Report) -> list[Post]:
        """The hot loop, written flat because a call per node would show in the profile."""
        desk, live = self._desk, self._live
        outbox, stay_ready = desk.outbox, self._ready.append
        take_inbox: Any = {}.get if inboxes is None else inboxes.__getitem__
        crash_round = self.links.crash_round if self.links else None
        posts: list[Post] = []
        largest = 0
        for id in awake:
            node, generator = live[id]
            try:
                request = generator.send(take_inbox(id))
            except StopIteration as stop:
                self._halt(id, stop.value)
            except (Exception, SystemExit) as error:
                raise ProgramError.caused_by(error, id) from error
            else:
                if request is None:
                    stay_ready(id)
                elif type(request) is Sleep:
                    self._asleep[id] = request.until
                    if request.until is not None:
                        heapq.heappush(self._alarms, (request.until, id))
                else:
                    raise ProgramError(BAD_YIELD, paused_line(generator), id)
            if not outbox:
                continue
            if crash_round is not None and crash_round[node._position] <= desk.round + 1:
                outbox.clear()
            elif len(outbox) == 1:
                neighbor, payload, size, phase = outbox.pop()
                receivers = node._neighbors if neighbor is None else (neighbor,)
                if receivers:
                    posts.append((id, receivers, payload, size))
                    phase.messages += len(receivers)
                    phase.bytes += size * len(receivers)
                    if size > largest:
                        largest = size
            else:
                largest = max(largest, self._merge(node, posts))
            if desk.used:
                desk.used.clear()
        report.largest = largest
        return posts

    def _merge(self, node: Node, posts: list[Post]) -> int:
        """Make one message of all that the node sent on each edge, and return the largest size."""
        records: dict[int, list[Any]] = {}
        sizes: dict[int, int] = {}
        for neighbor, payload, size, phase in self._desk.outbox:
            for receiver in node._neighbors if neighbor is None else (neighbor,):
                phase.bytes += size
                if receiver in records:
                    records[receiver].append(payload)
                    sizes[receiver] += size
                else:
                    phase.messages += 1
                    records[receiver], sizes[receiver] = [payload], size
        self._desk.outbox.clear()
        for receiver, sent in records.items():
            payload = sent[0] if len(sent) == 1 else seal(list(map(thaw, sent)), self._desk.packer)[0]
            posts.append((node._id, (receiver,), payload, sizes[receiver]))
        return max(sizes.values(), default=0)

    def _halt(self, id: int, output: Any) -> None:
        node, _ = self._live.pop(id)
        node._phase.live -= 1
        self._outputs[id] = output

    def _crash(self, by_round: int, report: Report) -> None:
        crashed = False
        while self._doomed and (self._doomed[0][0] <= by_round or self._doomed[0][1] not in self._live):
            _, id = heapq.heappop(self._doomed)
            if id in self._live:
                crashed = True
                self._halt(id, Crashed)
                self._asleep.pop(id, None)
                if self.job.trace:
                    report.notes.append((id, "state", "crashed"))
        if crashed:
            self._ready = [id for id in self._ready if id in self._live]

    def _describe(self, now: int, report: Report) -> None:
        alarms = self._alarms
        while alarms and self._asleep.get(alarms[0][1]) != alarms[0][0]:
            heapq.heappop(alarms)
        wakes = [now + 1] if self._ready else [alarm for alarm, _ in alarms[:1]]
        report.wake = min(wakes + [at - 1 for at, _ in self._doomed[:1]], default=None)
        report.halted = not self._live
        for name, phase in self._desk.phases.items():
            if phase.live:
                report.phases.append(name)
            if phase.bytes:
                report.traffic[name] = phase.messages, phase.bytes
                phase.messages = phase.bytes = 0

    def _route(self, posts: list[Post]) -> dict[int, list[Post]]:
        if not posts or self.part.is_whole:
            return {0: posts} if posts else {}
        first_ids, low, high = self.part.first_ids, self._ids[0], self._ids[-1]
        bundles: dict[int, list[Post]] = defaultdict(list)
        keep = bundles[self.part.index].append
        for post in posts:
            receivers = post[1]
            if low <= receivers[0] and receivers[-1] <= high:
                keep(post)
                continue
            while receivers:
                shard = bisect_right(first_ids, receivers[0])
                end = bisect_left(receivers, first_ids[shard]) if shard < len(first_ids) else len(receivers)
                bundles[shard - 1].append((post[0], receivers[:end], post[2], post[3]))
                receivers = receivers[end:]
        return {shard: bundle for shard, bundle in bundles.items() if bundle}

    def _route_faulty(self, links: Links, posts: list[Post], now: int, report: Report) -> dict[int, Mail]:
        offsets, neighbors = self.part.local.offsets, self.part.neighbor_tuples
        singles = [(post, receiver) for post in posts for receiver in post[1]]
        owners = self.part.ids.searchsorted([post[0] for post, _ in singles])
        ranks = [bisect_left(neighbors[at], to) for at, (_, to) in zip(owners.tolist(), singles, strict=True)]
        delays = self.fates(links, offsets[owners] + np.array(ranks, dtype=int), now, report).tolist()
        by_delay: dict[int, list[Post]] = defaultdict(list)
        for (post, receiver), delay in zip(singles, delays, strict=True):
            if self.job.trace:
                report.messages.append(_traced(post, receiver, delay))
            if delay >= 0:
                by_delay[delay].append((post[0], (receiver,), post[2], post[3]))
        mail: dict[int, Mail] = defaultdict(list)
        for delay, late in by_delay.items():
            for shard, bundle in self._route(late).items():
                mail[shard].append((now + 1 + delay, bundle))
        return mail


def _traced(post: Post, receiver: int, delay: int) -> tuple[Any, ...]:
    return post[0], receiver, thaw(post[2]), 8 * post[3], delay
