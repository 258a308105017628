"""An item's part in local search: when it bids, whether it enters, and how soon it would leave."""

import numpy as np

from distsim import Inbox, Nodes, compiled

from .style import Style
from .words import COMPILE_FROM, NOBODY, Says, distinct, firsts

_LEAST_WORTH = 0.1  # of the weight
_DARING = 0.25  # the share of a net loss that adds to the heat, so that a light item can oust a heavy one
_KEY_NOISE = 2.5  # keys vary by e to this power
_OFFER_NOISE = 0.01  # so that equal heirs take turns, and an offer tells who made it
_HOPELESS = 8  # times an item's weight: a loss at which it stops adding up
_GOLDEN_RATIO = 0x9E3779B9  # in 32 bits, for hashing


class Items:
    """A shard's items. When its clock is due, an outside item bids, and a chosen one draws a new key."""

    def __init__(self, nodes: Nodes, discount: float, style: Style) -> None:
        self._nodes, self._style = nodes, style
        count = int(np.count_nonzero(nodes.input["is_item"]))
        self._offsets = np.append(0, nodes.degrees[:count].cumsum())
        ports = int(self._offsets[-1])
        self.chosen = nodes.input["chosen"][:count].copy()
        self.weights, price = nodes.input["weight"][:count], nodes.input["price"][:count]
        self._warmth = np.sqrt(np.minimum(1, 2 * nodes.input["largest_share"][:count]))
        flattening = np.maximum(self.weights, 1e-300) ** (style.exponent - 1)
        self._scales = flattening * self.weights
        # Less a share of the LP's price for its room, so that a move which frees room gains by that.
        self._worths = flattening * np.maximum(self.weights - discount * price, _LEAST_WORTH * self.weights)
        self._merits = self.weights / np.maximum(price + self.weights / 1000, 1e-300)
        # A key matters only among many members, and a bulky item has few beside it.
        self._key_chances = 1 / (1 + np.minimum(nodes.input["total_share"][:count], 1e9)) ** 2
        self._victims = np.full((2, ports), NOBODY, dtype=np.int64)
        self._quotes = np.zeros((2, ports))  # the main victim's worth, and that of all
        self._due, self._rested, self._losses, self._chances, self._keys = np.zeros((5, count))
        self._has_one_victim = np.zeros(count, dtype=bool)
        self._allowances = np.full(count, -np.inf)  # the loss that a bidder of this step accepts
        self._stirred = [np.arange(count)]
        self._awake = self._bidders = self._yielding = np.zeros(0, dtype=np.int64)

    def settle(self, chosen: np.ndarray, at_face_value: bool) -> None:
        """All take this state, and tell their rows."""
        self._nodes.broadcast(True, at=np.flatnonzero(self.chosen & ~chosen), tag=Says.GONE)
        self.chosen, self._stirred = chosen.copy(), [np.arange(len(chosen))]
        self._rested[:] = 0
        if at_face_value:
            self._worths = self._scales = self.weights
        self._present(np.flatnonzero(chosen), "first key", int(at_face_value))

    def hear(self, quotes: Inbox) -> None:
        if len(ports := quotes.ports):
            self._victims[0][ports], self._victims[1][ports] = quotes.values, quotes.field(1).values
            self._quotes[0][ports], self._quotes[1][ports] = quotes.field(2).values, quotes.field(3).values
            self._stirred.append(distinct(quotes.receivers))

    def offer(self, step: int, temperature: float) -> None:
        """An item that a single victim keeps out offers to be its heir, through the rows that name it."""
        self._set_clocks(step, temperature)
        heirs = np.flatnonzero(self._has_one_victim & ~self.chosen)
        offers = self._worths[heirs] * (1 - _OFFER_NOISE * self._nodes.random("offer", at=heirs, draw=step))
        ports, offers = self._nodes.ports_of(heirs), offers.repeat(self._nodes.degrees[heirs])
        is_blocked = self._victims[0][ports] != NOBODY
        self._nodes.send(offers[is_blocked], at=ports[is_blocked], tag=Says.HEIR)

    def yield_to_heirs(self, offers: Inbox) -> None:
        """For one step, an item with an heir asks less in those rows where its heir does not need it gone."""
        if not len(offers.ports):
            return
        best = offers.max(0.0)
        heard = distinct(offers.receivers)
        self._yielding = heard[self.chosen[heard]]
        heirs_ports = offers.ports[offers.values == best[offers.receivers]]
        ports = np.setdiff1d(self._nodes.ports_of(self._yielding), heirs_ports, assume_unique=True)
        owners = self._nodes.owners_of(ports)
        asked = self._worths[owners] - self._style.heirs * np.minimum(best[owners], self._worths[owners])
        self._nodes.send((self._keys[owners], asked), at=ports, tag=Says.PRESENT)

    def bid(self, step: int, temperature: float) -> None:
        """The score is worth - loss - heat · ln(u), for a uniform u. It is sent if it is positive."""
        self._set_clocks(step, temperature)
        self._allowances[self._bidders] = -np.inf
        self._awake = awake = np.flatnonzero(self._due <= step)
        self._stirred = [awake]
        self._bidders = outside = awake[~self.chosen[awake]]
        if len(outside):
            # The clock has already drawn that u is below the chance.
            luck = (1 - self._nodes.random("bid", at=outside, draw=step)) * self._chances[outside]
            self._allowances[outside] = self._worths[outside] - self._heat(outside, temperature) * np.log(
                luck
            )
            scores = self._allowances[outside] - self._losses[outside]
            self._nodes.broadcast(scores[scores > 0], at=outside[scores > 0], tag=Says.BID)

    def enter(self, grants: Inbox, step: int) -> None:
        """A bidder enters if all its rows made room, and it can bear the loss of their distinct victims."""
        if len(grants.ports):
            is_first = firsts(grants.receivers)
            granted, group = grants.receivers[is_first], is_first.cumsum() - 1
            once = np.unique(group << 32 | grants.values + 1, return_index=True)[1]
            losses = np.bincount(group[once], grants.field(1).values[once])
            has_all = np.bincount(group[firsts(grants.ports)]) == self._nodes.degrees[granted]
            entering = granted[has_all & (losses < self._allowances[granted])]
            self.chosen[entering] = True
            self._nodes.note(at=entering, state="entered")
        members = self._awake[self.chosen[self._awake]]
        if len(self._yielding):  # they ask their full worth again
            members, self._yielding = np.union1d(members, self._yielding), self._yielding[:0]
        self._present(members, "key", step)

    def leave(self, evictions: Inbox, step: int, rests: bool) -> None:
        if len(evictions.ports):
            leaving = distinct(evictions.receivers)
            self.chosen[leaving] = False
            if rests:
                rest = np.ceil(self._style.rest * self._nodes.random("rest", at=leaving, draw=step))
                self._rested[leaving] = step + 1 + rest
            self._stirred.append(leaving)
            self._nodes.note(at=leaving, state="left")
            self._nodes.broadcast(True, at=leaving, tag=Says.GONE)

    def _present(self, members: np.ndarray, stream: str, draw: int) -> None:
        """With one key for all its rows, they tend to name the same victims."""
        if len(members):
            noise = np.exp(_KEY_NOISE * self._nodes.random(stream, at=members, draw=draw))
            self._keys[members] = keys = self._merits[members] * noise
            self._nodes.broadcast((keys, self._worths[members]), at=members, tag=Says.PRESENT)

    def _heat(self, at: np.ndarray, temperature: float) -> np.ndarray:
        """On each item's own scale, which needs no global constant. Small items run cooler."""
        scales = self._scales[at]
        net_loss = np.minimum(np.maximum(self._losses[at] - self._worths[at], 0), _HOPELESS * scales)
        return temperature * self._warmth[at] * (scales + _DARING * net_loss)

    def _set_clocks(self, step: int, temperature: float) -> None:
        """The wait for a coin that would be tossed each step, so that an item without news costs nothing."""
        at = distinct(np.sort(np.concatenate(self._stirred)))
        self._stirred = [at[:0]]
        if not len(at):
            return
        losses, victims = _estimate_losses(at, self._offsets, self._victims, self._quotes, self._scales)
        self._losses[at], self._has_one_victim[at] = losses, (victims == 1) & np.isfinite(losses)
        gains = self._worths[at] - losses
        with np.errstate(all="ignore"):
            chances = np.where(gains > 0, 1, np.exp(gains / self._heat(at, temperature)))
            chances = np.where(self.chosen[at], self._key_chances[at], chances)
            waits = np.log1p(-self._nodes.random("clock", at=at, draw=step)) / np.log1p(-chances)
        self._chances[at] = chances
        self._due[at] = np.where(chances > 0, np.maximum(step, self._rested[at]) + np.floor(waits), np.inf)


