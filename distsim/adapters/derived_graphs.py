"""Programs on the line graph and on a power of the graph."""

import inspect
import math
from collections.abc import Callable, Generator
from typing import Any

from distsim.adapters.hosting import Guest, Host, Record
from distsim.adapters.stand_in import name_of
from distsim.errors import InputError
from distsim.model.known import GLOBAL_CONSTANTS
from distsim.model.payload import seal

Program = Callable[..., Any]


def on_line_graph(program: Program) -> Program:
    """A node program for a graph G that runs `program` on the line graph of G, by messages on G's edges.

    The line graph has a node for each edge of G, and joins two edges if they share an end. The edge between
    the ids u < v has the id v(v-1)/2 + u, the `label` (u, v), and its attributes as `input`. Finding the
    neighbours takes one real round, each of the program's rounds takes two, and the run ends at a barrier.

    Args:
        program: A node program or an array program. Its `n` is filled in as n(n-1)/2, which is above every
            id, and its `max_degree` as 2(Δ-1).

    Returns:
        A program with the same parameters. A node's output maps each neighbour to their edge's output.

    Examples:
        >>> import distsim, networkx as nx
        >>> from distsim_protocols import luby_mis
        >>> matched = distsim.simulate(nx.star_graph(3), distsim.on_line_graph(luby_mis)).outputs
        >>> sum(matched[0].values())
        1
    """
    return _hosted(program, "on the line graph", _LineGraphHost)


def on_power_graph(program: Program, r: int) -> Program:
    """A node program for a graph G that runs `program` on G^r, by messages on G's edges.

    G^r joins the nodes that are at most r hops apart. Each keeps its id, input and coins. Finding the
    neighbours takes r - 1 real rounds, each of the program's rounds takes r, and the run ends at a barrier.

    Args:
        program: A node program or an array program. Its `max_degree` is filled in with an upper bound.
        r: The number of hops, from 1 up.

    Returns:
        A program with the same parameters and outputs.

    Examples:
        >>> import distsim, networkx as nx
        >>> count = distsim.on_power_graph(lambda node: node.degree, 2)
        >>> distsim.simulate(nx.path_graph(5), count).outputs
        {0: 2, 1: 3, 2: 4, 3: 3, 4: 2}
    """
    if not isinstance(r, int) or r < 1:
        raise InputError(f"on_power_graph(): r is a whole number from 1 up, not {r!r}")
    return _hosted(program, f"on power {r} of the graph", lambda node: _PowerGraphHost(node, r))


def _hosted(program: Program, where: str, host_of: Callable[[Any], Host]) -> Program:
    if not callable(program):
        raise InputError(f"expected a program, not {program!r}. Import a built-in one from distsim_protocols")

    def run(node: Any, /, **params: Any) -> Generator[Any, Any, Any]:
        return host_of(node).run(program, params)

    # The program's hooks are about the derived graph, and so are `n` and `max_degree`. Neither carries over.
    signature = inspect.signature(program)
    every = enumerate(signature.parameters.values())
    parameters = [each for index, each in every if not index or each.name not in GLOBAL_CONSTANTS]
    run.__name__, run.__doc__ = f"{name_of(program)} {where}", program.__doc__
    vars(run).update(__wrapped__=program, __signature__=signature.replace(parameters=parameters))
    return run


def _edge_id(one: int, other: int) -> int:
    return math.comb(max(one, other), 2) + min(one, other)


def _ends(edge: int) -> tuple[int, int]:
    high = (1 + math.isqrt(1 + 8 * edge)) // 2
    return edge - math.comb(high, 2), high


class _LineGraphHost(Host):
    """An edge's lower end hosts it. A record goes through the end that its source and target share."""

    graph_name, hops = "line graph", 2

    def find_guests(self) -> Generator[None, Any, None]:
        node, me = self.node, self.node.id
        self._edges = {_edge_id(me, other): other for other in node.neighbors}  # with their far ends
        self._told: dict[int, Any] = {}  # the outputs that the guests' far ends know
        node.output = dict.fromkeys(node.neighbors)
        for other in node.neighbors:
            if other < me:
                node.send(other, [each for each in node.neighbors if each != other])
        yield
        theirs = dict(node.messages())
        for edge, other in self._edges.items():
            if me < other:
                neighbors = {*self._edges, *(_edge_id(other, each) for each in theirs.get(other, ()))} - {
                    edge
                }
                self.guests[edge] = Guest(self, edge, neighbors, (me, other), node.edge(other))

    def bound_on(self, name: str) -> int:
        real = self.node._known(name)
        return math.comb(real, 2) if name == "n" else max(2 * (real - 1), 0)

    def carry(self, record: Record, sender: int | None) -> None:
        me, (source, target) = self.node.id, record[:2]
        if source not in self._edges:  # the second hop, from the end that it shares with a guest
            self.deliver(record, [_edge_id(me, sender)] if sender is not None else [])
            return
        if sender is None and target not in self._edges:
            self.node.send(self._edges[source], record)
        for edge in self._edges if target is None else self._edges.keys() & {target}:
            if edge in self.guests and edge != source:
                self.deliver(record, [edge])
            elif edge != source:
                self.node.send(self._edges[edge], record)

    def hear(self, sender: int, payload: Any) -> None:
        if type(payload) is tuple and len(payload) == 1:
            self.node.output[sender] = payload[0]
        else:
            super().hear(sender, payload)

    def show_output(self, guest: Guest) -> None:
        other = self._edges[guest.id]
        self.node.output[other] = guest.output
        sealed, _ = seal(guest.output, self.node._context.packer)
        if sealed != self._told.get(other):
            self._told[other] = sealed
            self.node.send(other, (guest.output,))


class _PowerGraphHost(Host):
    """Each node hosts itself, and knows a shortest way to every node within r hops."""

    graph_name = "power graph"

    def __init__(self, node: Any, r: int) -> None:
        super().__init__(node)
        self.hops = r
        self._ways = {other: (1, other) for other in node.neighbors}  # the distance, and the next hop

    def find_guests(self) -> Generator[None, Any, None]:
        node = self.node
        for distance in range(1, self.hops):
            if farthest := [id for id, way in self._ways.items() if way[0] == distance]:
                node.broadcast(farthest)
            yield
            for sender, ids in node.messages():
                for id in ids if type(ids) is list else ():
                    if id != node.id:
                        self._ways.setdefault(id, (distance + 1, sender))
        self.guests[node.id] = Guest(self, node.id, self._ways, node.label, node.input)

    def bound_on(self, name: str) -> int:
        real = self.node._known(name)
        if name == "n":
            return real
        return min(self.node._known("n") - 1, sum(real * (real - 1) ** hops for hops in range(self.hops)))

    def carry(self, record: Record, sender: int | None) -> None:
        node, (source, target) = self.node, record[:2]
        if target == node.id:
            self.deliver(record, [target])
        elif target is not None:
            if target in self._ways:
                node.send(self._ways[target][1], record)
        elif sender is None:
            node.broadcast(record)
        elif source in self._ways and self._ways[source][1] == sender:  # other neighbours only repeat it
            self.deliver(record, [node.id])
            for other in node.neighbors if self._ways[source][0] < self.hops else ():
                if other != sender:
                    node.send(other, record)

    def show_output(self, guest: Guest) -> None:
        self.node.output = guest.output
