"""The channel of array programs, in which a round's messages are columns of numbers."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from distsim.engine.channel import records
from distsim.engine.channel.array_routes import receive, route
from distsim.engine.channel.channel import Channel, Oversize, Timing
from distsim.engine.channel.fates import Fates
from distsim.engine.clock import NEVER
from distsim.engine.job import Job, Mail, ProgramError, Report
from distsim.engine.meters import Traffic
from distsim.model.inbox import Batch
from distsim.model.nodes import Outgoing, on_ports, usable_ports
from distsim.network.attributes import OUT
from distsim.network.part import Part


class _Messages(NamedTuple):
    calls: list[Outgoing]  # as they travel
    counted: list[Outgoing]  # the same, either all as broadcasts or all as sends on ports
    merged: records.Merged


class ArrayChannel(Channel[_Messages]):
    """An array program cannot stop for one node, so a crashed node computes on, and is cut off here."""

    def __init__(self, part: Part, job: Job) -> None:
        super().__init__(part, job)
        if job.faults:
            ids, rounds = job.faults.first_crashes()
            self._crash_round = np.full(len(part.ids), NEVER)
            is_here = np.isin(ids, part.ids)
            self._crash_round[part.ids.searchsorted(ids[is_here])] = job.clock.stage_rounds(rounds[is_here])
            first = {each.node: each for each in reversed(job.faults.crashes)}
            self._partial_crashes = [each for each in first.values() if each.reaches != ()]

    def crashed_between(self, first: int, last: int) -> np.ndarray:
        """The positions of the nodes whose first missed round is after `first`, and at most `last`."""
        return np.flatnonzero((first < self._crash_round) & (self._crash_round <= last))

    def batches(self, now: int) -> list[Batch]:
        """What arrives in this round."""
        batches = [receive(batch, self.part) for group in self._arrived(now) for batch in group]
        if not self.fates:
            return batches
        owners = self.part.local.owners
        heard = (batch.select(self._crash_round[owners[batch.places]] > now) for batch in batches)
        return [batch for batch in heard if len(batch.places)]

    def _counted(self, outbox: list[Outgoing], now: int, report: Report) -> _Messages | None:
        are_broadcasts = not self.lists_each_message and all(call.is_broadcast for call in outbox)
        # A broadcast that stays one value follows the arcs because its receivers ignore the other ports.
        if self.job.wiring.links or (self.part.local.has_one_way_arcs and not are_broadcasts):
            are_broadcasts = False
            outbox = self._along_links(outbox, now)
        if self.may_be_late:
            outbox = self._on_ports(outbox)
        if self.fates:
            outbox = [self._despite_crashes(self.fates, call, now) for call in outbox]
        counted = outbox if are_broadcasts else self._on_ports(outbox)
        messages = _Messages(outbox, counted, records.merge(counted))
        records.count(counted, messages.merged, self.part, report)
        if report.traffic and self.job.nodes_per_copy:
            report.copies = self._largest_by_copy(messages)
        return messages if report.traffic else None

    def _on_ports(self, calls: list[Outgoing]) -> list[Outgoing]:
        return [on_ports(call, self.part) for call in calls]

    def _along_links(self, outbox: list[Outgoing], now: int) -> list[Outgoing]:
        try:
            usable = usable_ports(self.part, self.job.wiring.links, now + 1)
        except Exception as error:  # in the user's function of the round
            raise ProgramError.caused_by(error) from error
        calls = self._on_ports(outbox)
        return [call.select(usable[call.places], call.places[usable[call.places]]) for call in calls]

    def _despite_crashes(self, fates: Fates, call: Outgoing, now: int) -> Outgoing:
        owners = self.part.local.owners[call.places]
        gets_out = self._crash_round[owners] > now + 1
        for crash in self._partial_crashes:
            if self.job.clock.stage_round(crash.round) == now + 1:
                own = self.part.ids[owners] == crash.node
                gets_out[own] = fates.last_heard_by(crash, self.part.neighbor_ids[call.places[own]])
        return call.select(gets_out, call.places[gets_out])

    def _first_ports(self, messages: _Messages) -> tuple[np.ndarray, np.ndarray]:
        """A port for each distinct message, and its bytes. A broadcast by a lone node is no message."""
        places, sizes, _ = messages.merged
        sizes = np.broadcast_to(sizes, len(places))
        if not messages.counted[0].is_broadcast:
            return places, sizes
        is_heard = records.degrees_of(self.part, places) > 0
        ports = self.part.local.offsets[places[is_heard]]
        if self.part.local.has_one_way_arcs:
            leading_out = np.flatnonzero(self.part.local.port_data[OUT])
            ports = leading_out[leading_out.searchsorted(ports)]
        return ports, sizes[is_heard]

    def _largest_by_copy(self, messages: _Messages) -> dict[int, int]:
        ports, sizes = self._first_ports(messages)
        copies = self.part.ids[self.part.local.owners[ports]] // self.job.nodes_per_copy
        starts = np.flatnonzero(np.diff(copies, prepend=-1))
        return dict(zip(copies[starts].tolist(), np.maximum.reduceat(sizes, starts).tolist(), strict=True))

    def _first_oversize(self, messages: _Messages, bandwidth: int) -> Oversize:
        ports, sizes = self._first_ports(messages)
        first = np.flatnonzero(sizes > bandwidth // 8)[0]
        port, owner = ports[first], self.part.local.owners[ports[first]]
        calls = (each for each in messages.counted if (owner if each.is_broadcast else port) in each.places)
        *_, last_call = calls
        ends = int(self.part.ids[owner]), int(self.part.neighbor_ids[port])
        return Oversize(*ends, 8 * int(sizes[first]), last_call.line)

    def _listed(self, messages: _Messages) -> tuple[np.ndarray, Traffic]:
        ports, sizes = self._first_ports(messages)
        senders = self.part.ids[self.part.local.owners[ports]]
        return ports, Traffic(senders, self.part.neighbor_ids[ports], 8 * sizes.astype(np.int64))

    def _payloads(self, messages: _Messages) -> list[Any]:
        by_port: dict[int, list[Any]] = defaultdict(list)
        for call in messages.counted:
            fields = [values.tolist() for values in call.columns]
            payloads: Any = zip(*fields, strict=True) if call.is_tuple else fields[0]
            tag = getattr(call.tag, "name", call.tag)
            for port, payload in zip(call.places.tolist(), payloads, strict=True):
                by_port[port].append(payload if tag is None else {str(tag).lower(): payload})
        sent = map(by_port.__getitem__, messages.merged.places.tolist())
        return [each[0] if len(each) == 1 else each for each in sent]

    def _routed(self, messages: _Messages, timing: Timing | None, now: int) -> dict[int, Mail]:
        groups: dict[tuple[int, int], list[Batch]] = defaultdict(list)
        for call in messages.calls:
            for delay, some in _by_delay(call, messages.merged.places, timing) if timing else [(0, call)]:
                for shard, batch in route(some, self.part):
                    groups[shard, delay].append(batch)
        mail: dict[int, Mail] = defaultdict(list)
        for (shard, delay), batches in groups.items():
            mail[shard].append((now + 1 + delay, batches))
        return mail


def _by_delay(call: Outgoing, ports: np.ndarray, timing: Timing) -> Iterator[tuple[int, Outgoing]]:
    message_of_record = ports.searchsorted(call.places)
    for delays in timing:  # of the messages, and then of their duplicates
        of_record = delays[message_of_record]
        for delay in np.unique(of_record[of_record >= 0]).tolist():
            chosen = np.flatnonzero(of_record == delay)
            yield delay, call.select(chosen, call.places[chosen])
