"""One round's messages of node programs: counted, merged, routed and delivered in bulk.

Posts come in order of sender. These loops run once per message, so the usual cases stay inside built-ins.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import groupby
from operator import itemgetter, mul
from typing import Any

import msgpack

from distsim.engine.shard import Report
from distsim.model.node import Post
from distsim.model.part import Part
from distsim.model.payload import Frozen, seal, thaw

_sender, _receivers, _size, _phase = map(itemgetter, (0, 1, 3, 4))


def account(posts: list[Post], report: Report) -> None:
    """Count every record as a message; `merge` takes back those that share an edge."""
    is_one_phase = len(set(map(_phase, posts))) == 1
    for phase, group in (
        [(posts[0][4], posts)] if is_one_phase else groupby(sorted(posts, key=_phase), _phase)
    ):
        sent = list(group)
        copies, sizes = list(map(len, map(_receivers, sent))), list(map(_size, sent))
        report.traffic[phase] = sum(copies), sum(map(mul, copies, sizes))
        report.largest = max(report.largest, max(sizes))


def merge(posts: list[Post], report: Report, packer: msgpack.Packer) -> list[Post]:
    """Make one message, a list, of all that a node sent on one edge."""
    if len(set(map(_sender, posts))) == len(posts):
        return posts
    merged: list[Post] = []
    for sender, group in groupby(posts, _sender):
        own = list(group)
        if len(own) == 1 or len(set().union(*map(_receivers, own))) == sum(map(len, map(_receivers, own))):
            merged += own
            continue
        by_receiver: dict[int, list[Post]] = defaultdict(list)
        for post in own:
            for receiver in post[1]:
                by_receiver[receiver].append(post)
        for receiver, (first, *later) in by_receiver.items():
            payload = seal([thaw(post[2]) for post in (first, *later)], packer)[0] if later else first[2]
            size = first[3] + sum(map(_size, later))
            merged.append((sender, (receiver,), payload, size, first[4]))
            report.largest = max(report.largest, size)
            for phase in map(_phase, later):
                report.traffic[phase] = report.traffic[phase][0] - 1, report.traffic[phase][1]
    return merged


def route(posts: list[Post], part: Part) -> dict[int, list[Post]]:
    """A broadcast goes to another shard once, with the receivers that live there."""
    if part.is_whole:
        return {0: posts}
    first_ids, low, high = part.first_ids, int(part.ids[0]), int(part.ids[-1])
    bundles: dict[int, list[Post]] = defaultdict(list)
    keep = bundles[part.index].append
    for post in posts:
        receivers = post[1]
        if low <= receivers[0] and receivers[-1] <= high:
            keep(post)
            continue
        while receivers:
            shard = bisect_right(first_ids, receivers[0])
            end = bisect_left(receivers, first_ids[shard]) if shard < len(first_ids) else len(receivers)
            bundles[shard - 1].append((post[0], receivers[:end], post[2], post[3], ""))
            receivers = receivers[end:]
    return {shard: bundle for shard, bundle in bundles.items() if bundle}


def deliver(bundles: list[list[Post]]) -> dict[int, dict[int, Any]]:
    inboxes: dict[int, dict[int, Any]] = defaultdict(dict)
    for posts in bundles:
        for sender, receivers, payload, _, _ in posts:
            if type(payload) is Frozen:
                for receiver in receivers:
                    inboxes[receiver][sender] = thaw(payload)
            else:
                for receiver in receivers:
                    inboxes[receiver][sender] = payload
    return inboxes
