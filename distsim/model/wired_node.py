"""A node of a network that is directed, anonymous, complete or changing. Plain ones pay nothing for it."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from distsim.model.context import NodeContext
from distsim.model.node import Node, own_copy
from distsim.model.payload import seal
from distsim.model.rules import BrokenRule
from distsim.network.attributes import IN, NEXT, OUT, of_incoming_arcs
from distsim.network.graph import Others


class WiredNode(Node):
    """`_neighbors` are those in the stored graph, and `_reachable` those that it has a link to."""

    __slots__ = ("_by_port", "_incoming", "_marks", "_port_of", "_reachable", "_up")

    def __init__(
        self, context: NodeContext, position: int, id: int, neighbors: tuple[int, ...], phase: str
    ) -> None:
        super().__init__(context, position, id, neighbors, phase)
        everyone = context.wiring.everyone
        self._marks: dict[str, tuple[int, ...]] = {}
        self._incoming: dict[int, dict[str, Any]] = {}
        self._reachable: Sequence[int] = self._marked(OUT) if OUT in context.local.port_data else neighbors
        if everyone is not None:
            self._reachable = Others(everyone, id if isinstance(everyone, range) else everyone.index(id))
        self._up: tuple[int, Sequence[int]] = -1, ()
        self._by_port = context.wiring.by_port(id, neighbors) if context.wiring.anonymous else []
        self._port_of = {neighbor: port for port, neighbor in enumerate(self._by_port)}

    @property
    def id(self) -> int:
        self._needs_names("id")
        return self._id

    @property
    def label(self) -> Any:
        self._needs_names("label")
        return super().label

    @property
    def neighbors(self) -> Sequence[int]:
        return self._shown(self._linked())

    @property
    def successors(self) -> Sequence[int]:
        marks = self._context.local.port_data
        key = NEXT if NEXT in marks else OUT
        return self._shown(self._now(self._marked(key))) if key in marks else self.neighbors

    @property
    def predecessors(self) -> Sequence[int]:
        marks = self._context.local.port_data
        if NEXT in marks:
            return self._shown(
                self._now(tuple(each for each in self._neighbors if each not in self._marked(NEXT)))
            )
        return self._shown(self._now(self._marked(IN))) if IN in marks else self.neighbors

    @property
    def graph_neighbors(self) -> Sequence[int]:
        return self._reachable if self._context.wiring.is_complete else self._shown(self._neighbors)

    def edge(self, neighbor: int, incoming: bool = False) -> dict[str, Any]:
        other, local = self._meant(neighbor), self._context.local
        if incoming and local.is_directed and _has(self._neighbors, other):
            port = local.offsets[self._position] + self._rank(other)
            if not local.port_data[IN][port]:
                raise BrokenRule(f"there is no arc from {neighbor!r}; the edge leads the other way")
            if local.port_data[OUT][port]:  # otherwise the port has only the one arc
                if other not in self._incoming:
                    self._incoming[other] = own_copy(of_incoming_arcs(local.port_data), port)
                return self._incoming[other]
        if not _has(self._neighbors, other) and _has(self._reachable, other):
            return self._own_edges().setdefault(other, {})
        return super().edge(other)

    def broadcast(self, payload: Any) -> None:
        self._post(tuple(self._linked()), *seal(payload, self._context.packer))

    def send(self, neighbor: int, payload: Any) -> None:
        other = self._meant(neighbor)
        if not _has(self._reachable, other):
            self._rank(other)
            raise BrokenRule(f"the edge between this node and {neighbor!r} leads the other way")
        is_up = self._context.wiring.links is None or _has(self._linked(), other)
        self._post((int(other),) if is_up else (), *seal(payload, self._context.packer))

    def _linked(self) -> Sequence[int]:
        if self._context.wiring.links is None:
            return self._reachable
        if self._up[0] != self._context.round:
            self._up = self._context.round, self._now(self._reachable)
        return self._up[1]

    def _now(self, others: Sequence[int]) -> Sequence[int]:
        """Those whose link exists in the coming round."""
        context = self._context
        if context.wiring.links is None:
            return others
        ids = np.fromiter(others, int)
        is_up = context.wiring.links.are_up(np.full(len(ids), self._id), ids, context.round + 1)
        return tuple(ids[is_up].tolist())

    def _marked(self, key: str) -> tuple[int, ...]:
        if key not in self._marks:
            local = self._context.local
            first = local.offsets.item(self._position)
            marks = local.port_data[key][first : first + len(self._neighbors)].tolist()
            self._marks[key] = self._neighbors if all(marks) else tuple(compress(self._neighbors, marks))
        return self._marks[key]

    def _shown(self, ids: Sequence[int]) -> Sequence[int]:
        return tuple(sorted(map(self._port_of.__getitem__, ids))) if self._context.wiring.anonymous else ids

    def _meant(self, neighbor: Any) -> Any:
        if not self._context.wiring.anonymous:
            return neighbor
        if not isinstance(neighbor, int | np.integer) or not 0 <= neighbor < len(self._by_port):
            raise BrokenRule(
                f"there is no port {neighbor!r}: this node has {len(self._by_port)}, numbered from 0"
            )
        return self._by_port[neighbor]

    def _needs_names(self, what: str) -> None:
        if self._context.wiring.anonymous:
            raise BrokenRule(
                f"a node has no {what} in an anonymous network; `node.neighbors` are its port numbers"
            )

    def _renumbered(self, inbox: dict[int, Any]) -> dict[int, Any]:
        return dict(sorted((self._port_of[sender], payload) for sender, payload in inbox.items()))


def _has(rising: Sequence[int], id: Any) -> bool:
    if isinstance(rising, Others):
        return id in rising
    rank = bisect_left(rising, id) if isinstance(id, int | np.integer) else len(rising)
    return rank < len(rising) and rising[rank] == id
