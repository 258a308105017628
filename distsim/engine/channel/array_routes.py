"""Addresses an array program's records to shards, and finds their slots and ports on arrival."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from distsim.model.inbox import Batch
from distsim.model.nodes import Outgoing
from distsim.network.part import Border, Part


def route(call: Outgoing, part: Part) -> Iterator[tuple[int, Batch]]:
    batch = Batch(None if call.tag is None else int(call.tag), call.is_broadcast, None, (), 0, call.phase)
    if call.is_broadcast:
        for border in part.borders:  # once for each node, not for each edge
            records, ranks = _crossing(call.places, border)
            if len(ranks):
                columns = tuple(each[records] for each in call.columns)
                yield (
                    border.peer,
                    batch._replace(places=ranks, columns=columns, segment=border.segment.number),
                )
    elif part.is_whole:
        yield 0, batch._replace(places=call.places, columns=call.columns)
    elif len(call.places):
        which, ranks = (each[call.places] for each in part.crossings)
        batch = batch._replace(places=ranks, columns=call.columns)
        for number in np.flatnonzero(np.bincount(which)).tolist():
            border = part.borders[number]
            theirs = batch.select(np.flatnonzero(which == number))
            yield border.peer, theirs._replace(segment=border.segment.number)


def receive(batch: Batch, part: Part) -> Batch:
    places: Any = batch.places
    first = 0 if part.is_whole else part.first_slots[batch.segment]
    if not batch.is_broadcast:
        offsets, ports = part.listeners
        return batch._replace(places=ports[offsets[first] :][places])
    if not first:
        return batch
    is_run = isinstance(places, range)
    return batch._replace(
        places=range(first + places.start, first + places.stop) if is_run else first + places
    )


def _crossing(senders: np.ndarray, border: Border) -> tuple[Any, Any]:
    """Which of the rising senders the peer can hear, and their ranks in the border."""
    span = border.segment.positions
    low, high = senders.searchsorted((span.start, span.stop)).tolist()
    senders, nodes = senders[low:high], border.nodes
    if nodes is None:
        if low < high and senders[-1] - senders[0] == high - low - 1:
            return slice(low, high), range(senders[0] - span.start, senders[-1] + 1 - span.start)
        return slice(low, high), senders - span.start if span.start else senders
    if len(senders) > len(nodes):
        records = senders.searchsorted(nodes)
        ranks = np.flatnonzero(senders.take(records, mode="clip") == nodes)
        return low + records[ranks], ranks
    ranks = nodes.searchsorted(senders)
    records = np.flatnonzero(nodes.take(ranks, mode="clip") == senders)
    return low + records, ranks[records]
