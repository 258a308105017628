"""One round's messages of node programs: counted, merged and routed in bulk.

Sends come in order of sender. These loops run once per message, so the usual cases stay inside built-ins.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import groupby
from operator import itemgetter, mul

import msgpack

from distsim.engine.job import Report
from distsim.model.context import Send
from distsim.model.payload import SEVERAL, Frozen, seal, thaw
from distsim.network.part import Part

_sender, _receivers, _size, _phase = map(itemgetter, (0, 1, 3, 4))


def count_and_merge(sends: list[Send], report: Report, packer: msgpack.Packer) -> list[Send]:
    if not sends:
        return []
    _count(sends, report)
    return _merged(sends, report, packer)


def _count(sends: list[Send], report: Report) -> None:
    """Count every record as a message; `_merged` takes back those that share an edge."""
    is_one_phase = len(set(map(_phase, sends))) == 1
    for phase, group in (
        [(sends[0][4], sends)] if is_one_phase else groupby(sorted(sends, key=_phase), _phase)
    ):
        sent = list(group)
        copies, sizes = list(map(len, map(_receivers, sent))), list(map(_size, sent))
        report.traffic[phase] = sum(copies), sum(map(mul, copies, sizes))
        report.sends += report.traffic[phase][0]
        report.largest = max(report.largest, max(sizes))


def _merged(sends: list[Send], report: Report, packer: msgpack.Packer) -> list[Send]:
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
