"""Programs that handle one message at a time, as asynchronous algorithms are written."""

import functools
import heapq
import inspect
import itertools
import operator
from collections.abc import Callable, Generator
from typing import Any

from distsim.adapters.stand_in import StandIn
from distsim.model.node import Node
from distsim.model.rules import BrokenRule, endless, most_sends

_BAD_YIELD = "an event-driven program waits with a bare `yield`, and for a time with `node.timer(...)`"


class EventNode(StandIn):
    """A `Node` that also has timers, and may send to itself, which takes no round and is no message."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._agenda: list[tuple[int, int, int | None, Any]] = []  # round, order, sender, payload
        self._order = itertools.count()

    def timer(self, rounds: int, payload: Any = None) -> None:
        """After so many `rounds`, `payload` comes as an event whose sender is None."""
        if operator.index(rounds) < 0:
            raise BrokenRule(f"a timer cannot run for {rounds} rounds")
        self._expect(rounds, None, payload)

    def cancel(self, payload: Any = None) -> None:
        """Stop the timers that have this `payload`."""
        self._agenda = sorted(each for each in self._agenda if each[2:] != (None, payload))

    def send(self, neighbor: int, payload: Any) -> None:
        if not self._node._context.wiring.anonymous and neighbor == self._node.id:
            self._expect(0, neighbor, self._copy(payload))
        else:
            self._node.send(neighbor, payload)

    def broadcast(self, payload: Any, to_self: bool = False) -> None:
        """Send `payload` to every neighbour, and with `to_self` to this node too."""
        self._node.broadcast(payload)
        if to_self:
            self.send(self._node.id, payload)

    def _expect(self, rounds: int, sender: int | None, payload: Any) -> None:
        heapq.heappush(self._agenda, (self._node.round + rounds, next(self._order), sender, payload))

    def _events(self, arrived: list[tuple[int, Any]]) -> Generator[tuple[int | None, Any], None, None]:
        """Messages come first, so that a reply which is just in time beats its timer."""
        yield from arrived
        most = most_sends(self._node._context.max_sends, 0)
        for _ in range(most):
            if not self._agenda or self._agenda[0][0] > self._node.round:
                return
            yield heapq.heappop(self._agenda)[2:]
        raise endless(f"{most:,} timers and sends to itself")


def event_driven(program: Callable[..., Generator[None, Any, Any]]) -> Callable[..., Any]:
    """Make a node program of a generator that handles one message at a time.

    Unless `model.until` says otherwise, the run ends when no event is left.

    Args:
        program: A generator function of an `EventNode`. In it, `sender, payload = yield` waits for the next
            message or timer.

    Examples:
        >>> import distsim, networkx as nx
        >>> @distsim.event_driven
        ... def greet(node):
        ...     node.broadcast("hello")
        ...     sender, payload = yield
        ...     return sender
        >>> distsim.simulate(nx.path_graph(2), greet).outputs
        {0: 1, 1: 0}
    """
    if not inspect.isgeneratorfunction(program):
        raise TypeError("an event-driven program takes its events with `sender, payload = yield`")

    @functools.wraps(program)
    def in_rounds(node: Node, /, **constants: Any) -> Generator[Any, Any, Any]:
        own = EventNode(node)
        steps = program(own, **constants)
        events: Any = itertools.chain([None], own._events([]))
        while True:
            for event in events:
                try:
                    if steps.send(event) is not None:
                        steps.throw(BrokenRule(_BAD_YIELD))
                except StopIteration as stop:
                    return stop.value
            yield node.sleep(own._agenda[0][0] if own._agenda else None)
            events = own._events(list(node.messages()))

    in_rounds.is_event_driven = True  # type: ignore[attr-defined]
    return in_rounds


def is_event_driven(program: Any) -> bool:
    return getattr(program, "is_event_driven", False)
