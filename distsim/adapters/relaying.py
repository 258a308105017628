"""Runs an array program among nodes that reach each other only through a common neighbour."""

from collections.abc import Callable, Generator, Iterable
from enum import IntEnum
from typing import Any

import numpy as np

from distsim.model.inbox import Batch, Inbox
from distsim.model.nodes import Nodes, on_ports
from distsim.model.rules import BrokenRule, Sleep, as_generator
from distsim.network.graph import Network
from distsim.network.part import PartWithoutSlots


class _Tag(IntEnum):
    RELAYED = 127  # stands for no tag, so that a late record of an earlier, untagged step is never mistaken


def relayed(
    nodes: Nodes,
    program: Callable[..., Any],
    members: np.ndarray,
    ports: np.ndarray,
    far_ids: np.ndarray,
    /,
    *,
    tags: Iterable[IntEnum] = (),
    **constants: Any,
) -> Generator[Any, Any, Any]:
    """Run an array program among nodes that reach each other only through a common neighbour.

    `yield from` this as an array program's last step, in the same round everywhere. All nodes that are no
    members relay. Each of the inner program's rounds takes two real ones, and each record crosses two real
    edges, with an id beside it.

    Args:
        nodes: The outer program's nodes.
        program: The inner array program.
        members: The rising positions of the nodes that run it.
        ports: For each end of an inner edge, the member's port to the neighbour that relays.
        far_ids: For each such end, the id of the member at the other end. Both arrays come in order of
            member, and then of far id.
        tags: The inner program's tags, so that a trace shows them by name. The tag 127 is reserved.
        **constants: The inner program's keyword arguments.

    Returns:
        What the inner program returns for the members.
    """
    overlay = _Overlay(nodes, members, ports, far_ids, tags)
    steps, start = as_generator(program)(overlay.inner, **constants), nodes.round
    sleep, output = overlay.resume(steps, None)
    while True:
        due = None if sleep is None or sleep.until is None else start + 2 * sleep.until
        if sleep is not None and overlay.arrived:
            due = nodes.round + 1
        inbox = yield Sleep(due, overlay.waiting(sleep), is_idle=sleep is None)
        if inbox is None:  # all members are done, and no message is on its way
            return output
        overlay.take(inbox)
        done, halfway = divmod(nodes.round - start, 2)
        if sleep is not None and not halfway and (overlay.arrived or sleep.until == done):
            overlay.inner._round, arrived, overlay.arrived = done, overlay.arrived, []
            sleep, output = overlay.resume(
                steps, Inbox(overlay.inner._part, arrived, widths=dict(overlay.inner._widths))
            )


