"""The constant-round steps on the network of items and constraints: R0, R1, R2 and the conflicts."""

from collections.abc import Generator

import numpy as np

from distsim import Inbox, Nodes

from ...coloring.common import distinct

Step = Generator[None, Inbox, np.ndarray]  # takes and returns items as rising positions


def sample(nodes: Nodes, rate: float) -> np.ndarray:
    candidates = np.flatnonzero(nodes.input["x"] > 0)
    sampled = candidates[nodes.random("sample", at=candidates) < rate * nodes.input["x"][candidates]]
    nodes.note(at=sampled, state="sampled")
    return sampled


def discard_medium_and_tiny(nodes: Nodes, items: np.ndarray, ell: float, only_overload: bool) -> Step:
    """Two rounds. Three medium items block each other; a tiny one is blocked by two, or by an overload."""
    nodes.phase("sample")
    row = yield from _roll_call(nodes, items)
    medium = ~row.is_big & (row.sizes * ell >= row.capacities)
    tiny = ~row.is_big & ~medium
    mediums = row.total(medium)
    overloaded = row.total(np.where(row.is_big, 0, row.sizes)) > row.capacities
    blocked = (medium & (mediums >= 3)) | (tiny & (overloaded | (mediums >= 2)))
    nodes.phase("discard")
    nodes.send(False, at=row.ports[blocked & overloaded if only_overload else blocked])
    return _without(nodes, items, (yield).receivers, "discarded")


def drop_crowded(
    nodes: Nodes, items: np.ndarray, d: int, counted: np.ndarray | None = None, in_turn: bool = False
) -> Step:
    """An item points to each other one of `counted` that is big in one of its rows, and may point to d.

    `counted` includes the items, and is just those by default. This takes two rounds, or d + 2 if
    the rows name the big items `in_turn`, one a round.
    """
    nodes.phase("conflicts")
    row = yield from _roll_call(nodes, items if counted is None else counted)
    ports, ids = row.introductions(to=np.ones_like(row.is_big), about=row.is_big, at_most=d + 2)
    turns = np.arange(len(ports)) - ports.searchsorted(ports) if in_turn else np.zeros(len(ports))
    pointers = []
    for turn in range(d + 1 if in_turn else 1):  # an item that hears d + 1 names needs no more
        nodes.send(ids[turns == turn], at=ports[turns == turn])
        pointers.append(_pairs((yield)))
    out_degrees = np.bincount(distinct(*pointers) >> 32)
    return _without(nodes, items, np.flatnonzero(out_degrees > d), "dropped")


def find_conflicts(nodes: Nodes, items: np.ndarray) -> Generator[None, Inbox, tuple[np.ndarray, np.ndarray]]:
    """Two rounds. Each item learns whom it points to or is pointed to by: ports to shared rows, and ids."""
    row = yield from _roll_call(nodes, items)
    for to, about in (np.ones_like(row.is_big), row.is_big), (row.is_big, ~row.is_big):
        ports, ids = row.introductions(to, about)
        nodes.send(ids, at=ports)
    inbox = yield
    records = np.unique(_pairs(inbox), return_index=True)[1]  # several rows may name the same rival
    listeners, rivals = inbox.receivers[records], inbox.values[records].astype(np.int64)
    # A late message can reach anybody, and pass for an id.
    real = marks(nodes, asked=items)["asked"][listeners] & (rivals != nodes.ids[listeners])
    return inbox.ports[records[real]], rivals[real]


def marks(nodes: Nodes, **sets: np.ndarray) -> dict[str, np.ndarray]:
    """Each set of positions as a mask."""
    masks = {name: np.zeros(len(nodes), dtype=bool) for name in sets}
    for name, positions in sets.items():
        masks[name][positions] = True
    return masks


class _Present:
    """The items that each row has just heard from, as one record per item and row."""

    def __init__(self, nodes: Nodes, inbox: Inbox) -> None:
        self._senders = inbox.senders
        self.ports = inbox.ports
        self.sizes = nodes.port_input["size"][inbox.ports]
        self.capacities = nodes.input["capacity"][inbox.receivers]
        self.is_big = 2 * self.sizes > self.capacities
        self._rows = np.cumsum(np.diff(inbox.receivers, prepend=inbox.receivers[:1]) > 0)

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each record, the sum over its row."""
        return np.bincount(self._rows, values)[self._rows]

    def introductions(
        self, to: np.ndarray, about: np.ndarray, at_most: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The ports and ids by which each row tells each of its `to` items of its other `about` items."""
        listeners, subjects = np.flatnonzero(to), np.flatnonzero(about)
        per_row = np.bincount(self._rows[subjects], minlength=self._rows.max(initial=0) + 1)
        listeners = listeners[per_row[self._rows[listeners]] > 0]
        counts = per_row[self._rows[listeners]].clip(max=at_most or len(self._rows))
        firsts = (per_row.cumsum() - per_row)[self._rows[listeners]]
        subjects = subjects[(firsts - counts.cumsum() + counts).repeat(counts) + np.arange(counts.sum())]
        listeners = listeners.repeat(counts)
        others = subjects != listeners
        return self.ports[listeners[others]], self._senders[subjects[others]]


def _roll_call(nodes: Nodes, items: np.ndarray) -> Generator[None, Inbox, _Present]:
    nodes.broadcast(True, at=items)
    inbox = yield
    return _Present(nodes, inbox)


def _pairs(inbox: Inbox) -> np.ndarray:
    """Each record's receiver and the id that it names, as one number."""
    return inbox.receivers.astype(np.int64) << 32 | inbox.values


def _without(nodes: Nodes, items: np.ndarray, leaving: np.ndarray, state: str) -> np.ndarray:
    leaves = marks(nodes, leaving=leaving)["leaving"][items]
    nodes.note(at=items[leaves], state=state)
    return items[~leaves]
