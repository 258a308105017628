"""What an array program sees."""

import copy
import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from distsim.model.coins import Coins
from distsim.model.payload import column, column_bytes
from distsim.model.rules import BrokenRule, Sleep, check_array_outbox, wake_round
from distsim.model.weights import Weights
from distsim.model.wiring import ChangingLinks
from distsim.network.attributes import NEXT, OUT, of_incoming_arcs, visible
from distsim.network.part import Part, widened
from distsim.user_code import Line

Program = TypeVar("Program", bound=Callable[..., Any])
_MOST_FIELDS = 15  # msgpack's one-byte array header


def array_program(program: Program) -> Program:
    """Mark a function as an array program, which computes for many nodes at once.

    Args:
        program: A generator function of `Nodes`, in which `yield` ends a round and gives an `Inbox`. It
            returns an array with an entry for each node, or a dict of such arrays.

    Examples:
        >>> import distsim, networkx as nx
        >>> @distsim.array_program
        ... def largest_around(nodes):
        ...     nodes.broadcast(nodes.ids)
        ...     inbox = yield
        ...     return inbox.max(nodes.ids)
        >>> distsim.simulate(nx.path_graph(3), largest_around).outputs
        {0: 1, 1: 2, 2: 2}
    """
    program.is_array_program = True  # type: ignore[attr-defined]
    return program


def is_array_program(program: Callable[..., Any]) -> bool:
    return getattr(program, "is_array_program", False)


class Outgoing(NamedTuple):
    """The records of one call. `places` are nodes, rising, for a broadcast; else the sending ports."""

    tag: int | None
    is_broadcast: bool
    places: np.ndarray
    columns: tuple[np.ndarray, ...]
    is_tuple: bool
    sizes: Any  # bytes: one for all records, or one each
    phase: str
    line: Line

    def select(self, records: np.ndarray, places: np.ndarray) -> "Outgoing":
        """These records, as sends on the given ports."""
        return self._replace(
            is_broadcast=False,
            places=places,
            columns=tuple(values[records] for values in self.columns),
            sizes=self.sizes if isinstance(self.sizes, int) else self.sizes[records],
        )


