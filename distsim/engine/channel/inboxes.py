"""Makes the inboxes of node programs from the messages that arrive in one round, in order of sender."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter
from typing import Any

from distsim.model.context import Send
from distsim.model.payload import SEVERAL, Frozen, thaw
from distsim.network.part import Part

_MOST_IDS_PER_SENDER = 16
_sender, _receivers, _payload = map(itemgetter, range(3))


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


def full_inboxes(groups: list[list[Send]], part: Part) -> Iterator[dict[int, Any]] | None:
    """For a round in which every predecessor of every node has broadcast one immutable payload; else None.

    Each inbox is then made just as its node resumes, which keeps it in the cache.
    """
    sends = groups[0] if len(groups) == 1 else list(chain.from_iterable(groups))
    if not sends or sum(map(len, map(_receivers, sends))) != len(part.inward.slots):
        return None
    senders, payloads = list(map(_sender, sends)), list(map(_payload, sends))
    if Frozen in set(map(type, payloads)) or len(set(senders)) < len(sends):
        return None
    heard = _by_sender(senders, payloads)
    return ({id: heard[id] for id in neighbors} for neighbors in part.predecessor_tuples)


def _by_sender(senders: list[int], payloads: list[Any]) -> list[Any] | dict[int, Any]:
    """A list is quicker to look up, where the ids are dense enough for one."""
    if min(senders) < 0 or max(senders) > _MOST_IDS_PER_SENDER * len(senders):
        return dict(zip(senders, payloads, strict=True))
    heard = [None] * (max(senders) + 1)
    for sender, payload in zip(senders, payloads, strict=True):
        heard[sender] = payload
    return heard
