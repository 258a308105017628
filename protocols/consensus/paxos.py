"""L. Lamport, Paxos made simple, 2001."""

from collections.abc import Generator
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from distsim import EventNode, event_driven, protocol

from .problem import Values, check_safety, count_decided, hand_out

NO_BALLOT = (0, 0)  # a ballot is a count from 1, and its proposer's id


def prepare(
    graph: nx.Graph,
    proposers: Annotated[
        int, Field(ge=1, description="so many nodes propose: those with the lowest ids")
    ] = 2,
    ballots: Annotated[int, Field(ge=1, description="how many each of them starts before it gives up")] = 3,
    patience: Annotated[
        int, Field(ge=1, description="a ballot gets this many rounds, up to twice as many")
    ] = 20,
    forgetful: Annotated[
        bool, Field(description="a planted bug: promises are not on stable storage")
    ] = False,
    values: Values = None,
) -> dict[str, Any]:
    hand_out(graph, values)
    return {"proposers": proposers, "ballots": ballots, "patience": patience, "forgetful": forgetful}


@protocol(
    prepare=prepare,
    check=check_safety,
    metrics=count_decided,
    needs="ids",
)
@event_driven
def paxos(
    node: EventNode, n: int, proposers: int, ballots: int, patience: int, forgetful: bool
) -> Generator[None, Any, None]:
    """Single-decree Paxos: no two nodes decide differently, whatever is lost, late or restarted.

    Every node is an acceptor and a learner. It may end undecided, with the output None.
    """
    disk = node.stable
    memory = {} if forgetful else disk
    node.output, ballot = disk.get("decided"), None
    promises: dict[int, Any] = {}
    voters: set[int] = set()
    if sum(other < node.id for other in node.neighbors) < proposers:
        node.timer(node.randint(0, 2), "propose")
    while True:
        sender, message = yield
        promised = memory.get("promised", NO_BALLOT)
        match message:
            case "propose" if node.output is None and disk.get("started", 0) < ballots:
                disk["started"] = disk.get("started", 0) + 1
                disk["count"] = max(disk.get("count", 0), promised[0]) + 1
                ballot, promises, voters = (disk["count"], node.id), {}, set()
                node.broadcast(("prepare", ballot), to_self=True)
                node.timer(node.randint(patience, 2 * patience), "propose")
            case "prepare", number if number > promised:
                memory["promised"] = number
                node.send(sender, ("promise", number, disk.get("accepted")))
            case "promise", number, accepted if number == ballot and 2 * len(promises) <= n:
                promises[sender] = accepted
                if 2 * len(promises) > n:
                    _, value = max(filter(None, promises.values()), default=(None, node.input["value"]))
                    node.broadcast(("accept", ballot, value), to_self=True)
            case "accept", number, value if number >= promised:
                memory["promised"], disk["accepted"] = number, (number, value)
                node.send(sender, ("accepted", number, value))
            case "accepted", number, value if number == ballot and 2 * len(voters) <= n:
                voters.add(sender)
                if 2 * len(voters) > n:
                    node.broadcast(("decided", value), to_self=True)
            case "decided", value if node.output is None:
                node.output = disk["decided"] = value
                node.note(decided=value)
                node.cancel("propose")


paxos.counting_revision = 2  # type: ignore[attr-defined]
