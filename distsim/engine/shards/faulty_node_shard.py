"""Node programs whose nodes crash, recover or lie. What happens to their messages is up to the channel."""

import copy
import heapq
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from distsim.engine.faults import Crash, Faults
from distsim.engine.job import Job, ProgramError, Report
from distsim.engine.shards.node_shard import Absent, NodeShard
from distsim.engine.trace import FAULT
from distsim.model.context import Send
from distsim.model.node import Node
from distsim.model.rules import as_generator
from distsim.network.part import Part

_AWAKE = -1  # in place of the round that a node sleeps until


class FaultyNodeShard(NodeShard):
    def __init__(self, part: Part, job: Job, inputs: Mapping[str, Any]) -> None:
        super().__init__(part, job, inputs)
        self._faults: Faults = job.faults or Faults()
        crashes = enumerate(each for each in self._faults.crashes if each.node in self._live)
        self._doomed = [(job.clock.stage_round(each.round), order, each) for order, each in crashes]
        self._down: dict[int, tuple[Node, Any, int | None, Crash]] = {}
        self._returns: list[tuple[int, int]] = []  # the last round missed, and the id
        self._erased: dict[int, Any] = {}  # the outputs of nodes that crashed for good, or start afresh
        assert self.channel.fates
        self._effects = self.channel.fates.effects
        self._liars = self._faults.liars
        self._context.liars = self._liars.nodes if self._liars else ()
        for id in self._context.liars:
            if id in self._live:
                self._corrupt(id)

    def crashed_outputs(self, now: int) -> dict[int, Any]:
        return self._erased

    def _corrupt(self, id: int) -> None:
        assert self._liars
        node, honest = self._live[id]
        self._context.live_in_phase[node._phase] -= 1
        if self._liars.program or self._liars.behavior == "silent":
            self._effects.add("byzantine")
        if program := self._liars.program:
            names = inspect.signature(program).parameters
            constants = {name: value for name, value in self._constants().items() if name in names}
            self._live[id] = node, _started(program, node, constants)
        else:
            self._live[id] = node, _until_it_fails(None if self._liars.behavior == "silent" else honest)

    def _receive(self, now: int, report: Report) -> dict[int, Any]:
        if not now and self.job.trace and self._released is None:
            report.notes += [(id, FAULT, "byzantine") for id in self._context.liars if id in self._live]
        self._crash(now, report)
        inboxes: Any = self.channel.inboxes(now, is_everyone_due=False)
        while self._returns and self._returns[0][0] <= now:
            self._recover(heapq.heappop(self._returns)[1], inboxes, report)
        return inboxes

    def _getting_out(self, sends: list[Send], now: int, report: Report) -> list[Send]:
        had_returned = {send[0] for send in sends if send[0] in self._outputs}
        # A barrier may still open before the next round, so a node that waits there crashes only then.
        senders = {send[0] for send in sends}
        crashes = self._crash(
            now + 1, report, spares=lambda id: id in self._waiters.barriers and id not in senders
        )
        report.interrupted = sorted(had_returned & crashes.keys())
        if self.job.trace:
            report.notes += [(id, "state", "crashed") for id in report.interrupted]
        self._effects.update(crashes[id].key for id in report.interrupted)
        return self.channel.despite_crashes(sends, crashes)

    def _crash(
        self, by_round: int, report: Report, spares: Callable[[int], bool] = lambda id: False
    ) -> dict[int, Crash]:
        """Returns the crashes that are due. They also cut the last sends of a node that has just halted."""
        due: dict[int, Crash] = {}
        spared = []
        while self._doomed and self._doomed[0][0] <= by_round:
            round, _, crash = doom = heapq.heappop(self._doomed)
            id = crash.node
            if spares(id):
                spared.append(doom)
                continue
            due.setdefault(id, crash)
            if id in self._down:
                crash = self._prolonged(crash, round)
            if id not in self._live:
                continue
            self._effects.add(crash.key)
            if self.job.trace:
                report.notes.append((id, "state", "crashed"))
            until, output = self._asleep.pop(id, _AWAKE), self._live[id][0].output
            is_erased = crash.rounds_down is None or crash.is_afresh
            if is_erased and output is not None and id not in self._context.liars:
                # After a restart it may live on in `node.stable`, and change there.
                self._erased[id] = copy.deepcopy(output) if crash.is_afresh else output
            if crash.rounds_down is None:
                self._halt(id, Absent)
            else:
                node, steps = self._live.pop(id)
                self._down[id] = node, steps, until, crash
                heapq.heappush(self._returns, (max(round, 1) + crash.rounds_down - 1, id))
        for doom in spared:
            heapq.heappush(self._doomed, doom)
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
        if crash.is_afresh and id not in self._context.liars:
            self._deaf.discard(id)
            self._waiters.remove(id)
            before, until = node, _AWAKE
            before.phase(self.job.phase)
            node, steps = self._new_node(before._position)
            node._draws, node._stable = before._draws, before.stable
        self._live[id] = node, steps
        inboxes[id] = None if inspect.getgeneratorstate(steps) == inspect.GEN_CREATED else {}
        self._effects.add(f"{crash.key}.recover")
        report.faults["recovered"] = report.faults.get("recovered", 0) + 1
        if self.job.trace:
            report.notes.append((id, FAULT, "recovered"))
        if until is not None and until <= self._context.round:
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
            *(max(at - 1, now + 1) for at, _, _ in self._doomed[:1]),
            *(at for at, _ in self._returns[:1]),
        ]
        report.wake = min((each for each in wakes if each is not None), default=None)
        report.halted &= not self._down
        report.are_all_waiting &= not self._down
        report.has_timer |= bool(self._down)

    def _output_of(self, id: int) -> Any:
        if id in self._context.liars:
            return Absent
        return self._down[id][0].output if id in self._down else super()._output_of(id)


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
