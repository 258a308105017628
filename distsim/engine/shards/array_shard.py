"""Runs one array program for all nodes of a shard."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from distsim.engine.channel.array_channel import ArrayChannel
from distsim.engine.job import Job, Mail, ProgramError, Report
from distsim.engine.meters import Activity, Traffic
from distsim.engine.shards.shard import NAMED_IN_A_STALL, Shard
from distsim.model.inbox import Inbox
from distsim.model.node import showable
from distsim.model.nodes import Nodes, Outgoing
from distsim.model.payload import new_packer
from distsim.model.rules import Sleep, as_generator, bad_yield
from distsim.network.attributes import rows
from distsim.network.part import Part
from distsim.user_code import is_interruption, paused_line


class ArrayShard(Shard):
    channel: ArrayChannel

    def __init__(self, part: Part, job: Job, inputs: Mapping[str, Any]) -> None:
        super().__init__(part, job, ArrayChannel(part, job))
        self._nodes = Nodes(part, inputs, job.node_coins, job.phase, job.wiring.links, job.max_sends)
        self._generator = as_generator(job.program)(self._nodes, **copy.deepcopy(job.constants))
        self._sleep = Sleep(0)
        self._halted = False
        self._output: Any = None
        self._has_timer = False
        self._noted: dict[tuple[int, str], str] = {}
        self._erased: dict[int, Any] = {}  # the outputs that nodes had when they crashed
        self._erased_until = 0

    def step(self, now: int, mail: Iterable[tuple[int, Mail]]) -> tuple[Report, dict[int, Mail]]:
        self._nodes.awake = None
        report, sent = super().step(now, mail)
        if self._nodes.awake is not None:
            report.awake = int(self._nodes.awake)
        return report, sent

    def compute(self, now: int, report: Report) -> list[Outgoing]:
        nodes, batches = self._nodes, self.channel.batches(now)
        if self.job.faults and self.job.faults.crashes:
            self.crashed_outputs(now)  # before the program computes on for those nodes
        nodes._finished = [] if self.job.meters else None
        if not self._halted and (batches or self._sleep.until == now):
            nodes._round = now
            nodes._notes = report.notes if self.job.trace else None
            self._resume(Inbox(self.part, batches, widths=dict(nodes._widths)) if now else None, now)
            if self.job.trace and nodes.output is not None:
                self._note_outputs(report)
        report.halted = self._halted
        if not self._halted:
            report.wake, report.phases = self._sleep.until, [] if self._sleep.is_idle else [nodes._phase]
            report.has_timer = self._has_timer
        outbox, nodes._outbox = nodes._outbox, []
        return outbox

    def activity(self, now: int, sent: Traffic) -> Activity:
        marked = self._nodes._finished
        return Activity(now, None, self.part.ids[np.concatenate(marked)] if marked else None, sent)

    def outputs(self, is_midway: bool) -> Any:
        if is_midway and self._nodes.output is None:  # which shards have returned depends on the sharding
            return None
        if not (is_midway or self._halted):  # it only relayed, and now hears that the run is over
            self._resume(None, self._nodes.round)
        return self._nodes.output if self._output is None else self._output

    def crashed_outputs(self, now: int) -> dict[int, Any]:
        output, crashed = self._nodes.output, self.channel.crashed_between(self._erased_until, now)
        self._erased_until = now
        named = output if isinstance(output, dict) else {"": output}
        columns = {
            key: each for key, each in named.items() if getattr(each, "shape", ())[:1] == self.part.ids.shape
        }
        if columns and len(crashed):
            values = rows(columns, crashed) if isinstance(output, dict) else columns[""][crashed].tolist()
            self._erased |= zip(self.part.ids[crashed].tolist(), values, strict=True)
        return self._erased

    def columns(self, is_midway: bool) -> dict[str, np.ndarray]:
        outputs = self.outputs(is_midway)
        return outputs if isinstance(outputs, dict) else {} if outputs is None else {"output": outputs}

    def waiting(self) -> tuple[list[int], bool]:
        mask: Any = self._sleep.waiting
        ids = self.part.ids if mask is None else self.part.ids[np.asarray(mask)]
        return ids[:NAMED_IN_A_STALL].tolist(), mask is not None

    def _resume(self, inbox: Inbox | None, now: int) -> None:
        try:
            request = self._generator.send(inbox)
        except StopIteration as stop:
            self._halted, self._output = True, stop.value
            return
        except BaseException as error:
            if is_interruption(error):
                raise
            raise ProgramError.caused_by(error) from error
        if request is not None and type(request) is not Sleep:
            raise ProgramError(bad_yield(request), paused_line(self._generator))
        self._sleep = request or Sleep(now + 1)
        self._has_timer = request is not None and request.until is not None

    def _note_outputs(self, report: Report) -> None:
        output, packer = self._nodes.output, new_packer()
        for key, values in output.items() if isinstance(output, dict) else [("output", output)]:
            for id, value in zip(self.part.ids.tolist(), np.atleast_1d(values).tolist(), strict=False):
                note = id, str(key), showable(value, packer)
                if self._noted.get(note[:2]) != repr(note):
                    self._noted[note[:2]] = repr(note)
                    report.notes.append(note)
