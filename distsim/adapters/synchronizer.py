"""The α-synchroniser (B. Awerbuch, Complexity of network synchronization, 1985), as a node program.

A round of the program inside is a pulse. In each, a node sends every neighbour one packet, empty or not, and
it goes on once it has theirs. A packet holds all of its pulse, so it needs no acknowledgement.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Generator
from typing import Any

from distsim.adapters.stand_in import OwnRounds, Routine
from distsim.model.abilities import as_inbox
from distsim.model.node import Node
from distsim.model.rules import RELEASED, Barrier, BrokenRule, Sleep, endless, most_sends

PHASE = "synchronizer"  # of the empty packets


class PulsedNode(OwnRounds):
    """Its `round` counts pulses."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        context = node._context
        is_one_way = context.local.is_directed and context.wiring.everyone is None
        self._awaited = set(node.predecessors if is_one_way else node.neighbors)
        self._halted: set[int] = set()
        self._outbox: dict[int, list[Any]] = {neighbor: [] for neighbor in node.neighbors}
        self._sends = 0
        self._packets: dict[int, dict[int, Any]] = defaultdict(dict)  # by pulse and sender
        self._is_one_way = is_one_way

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

    def _receivers_so_far(self) -> set[int]:
        return {self._meant(neighbor) for neighbor, payloads in self._outbox.items() if payloads}

    def _moment(self) -> tuple[str, int, int]:
        return "", self.round, 0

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
            self._take_packets()
            if len(due) == len(self._awaited):
                break
        self.round += 1
        del self._packets[self.round]
        leaving = {sender for sender, (is_last, *_) in due.items() if is_last}
        self._awaited -= leaving
        self._halted |= leaving
        heard = [(sender, each) for sender, (_, *payloads) in sorted(due.items()) for each in payloads]
        self._heard = [] if is_deaf else heard
        return as_inbox(self._heard)

    def _rest_at(self, barrier: Barrier) -> Generator[Sleep, Any, bool]:
        """Returns True on release, or False once a neighbour needs the next pulse.

        Waiting nodes start no pulse themselves, so the network falls quiet with all neighbours in one pulse.
        """
        if self._is_one_way:
            raise BrokenRule("on a directed network, model.synchronizer cannot wait at a barrier")
        while not self._receivers_so_far() and not self._packets[self.round + 1]:
            if (yield Sleep(None, barrier=barrier)) is RELEASED:
                self._heard = []
                return True
            self._take_packets()
        return False

    def _take_packets(self) -> None:
        for sender, (pulse, *rest) in self._node.messages():
            if pulse > self.round:  # anything older is a duplicate
                self._packets[pulse][sender] = rest


def synchronized(program: Callable[..., Any], pulses: int | None = None) -> Callable[..., Any]:
    """The same outputs over links that delay, reorder and duplicate. It stops after `pulses`, if given."""
    return functools.update_wrapper(functools.partial(_in_pulses, program, pulses), program)


def _in_pulses(
    program: Callable[..., Any], pulses: int | None, node: Node, /, **constants: Any
) -> Generator[Any, Any, Any]:
    own = PulsedNode(node)
    routine = Routine(program, own, constants)
    routine.resume(None)
    inbox: Any
    while not routine.has_halted:
        request, inbox = routine.request or Sleep(own.round + 1), {}
        while not inbox and own.round != request.until:
            if own.round == pulses:
                return None
            if request.barrier and request.until is None and (yield from own._rest_at(request.barrier)):
                inbox = RELEASED
                break
            inbox = yield from own._pulse(request.is_deaf)
        routine.resume(inbox)
    if own.round != pulses:
        own._post(is_last=True)
    return own.output
