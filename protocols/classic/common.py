"""Central helpers for the classic protocols' inputs, bounds and outputs. No node program uses them."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from decimal import Decimal, InvalidOperation
from itertools import chain
from typing import Annotated, Any

import networkx as nx
import numpy as np
from pydantic import Field

from distsim import InputError, Network, Nodes, ShardedNetwork

from .on_arrays import as_floats, incoming_weights

AnyNetwork = Network | ShardedNetwork
Measure = Callable[[Callable[..., Any]], dict[str, Any]]
Source = Annotated[str | int | None, Field(description="a node's label; the first node by default")]

_NAME_KEYS = ("label", "name", "title", "id")


def log2_n(graph: Sized) -> float:
    return math.log2(max(len(graph), 2))


def label(graph: nx.Graph, node: int | None) -> Any:
    return None if node is None else graph.nodes[node]["label"]


def as_labels(graph: nx.Graph, outputs: dict[int, int | None]) -> dict[int, Any]:
    return {node: label(graph, other) for node, other in outputs.items()}


def ids_as_labels(*, network: AnyNetwork) -> Callable[[list[Any]], list[Any]]:
    """The same as a `present` hook that needs no NetworkX graph."""

    def convert(ids: list[Any]) -> list[Any]:
        labels = iter(network.labels_of([id for id in ids if id is not None]))
        return [None if id is None else next(labels) for id in ids]

    return convert


def find_source(graph: nx.Graph | AnyNetwork, source: Any) -> int:
    """By its label, or failing that by a name among its attributes, in any case or spelling of a number."""
    ids = np.array(list(graph), dtype=int) if isinstance(graph, nx.Graph) else graph.node_ids
    if source is None:
        return int(ids[0]) if len(ids) else 0
    if not isinstance(graph, nx.Graph) and graph.labels is None and type(source) is int and source in ids:
        return source
    labels = [label(graph, node) for node in graph] if isinstance(graph, nx.Graph) else graph.labels_of(ids)
    for plain in str, _plain_name:
        wanted = plain(source)
        for names in chain([labels], _names_in_attributes(graph)):
            found = [at for at, name in enumerate(names) if name is not None and plain(name) == wanted]
            if len(found) > 1:
                some = ", ".join(repr(labels[at]) for at in found[:4])
                raise InputError(f"params.source: '{source}' fits several nodes; name one of {some}")
            if found:
                return int(ids[found[0]])
    first = ", ".join(map(repr, labels[:3]))
    raise InputError(f"params.source: the graph has no node '{source}'; its first are {first or 'none'}")


def _names_in_attributes(graph: nx.Graph | AnyNetwork) -> Iterator[Iterable[Any]]:
    columns: Mapping[str, Any] = {}
    if isinstance(graph, nx.Graph):
        keys = dict.fromkeys(key for _, data in graph.nodes(data=True) for key in data)
        columns = {key: [value for _, value in graph.nodes(data=key)] for key in keys}
    elif graph.whole is not None:
        columns = graph.whole.node_data
    return (columns[key] for wanted in _NAME_KEYS for key in columns if str(key).lower() == wanted)


def _plain_name(name: Any) -> Any:
    text = "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    try:
        number = Decimal(text)
    except InvalidOperation:
        return text
    return number if number.is_finite() else text


def eccentricity(graph: nx.Graph, node: int) -> int:
    """Within the node's own component."""
    return max(nx.single_source_shortest_path_length(graph, node).values())


def lightest_weight(network: AnyNetwork, measure: Measure) -> float:
    """Refuses weights that are unclear or no finite numbers. An edge without a weight weighs 1."""
    if candidates := getattr(network, "weight_candidates", ()):
        raise InputError(
            "input: this protocol needs the edges' weights, and it is not evident which those are; "
            f"set `input.weight` to one of {', '.join(candidates)}, or to none"
        )
    if isinstance(network, ShardedNetwork):  # its reader has refused all but finite numbers
        return measure(_lightest_at_each_node)["value"]
    weights = network.port_data.get("weight", np.ones(1))
    if weights.dtype.kind not in "iuf" or not np.isfinite(weights).all():
        for port, weight in enumerate(weights.tolist()):
            if weight is not None and not (isinstance(weight, int | float) and math.isfinite(weight)):
                raise InputError(f"input: {weight_at(network, port)} must be a finite number, not {weight!r}")
        weights = as_floats(weights, 1)
    return weights.min(initial=1)


def _lightest_at_each_node(nodes: Nodes) -> tuple[str, np.ndarray]:
    lightest = np.ones(len(nodes))
    np.minimum.at(lightest, nodes.owners, incoming_weights(nodes))
    return "min", lightest


def weight_at(network: Network, port: int) -> str:
    one, other = network.labels_of(network.node_ids[[network.owners[port], network.neighbors[port]]])
    return f"the weight between {one!r} and {other!r}"


def leader_problem(graph: nx.Graph, leaders: dict[int, int]) -> str | None:
    largest = max(graph, default=None)
    for node, leader in leaders.items():
        if leader != largest:
            return f"{label(graph, node)!r} takes id {leader} for the leader, and the largest is {largest}"
    return None


def coloring_problem(graph: nx.Graph, colors: dict[int, int], palette: int) -> str | None:
    for node, color in colors.items():
        if color not in range(palette):
            return f"expected a colour from 0 to {palette - 1} at {label(graph, node)!r}, got {color}"
    for one, other in graph.edges:
        if colors[one] == colors[other]:
            ends = f"{label(graph, one)!r} and {label(graph, other)!r}"
            return f"the neighbours {ends} both have colour {colors[one]}"
    return None


def colors_used(graph: nx.Graph, colors: dict[int, int]) -> dict[str, int]:
    return {"colors_used": len(set(colors.values()))}
