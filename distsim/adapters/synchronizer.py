"""The α-synchroniser (B. Awerbuch, Complexity of network synchronization, 1985), as a node program.

A round of the program inside is a pulse. In each, a node sends every neighbour one packet, empty or not, and
it goes on once it has theirs. A packet holds all of its pulse, so it needs no acknowledgement.
"""

import functools
import inspect
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from typing import Any

from distsim.adapters.stand_in import StandIn
from distsim.model.node import Node
from distsim.model.rules import BrokenRule, Sleep, endless, most_sends, wake_round

PHASE = "synchronizer"  # of the empty packets


class PulsedNode(StandIn):
    """Its `round` counts pulses."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self.round = 0
        context = node._context
        is_one_way = context.local.is_directed and context.wiring.everyone is None
        self._awaited = set(node.predecessors if is_one_way else node.neighbors)
        self._halted: set[int] = set()
        self._outbox: dict[int, list[Any]] = {neighbor: [] for neighbor in node.neighbors}
        self._sends = 0
        self._packets: dict[int, dict[int, Any]] = defaultdict(dict)  # by pulse and sender
        self._heard: dict[int, list[Any]] = {}

    def send(self, neighbor: int, payload: Any) -> None:
        if neighbor not in self._node.neighbors:
            self._node.send(neighbor, payload)  # which says what is wrong
        self._count_send()
        self._outbox[neighbor].append(self._copy(payload))

    def broadcast(self, payload: Any) -> None:
        self._count_send()
        payload = self._copy(payload)
        for payloads in self._outbox.values():
            payloads.append(payload)

    def sleep(self, until: int | None = None, deaf: bool = False) -> Sleep:
        return Sleep(wake_round(until, self.round, deaf), is_deaf=deaf)

    def messages(self) -> Iterator[tuple[int, Any]]:
        return iter([(sender, each) for sender, payloads in self._heard.items() for each in payloads])

    def _count_send(self) -> None:
        self._sends += 1
        if self._sends > (most := most_sends(self._node._context.max_sends, len(self._outbox))):
            raise endless(f"{most:,} sends")

    def _post(self, is_last: bool) -> None:
        node, phase = self._node, self._node._phase
        for neighbor, payloads in self._outbox.items():
            if payloads or neighbor not in self._halted:
                node.phase(phase if payloads else PHASE)
                node.send(neighbor, (self.round + 1, is_last, *payloads))
                payloads.clear()
        node.phase(phase)
        self._sends = 0

    def _pulse(self, is_deaf: bool) -> Generator[Sleep | None, Any, dict[int, Any]]:
        """Takes a round at least, so that no two packets share a message and the counts stay apart."""
        self._post(is_last=False)
        due = self._packets[self.round + 1]
        while True:
            yield None if len(due) == len(self._awaited) else self._node.sleep()
            for sender, (pulse, *rest) in self._node.messages():
                if pulse > self.round:  # anything older is a duplicate
                    self._packets[pulse][sender] = rest
            if len(due) == len(self._awaited):
                break
        self.round += 1
        del self._packets[self.round]
        leaving = {sender for sender, (is_last, *_) in due.items() if is_last}
        self._awaited -= leaving
        self._halted |= leaving
        self._heard = {sender: payloads for sender, (_, *payloads) in sorted(due.items()) if payloads}
        if is_deaf:
            self._heard = {}
        return {sender: each if each[1:] else each[0] for sender, each in self._heard.items()}


def synchronized(program: Callable[..., Any], pulses: int | None = None) -> Callable[..., Any]:
    """The same outputs over links that delay, reorder and duplicate. It stops after `pulses`, if given."""
    return functools.update_wrapper(functools.partial(_in_pulses, program, pulses), program)


def _in_pulses(
    program: Callable[..., Any], pulses: int | None, node: Node, /, **constants: Any
) -> Generator[Any, Any, Any]:
    own = PulsedNode(node)
    steps = output = program(own, **constants)
    inbox: Any = None
    while inspect.isgenerator(output):
        try:
            request = steps.send(inbox)
        except StopIteration as stop:
            output = stop.value
            break
        if request is not None and type(request) is not Sleep:
            steps.throw(BrokenRule("a program yields nothing, or `sleep(...)`"))
        until, inbox = request.until if request else own.round + 1, {}
        while not inbox and own.round != until:
            if own.round == pulses:
                return None
            inbox = yield from own._pulse(is_deaf=bool(request and request.is_deaf))
    if own.round != pulses:
        own._post(is_last=True)
    return output
