"""What a node program sees."""

import copy
import operator
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from distsim.model.abilities import Composing, Drawing
from distsim.model.context import NodeContext
from distsim.model.encoding import SCALARS, shown
from distsim.model.payload import seal
from distsim.model.rules import BrokenRule, Sleep, endless, most_sends, wake_round
from distsim.network.attributes import LABEL, visible
from distsim.user_code import calling_line


class Node(Drawing, Composing):
    """What a node program gets: one node's view of the network. `inbox = yield` ends its round.

    The inbox is a dict from each sender's id to its payload, in order of id.

    Attributes:
        id: Its id, which by default is its position among the graph's nodes.
        neighbors: Its neighbours' ids, in rising order.
        output: Set this for a program that never halts. It is the node's output until it returns another.

    Examples:
        >>> import distsim, networkx as nx
        >>> def hops(node):
        ...     if node.id != 0:
        ...         yield node.sleep()  # until a message comes
        ...     node.broadcast(True)
        ...     return node.round
        >>> distsim.simulate(nx.path_graph(3), hops).outputs
        {0: 0, 1: 1, 2: 2}
    """

    output: Any
    _edges: dict[int, dict[str, Any]]
    _stable: dict[str, Any]

    __slots__ = (
        "_context",
        "_draws",
        "_edges",
        "_id",
        "_input",
        "_neighbors",
        "_phase",
        "_position",
        "_stable",
        "output",
    )

    def __init__(
        self, context: NodeContext, position: int, id: int, neighbors: tuple[int, ...], phase: str
    ) -> None:
        self._context = context
        self._position = position
        self._id = id
        self._neighbors = neighbors
        self._phase = phase
        self._input: dict[str, Any] | None = None
        self._draws: dict[str, int] | None = None
        self.output = None

    _depth, _path = 0, ""  # how many calls it is inside, and their names
    _coins = property(operator.attrgetter("_context.coins"))
    id = property(operator.attrgetter("_id"))
    neighbors = property(operator.attrgetter("_neighbors"))

    def __repr__(self) -> str:
        name = "anonymous" if self._context.wiring.anonymous else f"{self._id}, label {self.label!r}"
        return f"<Node {name}, degree {self.degree}, after round {self.round}>"

    @property
    def label(self) -> Any:
        """Its own name in the graph."""
        labels = self._context.inputs.get(LABEL)
        return self._id if labels is None else labels[self._position]

    @property
    def degree(self) -> int:
        """The number of its `neighbors`."""
        return len(self.neighbors)

    @property
    def successors(self) -> Sequence[int]:
        """Where its arcs lead, or the next node of an oriented ring; else all neighbours."""
        return self.neighbors

    @property
    def predecessors(self) -> Sequence[int]:
        """Where its arcs come from, or the previous node of an oriented ring; else all neighbours."""
        return self.neighbors

    @property
    def graph_neighbors(self) -> Sequence[int]:
        """Its neighbours in the input graph, whichever links the network has."""
        return self._neighbors

    @property
    def stable(self) -> dict[str, Any]:
        """Storage that outlasts a crash, even if the node then starts afresh."""
        if not hasattr(self, "_stable"):
            self._stable = {}
        return self._stable

    @property
    def accomplices(self) -> tuple[int, ...]:
        """The ids of all Byzantine nodes. Only they may ask."""
        if self._id not in self._context.liars:
            raise BrokenRule("only a Byzantine node knows which nodes are Byzantine")
        return self._context.liars

    @property
    def round(self) -> int:
        """How many rounds are over."""
        return self._context.round

    @property
    def input(self) -> dict[str, Any]:
        """This node's attributes in the graph."""
        if self._input is None:
            self._input = own_copy(self._context.inputs, self._position)
        return self._input

    def edge(self, neighbor: int, incoming: bool = False) -> dict[str, Any]:
        """The attributes of the edge to `neighbor`. What this node writes there stays, at this end.

        In a directed network that is the arc to `neighbor`, if there is one. `incoming` asks for the arc
        from it, along which its messages come.
        """
        local, edges, rank = self._context.local, self._own_edges(), self._rank(neighbor)
        if neighbor not in edges:
            edges[neighbor] = own_copy(local.port_data, local.offsets[self._position] + rank)
        return edges[neighbor]

    def messages(self) -> Iterator[tuple[int, Any]]:
        """The last round's inbox as (sender, payload), with one item for each send."""
        several, items = self._context.several, []
        if not several:
            return iter(list((self._context.inbox or {}).items()))
        for sender, payload in (self._context.inbox or {}).items():
            is_list = (self._id, self._meant(sender)) in several
            items += [(sender, each) for each in payload] if is_list else [(sender, payload)]
        return iter(items)

    def broadcast(self, payload: Any) -> None:
        """Send `payload` to every neighbour in the coming round."""
        if type(payload) is int and 0 <= payload < 0x100000000:  # the usual case, sized without a call
            size = (5 if payload > 0xFFFF else 3) if payload > 0xFF else 2 if payload > 0x7F else 1
        else:
            payload, size = seal(payload, self._context.packer)
        self._post(self._neighbors, payload, size)

    def send(self, neighbor: int, payload: Any) -> None:
        """Send `payload` to one `neighbor`. Several sends to it in one round arrive as one list."""
        receivers = (self._neighbors[self._rank(neighbor)],)
        try:
            payload, size = seal(payload, self._context.packer)
        except BrokenRule as broken:
            broken.neighbor = receivers[0]
            raise
        self._post(receivers, payload, size)

    def sleep(self, until: int | None = None, deaf: bool = False) -> Sleep:
        """`inbox = yield node.sleep()` waits for a message at no cost, but not past round `until`.

        With `deaf`, the node sleeps until round `until` is over, and all messages up to then are lost.
        """
        return Sleep(wake_round(until, self._context.round, deaf), is_deaf=deaf)

    def phase(self, name: str) -> None:
        """Count this node's rounds and messages under `name` from here on."""
        self._enter_phase(str(name))

    def note(self, **state: Any) -> None:
        """Show `state` in a replay. Other nodes never see it, and it is no message."""
        context = self._context
        if context.notes is not None:
            context.notes += [
                (self._id, key, showable(value, context.packer)) for key, value in state.items()
            ]

    def _rank(self, neighbor: Any) -> int:
        if isinstance(neighbor, int | np.integer):
            rank = bisect_left(self._neighbors, neighbor)
            if rank < len(self._neighbors) and self._neighbors[rank] == neighbor:
                return rank
        known = ", ".join(map(str, self._neighbors[:8])) + ", …" * (len(self._neighbors) > 8)
        hint = ". Ids count the nodes from 0, and are not the graph's labels; model.ids: labels makes them so"
        raise BrokenRule(
            f"there is no edge to {neighbor!r}: it is not among this node's neighbours' ids ({known})"
            + hint * (LABEL in self._context.inputs)
        )

    def _meant(self, neighbor: Any) -> Any:
        """The id behind what the program calls a neighbour."""
        return neighbor

    def _own_edges(self) -> dict[int, dict[str, Any]]:
        if not hasattr(self, "_edges"):
            self._edges = {}
        return self._edges

    def _enter_phase(self, name: str) -> None:
        if self._id not in self._context.liars:
            self._context.live_in_phase[self._phase] -= 1
            self._phase = name
            self._context.live_in_phase[name] += 1

    def _known(self, name: str) -> int:
        self._context.declared[name] = self._context.known[name]
        return self._context.known[name]

    def _moment(self) -> tuple[str, int, int]:
        return "", self.round, 0

    def _forget_inbox(self) -> None:
        self._context.inbox = {}

    def _receivers_so_far(self) -> set[int]:
        """In this round. This node is running, so its sends are the last in the outbox."""
        own = takewhile(lambda send: send[0] == self._id, reversed(self._context.outbox))
        return {receiver for send in own for receiver in send[1]}

    def _post(self, receivers: tuple[int, ...], sealed: Any, size: int) -> None:
        if receivers:
            context = self._context
            context.outbox.append((self._id, receivers, sealed, size, self._phase))
            if context.lines is not None:
                context.lines.append((context.outbox[-1], calling_line()))
            if len(context.outbox) > context.count_sends_at:
                self._count_sends()

    def _count_sends(self) -> None:
        """This node is running, so its sends are the last in the outbox."""
        context = self._context
        first = bisect_left(context.outbox, True, key=lambda send: send[0] == self._id)
        most = most_sends(context.max_sends, len(self._neighbors))
        if len(context.outbox) - first > most:
            raise endless(f"{most:,} sends")
        context.count_sends_at = first + most_sends(context.max_sends, 0)


def own_copy(columns: Mapping[str, np.ndarray], index: int) -> dict[str, Any]:
    values = ((name, column.item(index)) for name, column in visible(columns).items())
    return {
        name: value if type(value) in SCALARS else copy.deepcopy(value)
        for name, value in values
        if value is not None
    }


def showable(value: Any, packer: Any) -> Any:
    # Tracing must not change a run, so a note that msgpack cannot hold is shown as text.
    try:
        seal(value, packer)
        return shown(value)
    except (BrokenRule, RecursionError):
        return repr(value)
