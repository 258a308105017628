"""One round's messages of node programs: counted, merged, routed and delivered in bulk.

Sends come in order of sender. These loops run once per message, so the usual cases stay inside built-ins.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain, groupby, repeat
from operator import call, itemgetter, mul
from typing import Any

import msgpack

from distsim.engine.job import Report
from distsim.model.node import Send
from distsim.model.payload import SEVERAL, Frozen, seal, thaw
from distsim.network.part import Part

_MOST_WRITTEN_OUT = 15  # a longer display is compiled into a loop
_MOST_IDS_PER_SENDER = 16
_sender, _receivers, _payload, _size, _phase = map(itemgetter, range(5))


def account(sends: list[Send], report: Report) -> None:
    """Count every record as a message; `merge` takes back those that share an edge."""
    is_one_phase = len(set(map(_phase, sends))) == 1
    for phase, group in (
        [(sends[0][4], sends)] if is_one_phase else groupby(sorted(sends, key=_phase), _phase)
    ):
        sent = list(group)
        copies, sizes = list(map(len, map(_receivers, sent))), list(map(_size, sent))
        report.traffic[phase] = sum(copies), sum(map(mul, copies, sizes))
        report.sends += report.traffic[phase][0]
        report.largest = max(report.largest, max(sizes))


def merge(sends: list[Send], report: Report, packer: msgpack.Packer) -> list[Send]:
    """Make one message, a list, of all that a node sent on one edge."""
    if len(set(map(_sender, sends))) == len(sends):
        return sends
    merged: list[Send] = []
    for sender, group in groupby(sends, _sender):
        own = list(group)
        if len(own) == 1 or len(set().union(*map(_receivers, own))) == sum(map(len, map(_receivers, own))):
            merged += own
            continue
        by_receiver: dict[int, list[Send]] = defaultdict(list)
        for send in own:
            for receiver in send[1]:
                by_receiver[receiver].append(send)
        for receiver, (first, *later) in by_receiver.items():
            payload = first[2]
            if later:
                payload = Frozen(SEVERAL, seal([thaw(send[2]) for send in (first, *later)], packer)[0].data)
            size = first[3] + sum(map(_size, later))
            merged.append((sender, (receiver,), payload, size, first[4]))
            report.largest = max(report.largest, size)
            for phase in map(_phase, later):
                report.traffic[phase] = report.traffic[phase][0] - 1, report.traffic[phase][1]
    return merged


def route(sends: list[Send], part: Part) -> dict[int, list[Send]]:
    """A broadcast goes to another shard once, with the receivers that live there."""
    if part.is_whole:
        return {0: sends}
    first_ids, shards = part.partition.first_ids, part.partition.shards
    low, high = int(part.ids[0]), int(part.ids[part.segments[0].positions.stop - 1])
    groups: dict[int, list[Send]] = defaultdict(list)
    keep = groups[part.index].append
    for send in sends:
        receivers = send[1]
        if low <= receivers[0] and receivers[-1] <= high:
            keep(send)
            continue
        while receivers:
            after = bisect_right(first_ids, receivers[0])
            end = bisect_left(receivers, first_ids[after]) if after < len(first_ids) else len(receivers)
            groups[(after - 1) % shards].append((send[0], receivers[:end], send[2], send[3], ""))
            receivers = receivers[end:]
    return {shard: group for shard, group in groups.items() if group}


def deliver(groups: list[list[Send]], several: set[tuple[int, int]]) -> dict[int, dict[int, Any]]:
    """Adds to `several` each receiver and sender whose message is a list of sends."""
    inboxes: dict[int, dict[int, Any]] = defaultdict(dict)
    for sends in groups:
        for sender, receivers, payload, _, _ in sends:
            if type(payload) is Frozen:
                for receiver in receivers:
                    inboxes[receiver][sender] = thaw(payload)
                if payload.code == SEVERAL:
                    several.add((receivers[0], sender))
            else:
                for receiver in receivers:
                    inboxes[receiver][sender] = payload
    return inboxes


class FullInboxes:
    """A round in which every node hears the same from each neighbour as its other neighbours do.

    Each inbox is made as its node resumes, which keeps it in the cache.
    """

    def __init__(self, part: Part, heard: Any) -> None:
        self._part, self._heard = part, heard

    @classmethod
    def of(cls, groups: list[list[Send]], part: Part) -> "FullInboxes | None":
        sends = groups[0] if len(groups) == 1 else list(chain.from_iterable(groups))
        if not sends or sum(map(len, map(_receivers, sends))) != len(part.neighbor_ids):
            return None
        senders, payloads = list(map(_sender, sends)), list(map(_payload, sends))
        if Frozen in set(map(type, payloads)) or len(set(senders)) < len(sends):
            return None
        is_by_id = part.is_whole and (senders[0], senders[-1]) == (0, len(senders) - 1)
        return cls(part, payloads if is_by_id else _by_sender(senders, payloads))

    def __iter__(self) -> Iterator[dict[int, Any]]:
        neighbors = self._part.neighbor_tuples
        return map(call, map(_inbox_maker, map(len, neighbors)), repeat(self._heard), neighbors)


def _by_sender(senders: list[int], payloads: list[Any]) -> list[Any] | dict[int, Any]:
    """A list is quicker to look up, where the ids are dense enough for one."""
    if min(senders) < 0 or max(senders) > _MOST_IDS_PER_SENDER * len(senders):
        return dict(zip(senders, payloads, strict=True))
    heard = [None] * (max(senders) + 1)
    for sender, payload in zip(senders, payloads, strict=True):
        heard[sender] = payload
    return heard


@cache
def _inbox_maker(degree: int) -> Callable[..., dict[int, Any]]:
    """A dict display is twice as fast as any loop, so one is written out for each small degree."""
    if not 0 < degree <= _MOST_WRITTEN_OUT:
        return _any_inbox
    names, scope = [f"id{rank}" for rank in range(degree)], dict[str, Any]()
    entries = ", ".join(f"{name}: heard[{name}]" for name in names)
    exec(f"def make(heard, ids):\n    {', '.join(names)}, = ids\n    return {{{entries}}}", scope)
    return scope["make"]


def _any_inbox(heard: Any, ids: tuple[int, ...]) -> dict[int, Any]:
    return {id: heard[id] for id in ids}


def deliver_in_any_order(sends: list[Send], several: set[tuple[int, int]]) -> dict[int, dict[int, Any]]:
    """The same for single receivers, where several messages may arrive at once: they become one list."""
    inboxes: dict[int, dict[int, Any]] = defaultdict(dict)
    for sender, (receiver,), payload, _, _ in sends:
        inbox, link, value = inboxes[receiver], (receiver, sender), thaw(payload)
        is_list = type(payload) is Frozen and payload.code == SEVERAL
        if sender in inbox:
            value = (inbox[sender] if link in several else [inbox[sender]]) + (value if is_list else [value])
        if is_list or sender in inbox:
            several.add(link)
        inbox[sender] = value
    return inboxes
