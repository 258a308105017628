"""`node.call`: one program as a sub-routine of another.

Neighbours begin and end a call in the same rounds, so a message's round tells whose it is, and needs no mark.
"""

import operator
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

from distsim.adapters.one_node_shard import as_node_program
from distsim.adapters.stand_in import InnerNode, Routine, name_of
from distsim.model.abilities import as_inbox
from distsim.model.context import Call
from distsim.model.known import with_known
from distsim.model.rules import RELEASED, Barrier, BrokenRule, Sleep
from distsim.user_code import Line

Steps = Generator[Sleep | None, Any, Any]


class SubNode(InnerNode):
    """The caller's node, with only the neighbours `among`."""

    def __init__(self, caller: Any, name: str, among: Iterable[int] | None) -> None:
        super().__init__(caller, caller._coins.within(f"call {caller._count('<calls>')}"))
        self._path = f"{caller._path}/{name}" if caller._path else name
        self._start = caller.round
        self._all = sorted({*caller.neighbors, *caller.predecessors, *caller.graph_neighbors})
        self._among = None if among is None else frozenset(among)
        for stranger in (self._among or frozenset()).difference(self._all):
            raise BrokenRule(f"`among` takes this node's neighbours, and {stranger!r} is none of them")

    @property
    def neighbors(self) -> Sequence[int]:
        return self._seen(self._node.neighbors)

    @property
    def successors(self) -> Sequence[int]:
        return self._seen(self._node.successors)

    @property
    def predecessors(self) -> Sequence[int]:
        return self._seen(self._node.predecessors)

    @property
    def graph_neighbors(self) -> Sequence[int]:
        return self._seen(self._node.graph_neighbors)

    def send(self, neighbor: int, payload: Any) -> None:
        if self._among is not None and neighbor not in self._among:
            raise BrokenRule(f"{neighbor!r} is not among the neighbours that this call was given")
        self._node.send(neighbor, payload)

    def broadcast(self, payload: Any) -> None:
        if self._among is None:
            self._node.broadcast(payload)
        else:
            for neighbor in self.neighbors:
                self._node.send(neighbor, payload)

    def phase(self, name: str) -> None:
        self._enter_phase(f"{self._path}/{name}")

    def _moment(self) -> tuple[str, int, int]:
        return *self._node._moment()[:2], self._depth

    def _seen(self, neighbors: Sequence[int]) -> Sequence[int]:
        return neighbors if self._among is None else tuple(each for each in neighbors if each in self._among)

    def _partners(self) -> tuple[int, ...]:
        """The ids at the other ends of its edges, even in an anonymous network."""
        return tuple(int(self._meant(each)) for each in self._seen(self._all))

    def _is_sending(self) -> bool:
        return not self._receivers_so_far().isdisjoint(self._partners())

    def _catch_up(self) -> None:
        """With the caller, which has just been resumed."""
        self.round = self._node.round - self._start
        self._heard = [
            each for each in self._node.messages() if self._among is None or each[0] in self._among
        ]


def run_call(
    caller: Any,
    program: Callable[..., Any],
    params: dict[str, Any],
    among: Iterable[int] | None,
    rounds: int | None,
    line: Line | None,
) -> Steps:
    if not callable(program):
        raise BrokenRule(
            f"`call` takes a program, not {program!r}. Import a built-in one from distsim_protocols"
        )
    if rounds is not None and operator.index(rounds) < 0:
        raise BrokenRule(f"a call cannot take {rounds} rounds")
    name, phase_before = name_of(program), caller._phase
    node = SubNode(caller, name, among)
    if node._is_sending():
        raise BrokenRule(
            f"this node has just sent a message, which {name} would take for one of its own. "
            "End the round with `yield` before the call"
        )
    caller._context.calls.append(Call(caller._id, node._partners(), caller._moment(), name, line))
    caller._enter_phase(node._path)
    routine = Routine(as_node_program(program), node, with_known(program, params, node._known))
    yield from _run(routine, node, rounds)
    yield from _wait_for_the_others(caller, None if rounds is None else node._start + rounds)
    caller._enter_phase(phase_before)
    return node.output


def _run(routine: Routine, node: SubNode, rounds: int | None) -> Steps:
    routine.resume(None)
    while not routine.has_halted:
        routine.resume((yield from _wait(routine.request, node, rounds)))
    if node.round == rounds and node._is_sending():
        raise _too_slow(node, rounds)


def _wait(request: Sleep | None, node: SubNode, rounds: int | None) -> Steps:
    """Until the sub-routine is due. The caller also wakes for other neighbours, and at the deadline."""
    # A barrier takes no round, so it can still be passed when the last round is over.
    deadline = None if rounds is None else rounds + bool(request and request.barrier)
    while node.round != deadline:
        if request is None:
            inbox = yield None
        else:
            alarms = (node._start + each for each in (request.until, deadline) if each is not None)
            inbox = yield request._replace(until=min(alarms, default=None))
        node._catch_up()
        if rounds is not None and node.round > rounds:
            break
        if inbox is RELEASED:
            return inbox
        if request is None or node._heard or node.round == request.until:
            return as_inbox(node._heard)
    raise _too_slow(node, rounds)


def _wait_for_the_others(caller: Any, end: int | None) -> Steps:
    """What still arrives is for the sub-routine, which has halted."""
    if end is None:
        caller.note(barrier="waiting")
        yield Sleep(None, is_deaf=True, barrier=Barrier(caller._depth))
        caller.note(barrier="passed")
    elif caller.round < end:
        yield Sleep(end, is_deaf=True, barrier=Barrier(caller._depth, is_closed=True))
    caller._forget_inbox()


def _too_slow(node: SubNode, rounds: int | None) -> BrokenRule:
    return BrokenRule(
        f"{node._path} needs more than the {rounds} rounds that its call allows. "
        "Give it more `rounds`, or leave that out to wait at a barrier"
    )
