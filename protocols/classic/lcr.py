"""Le Lann, 1977; Chang and Roberts, An improved algorithm for decentralized extrema-finding, 1979."""

from collections.abc import Generator
from typing import Any

from distsim import Node, protocol

from .common import as_labels, leader_problem

CANDIDATE, ELECTED = 0, 1


@protocol(
    model={"oriented": True},
    check=leader_problem,
    present=as_labels,
    bound=("2n", lambda graph: 2 * len(graph)),
    message_bound=("n(n+3)/2", lambda graph: len(graph) * (len(graph) + 3) / 2),
    needs="ids",
)
def lcr(node: Node) -> Generator[Any, Any, int]:
    """Leader election on an oriented ring, with O(n²) messages.

    Each id travels on until it meets a larger one. The id that comes home has won, and says so.
    """

    def pass_on(kind: int, id: int) -> None:
        for successor in node.successors:
            node.send(successor, (kind, id))

    pass_on(CANDIDATE, node.id)
    while True:
        yield node.sleep()
        for _, (kind, id) in node.messages():
            if kind == ELECTED or id == node.id:
                pass_on(ELECTED, id)
                node.output = id
                return id
            if id > node.id:
                pass_on(CANDIDATE, id)
