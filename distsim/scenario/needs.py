"""What a protocol may need of the model, and the refusal when a scenario does not provide it."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from distsim.errors import InputError, did_you_mean
from distsim.network.sharded import AnyNetwork
from distsim.scenario.schema import Model


class Need(NamedTuple):
    key: str  # of `model`, which takes it away
    reason: str
    is_harmless: Callable[[AnyNetwork], bool] = lambda network: False  # whether the key changes nothing there


def _is_complete(network: AnyNetwork) -> bool:
    arcs = network.link_count if network.is_directed else 2 * network.edge_count
    return arcs == len(network) * (len(network) - 1)


def _has_opposite_arcs(network: AnyNetwork) -> bool:
    return not network.is_directed or network.link_count == 2 * network.edge_count


NEEDS = {
    "ids": Need("anonymous", "needs its nodes to have ids"),
    "undirected": Need("directed", "needs an undirected graph"),
    "two-way edges": Need(
        "directed",
        "needs to send both ways along each edge, and this graph has one-way arcs",
        _has_opposite_arcs,
    ),
    "own edges": Need(
        "clique",
        "takes a node's links for its edges in the graph, so it cannot have further links",
        _is_complete,
    ),
}


def checked_needs(needs: str | Iterable[str]) -> tuple[str, ...]:
    names = (needs,) if isinstance(needs, str) else tuple(needs)
    for name in names:
        if name not in NEEDS:
            raise InputError(f"a protocol cannot need '{name}'. {did_you_mean(name, NEEDS)}")
    return names


def require_needs(name: str, needs: Iterable[str], model: Model, instance: Any) -> None:
    is_graph = isinstance(instance, AnyNetwork)
    for key, reason, is_harmless in map(NEEDS.__getitem__, needs):
        if getattr(model, key) and not (is_graph and is_harmless(instance)):
            raise InputError(f"model.{key}: {name} {reason}")
