"""Greedy by local priority: items bid, rows admit a prefix, and an item that all its rows admit is in.

A row admits an item only if all earlier bidders would fit beside it, so with fixed ranks the result is
exactly that of the sequential greedy, and a roomy row admits many items in one round.
"""

from collections.abc import Callable, Generator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from distsim import Inbox, Nodes

from ..problem.fit import room_in

OUT, WAIT, ADMIT = -1, 0, 1


class _Says(IntEnum):
    ASK = 0
    REPLY = 1
    TAKE = 2


class Records(NamedTuple):
    ports: np.ndarray
    nodes: np.ndarray
    values: np.ndarray


class Contest:
    """`pending` are the items still in the race, as rising positions. Rows track their `room`."""

    def __init__(self, nodes: Nodes, pending: np.ndarray, sizes: np.ndarray, room: np.ndarray) -> None:
        self.nodes, self.pending, self.sizes = nodes, pending, sizes
        self.room = room + (room_in(nodes.input["capacity"]) - nodes.input["capacity"])
        self.kept = np.zeros(len(nodes))  # the part of the room taken that is not just reserved
        self.last_rank = np.full(len(nodes), -np.inf)  # of the items that took room
        self._open = ~nodes.input["is_item"]  # a row stops listening once nobody asks it
        self._any_open = bool(self._open.any())
        self._bids = Records(*(np.zeros(0, dtype=int),) * 3)

    @property
    def is_running(self) -> bool:
        return len(self.pending) > 0 or self._any_open

    def take(self, ports: np.ndarray, for_good: Any = True) -> None:
        """Items claim their size in these rows; the rows hear it with the next question."""
        self.nodes.send(for_good, at=ports, tag=_Says.TAKE)

    def ask(self, values: Any, answer: Callable[[Records], np.ndarray]) -> Generator[None, Inbox, Records]:
        """Two rounds: the pending items ask their rows, and those told OUT, or not answered, give up."""
        nodes = self.nodes
        nodes.broadcast(values, at=self.pending, tag=_Says.ASK)
        inbox = yield
        self._book(self._heard(inbox.tagged(_Says.TAKE)))
        asked = self._heard(inbox.tagged(_Says.ASK))
        self._open[:] = False
        self._open[asked.nodes] = True
        self._any_open = len(asked.ports) > 0
        if not self.is_running:
            return asked
        fits = self.sizes[asked.ports] <= self.room[asked.nodes]
        answers = answer(Records(*(each[fits] for each in asked)))
        replies = np.full(len(fits), OUT, dtype=answers.dtype)
        replies[fits] = answers
        nodes.send(replies, at=asked.ports, tag=_Says.REPLY)
        news = (yield).tagged(_Says.REPLY)
        self.pending = self.pending[self._unanimous(news.receivers[news.values != OUT])]
        return Records(news.ports, news.receivers, news.values)

    def bid(self, ranks: np.ndarray) -> Generator[None, Inbox, np.ndarray]:
        """One bid by each pending item; lower ranks go first, then lower ids. Returns the winners."""
        replies = yield from self.ask(ranks, self._admit)
        wins = self._unanimous(replies.nodes[replies.values == ADMIT])
        winners, self.pending = self.pending[wins], self.pending[~wins]
        return winners

    def reserve_admitted(self) -> None:
        """At the rows: count all that they admitted as taken, whatever the other rows said."""
        admitted = self._admit(self._bids) == ADMIT
        self._book(Records(self._bids.ports[admitted], self._bids.nodes[admitted], np.zeros(admitted.sum())))

    def _admit(self, bids: Records) -> np.ndarray:
        self._bids = bids
        order = np.lexsort((bids.values, bids.nodes))
        rows = bids.nodes[order]
        # In whole multiples of a power of two, a running sum is exact, so no sharding can change it.
        grain = 2.0 ** (np.frexp(self.nodes.input["capacity"][rows])[1] - 36)
        grains = np.ceil(self.sizes[bids.ports[order]] / grain).astype(np.int64)
        first = rows.searchsorted(rows)
        total = grains.cumsum()
        total -= (total - grains)[first]
        verdicts = np.empty(len(order), dtype=np.int64)
        verdicts[order] = np.where(
            (total <= self.room[rows] / grain) | (first == np.arange(len(rows))), ADMIT, WAIT
        )
        return verdicts

    def _book(self, taken: Records) -> None:
        sizes = self.sizes[taken.ports]
        np.subtract.at(self.room, taken.nodes, sizes)
        np.add.at(self.kept, taken.nodes, sizes * taken.values)
        _, bids, _ = np.intersect1d(self._bids.ports, taken.ports, return_indices=True)
        np.maximum.at(self.last_rank, self._bids.nodes[bids], self._bids.values[bids].astype(float))

    def _heard(self, inbox: Inbox) -> Records:
        listening = self._open[inbox.receivers]
        return Records(inbox.ports[listening], inbox.receivers[listening], inbox.values[listening])

    def _unanimous(self, receivers: np.ndarray) -> np.ndarray:
        """For each pending item, whether it is among the receivers once for each of its rows."""
        votes = receivers.searchsorted(self.pending, "right") - receivers.searchsorted(self.pending)
        return votes == self.nodes.degrees[self.pending]
