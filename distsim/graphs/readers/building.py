"""From a source's edge records to a simple Network, with a notice of what was simplified."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.graphs.readers.weights import (
    IGNORING_WEIGHTS,
    Choice,
    Weight,
    as_weights,
    choose_weight,
    names_weight,
)
from distsim.limits import require_memory
from distsim.network.graph import Network
from distsim.text.input_file import InputFile

Notice = Callable[[str], None]

_BYTES_PER_NODE = 200


@dataclass(frozen=True)
class Edges:
    """A graph as its source has it: edge e leads from `tails[e]` to `heads[e]`, positions in `labels`."""

    labels: Sequence[Hashable]
    tails: ArrayLike
    heads: ArrayLike
    directed: bool = False
    node_data: Mapping[str, Any] = field(default_factory=dict)
    edge_data: Mapping[str, Any] = field(default_factory=dict)
    weight_candidates: tuple[str, ...] = ()
    may_be_directed: bool = False  # the source does not say, and lists each edge from one end to the other
    two_way: Sequence[int] = ()  # the undirected edges among directed ones


@dataclass(frozen=True, eq=False, repr=False)
class UnweighedNetwork(Network):
    """Its edges have several attributes that could be the weight. A protocol that needs one can tell."""

    weight_candidates: tuple[str, ...] = ()

    def to_networkx(self) -> Any:
        graph = super().to_networkx()
        graph.graph["weight_candidates"] = self.weight_candidates
        return graph


def simple_network(notice: Notice, edges: Edges, keeps_directions: bool = False) -> Network:
    directed = keeps_directions and (edges.directed or edges.may_be_directed)
    if directed and len(edges.two_way):
        edges = _with_arcs_back(edges)
    network = Network.from_edges(
        len(edges.labels),
        edges.tails,
        edges.heads,
        labels=edges.labels,
        node_data=edges.node_data,
        edge_data=edges.edge_data,
        directed=directed,
    )
    is_loop = np.asarray(edges.tails) == np.asarray(edges.heads)
    loops = int(is_loop.sum())
    repeats = len(is_loop) - loops - network.link_count
    changes = []
    if edges.directed and not directed and len(is_loop) > loops:
        changes.append(f"made {count(len(is_loop) - loops, 'directed edge')} undirected")
    if loops:
        changes.append(f"dropped {count(loops, 'loop')}")
    if repeats:
        kept = ", keeping the first one's data" if edges.edge_data else ""
        changes.append(
            f"merged {count(repeats, 'repeated edge' if directed else 'repeated or reversed edge')}{kept}"
        )
    if changes:
        notice("; ".join(changes))
    return with_candidates(network, edges.weight_candidates)


def with_candidates(network: Network, weight_candidates: tuple[str, ...]) -> Network:
    if not weight_candidates:
        return network
    parts = {part.name: getattr(network, part.name) for part in fields(network)}
    return UnweighedNetwork(**parts, weight_candidates=weight_candidates)


def _with_arcs_back(edges: Edges) -> Edges:
    tails, heads = np.asarray(edges.tails), np.asarray(edges.heads)
    back = [edge for edge in edges.two_way if tails[edge] != heads[edge]]
    data = {name: list(values) for name, values in edges.edge_data.items()}
    return replace(
        edges,
        tails=np.append(tails, heads[back]),
        heads=np.append(heads, tails[back]),
        edge_data={name: values + [values[edge] for edge in back] for name, values in data.items()},
    )


def file_network(
    file: InputFile,
    edges: Edges,
    weight: Weight,
    *,
    line_of: Callable[[int], Any] = lambda edge: None,
    faults: Mapping[str, InputError] | None = None,
    weight_place: str | None = None,
    indices: Collection[str] = (),
) -> Network:
    """The network with the weight that is stated or evident. `file_weight` explains the last arguments."""
    name, candidates = file_weight(file, edges.edge_data, weight, faults or {}, weight_place, indices)
    weighed = with_weight(file.notice, edges, name, lambda cause, edge: file.error(cause, line_of(edge)))
    node_data = dict(edges.node_data)
    if "label" in node_data:  # hooks see a node's own name under that key
        node_data.setdefault("name", node_data["label"])
    weighed = replace(weighed, node_data=node_data, weight_candidates=candidates)
    return simple_network(file.notice, weighed, file.keeps_directions)


def file_weight(
    file: InputFile,
    attributes: Mapping[str, Any],
    stated: Weight,
    faults: Mapping[str, InputError],
    place: str | None,
    indices: Collection[str],
) -> Choice:
    """`faults` says why a column is not read as numbers; `place` describes a weight without a name."""
    try:
        name, candidates = choose_weight(attributes, stated, file.notice, indices)
    except InputError as error:
        raise file.error(str(error)) from None
    if faults and (name in faults or (candidates and len(attributes) == 1)):
        raise InputError(f"{faults[name or candidates[0]]}; {IGNORING_WEIGHTS}")
    file.read_as("no weight" if name is None else f"weight {place or repr(name)}")
    return Choice(name, candidates)


def with_weight(
    notice: Notice, edges: Edges, name: str | None, refuse: Callable[[str, int], InputError]
) -> Edges:
    """The edges with the attribute `name`, or with nothing, as their `weight`."""
    data = {
        other: values
        for other, values in edges.edge_data.items()
        if other != "weight" and not (other == name and names_weight(other))
    }
    if name is not None:
        data["weight"] = as_weights(edges.edge_data[name], name, refuse)
        notice_lacking_weights(notice, data["weight"])
    return replace(edges, edge_data=data)


def notice_lacking_weights(notice: Notice, weights: Any) -> None:
    if isinstance(weights, list) and (lacking := sum(weight is None for weight in weights)):
        verb = "has" if lacking == 1 else "have"
        notice(f"{lacking:,} of {count(len(weights), 'edge')} {verb} no weight; such an edge counts as 1")


def numbered_labels(file: InputFile, n: int, line: int | None, start: int = 1) -> list[str]:
    """The labels 1 to n, once it is clear that the n nodes of a header fit in memory."""
    try:
        require_memory(n * _BYTES_PER_NODE, f"a graph of {n:,} nodes")
    except InputError as error:
        raise file.error(str(error), line) from None
    return list(map(str, range(start, start + n)))


def attribute_columns(records: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """One list for each attribute, with None where a record lacks it."""
    names = dict.fromkeys(name for record in records for name in record)
    require_memory(24 * len(names) * len(records), f"a graph with {len(names):,} different attributes")
    return {name: [record.get(name) for record in records] for name in names}


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def last_line(file: InputFile) -> int:
    return file.text.rstrip().count("\n") + 1
