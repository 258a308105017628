"""M. Ben-Or, Another advantage of free choice: completely asynchronous agreement protocols, 1983."""

import itertools
from collections import defaultdict
from collections.abc import Generator
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from distsim import EventNode, InputError, event_driven, protocol

from .problem import Values, check_consensus, hand_out


def prepare(
    graph: nx.Graph,
    f: Annotated[
        int | None, Field(ge=0, description="the crashes to withstand; by default the most below n/2")
    ] = None,
    values: Values = None,
) -> dict[str, int]:
    hand_out(graph, values, binary=True)
    if f and 2 * f >= len(graph):
        raise InputError(f"params.f: it must be below half of the {len(graph)} nodes")
    return {"f": max(len(graph) - 1, 0) // 2 if f is None else f}


@protocol(
    prepare=prepare,
    check=check_consensus,
    needs="ids",
)
@event_driven
def ben_or(node: EventNode, n: int, f: int) -> Generator[None, Any, int]:
    """Asynchronous consensus on a bit by tossing coins, despite f < n/2 crashes.

    It ends with probability 1, but may take exponentially many stages unless f is O(√n).
    """
    heard: dict[tuple[str, int], dict[int, Any]] = defaultdict(dict)

    def exchange(kind: str, stage: int, value: int | None) -> Generator[None, Any, list[Any]]:
        node.broadcast((kind, stage, value), to_self=True)
        while len(heard[kind, stage]) < n - f and not heard["decided", 0]:
            sender, (their_kind, their_stage, theirs) = yield
            heard[their_kind, their_stage][sender] = theirs
        return list(heard[kind, stage].values())

    value = node.input["value"]
    for stage in itertools.count(1):
        node.note(value=value)
        reports = yield from exchange("report", stage, value)
        majority = next((bit for bit in (0, 1) if 2 * reports.count(bit) > n), None)
        proposals = [bit for bit in (yield from exchange("propose", stage, majority)) if bit is not None]
        value = next(iter([*heard["decided", 0].values(), *proposals]), node.randint(0, 1))
        if len(proposals) > f or heard["decided", 0]:
            break
    node.note(value=value)
    node.broadcast(("decided", 0, value))
    return value
