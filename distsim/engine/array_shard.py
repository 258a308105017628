"""Runs one array program for all nodes of a shard."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from distsim.engine.faults import Links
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
    show_line,
)
from distsim.model.inbox import Inbox, Parcel, sort_stably
from distsim.model.nodes import Batch, Nodes, on_ports
from distsim.model.part import Part
from distsim.model.rules import Sleep, too_large


class _Messages(NamedTuple):
    """Records merged by place: a port, or a node whose message is the same on all its ports."""

    places: np.ndarray
    sizes: Any
    first_batch: Any


class ArrayShard(Shard):
    def __init__(self, part: Part, job: Job, inputs: Mapping[str, np.ndarray]) -> None:
        super().__init__(part, job)
        self._nodes = Nodes(part, inputs, job.coins, job.phase)
        self._generator = as_generator(job.program)(self._nodes, **copy.deepcopy(job.constants))
        self._sleep = Sleep(0)
        self._halted = False
        self._output: Any = None

    def compute(self, now: int, arrived: list[Any], report: Report) -> dict[int, Mail]:
        nodes = self._nodes
        parcels = [parcel for bundle in arrived for parcel in bundle]
        if self.links:
            parcels = self._heard(self.links, parcels, now)
        if parcels or self._sleep.until == now:
            nodes._round = now
            nodes._notes = report.notes if self.job.trace else None
            self._resume(Inbox(self.part, parcels) if now else None, now)
        report.halted = self._halted
        if not self._halted:
            report.wake, report.phases = self._sleep.until, [nodes._phase]
        batches, nodes._outbox = nodes._outbox, []
        return self._post(batches, now, report) if batches else {}

    def outputs(self) -> Any:
        return self._output

    def waiting(self) -> tuple[list[int], bool]:
        mask: Any = self._sleep.waiting
        ids = self.part.ids if mask is None else self.part.ids[mask]
        return ids[:NAMED_IN_A_STALL].tolist(), mask is not None

    def _resume(self, inbox: Inbox | None, now: int) -> None:
        try:
            request = self._generator.send(inbox)
        except StopIteration as stop:
            self._halted, self._output = True, stop.value
            return
        except (Exception, SystemExit) as error:
            raise ProgramError.caused_by(error) from error
        if request is not None and type(request) is not Sleep:
            raise ProgramError(BAD_YIELD, paused_line(self._generator))
        self._sleep = request or Sleep(now + 1)

    def _heard(self, links: Links, parcels: list[Parcel], now: int) -> list[Parcel]:
        owners = self.part.local.owners
        heard = (_picked(parcel, links.crash_round[owners[parcel.places]] > now) for parcel in parcels)
        return [parcel for parcel in heard if len(parcel.places)]

    def _post(self, batches: list[Batch], now: int, report: Report) -> dict[int, Mail]:
        """Account for the batches and address them."""
        if self.links:
            batches = [self._from_survivors(self.links, on_ports(batch, self.part), now) for batch in batches]
        counted = batches
        if self.job.trace or not all(batch.is_broadcast for batch in batches):
            counted = [on_ports(batch, self.part) for batch in batches]
        messages = _merge(counted)
        self._account(counted, messages, report)
        if not report.traffic:
            return {}
        delays = self.fates(self.links, messages.places, now, report) if self.links else None
        if self.job.trace:
            report.messages = self._traced(counted, messages, delays)
        bundles: dict[tuple[int, int], list[Parcel]] = defaultdict(list)
        for batch in batches:
            for delay, group in _by_delay(batch, messages.places, delays):
                for shard, parcel in self._route(group):
                    bundles[shard, delay].append(parcel)
        mail: dict[int, Mail] = defaultdict(list)
        for (shard, delay), parcels in bundles.items():
            mail[shard].append((now + 1 + delay, parcels))
        return mail

    def _from_survivors(self, links: Links, batch: Batch, now: int) -> Batch:
        alive = np.flatnonzero(links.crash_round[self.part.local.owners[batch.places]] > now + 1)
        return batch.select(alive, batch.places[alive])

    def _account(self, batches: list[Batch], messages: _Messages, report: Report) -> None:
        local = self.part.local
        if batches[0].is_broadcast:
            copies = self._degrees(messages.places)
            report.awake = int(np.count_nonzero(copies))
        else:
            copies = np.ones(len(messages.places), dtype=np.int64)
            owners = local.owners[messages.places]
            report.awake = int(np.count_nonzero(owners[1:] != owners[:-1])) + bool(len(owners))
        if not report.awake:
            return
        alone = len(batches) == 1
        counts = [copies.sum()] if alone else np.bincount(messages.first_batch, copies, len(batches))
        for batch, count in zip(batches, counts, strict=True):
            if not batch.is_broadcast:
                size = batch.sizes * len(batch.places) if isinstance(batch.sizes, int) else batch.sizes.sum()
            elif isinstance(batch.sizes, int):
                size = batch.sizes * (count if alone else self._degrees(batch.places).sum())
            else:
                size = batch.sizes @ self._degrees(batch.places)
            if size:
                before = report.traffic.get(batch.phase, (0, 0))
                report.traffic[batch.phase] = before[0] + int(count), before[1] + int(size)
        sizes = messages.sizes
        if not isinstance(sizes, int):
            sizes = (sizes if report.awake == len(copies) else sizes[copies > 0]).max()
        report.largest = int(sizes)
        if self.job.bandwidth is not None and 8 * report.largest > self.job.bandwidth:
            raise self._over_bandwidth(batches, messages, copies, self.job.bandwidth)

    def _degrees(self, nodes: np.ndarray) -> np.ndarray:
        degrees = self.part.local.degrees
        return degrees if len(nodes) == len(degrees) else degrees[nodes]

    def _over_bandwidth(
        self, batches: list[Batch], messages: _Messages, copies: np.ndarray, bandwidth: int
    ) -> ProgramError:
        sizes = np.broadcast_to(messages.sizes, len(copies))
        first = np.flatnonzero((sizes > bandwidth // 8) & (copies > 0))[0]
        place = messages.places[first]
        last_call = next(batch for batch in reversed(batches) if place in batch.places)
        port = self.part.local.offsets[place] if last_call.is_broadcast else place
        node, neighbor = self.part.ids[self.part.local.owners[port]], self.part.neighbor_ids[port]
        broken = too_large(int(sizes[first]), bandwidth, int(node), int(neighbor))
        return ProgramError.caused_by(broken, place=show_line(*last_call.line))

    def _route(self, batch: Batch) -> Iterator[tuple[int, Parcel]]:
        part = self.part
        tag = None if batch.tag is None else int(batch.tag)
        if batch.is_broadcast:
            senders = batch.places + part.first_node if part.first_node else batch.places
            parcel = Parcel(tag, True, senders, batch.columns)
            yield part.index, parcel
            for shard, border in part.borders.items():  # once per node, not once per edge
                nearest = border[np.minimum(border.searchsorted(batch.places), len(border) - 1)]
                if (crossing := nearest == batch.places).any():
                    yield shard, _picked(parcel, crossing)
            return
        parcel = Parcel(tag, False, part.opposite[batch.places], batch.columns)
        if part.is_whole:
            yield 0, parcel
            return
        shards = part.port_bounds.searchsorted(parcel.places, side="right") - 1
        for shard in np.unique(shards).tolist():
            theirs = _picked(parcel, shards == shard)
            yield shard, theirs._replace(places=theirs.places - part.port_bounds[shard])

    def _traced(self, batches: list[Batch], messages: _Messages, delays: Any) -> list[Any]:
        records: dict[int, list[Any]] = defaultdict(list)
        for batch in batches:
            fields = [values.tolist() for values in batch.columns]
            payloads: Any = zip(*fields, strict=True) if batch.is_tuple else fields[0]
            for port, payload in zip(batch.places.tolist(), payloads, strict=True):
                tag = getattr(batch.tag, "name", batch.tag)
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


def _merge(batches: list[Batch]) -> _Messages:
    places = batches[0].places
    if len(batches) == 1 and (batches[0].is_broadcast or (places[1:] > places[:-1]).all()):
        return _Messages(places, batches[0].sizes, None)
    lengths = [len(batch.places) for batch in batches]
    ends = np.cumsum(lengths)
    sizes = np.empty(ends[-1], dtype=np.int64)
    for batch, end, length in zip(batches, ends, lengths, strict=True):
        sizes[end - length : end] = batch.sizes
    places, order = sort_stably(np.concatenate([batch.places for batch in batches]))
    is_first = np.ones(len(places), dtype=bool)
    is_first[1:] = places[1:] != places[:-1]
    starts = is_first.nonzero()[0]
    first_batch = ends.searchsorted(order[starts], side="right")
    return _Messages(places[starts], np.add.reduceat(sizes[order], starts), first_batch)


def _by_delay(batch: Batch, ports: np.ndarray, delays: np.ndarray | None) -> Iterator[tuple[int, Batch]]:
    if delays is None:
        yield 0, batch
        return
    of_record = delays[ports.searchsorted(batch.places)]
    for delay in np.unique(of_record[of_record >= 0]).tolist():
        records = np.flatnonzero(of_record == delay)
        yield delay, batch.select(records, batch.places[records])


def _picked(parcel: Parcel, mask: np.ndarray) -> Parcel:
    return parcel._replace(places=parcel.places[mask], columns=tuple(each[mask] for each in parcel.columns))