class Nodes:
    """What an array program gets: all nodes of one shard, which is one part of the network.

    Arrays have an entry for each node, or for each *port*, which is one end of an edge. Mixing two nodes'
    entries is cheating, and `check_locality` finds it.

    Several methods act on some of the nodes or ports. `where` chooses those by a mask, and the values then
    have an entry for every node or port. `at` chooses them by position, and the values then have an entry
    for each position. A single value serves all.

    Attributes:
        input: By name, the nodes' attributes.
        port_input: By name, the edges' attributes, for each port.
        output: Set this for a program that never halts. It counts until the program returns another.
        awake: Set this to the number of nodes that work in a step, if those are not just the senders.
    """

    def __init__(
        self,
        part: Part,
        inputs: Mapping[str, Any],
        coins: Coins,
        phase: str,
        links: ChangingLinks | None = None,
        max_sends: int | None = None,
    ) -> None:
        self._part, self._coins, self._phase = part, coins, phase
        self._inputs, self._round = inputs, 0
        self._outbox: list[Outgoing] = []
        self._records = 0  # in the outbox
        self._notes: list[tuple[int, str, Any]] | None = None
        self._everyone: np.ndarray | None = None
        self.input = {name: _protected(values) for name, values in visible(inputs).items()}
        self.port_input = {name: _protected(values) for name, values in visible(part.local.port_data).items()}
        self.output: Any = None  # for as long as the program has not returned another
        self.awake: int | None = None  # how many nodes work in this step, if not just those that send
        self._links, self._max_sends = links, max_sends
        self._finished: list[np.ndarray] | None = None  # positions marked in this step, if anybody asks
        self._widths: dict[int | None, list[int]] = {}  # of each field's rows, in the last call with a tag

    def __repr__(self) -> str:
        ids = ", ".join(map(str, self._part.ids[:4].tolist())) + ", …" * (len(self) > 4)
        ports = len(self._part.neighbor_ids)
        return f"<Nodes: {len(self):,} with ids {ids}; {ports:,} ports; after round {self._round}>"

    def __len__(self) -> int:
        return len(self._part.ids)

    @property
    def ids(self) -> np.ndarray:
        """For each node, its id. Ids and positions are 64-bit integers."""
        return _protected(widened(self._part.ids))

    @property
    def degrees(self) -> np.ndarray:
        """For each node, its number of ports."""
        return _protected(widened(self._part.local.degrees))

    @property
    def port_count(self) -> int:
        """How many ports these nodes have."""
        return len(self._part.neighbor_ids)

    @property
    def owners(self) -> np.ndarray:
        """For each port, the position of the node that owns it."""
        return _protected(self._part.wide_owners)

    @property
    def neighbors(self) -> np.ndarray:
        """For each port, the id of the node at its other end."""
        return _protected(self._part.wide_neighbor_ids)

    @property
    def can_send(self) -> np.ndarray:
        """For each port, whether its link leads out and exists in the coming round. Others carry nothing."""
        return _protected(usable_ports(self._part, self._links, self._round + 1))

    @property
    def to_successor(self) -> np.ndarray:
        """For each port, whether it leads to the next node of an oriented ring; else `can_send`."""
        is_next = self._part.local.port_data.get(NEXT)
        return self.can_send.copy() if is_next is None else self.can_send & is_next

    @property
    def round(self) -> int:
        """How many rounds are over."""
        return self._round

    def edge(self, incoming: bool = False) -> dict[str, np.ndarray]:
        """The edges' attributes for each port, as in `port_input`.

        Where two opposite arcs share a port, these are of the one that leads out. With `incoming`, they
        are of the one that comes in.
        """
        if not incoming:
            return self.port_input
        return {name: _protected(each) for name, each in of_incoming_arcs(self._part.local.port_data).items()}

    def ports_of(self, at: np.ndarray) -> np.ndarray:
        """The ports of the nodes at the positions `at`, node by node."""
        return self._part.local.ports_of(at)

    def owners_of(self, ports: Any) -> np.ndarray:
        """`owners` at these `ports` alone, which spares a large input the whole array."""
        return self._part.local.owners[ports].astype(np.int64)

    def neighbors_of(self, ports: Any) -> np.ndarray:
        """`neighbors` at these `ports` alone, which spares a large input the whole array."""
        return self._part.neighbor_ids[ports].astype(np.int64)

    def broadcast(self, values: Any, where: Any = None, *, at: Any = None, tag: int | None = None) -> None:
        """Send to all neighbours, from the nodes that `where` or `at` chooses, or else from all.

        `values` has a number or a row of numbers for each node, or is a tuple of such arrays. A `tag`, from
        0 to 127, keeps kinds of record apart in the inbox, and costs a byte.
        """
        at = np.array(at) if isinstance(at, range) and at.step != 1 else at
        call = self._outgoing(values, where, at, tag, is_broadcast=True)
        if call is not None:
            if at is not None and not isinstance(at, range) and (call.places[1:] <= call.places[:-1]).any():
                call = on_ports(call, self._part)
            self._outbox.append(call)

    def send(self, values: Any, where: Any = None, *, at: Any = None, tag: int | None = None) -> None:
        """Send `values` through the ports that `where` or `at` chooses, or else through all.

        `at` may name a port more than once. The values and the `tag` are as for `broadcast`.
        """
        call = self._outgoing(values, where, at, tag, is_broadcast=False)
        if call is not None:
            self._outbox.append(call)

    def weights(self, per_port: np.ndarray, at: range | None = None) -> Weights:
        """Prepare the factors `per_port` for `inbox.sum(weights)`; with `at`, for that range of nodes."""
        at = range(len(self)) if at is None else at
        if not (isinstance(at, range) and at.step == 1 and 0 <= at.start <= at.stop <= len(self)):
            raise BrokenRule("`at` takes a range of these nodes' positions here")
        return Weights(self._part, per_port, at)

    def sleep(self, until: int | None = None, waiting: np.ndarray | None = None) -> Sleep:
        """`yield` this to wait for a message, but not past round `until`.

        `waiting` masks the nodes that are not done, so that a stall can name them.
        """
        return Sleep(wake_round(until, self._round), waiting)

    def random(self, stream: str = "", *, at: Any = None, draw: Any = 0) -> np.ndarray:
        """Each node's coin number `draw` of `stream`, uniform in [0, 1); with `at`, for those nodes alone.

        The same draw is the same coin, so count `draw` up to get fresh ones.
        """
        return self._coins.uniform(stream, self._part.ids if at is None else self._part.ids[at], draw)

    def phase(self, name: str) -> None:
        """Count the sends and rounds from here on under `name`."""
        self._phase = str(name)

    def finish(self, where: Any = None, *, at: Any = None) -> None:
        """Mark the nodes that `where` or `at` chooses as done, for the measure `finish`.

        It changes nothing else. A node's first mark counts, and one that is never marked finishes when the
        stage ends.
        """
        if self._finished is not None:
            self._finished.append(self._places(where, at, len(self), "node"))

    def note(self, where: Any = None, *, at: Any = None, **state: Any) -> None:
        """Show `state` in a replay, for the nodes that `where` or `at` chooses. It is no message."""
        if self._notes is None:
            return
        places = self._places(where, at, len(self), "node")
        ids = self._part.ids[places].tolist()
        for key, values in state.items():
            shown = _aligned(np.asarray(values), places, len(self) if at is None else None).tolist()
            self._notes += zip(ids, [key] * len(ids), shown, strict=True)

    def _places(self, where: Any, at: Any, count: int, unit: str) -> np.ndarray:
        if isinstance(at, range) and where is None and at.step == 1 and 0 <= at.start < at.stop <= count:
            return self._places(None, None, count, unit)[at.start : at.stop]
        if at is not None:
            places = np.array(at)
            if where is not None or places.ndim != 1 or (len(places) and places.dtype.kind not in "iu"):
                raise BrokenRule(f"`at` takes an array of {unit} positions, and no `where` beside it")
            if len(places) and not 0 <= places.min() <= places.max() < count:
                raise BrokenRule(f"`at` names a {unit} that these nodes do not have")
            return places.astype(np.int64, copy=False)
        if where is None:
            if self._everyone is None or len(self._everyone) != count:
                self._everyone = np.arange(count)
            return self._everyone
        mask = np.asarray(where)
        if mask.dtype != bool or mask.shape != (count,):
            raise BrokenRule(f"`where` takes one boolean per {unit}; for positions use `at=`")
        return mask.nonzero()[0]

    def _outgoing(
        self, values: Any, where: Any, at: Any, tag: int | None, is_broadcast: bool
    ) -> Outgoing | None:
        count, unit = (len(self), "node") if is_broadcast else (len(self._part.neighbor_ids), "port")
        places = self._places(where, at, count, unit)
        is_tuple = isinstance(values, tuple)
        if tag is not None and not (isinstance(tag, int) and 0 <= tag < 128):
            raise BrokenRule(f"a tag is an integer from 0 to 127, not {tag!r}")
        fields = values if is_tuple else (values,)
        self._widths[tag] = [each.shape[1] if getattr(each, "ndim", 0) == 2 else 0 for each in fields]
        if not len(places):
            return None
        self._records = len(places) + (self._records if self._outbox else 0)
        check_array_outbox(
            len(self._outbox) + 1, self._records, len(self._part.neighbor_ids), self._max_sends
        )
        if is_tuple and not 0 < len(values) <= _MOST_FIELDS:
            raise BrokenRule(f"a record has 1 to {_MOST_FIELDS} fields, not {len(values)}")
        whole = count if at is None else None
        columns = tuple(column(_aligned(np.asarray(field), places, whole)) for field in fields)
        sizes = sum(map(column_bytes, columns), int(is_tuple) + (tag is not None))
        caller = sys._getframe(2)
        line = caller.f_code.co_filename, caller.f_lineno
        return Outgoing(tag, is_broadcast, places, columns, is_tuple, sizes, self._phase, line)


