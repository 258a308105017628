"""Runs one generator per node behind the shard interface."""

import copy
import heapq
import random
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from distsim.adapters.subroutine import run_call
from distsim.engine.channel.tuple_channel import TupleChannel
from distsim.engine.job import Job, ProgramError, Report
from distsim.engine.meters import Activity, Traffic
from distsim.engine.shards.shard import NAMED_IN_A_STALL, Shard
from distsim.engine.shards.waiters import Waiters
from distsim.engine.shards.whereabouts import whereabouts
from distsim.model.context import NodeContext, Send
from distsim.model.encoding import SCALARS
from distsim.model.node import Node, showable
from distsim.model.rules import RELEASED, Barrier, BrokenRule, Sleep, as_generator, bad_yield
from distsim.model.wired_node import WiredNode
from distsim.network.attributes import RESERVED
from distsim.network.part import Part
from distsim.user_code import frames_of, is_interruption, paused_line


class Absent:
    """Stands for the output of a node that is Byzantine, or that crashed before it halted."""


class NodeShard(Shard):
    channel: TupleChannel

    def __init__(self, part: Part, job: Job, inputs: Mapping[str, Any]) -> None:
        self._context = context = NodeContext(
            part.local, inputs, job.node_coins, job.wiring, job.max_sends, job.known, run_call
        )
        super().__init__(part, job, TupleChannel(part, job, context))
        self._ids: list[int] = part.ids.tolist()
        context.live_in_phase[job.phase] = len(self._ids)
        is_plain = job.wiring.is_plain and set(RESERVED).isdisjoint(part.local.port_data)
        self._style, self._program = Node if is_plain else WiredNode, as_generator(job.program)
        # A list shared by all nodes would be a channel that nobody counts.
        self._shares_constants = SCALARS.issuperset(map(type, job.constants.values()))
        self._live = dict(zip(self._ids, map(self._new_node, range(len(self._ids))), strict=True))
        self._outputs: dict[int, Any] = {}
        self._ready = list(self._ids)
        self._asleep: dict[int, int | None] = {}
        self._deaf: set[int] = set()  # of those asleep
        self._waiters = Waiters(context)
        self._released: list[int] | None = (
            None  # set for a step in which a barrier opens, and no round passes
        )
        self._listeners: list[int] = []  # in the last step
        self._halted: list[int] = []  # likewise
        self._alarms: list[tuple[int, int]] = []
        self._noted: dict[int, str] = {}
        self._shuffler = None if job.shuffle is None else random.Random(job.shuffle)

    def compute(self, now: int, report: Report) -> list[Send]:
        context, self._halted = self._context, []
        context.round, context.several = now, set()
        context.notes = report.notes if self.job.trace else None
        context.lines = [] if self.job.overflows_by("error") else None
        try:
            inboxes = self._receive(now, report)
        except BrokenRule as broken:  # a payload's class is unknown here
            raise ProgramError(str(broken), "", self._ids[0]) from None
        awake = self._awake(now, inboxes) if self._released is None else self._let_go(inboxes)
        for id in awake if self._waiters.barriers else ():
            self._waiters.remove(id)
        report.awake = len(awake)
        if self._shuffler:
            self._shuffler.shuffle(awake)
        for id in awake if self.job.wiring.anonymous else ():
            inboxes[id] = inboxes[id] and self._live[id][0]._renumbered(inboxes[id])
        watched = [self._live[id][0] for id in awake] if self.job.trace else ()
        self._resume(awake, inboxes if now or self._released is not None else None)
        self._released = None
        report.calls, report.declared, context.calls, context.declared = (
            context.calls,
            context.declared,
            [],
            {},
        )
        for node in watched:
            self._note_output(node, report)
        sends = context.take_outbox()
        if self._shuffler:
            self._ready.sort()
            sends.sort(key=itemgetter(0))
        sends = self._getting_out(sends, now, report)
        self._describe(now, report)
        return sends

    def release(self, barrier: Barrier) -> None:
        """The next step resumes the nodes that wait there, and no others."""
        waiting = self._waiters.barriers.items()
        self._released = sorted(id for id, own in waiting if own == barrier and id in self._live)

    def activity(self, now: int, sent: Traffic) -> Activity:
        is_honest = ~np.isin(sent.senders, self._context.liars)
        listened, finished = (np.array(each, dtype=np.int64) for each in (self._listeners, self._halted))
        return Activity(now, listened, finished, Traffic(*(column[is_honest] for column in sent)))

    def outputs(self, is_midway: bool) -> list[Any]:
        return list(map(self._output_of, self._ids))

    def columns(self, is_midway: bool) -> dict[str, np.ndarray]:
        outputs = (None if each is Absent else each for each in self.outputs(is_midway))
        return {"output": np.fromiter(outputs, dtype=object, count=len(self._ids))}

    def waiting(self) -> tuple[list[int], bool]:
        return heapq.nsmallest(
            NAMED_IN_A_STALL, self._live.keys() - self._context.liars - self._waiters.barriers.keys()
        ), True

    def _new_node(self, position: int) -> tuple[Node, Any]:
        neighbors = self.part.neighbor_tuples[position]
        node = self._style(self._context, position, self._ids[position], neighbors, self.job.phase)
        return node, self._program(
            node, **(self.job.constants if self._shares_constants else self._constants())
        )

    def _note_output(self, node: Node, report: Report) -> None:
        if node.output is not None or node._id in self._noted:
            output = showable(self._outputs.get(node._id, node.output), self._context.packer)
            if self._noted.get(node._id) != repr(output):
                self._noted[node._id] = repr(output)
                report.notes.append((node._id, "output", output))

    def _constants(self) -> Mapping[str, Any]:
        return copy.deepcopy(self.job.constants)

    def _output_of(self, id: int) -> Any:
        return self._outputs[id] if id in self._outputs else self._live[id][0].output

    def _receive(self, now: int, report: Report) -> Any:
        is_everyone_due = len(self._ready) == len(self._ids) and not self._shuffler
        return self.channel.inboxes(now, is_everyone_due and self.job.wiring.is_plain)

    def _getting_out(self, sends: list[Send], now: int, report: Report) -> list[Send]:
        return sends

    def _awake(self, now: int, inboxes: dict[int, dict[int, Any]]) -> list[int]:
        """The nodes to resume, in order. A deaf sleeper among them gets an empty inbox."""
        asleep, alarms, deaf = self._asleep, self._alarms, self._deaf
        awake = self._listeners = self._ready
        self._ready = []
        if asleep:
            woken = {id for id in inboxes if id in asleep and id not in deaf}
            while alarms and alarms[0][0] <= now:
                until, id = heapq.heappop(alarms)
                if asleep.get(id) == until:
                    woken.add(id)
            for id in woken:
                del asleep[id]
            awake += woken
            awake.sort()
        if deaf:
            self._listeners = [id for id in awake if id not in deaf]
            for id in deaf.intersection(awake):
                inboxes[id] = {}
                deaf.remove(id)
        return awake

    def _let_go(self, inboxes: dict[int, Any]) -> list[int]:
        released, self._listeners = self._released or [], []
        for id in released:
            inboxes[id] = RELEASED
            del self._asleep[id]
            self._deaf.discard(id)
        return released

    def _resume(self, awake: list[int], inboxes: Any) -> None:
        context, live, stay_ready = self._context, self._live, self._ready.append
        in_order: Any = [None] * len(awake) if inboxes is None else inboxes
        if isinstance(inboxes, dict):
            in_order = map(inboxes.__getitem__, awake)
        for id, context.inbox in zip(awake, in_order, strict=True):
            try:
                request = live[id][1].send(context.inbox)
            except StopIteration as stop:
                self._halt(id, stop.value)
                continue
            except BaseException as error:
                if is_interruption(error):
                    error.add_note(whereabouts(frames_of(error)))
                    raise
                raise ProgramError.caused_by(error, id) from error
            if request is None:
                stay_ready(id)
            elif type(request) is Sleep:
                self._asleep[id] = request.until
                if request.until is not None:
                    heapq.heappush(self._alarms, (request.until, id))
                if request.is_deaf:
                    self._deaf.add(id)
                if request.barrier:
                    self._waiters.add(id, request.barrier, live[id][0]._phase)
            else:
                raise ProgramError(bad_yield(request), paused_line(live[id][1]), id)

    def _halt(self, id: int, output: Any) -> None:
        node, _ = self._live.pop(id)
        self._waiters.remove(id)
        self._context.live_in_phase[node._phase] -= id not in self._context.liars
        self._halted.append(id)
        self._outputs[id] = node.output if output is None else output

    def _describe(self, now: int, report: Report) -> None:
        alarms = self._alarms
        while alarms and self._asleep.get(alarms[0][1]) != alarms[0][0]:
            heapq.heappop(alarms)
        report.wake = now + 1 if self._ready else alarms[0][0] if alarms else None
        report.has_timer, report.halted = bool(alarms), not self._live
        if self._waiters.barriers or self._context.liars:
            honest = len(self._live) - sum(id in self._live for id in self._context.liars)
            report.are_all_waiting = self._waiters.honest_count == honest
            report.barrier = self._waiters.deepest
        report.phases = [name for name, live in self._context.live_in_phase.items() if live]
