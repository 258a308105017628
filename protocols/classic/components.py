"""Connected components, by flooding the least rank."""

from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Node, Nodes, array_program, protocol

from .common import AnyNetwork, ids_as_labels
from .on_arrays import Steps, as_floats, reached_from

_RANKS = 2**32
_STEP = 0x9E3779B1  # odd, and near the golden section of the ranks, so that it scatters neighbouring ids
_STEP_BACK = pow(_STEP, -1, _RANKS)


def rank_of(id: Any) -> Any:
    """If the ids themselves were compared, a path with rising ids would take n² messages."""
    return id * _STEP & _RANKS - 1


def id_of(rank: Any) -> Any:
    return rank * _STEP_BACK & _RANKS - 1


@array_program
def check(nodes: Nodes, leaders: np.ndarray, n: int) -> Steps:
    leaders = as_floats(leaders, -1)
    nodes.broadcast(leaders)
    inbox = yield
    agrees = inbox.min(leaders) == inbox.max(leaders)
    has_leader = yield from reached_from(nodes, leaders == nodes.ids, n)
    return {"neighbours name the same node": agrees, "a node names one of its own component": has_leader}


@array_program
def count(nodes: Nodes, leaders: np.ndarray) -> dict[str, np.ndarray]:
    return {"components": leaders == nodes.ids}


def count_centrally(network: AnyNetwork, name: str) -> dict[str, int] | None:
    from scipy.sparse.csgraph import connected_components

    whole = network.whole
    return None if whole is None else {name: connected_components(whole.to_scipy(), directed=False)[0]}


def least_ranks(nodes: Nodes, n: int) -> Steps:
    """The least rank in each node's component, and the round in which it came: its distance in hops."""
    least, hops = rank_of(nodes.ids), np.zeros(len(nodes), dtype=np.int64)
    is_news, nodes.awake = np.ones(len(nodes), dtype=bool), len(nodes)
    while nodes.round < n - 1:
        nodes.broadcast(least, is_news)
        offers = (yield nodes.sleep(until=n - 1)).min(_RANKS)
        is_news, nodes.awake = offers < least, int(np.count_nonzero(offers < _RANKS))
        least = np.minimum(least, offers)
        np.putmask(hops, is_news, nodes.round)
    return least, hops


@array_program
def on_arrays(nodes: Nodes, n: int) -> Steps:
    least, _ = yield from least_ranks(nodes, n)
    return id_of(least)


@protocol(
    check=check,
    present=ids_as_labels,
    metrics=count,
    reference=lambda *, network: count_centrally(network, "components"),
    bound=("n - 1", lambda *, network: max(len(network) - 1, 0)),
    needs=("ids", "undirected", "own edges"),
    arrays=on_arrays,
)
def components(node: Node, n: int) -> Generator[Any, Any, int]:
    """All nodes of a connected component name the same one of them.

    It is the one of least rank, and a node speaks only when it learns of a lower rank. No node can tell
    that nothing more will come, so all wait out the n - 1 rounds, asleep.
    """
    least, is_news = rank_of(node.id), True
    while node.round < n - 1:
        if is_news:
            node.note(component=id_of(least))
            node.broadcast(least)
        inbox = yield node.sleep(until=n - 1)
        offer = min(inbox.values(), default=least)
        least, is_news = min(least, offer), offer < least
    return id_of(least)
