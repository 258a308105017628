"""Runs one array program for all nodes of a shard."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from distsim.engine.channel.array_routes import receive, route
from distsim.engine.channel.fates import Links
from distsim.engine.clock import NEVER
from distsim.engine.job import Job, Mail, ProgramError, Report
from distsim.engine.shards.shard import NAMED_IN_A_STALL, Shard, as_generator, bad_yield
from distsim.model.inbox import Batch, Inbox, sort_stably
from distsim.model.node import showable
from distsim.model.nodes import Nodes, Outgoing, on_ports
from distsim.model.payload import new_packer
from distsim.model.rules import Sleep, too_large
from distsim.network.part import Part
from distsim.user_code import is_interruption, paused_line, show_line


class _Messages(NamedTuple):
    """Records merged by place: a port, or a node whose message is the same on all its ports."""

    places: np.ndarray
    sizes: Any
    first_call: Any  # None if all calls have one phase, so that it does not matter


class ArrayShard(Shard):
    def __init__(self, part: Part, job: Job, inputs: Mapping[str, Any]) -> None:
        super().__init__(part, job)
        self._nodes = Nodes(part, inputs, job.coins, job.phase, job.wiring.links)
        self._generator = as_generator(job.program)(self._nodes, **copy.deepcopy(job.constants))
        self._sleep = Sleep(0)
        self._halted = False
        self._output: Any = None
        self._has_timer = False
        self._noted: dict[tuple[int, str], str] = {}
        if job.faults:
            ids, rounds = job.faults.first_crashes()
            self._crash_round = np.full(len(part.ids), NEVER)
            is_here = np.isin(ids, part.ids)
            self._crash_round[part.ids.searchsorted(ids[is_here])] = job.clock.stage_rounds(rounds[is_here])
            first = {each.node: each for each in reversed(job.faults.crashes)}
            self._partial = [each for each in first.values() if each.reaches != ()]

    def compute(self, now: int, arrived: list[Any], report: Report) -> dict[int, Mail]:
        nodes = self._nodes
        batches = [receive(batch, self.part) for group in arrived for batch in group]
        if self.links:
            batches = self._heard(batches, now)
        if batches or self._sleep.until == now:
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
        if outbox and (self.job.wiring.links or self.part.local.is_directed):
            outbox = self._along_links(outbox)
        return self._dispatch(outbox, now, report) if outbox else {}

    def outputs(self) -> Any:
        if not self._halted and self._sleep.is_idle:  # it only relayed, and now hears that the run is over
            self._resume(None, self._nodes.round)
        return self.snapshot()

    def snapshot(self) -> Any:
        return self._nodes.output if self._output is None else self._output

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

    def _along_links(self, outbox: list[Outgoing]) -> list[Outgoing]:
        try:
            usable = self._nodes.can_send
        except Exception as error:  # in the user's function of the round
            raise ProgramError.caused_by(error) from error
        calls = [on_ports(call, self.part) for call in outbox]
        return [call.select(usable[call.places], call.places[usable[call.places]]) for call in calls]

    def _heard(self, batches: list[Batch], now: int) -> list[Batch]:
        owners = self.part.local.owners
        heard = (batch.select(self._crash_round[owners[batch.places]] > now) for batch in batches)
        return [batch for batch in heard if len(batch.places)]

    def _dispatch(self, outbox: list[Outgoing], now: int, report: Report) -> dict[int, Mail]:
        """Account for the outbox, and address it."""
        if self.links:
            outbox = [self._from_survivors(self.links, on_ports(call, self.part), now) for call in outbox]
        counted = outbox
        if self.job.trace or not all(call.is_broadcast for call in outbox):
            counted = [on_ports(call, self.part) for call in outbox]
        messages = _merge(counted)
        self._account(counted, messages, report)
        if not report.traffic:
            return {}
        if self.job.copy_size:
            report.copies = self._copies(messages.places, counted[0].is_broadcast)
        delays = copies = None
        if self.links:
            ends = (
                self.part.ids[self.part.local.owners[messages.places]],
                self.part.neighbor_ids[messages.places],
            )
            delays, copies = self.fates(self.links, messages.places, *ends, now, report)
        if self.job.trace:
            report.messages = self._traced(counted, messages, delays)
        groups: dict[tuple[int, int], list[Batch]] = defaultdict(list)
        for call in outbox:
            again = _by_delay(call, messages.places, copies) if report.faults.get("duplicated") else ()
            for delay, group in (*_by_delay(call, messages.places, delays), *again):
                for shard, batch in route(group, self.part):
                    groups[shard, delay].append(batch)
        mail: dict[int, Mail] = defaultdict(list)
        for (shard, delay), batches in groups.items():
            mail[shard].append((now + 1 + delay, batches))
        return mail

    def _from_survivors(self, links: Links, call: Outgoing, now: int) -> Outgoing:
        owners = self.part.local.owners[call.places]
        alive = self._crash_round[owners] > now + 1
        for crash in self._partial:
            if self.job.clock.stage_round(crash.round) == now + 1:
                own = self.part.ids[owners] == crash.node
                alive[own] = links.last_heard_by(crash, self.part.neighbor_ids[call.places[own]])
        return call.select(alive, call.places[alive])

    def _account(self, outbox: list[Outgoing], messages: _Messages, report: Report) -> None:
        local = self.part.local
        is_everyone = outbox[0].is_broadcast and len(messages.places) == len(local)
        if outbox[0].is_broadcast:
            copies = self._degrees(messages.places)
            report.awake = len(self.part.connected) if is_everyone else int(np.count_nonzero(copies))
        else:
            copies = np.ones(len(messages.places), dtype=np.int64)
            owners = local.owners[messages.places]
            report.awake = int(np.count_nonzero(owners[1:] != owners[:-1])) + bool(len(owners))
        if not report.awake:
            return
        alone = len(outbox) == 1
        if messages.first_call is None:
            counts: Any = [len(local.neighbors) if is_everyone else copies.sum()] + [0] * (len(outbox) - 1)
        else:
            counts = np.bincount(messages.first_call, copies, len(outbox))
        for call, count in zip(outbox, counts, strict=True):
            degrees = self._degrees(call.places) if call.is_broadcast else None
            records = len(call.places) if degrees is None else int(count if alone else degrees.sum())
            report.sends += records
            if isinstance(call.sizes, int):
                size = call.sizes * records
            else:
                size = call.sizes.sum() if degrees is None else np.einsum("i,i", call.sizes, degrees)
            if size or count:
                before = report.traffic.get(call.phase, (0, 0))
                report.traffic[call.phase] = before[0] + int(count), before[1] + int(size)
        sizes = messages.sizes
        if not isinstance(sizes, int):
            sizes = (sizes if report.awake == len(copies) else sizes[copies > 0]).max()
        report.largest = int(sizes)
        if self.job.bandwidth is not None and 8 * report.largest > self.job.bandwidth:
            raise self._over_bandwidth(outbox, messages, copies, self.job.bandwidth)

    def _degrees(self, nodes: np.ndarray) -> np.ndarray:
        degrees = self.part.local.degrees
        is_run = len(nodes) and nodes[-1] - nodes[0] == len(nodes) - 1
        return degrees[nodes[0] : nodes[-1] + 1] if is_run else degrees[nodes]

    def _copies(self, places: np.ndarray, is_broadcast: bool) -> list[int]:
        senders = places[self._degrees(places) > 0] if is_broadcast else self.part.local.owners[places]
        return np.flatnonzero(np.bincount(self.part.ids[senders] // self.job.copy_size)).tolist()

    def _over_bandwidth(
        self, outbox: list[Outgoing], messages: _Messages, copies: np.ndarray, bandwidth: int
    ) -> ProgramError:
        sizes = np.broadcast_to(messages.sizes, len(copies))
        first = np.flatnonzero((sizes > bandwidth // 8) & (copies > 0))[0]
        place = messages.places[first]
        last_call = next(call for call in reversed(outbox) if place in call.places)
        port = self.part.local.offsets[place] if last_call.is_broadcast else place
        node, neighbor = self.part.ids[self.part.local.owners[port]], self.part.neighbor_ids[port]
        broken = too_large(int(sizes[first]), bandwidth, int(node), int(neighbor))
        return ProgramError.caused_by(broken, place=show_line(*last_call.line))

    def _traced(self, outbox: list[Outgoing], messages: _Messages, delays: Any) -> list[Any]:
        records: dict[int, list[Any]] = defaultdict(list)
        for call in outbox:
            fields = [values.tolist() for values in call.columns]
            payloads: Any = zip(*fields, strict=True) if call.is_tuple else fields[0]
            for port, payload in zip(call.places.tolist(), payloads, strict=True):
                tag = getattr(call.tag, "name", call.tag)
                records[port].append(payload if tag is None else {str(tag).lower(): payload})
        ports = messages.places
        columns = (
            self.part.ids[self.part.local.owners[ports]].tolist(),
            self.part.neighbor_ids[ports].tolist(),
            [sent[0] if len(sent) == 1 else sent for sent in map(records.__getitem__, ports.tolist())],
            (8 * np.broadcast_to(messages.sizes, len(ports)).astype(int)).tolist(),
            [0] * len(ports) if delays is None else delays.tolist(),
        )
        return list(zip(*columns, strict=True))


def _merge(outbox: list[Outgoing]) -> _Messages:
    places = outbox[0].places
    if len(outbox) == 1 and (outbox[0].is_broadcast or (places[1:] > places[:-1]).all()):
        return _Messages(places, outbox[0].sizes, None)
    lengths = [len(call.places) for call in outbox]
    if sum(lengths) > 2048 and len({call.phase for call in outbox}) == 1:
        low = min(call.places.min(initial=2**62) for call in outbox)
        span = max(call.places.max(initial=0) for call in outbox) + 1 - low
        if span < 8 * sum(lengths):  # then a table is quicker than a sort
            table = np.zeros(span, dtype=np.int64)
            for call in outbox:
                np.add.at(table, call.places - low, np.asarray(call.sizes, dtype=np.int64))
            places = np.flatnonzero(table > 0)
            return _Messages(places + low, table[places], None)
    ends = np.cumsum(lengths)
    sizes = np.empty(ends[-1], dtype=np.int64)
    for call, end, length in zip(outbox, ends, lengths, strict=True):
        sizes[end - length : end] = call.sizes
    places, order = sort_stably(np.concatenate([call.places for call in outbox]))
    is_first = np.ones(len(places), dtype=bool)
    is_first[1:] = places[1:] != places[:-1]
    starts = is_first.nonzero()[0]
    first_call = ends.searchsorted(order[starts], side="right")
    return _Messages(places[starts], np.add.reduceat(sizes[order], starts), first_call)


def _by_delay(call: Outgoing, ports: np.ndarray, delays: np.ndarray | None) -> Iterator[tuple[int, Outgoing]]:
    if delays is None:
        yield 0, call
        return
    of_record = delays[ports.searchsorted(call.places)]
    for delay in np.unique(of_record[of_record >= 0]).tolist():
        records = np.flatnonzero(of_record == delay)
        yield delay, call.select(records, call.places[records])
