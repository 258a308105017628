"""Runs a program on a graph that is derived from the real one, by real messages.

Each real node *hosts* some nodes of the derived graph. A round there takes a fixed number of real rounds, in
which the hosts pass records on. A record is a source, a target (None for all neighbours) and the payloads.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import Any

from distsim.adapters.one_node_shard import as_node_program
from distsim.adapters.stand_in import InnerNode, Routine
from distsim.model.abilities import as_inbox
from distsim.model.known import with_known
from distsim.model.rules import RELEASED, Barrier, BrokenRule, Sleep, endless, most_sends

Record = tuple[Any, ...]


class Guest(InnerNode):
    """A node of the derived graph."""

    def __init__(
        self, host: "Host", id: int, neighbors: Iterable[int], label: Any, input: dict[str, Any]
    ) -> None:
        super().__init__(host.node, host.node._coins)
        self.id = self._id = id
        self.label, self.input, self.stable = label, input, dict[str, Any]()
        self.neighbors = self.successors = self.predecessors = self.graph_neighbors = tuple(sorted(neighbors))
        self._host, self._phase = host, host.node._phase
        self._edges: dict[int, dict[str, Any]] = {each: {} for each in self.neighbors}
        self._outbox: list[tuple[int | None, Any]] = []

    def __repr__(self) -> str:
        return (
            f"<Node {self.id} of the {self._host.graph_name}, label {self.label!r}, after round {self.round}>"
        )

    def edge(self, neighbor: int, incoming: bool = False) -> dict[str, Any]:
        if neighbor not in self._edges:
            raise BrokenRule(f"{neighbor!r} is no neighbour of {self.id} in the {self._host.graph_name}")
        return self._edges[neighbor]

    def send(self, neighbor: int, payload: Any) -> None:
        self.edge(neighbor)
        self._post(int(neighbor), payload)

    def broadcast(self, payload: Any) -> None:
        self._post(None, payload)

    def note(self, **state: Any) -> None:
        """The replay shows the real nodes, so a guest with another id is named in the key."""
        suffix = "" if self._id == self._node._id else f" of {self.label}"
        self._node.note(**{f"{key}{suffix}": value for key, value in state.items()})

    def _post(self, target: int | None, payload: Any) -> None:
        self._outbox.append((target, self._copy(payload)))
        if len(self._outbox) > (most := most_sends(self._context.max_sends, len(self.neighbors))):
            raise endless(f"{most:,} sends")

    def _take_records(self) -> list[Record]:
        """A broadcast stays one record, unless that would change the order of the sends to some neighbour."""
        sends, self._outbox = self._outbox, []
        are_broadcasts = all(target is None for target, _ in sends)
        by_target: dict[int | None, list[Any]] = defaultdict(list)
        for target, payload in sends if self.neighbors else ():
            for each in (target,) if are_broadcasts or target is not None else self.neighbors:
                by_target[each].append(payload)
        return [(self._id, target, *payloads) for target, payloads in by_target.items()]

    def _receivers_so_far(self) -> set[int]:
        return {
            each for target, _ in self._outbox for each in (self.neighbors if target is None else (target,))
        }

    def _known(self, name: str) -> int:
        return self._host.bound_on(name)

    def _moment(self) -> tuple[str, int, int]:
        return self._host.graph_name, self.round, self._depth

    def _enter_phase(self, name: str) -> None:
        self._phase = name
        self._node._enter_phase(name)


class Host(ABC):
    """One real node's share. A subclass finds its guests, and knows where records go."""

    graph_name: str
    hops: int  # real rounds for each round of the derived graph

    def __init__(self, node: Any) -> None:
        if node._context.local.is_directed or node._context.wiring.anonymous:
            raise BrokenRule(f"the {self.graph_name} is built on an undirected network with ids")
        self.node = node
        self.guests: dict[int, Guest] = {}
        self._routines: dict[int, Routine] = {}
        self._arrived: dict[int, list[tuple[int, Any]]] = defaultdict(list)

    @abstractmethod
    def find_guests(self) -> Generator[None, Any, None]:
        """Fill `guests`, in the same number of rounds at every node."""

    @abstractmethod
    def bound_on(self, name: str) -> int:
        """The derived graph's `n` or `max_degree`, from the real one's."""

    @abstractmethod
    def carry(self, record: Record, sender: int | None) -> None:
        """`deliver` a record here or send it on. It came from that neighbour, or else from a guest."""

    @abstractmethod
    def show_output(self, guest: Guest) -> None:
        """Bring the real nodes' `output` up to date, after a step of this guest."""

    def hear(self, sender: int, payload: Any) -> None:
        if type(payload) is tuple:  # anything else is from `find_guests`, and late
            self.carry(payload, sender)

    def deliver(self, record: Record, guests: Iterable[int]) -> None:
        source, _, *payloads = record
        for id in guests:
            if id in self._routines and source in self.guests[id]._edges:
                self._arrived[id] += [(source, self.guests[id]._copy(each)) for each in payloads]

    def run(self, program: Callable[..., Any], params: Mapping[str, Any]) -> Generator[Any, Any, Any]:
        node, phase = self.node, self.node._phase
        node.phase(f"finding the {self.graph_name}")
        yield from self.find_guests()
        node._enter_phase(phase)
        start, params = node.round, with_known(program, params, self.bound_on)
        for id, guest in self.guests.items():
            guest._phase = phase
            self._routines[id] = Routine(as_node_program(program), guest, params)
        due: dict[int, Any] = dict.fromkeys(self.guests)  # with their inboxes
        while True:
            round, hop = divmod(node.round - start, self.hops)
            if not hop:
                self._step(round, due)
                due = {}
            request = self._request(start, round + 1, is_due=bool(due))
            if (yield request) is not RELEASED:
                for sender, payload in node.messages():
                    self.hear(sender, payload)
            elif request.barrier == Barrier(node._depth):
                return node.output
            else:
                due = {
                    id: RELEASED for id, each in self._routines.items() if _barrier(each) == request.barrier
                }

    def _step(self, round: int, due: dict[int, Any]) -> None:
        arrived, self._arrived = self._arrived, defaultdict(list)
        for id, routine in list(self._routines.items()):
            guest, request = self.guests[id], routine.request
            heard = [] if request and request.is_deaf else sorted(arrived[id], key=lambda each: each[0])
            is_alarm = request.until == round if request else guest.round < round
            if id in due or heard or is_alarm:
                guest.round, guest._heard = round, heard
                routine.resume(due.get(id, as_inbox(heard)))
                for record in guest._take_records():
                    self.carry(record, None)
                self.show_output(guest)
                if routine.has_halted:
                    del self._routines[id]

    def _request(self, start: int, next_round: int, is_due: bool) -> Sleep:
        """Sleep until a guest is due. Hosts whose guests are done go on relaying, at a barrier."""
        requests = [each.request for each in self._routines.values()]
        if is_due or any(self._arrived.values()) or None in requests:
            return Sleep(start + self.hops * next_round)
        alarm = min((each.until for each in requests if each and each.until is not None), default=None)
        barriers: Sequence[Any] = [Barrier(self.node._depth), *map(_barrier, self._routines.values())]
        until = None if alarm is None else start + self.hops * alarm
        return Sleep(until, barrier=None if None in barriers else max(barriers))


def _barrier(routine: Routine) -> Barrier | None:
    return routine.request.barrier if routine.request else None
