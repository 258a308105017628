"""One round's records of an array program: merged into messages, and counted."""

from typing import Any, NamedTuple

import numpy as np

from distsim.engine.job import Report
from distsim.model.inbox import sort_stably
from distsim.model.nodes import Outgoing
from distsim.network.part import Part


class Merged(NamedTuple):
    """Records merged by place: a port, or a node whose message is the same on all its ports."""

    places: np.ndarray
    sizes: Any
    first_call: Any  # None if all calls have one phase, so that it does not matter


def merge(outbox: list[Outgoing]) -> Merged:
    places = outbox[0].places
    if len(outbox) == 1 and (outbox[0].is_broadcast or (places[1:] > places[:-1]).all()):
        return Merged(places, outbox[0].sizes, None)
    lengths = [len(call.places) for call in outbox]
    if sum(lengths) > 2048 and len({call.phase for call in outbox}) == 1:
        low = min(call.places.min(initial=2**62) for call in outbox)
        span = max(call.places.max(initial=0) for call in outbox) + 1 - low
        if span < 8 * sum(lengths):  # then a table is quicker than a sort
            table = np.zeros(span, dtype=np.int64)
            for call in outbox:
                np.add.at(table, call.places - low, np.asarray(call.sizes, dtype=np.int64))
            places = np.flatnonzero(table > 0)
            return Merged(places + low, table[places], None)
    ends = np.cumsum(lengths)
    sizes = np.empty(ends[-1], dtype=np.int64)
    for call, end, length in zip(outbox, ends, lengths, strict=True):
        sizes[end - length : end] = call.sizes
    places, order = sort_stably(np.concatenate([call.places for call in outbox]))
    is_first = np.ones(len(places), dtype=bool)
    is_first[1:] = places[1:] != places[:-1]
    starts = is_first.nonzero()[0]
    first_call = ends.searchsorted(order[starts], side="right")
    return Merged(places[starts], np.add.reduceat(sizes[order], starts), first_call)


def count(outbox: list[Outgoing], messages: Merged, part: Part, report: Report) -> None:
    local = part.local
    is_everyone = outbox[0].is_broadcast and len(messages.places) == len(local)
    if outbox[0].is_broadcast:
        edges = degrees_of(part, messages.places)
        report.awake = part.speaker_count if is_everyone else int(np.count_nonzero(edges))
    else:
        edges = np.ones(len(messages.places), dtype=np.int64)
        owners = local.owners[messages.places]
        report.awake = int(np.count_nonzero(owners[1:] != owners[:-1])) + bool(len(owners))
    if not report.awake:
        return
    alone = len(outbox) == 1
    if messages.first_call is None:
        counts: Any = [edges.sum()] + [0] * (len(outbox) - 1)
    else:
        counts = np.bincount(messages.first_call, edges, len(outbox))
    for call, messages_begun in zip(outbox, counts, strict=True):
        degrees = None
        if call.is_broadcast:
            degrees = edges if alone else degrees_of(part, call.places)
        records = len(call.places) if degrees is None else int(messages_begun if alone else degrees.sum())
        report.sends += records
        if isinstance(call.sizes, int):
            size = call.sizes * records
        else:
            size = call.sizes.sum() if degrees is None else np.einsum("i,i", call.sizes, degrees)
        if size or messages_begun:
            before = report.traffic.get(call.phase, (0, 0))
            report.traffic[call.phase] = before[0] + int(messages_begun), before[1] + int(size)
    sizes = messages.sizes
    if not isinstance(sizes, int):
        sizes = (sizes if report.awake == len(edges) else sizes[edges > 0]).max()
    report.largest = int(sizes)


def degrees_of(part: Part, nodes: np.ndarray) -> np.ndarray:
    degrees = part.local.out_degrees
    is_run = len(nodes) and nodes[-1] - nodes[0] == len(nodes) - 1
    return degrees[nodes[0] : nodes[-1] + 1] if is_run else degrees[nodes]
