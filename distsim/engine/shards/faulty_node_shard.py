"""Node programs under faults: nodes that crash, recover or lie, and links that fail."""

import heapq
import inspect
import itertools
from collections import defaultdict
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from distsim.engine.channel.fates import Links
from distsim.engine.channel.lies import equivocated, randomized
from distsim.engine.channel.sends import account, deliver_in_any_order, merge, route
from distsim.engine.faults import Crash, Faults
from distsim.engine.job import Job, Mail, ProgramError, Report
from distsim.engine.shards.node_shard import Absent, NodeShard, traced
from distsim.engine.shards.shard import as_generator
from distsim.engine.trace import FAULT
from distsim.model.node import LYING, Node, Send
from distsim.model.payload import seal, thaw
from distsim.network.part import Part

_AWAKE = -1  # in place of the round that a node sleeps until


class FaultyNodeShard(NodeShard):
    links: Links

    def __init__(self, part: Part, job: Job, inputs: Mapping[str, Any]) -> None:
        super().__init__(part, job, inputs)
        self._faults: Faults = job.faults or Faults()
        crashes = enumerate(each for each in self._faults.crashes if each.node in self._live)
        self._doomed = [(job.clock.stage_round(each.round), order, each) for order, each in crashes]
        self._down: dict[int, tuple[Node, Any, int | None, Crash]] = {}
        self._returns: list[tuple[int, int]] = []  # the last round missed, and the id
        self._link_numbers: dict[tuple[int, int], int] = defaultdict(itertools.count().__next__)
        self._liars = self._faults.liars
        self._desk.liars = self._liars.nodes if self._liars else ()
        for id in self._desk.liars:
            if id in self._live:
                self._corrupt(id)

    def _corrupt(self, id: int) -> None:
        assert self._liars
        node, honest = self._live[id]
        self._desk.live_in_phase[node._phase] -= 1
        node._phase = LYING
        if self._liars.program or self._liars.behavior == "silent":
            self.links.effects.add("byzantine")
        if program := self._liars.program:
            names = inspect.signature(program).parameters
            constants = {name: value for name, value in self._constants().items() if name in names}
            self._live[id] = node, _started(program, node, constants)
        else:
            self._live[id] = node, _until_it_fails(None if self._liars.behavior == "silent" else honest)

    def _receive(self, now: int, arrived: list[Any], report: Report) -> dict[int, Any]:
        if not now and self.job.trace:
            report.notes += [(id, FAULT, "byzantine") for id in self._desk.liars if id in self._live]
        self._crash(now, report)
        in_order = sorted(itertools.chain.from_iterable(arrived), key=itemgetter(0))
        inboxes = deliver_in_any_order(in_order, self._desk.several)
        while self._returns and self._returns[0][0] <= now:
            self._recover(heapq.heappop(self._returns)[1], inboxes, report)
        return inboxes

    def _dispatch(self, sends: list[Send], now: int, report: Report) -> dict[int, Mail]:
        had_returned = {send[0] for send in sends if send[0] in self._outputs}
        crashes = self._crash(now + 1, report)
        report.interrupted = sorted(had_returned & crashes.keys())
        if self.job.trace:
            report.notes += [(id, "state", "crashed") for id in report.interrupted]
        self.links.effects.update(crashes[id].key for id in report.interrupted)
        sends = self._got_out(sends, crashes)
        honest, lies = ([send for send in sends if (send[4] == LYING) == lying] for lying in (False, True))
        if honest:
            account(honest, report)
            honest = merge(honest, report, self._desk.packer)
        if lies:
            apart = Report()
            lies = [
                self._lie(send, receiver, now, order)
                for order, send in _numbered(lies)
                for receiver in send[1]
            ]
            account(lies, apart)
            lies = merge(lies, apart, self._desk.packer)
            report.faults["byzantine_messages"] = apart.traffic[LYING][0]
        singles = [(send, receiver) for send in honest + lies for receiver in send[1]]
        return self._route(singles, now, report) if singles else {}

    def _route(self, singles: list[tuple[Send, int]], now: int, report: Report) -> dict[int, Mail]:
        ends = [(send[0], receiver) for send, receiver in singles]
        numbers = np.array([self._link_numbers[each] for each in ends])
        senders, receivers = np.array(ends).T
        delays, copies = self.fates(self.links, numbers, senders, receivers, now, report)
        by_delay: dict[int, list[Send]] = defaultdict(list)
        for (send, receiver), *fate in zip(singles, delays.tolist(), copies.tolist(), strict=True):
            if self.job.trace:
                report.messages.append(traced(send, receiver, fate[0]))
            for delay in fate:
                if delay >= 0:
                    by_delay[delay].append((send[0], (receiver,), *send[2:]))
        mail: dict[int, Mail] = defaultdict(list)
        for delay, late in by_delay.items():
            for shard, group in route(late, self.part).items():
                mail[shard].append((now + 1 + delay, group))
        return mail

    def _got_out(self, sends: list[Send], crashes: dict[int, Crash]) -> list[Send]:
        kept = []
        for send in sends:
            if send[0] in crashes:
                heard = self.links.last_heard_by(crashes[send[0]], send[1])
                send = send[0], tuple(itertools.compress(send[1], heard.tolist())), *send[2:]
            if send[1]:
                kept.append(send)
        return kept

    def _lie(self, send: Send, receiver: int, now: int, order: int) -> Send:
        assert self._liars
        liar, coin, draws = send[0], self.job.coins.uniform, itertools.count()
        if self._liars.program:
            return liar, (receiver,), *send[2:]
        if self._liars.behavior == "equivocate":
            payload = equivocated(thaw(send[2]), int(coin("fault: side", liar, receiver) < 0.5))
        else:
            payload = randomized(
                thaw(send[2]), lambda: coin("fault: lie", liar, receiver, now, order, next(draws))
            )
        lie, size = seal(payload, self._desk.packer)
        if lie != send[2]:
            self.links.effects.add("byzantine")
        return liar, (receiver,), lie, size, LYING

    def _crash(self, by_round: int, report: Report) -> dict[int, Crash]:
        """Returns the crashes that are due. They also cut the last sends of a node that has just halted."""
        due: dict[int, Crash] = {}
        while self._doomed and self._doomed[0][0] <= by_round:
            round, _, crash = heapq.heappop(self._doomed)
            id = crash.node
            due.setdefault(id, crash)
            if id in self._down:
                crash = self._prolonged(crash, round)
            if id not in self._live:
                continue
            self.links.effects.add(crash.key)
            if self.job.trace:
                report.notes.append((id, "state", "crashed"))
            until = self._asleep.pop(id, _AWAKE)
            if crash.rounds_down is None:
                self._halt(id, Absent)
            else:
                node, steps = self._live.pop(id)
                self._down[id] = node, steps, until, crash
                heapq.heappush(self._returns, (max(round, 1) + crash.rounds_down - 1, id))
        if due:
            self._ready = [id for id in self._ready if id in self._live]
        return due

    def _prolonged(self, crash: Crash, round: int) -> Crash:
        """Takes back the crash of a node that is down, for one that lasts until both are over."""
        node, steps, until, earlier = self._down.pop(crash.node)
        (back,) = (each for each in self._returns if each[1] == crash.node)
        self._returns = sorted(each for each in self._returns if each != back)
        self._live[crash.node], self._asleep[crash.node] = (node, steps), until
        rounds_down = crash.rounds_down and max(crash.rounds_down, back[0] + 1 - max(round, 1))
        return crash._replace(rounds_down=rounds_down, is_afresh=crash.is_afresh or earlier.is_afresh)

    def _recover(self, id: int, inboxes: dict[int, Any], report: Report) -> None:
        node, steps, until, crash = self._down.pop(id)
        if crash.is_afresh and node._phase != LYING:
            before, until = node, _AWAKE
            before.phase(self.job.phase)
            node, steps = self._new_node(before._position)
            node._draws, node._stable = before._draws, before.stable
        self._live[id] = node, steps
        inboxes[id] = None if inspect.getgeneratorstate(steps) == inspect.GEN_CREATED else {}
        self.links.effects.add(f"{crash.key}.recover")
        report.faults["recovered"] = report.faults.get("recovered", 0) + 1
        if self.job.trace:
            report.notes.append((id, FAULT, "recovered"))
        if until is not None and until <= self._desk.round:
            self._ready = sorted([*self._ready, id])
            return
        del inboxes[id]
        self._asleep[id] = until
        if until is not None:
            heapq.heappush(self._alarms, (until, id))

    def _describe(self, now: int, report: Report) -> None:
        super()._describe(now, report)
        while self._doomed and self._doomed[0][2].node in self._outputs and self._doomed[0][0] > now + 1:
            heapq.heappop(self._doomed)
        wakes = [
            report.wake,
            *(at - 1 for at, _, _ in self._doomed[:1]),
            *(at for at, _ in self._returns[:1]),
        ]
        report.wake = min((each for each in wakes if each is not None), default=None)
        report.halted &= not self._down
        report.has_timer |= bool(self._down)

    def _output_of(self, id: int) -> Any:
        if id in self._desk.liars:
            return Absent
        return self._down[id][0].output if id in self._down else super()._output_of(id)


def _numbered(sends: list[Send]) -> list[tuple[int, Send]]:
    """Each with its place among its sender's."""
    return [each for _, own in itertools.groupby(sends, itemgetter(0)) for each in enumerate(own)]


def _started(program: Any, node: Node, constants: Mapping[str, Any]) -> Any:
    try:
        return as_generator(program)(node, **constants)
    except TypeError as error:
        raise ProgramError(f"cannot call the Byzantine program: {error}", "", node._id) from None


def _until_it_fails(honest: Any) -> Any:
    """Lies may break the honest program that a liar runs underneath. It then falls silent."""
    try:
        yield from honest or ()
    except Exception:
        return