@compiled(least=COMPILE_FROM)
def _estimate_losses(
    items: np.ndarray, offsets: np.ndarray, victims: np.ndarray, quotes: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each item's loss, and how many victims its rows name.

    Each named victim counts once. A row's second one stands for all but its main one.
    """
    losses, counts = np.empty(len(items)), np.zeros(len(items), dtype=np.int64)
    degrees = offsets[items + 1] - offsets[items]
    # A hash table of the victims seen. A slot is free unless the present item has filled it.
    seen, filled_by = np.empty(4 * degrees.max(), dtype=np.int64), np.full(4 * degrees.max(), NOBODY)
    for place, item in enumerate(items):
        slots, total, largest = 4 * int(degrees[place]), 0.0, 0.0
        for port in range(offsets[item], offsets[item + 1]):
            largest = max(largest, quotes[1, port])
            for rank in range(2):
                victim = int(victims[rank, port])
                if victim == NOBODY:
                    break
                slot = (victim * _GOLDEN_RATIO & 0xFFFFFFFF) * slots >> 32
                while filled_by[slot] == item and seen[slot] != victim:
                    slot = (slot + 1) % slots
                if filled_by[slot] != item:
                    seen[slot], filled_by[slot] = victim, item
                    counts[place] += 1
                    total += quotes[1, port] - quotes[0, port] if rank else quotes[0, port]
            if total > _HOPELESS * scales[item]:
                total = np.inf
                break
        losses[place] = max(total, largest)
    return losses, counts
