"""The LP's matrix as each node holds it, and its two products by messages.

Rows are scaled to capacity 1. A constraint stands for two of them: its row, and the row of its big items.
"""

from collections.abc import Generator
from enum import IntEnum
from typing import Any

import numpy as np

from distsim import Inbox, Nodes, array_program

from ..problem.fit import most_load
from ..problem.shards import Sides

Pair = tuple[np.ndarray, np.ndarray]  # for the rows themselves, and for their big items


class _Says(IntEnum):
    BIG_ROW = 0


class Products(Sides):
    """Built once, and kept on its shard. `capacities` has one for each port, or is 1 for all."""

    def __init__(self, nodes: Nodes, capacities: Any, strengthened: bool) -> None:
        super().__init__(nodes)
        sizes, is_unit = nodes.port_input["size"], np.isscalar(capacities)
        shares = sizes if is_unit else sizes / np.where(capacities > 0, capacities, 1)
        limits = most_load(capacities)  # so that the bound holds for every packing that the checker accepts
        is_big = sizes > limits / 2 if strengthened else np.broadcast_to(False, len(sizes))
        shares.flags.writeable = is_big.flags.writeable = False  # so that they are not copied

        def adds_a_row(ports: slice) -> np.ndarray:  # big items of full size are bound by the row itself
            return is_big[ports] & (shares[ports] < 1)

        exceeding = self.over_ports(
            self.items, lambda ports: sizes[ports] > (limits if is_unit else limits[ports])
        )
        self.upper = (exceeding == 0).astype(float)
        self.total_share = self.over_ports(self.items, lambda ports: shares[ports])
        self.bulk = self.over_ports(self.items, lambda ports: shares[ports] + adds_a_row(ports))
        self.has_big_row = self.over_ports(self.rows, adds_a_row) > 0
        self._price, self._load = (nodes.weights(shares, side) for side in (self.items, self.rows))
        self._big_price, self._big_load = (nodes.weights(is_big, side) for side in (self.items, self.rows))

    def loads(self, inbox: Inbox) -> Pair:
        """At the rows, of what the items broadcast."""
        return inbox.sum(self._load), inbox.sum(self._big_load)

    def announce(self, nodes: Nodes, duals: Pair) -> None:
        self._say(nodes, duals[0])
        self._say(nodes, duals[1], _Says.BIG_ROW)

    def prices(self, inbox: Inbox) -> np.ndarray:
        """At the items, of what the rows announced."""
        prices = inbox.sum(self._price)
        prices += inbox.tagged(_Says.BIG_ROW).sum(self._big_price)
        return prices

    def prices_in_turn(self, nodes: Nodes, duals: Pair) -> Generator[None, Inbox, np.ndarray]:
        """`announce` and `prices` in two rounds, so that no message has more than one bare float."""
        prices = np.zeros(self.split)
        for values, weights in zip(duals, (self._price, self._big_price), strict=True):
            self._say(nodes, values)
            prices += (yield).sum(weights)
        return prices

    def _say(self, nodes: Nodes, values: np.ndarray, tag: int | None = None) -> None:
        """Silence means zero, which spares most messages."""
        speaking = np.flatnonzero(values != 0)
        nodes.broadcast(values[speaking], at=self.split + speaking, tag=tag)

    def shrunk(self, nodes: Nodes, x: np.ndarray) -> Generator[None, Inbox, np.ndarray]:
        """Two rounds, in which each item divides its x by the load of its fullest row. That is feasible."""
        nodes.broadcast(x[x > 0], at=np.flatnonzero(x > 0))
        fullest = np.maximum(*self.loads((yield)))
        nodes.broadcast(fullest[fullest > 1], at=self.split + np.flatnonzero(fullest > 1))
        return x / (yield).max(1.0)[: self.split]


@array_program
def lay_out(nodes: Nodes, strengthened: bool) -> Generator[None, Inbox, dict[str, Products]]:
    """Part of the input: both ends of an edge know its size as a share of the capacity."""
    capacity, is_item = nodes.input["capacity"], nodes.input["is_item"]
    nodes.broadcast(capacity, unusual := ~is_item & (capacity != 1))
    inbox = yield
    capacities: Any = 1.0
    if unusual.any() or len(inbox.ports):
        capacities = np.where(is_item, 1, capacity).repeat(nodes.degrees)
        capacities[inbox.ports] = inbox.values
    return {"products": Products(nodes, capacities, strengthened)}