class _Overlay:
    def __init__(
        self,
        nodes: Nodes,
        members: np.ndarray,
        ports: np.ndarray,
        far_ids: np.ndarray,
        tags: Iterable[IntEnum],
    ) -> None:
        self._nodes, self._members, self._ports = nodes, members, ports
        # Between actors a tag loses its name, so a trace would otherwise depend on the back end.
        self._named: dict[int, int] = {tag: tag for tag in (*tags, _Tag.RELAYED)}
        self._member_at = np.full(len(nodes), -1, dtype=np.int32)
        self._member_at[members] = np.arange(len(members))
        owners = self._member_at[nodes.owners_of(ports)]
        if (owners < 0).any() or (np.diff(owners.astype(np.int64) << 32 | far_ids) <= 0).any():
            raise BrokenRule("an overlay's edges start at its members, in order of member and then of far id")
        local = Network(owners.searchsorted(np.arange(len(members) + 1)), far_ids)
        part = PartWithoutSlots.of(local, nodes.ids[members])
        inputs = {
            name: each[members] for name, each in nodes.input.items() if np.shape(each)[:1] == (len(nodes),)
        }
        self.inner = Nodes(part, inputs, nodes._coins, nodes._phase, max_sends=nodes._max_sends)
        self.arrived: list[Batch] = []
        self._waiting = _Spread(members, len(nodes))

    def resume(self, steps: Generator[Any, Any, Any], inbox: Inbox | None) -> tuple[Sleep | None, Any]:
        """Let the members compute, and send their records to the relays."""
        nodes, inner, sleep, output = self._nodes, self.inner, None, None
        inner._notes, inner._finished = nodes._notes, None if nodes._finished is None else []
        try:
            request = steps.send(inbox)
        except StopIteration as stop:
            output = stop.value
        else:
            sleep = Sleep(inner.round + 1) if request is None else request
            if type(sleep) is not Sleep:
                raise BrokenRule("a relayed program yields nothing, or `sleep(...)`")
        for positions in inner._finished or ():
            nodes.finish(at=self._members[positions])
        outbox, inner._outbox = inner._outbox, []
        for call in outbox:
            if call.tag == _Tag.RELAYED:
                raise BrokenRule(f"a relayed program's tags end at {_Tag.RELAYED - 1}")
            call = on_ports(call, inner._part)
            nodes.phase(call.phase)
            record = inner.neighbors_of(call.places), *call.columns
            nodes.send(record, at=self._ports[call.places], tag=self._shown(call.tag))
        nodes.phase(inner._phase)
        return sleep, output

    def take(self, inbox: Inbox) -> None:
        """A relay swaps the far id for the sender's and passes the record on; a member keeps it."""
        for tag in sorted({batch.tag for batch in inbox._all if batch.tag is not None}):
            news = inbox.tagged(tag)
            ids, *fields = (news.field(index).values for index in range(len(news._batches[0].columns)))
            members = self._member_at[news.receivers]
            if len(relaying := np.flatnonzero(members < 0)):
                self._pass_on(news, relaying, ids, fields)
            if len(own := np.flatnonzero(members >= 0)):
                edges = self.inner._part.find_ports(members[own], ids[own])
                # After a loss, an edge may be known at one end only.
                if len(known := np.flatnonzero(edges >= 0)):
                    columns = tuple(field[own[known]] for field in fields)
                    self.arrived.append(
                        Batch(None if tag == _Tag.RELAYED else tag, False, edges[known], columns, 0, "")
                    )
        self._nodes.phase(self.inner._phase)

    def _pass_on(self, news: Inbox, records: np.ndarray, ids: np.ndarray, fields: list[np.ndarray]) -> None:
        """In order of port and under the sender's phase, so that no sharding changes the counts."""
        nodes, batches = self._nodes, news._batches
        onward = nodes._part.find_ports(news.receivers[records], ids[records])
        records, onward = records[onward >= 0], onward[onward >= 0]
        phases = sorted({batch.phase for batch in batches})
        sent_in = np.repeat(
            [phases.index(each.phase) for each in batches], [len(each.places) for each in batches]
        )
        first_on_port = news.ports.searchsorted(news.ports[records]) if phases[1:] else records
        for number, phase in enumerate(phases):
            own = sent_in[news._layout[1][first_on_port]] == number
            nodes.phase(phase)
            record = news.senders[records[own]], *(field[records[own]] for field in fields)
            nodes.send(record, at=onward[own], tag=self._shown(batches[0].tag))

    def _shown(self, tag: int | None) -> int:
        return _Tag.RELAYED if tag is None else self._named.get(tag, int(tag))

    def waiting(self, sleep: Sleep | None) -> "_Spread":
        self._waiting.mask = False if sleep is None else True if sleep.waiting is None else sleep.waiting
        return self._waiting


class _Spread:
    """A mask of the members as one of all nodes, made only if a stall asks for it."""

    def __init__(self, members: np.ndarray, size: int) -> None:
        self._members, self._size = members, size
        self.mask: Any = True

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        spread = np.zeros(self._size, dtype=bool)
        spread[self._members] = self.mask
        return spread