def usable_ports(part: Part, links: ChangingLinks | None, round: int) -> np.ndarray:
    usable = part.local.port_data.get(OUT, np.broadcast_to(True, len(part.neighbor_ids)))
    return usable & links.are_up(part.ids[part.local.owners], part.neighbor_ids, round) if links else usable


def on_ports(call: Outgoing, part: Part) -> Outgoing:
    """The same records with a broadcast spelled out as one send per port."""
    if not call.is_broadcast:
        return call
    records = np.arange(len(call.places)).repeat(part.local.degrees[call.places])
    return call.select(records, part.local.ports_of(call.places))


def _aligned(values: np.ndarray, places: np.ndarray, whole: int | None) -> np.ndarray:
    """One value for each place, from a single value, one per place, or `whole` values to pick from."""
    if values.ndim == 0:
        return values.repeat(len(places))
    expected = len(places) if whole is None else whole
    if len(values) != expected:
        raise BrokenRule(f"expected one value or {expected} values, got {len(values)}")
    return values if len(values) == len(places) else values[places]


def _protected(values: Any) -> Any:
    """Inputs serve every trial, so a program may not change them."""
    if not isinstance(values, np.ndarray):
        return values
    if values.dtype == object:
        is_numeric = all(type(value) in (int, float) and abs(value) < 2**53 for value in values.flat)
        return values.astype(float) if is_numeric else copy.deepcopy(values)
    view = values.view()
    view.flags.writeable = False
    return view
