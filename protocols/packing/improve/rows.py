"""A constraint's part in local search: it says who would have to leave, and shares out its room."""

import numpy as np

from distsim import Inbox, Nodes, compiled

from ..problem.fit import room_in
from .words import COMPILE_FROM, NOBODY, Says, distinct

_MOST_VICTIMS = 64  # a row looks no further down its line, so that a step stays linear in its length


class Rows:
    """A shard's items come first, so its rows have the last ports. The arrays here cover only those."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes, is_item = nodes, nodes.input["is_item"]
        self._first = first = int(nodes.degrees[is_item].sum())
        self._owners, self._items = nodes.owners_of(np.s_[first:]), nodes.neighbors_of(np.s_[first:])
        self._sizes = nodes.port_input["size"][first:]
        self._capacities = room_in(nodes.input["capacity"])
        self._is_member = np.zeros(len(self._sizes), dtype=bool)
        self._keys, self._worths, self._quoted_losses = np.zeros((3, len(self._sizes)))
        self._quoted = np.full((2, len(self._sizes)), NOBODY, dtype=self._items.dtype)
        self._changed = [np.flatnonzero(~is_item)]
        self._victims = self._displacers = np.zeros(0, dtype=np.int64)

    def quote(self) -> None:
        """Tell each outside item its two main victims and its loss here, unless it knows them already."""
        if not self._changed:
            return
        ports = self._ports_of(np.concatenate(self._changed))
        self._changed, outside = [], ports[~self._is_member[ports]]
        main, second, main_worths, losses, _ = self._cover(outside, self._line_up(ports), is_exclusive=False)
        is_news = (main != self._quoted[0][outside]) | (second != self._quoted[1][outside])
        news = np.flatnonzero(is_news | (losses != self._quoted_losses[outside]))
        told, quote = outside[news], (main[news], second[news], main_worths[news], losses[news])
        self._quoted[0][told], self._quoted[1][told], _, self._quoted_losses[told] = quote
        self._nodes.send(quote, at=self._first + told, tag=Says.QUOTE)

    def grant(self, bids: Inbox) -> None:
        """Best bid first, each gets room and victims of its own. So any of the bidders may enter together."""
        self._victims = self._displacers = self._victims[:0]
        if not len(bids.ports):
            return
        bidders = bids.ports[np.lexsort((-bids.values, bids.receivers))] - self._first
        line = self._line_up(self._ports_of(bids.receivers))
        *_, losses, takers = self._cover(bidders, line, is_exclusive=True)
        self._victims, self._displacers = line[takers != NOBODY], bidders[takers[takers != NOBODY]]
        in_free_room = np.isfinite(losses)
        in_free_room[takers[takers != NOBODY]] = False
        nobody = np.full(np.count_nonzero(in_free_room), NOBODY)
        names = np.concatenate([self._items[self._victims], nobody])
        worths = np.concatenate([self._worths[self._victims], np.zeros(len(nobody))])
        ports = np.concatenate([self._displacers, bidders[in_free_room]])
        self._nodes.send((names, worths), at=self._first + ports, tag=Says.GRANT)

    def admit(self, present: Inbox) -> None:
        if len(present.ports):
            ports = present.ports - self._first
            self._is_member[ports] = True
            self._keys[ports], self._worths[ports] = present.values, present.field(1).values
            self._changed.append(present.receivers)

    def recommend(self, heirs: Inbox) -> None:
        """Pass on to each member the best offer of the items that only this member keeps out."""
        if not len(heirs.ports):
            return
        line = self._line_up(self._ports_of(heirs.receivers))
        members = self._owners[line].astype(np.int64) << 32 | self._items[line]
        named = heirs.receivers.astype(np.int64) << 32 | self._quoted[0][heirs.ports - self._first]
        by_offer = np.argsort(-heirs.values)  # of equal entries, intersect1d gives the first
        _, places, best = np.intersect1d(members, named[by_offer], return_indices=True)
        self._nodes.send(heirs.values[by_offer[best]], at=self._first + line[places], tag=Says.HEIR)

    def evict(self) -> None:
        """The victims of the bidders that did enter."""
        if len(leaving := self._victims[self._is_member[self._displacers]]):
            self._nodes.send(True, at=self._first + np.sort(leaving), tag=Says.EVICT)

    def release(self, gone: Inbox) -> None:
        if len(gone.ports):
            self._is_member[gone.ports - self._first] = False
            self._changed.append(gone.receivers)

    def _ports_of(self, rows: np.ndarray) -> np.ndarray:
        return self._nodes.ports_of(distinct(np.sort(rows))) - self._first

    def _line_up(self, ports: np.ndarray) -> np.ndarray:
        """The members among them, row by row, with the lowest key first."""
        members = ports[self._is_member[ports]]
        return members[np.lexsort((self._keys[members], self._owners[members]))]

    def _cover(self, asking: np.ndarray, line: np.ndarray, is_exclusive: bool) -> tuple[np.ndarray, ...]:
        known = self._owners, self._items, self._sizes, self._worths, self._capacities
        return _find_victims(asking, line, is_exclusive, *known)


@compiled(least=COMPILE_FROM)
def _find_victims(
    asking: np.ndarray,
    line: np.ndarray,
    is_exclusive: bool,
    owners: np.ndarray,
    items: np.ndarray,
    sizes: np.ndarray,
    worths: np.ndarray,
    capacities: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """For each asking port, members from the head of the line until it fits, less those then not needed.

    Gives the last two victims, the last one's worth and that of all, which is infinite if nothing makes room.
    If exclusive, no room or victim serves twice, and each place in the line gets the asker that took it.
    """
    main, second = np.full(len(asking), NOBODY), np.full(len(asking), NOBODY)
    main_worths, losses = np.zeros(len(asking)), np.zeros(len(asking))
    takers, picked = np.full(len(line), NOBODY), np.zeros(_MOST_VICTIMS, dtype=np.int64)
    row, head, end, room = -1, 0, 0, 0.0
    for asker in range(len(asking)):
        size = sizes[asking[asker]]
        if owners[asking[asker]] != row:
            row = owners[asking[asker]]
            while end < len(line) and owners[line[end]] < row:
                end += 1
            head, room = end, capacities[row]
            while end < len(line) and owners[line[end]] == row:
                room -= sizes[line[end]]
                end += 1
        while head < end and takers[head] != NOBODY:
            head += 1
        spare, count, place = room - size, 0, head
        while spare < 0 and place < end and count < _MOST_VICTIMS:
            if takers[place] == NOBODY:
                spare += sizes[line[place]]
                picked[count] = place
                count += 1
            place += 1
        if spare < 0:
            losses[asker] = np.inf
            continue
        for back in range(count - 1, -1, -1):
            victim = line[picked[back]]
            if sizes[victim] <= spare:
                spare -= sizes[victim]
                continue
            if main[asker] == NOBODY:
                main[asker], main_worths[asker] = items[victim], worths[victim]
            elif second[asker] == NOBODY:
                second[asker] = items[victim]
            losses[asker] += worths[victim]
            if is_exclusive:
                takers[picked[back]] = asker
        if is_exclusive:
            room = max(0.0, room - size)
    return main, second, main_worths, losses, takers
