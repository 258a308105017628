"""Every way to read a graph. docs/formats.md describes the formats."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from distsim.errors import InputError
from distsim.graphs.readers.adjacency_lists import read_adjlist, read_lgl, read_multiline_adjlist
from distsim.graphs.readers.building import (
    Edges,
    Notice,
    attribute_columns,
    notice_lacking_weights,
    simple_network,
    with_weight,
)
from distsim.graphs.readers.detection import detect_graph_format
from distsim.graphs.readers.edge_lists import read_edgelist
from distsim.graphs.readers.gexf import read_gexf
from distsim.graphs.readers.gml import read_gml
from distsim.graphs.readers.graphml import read_graphml
from distsim.graphs.readers.matrices import read_edge_index, read_matrix, read_npz
from distsim.graphs.readers.node_link import read_node_link
from distsim.graphs.readers.numbered import read_dimacs, read_metis, read_mtx
from distsim.graphs.readers.pajek import read_pajek
from distsim.graphs.readers.table_options import FromModel
from distsim.graphs.readers.weights import Weight, choose_weight, is_weight
from distsim.network.graph import Network

__all__ = ["GRAPH_FORMATS", "GRAPH_INLINE", "detect_graph_format"]


def from_edges(
    notice: Notice,
    edges: Annotated[list[Any], Field(description="Each edge as [a, b], or as [a, b, weight].")],
    nodes: Annotated[
        list[Any] | None, Field(description="All the nodes in order, for a graph with isolated ones.")
    ] = None,
    directed: FromModel = False,
) -> Network:
    """A list of edges between named nodes."""
    position: dict[Hashable, int] = {}
    for index, label in enumerate(nodes or []):
        if position.setdefault(_label(label, f"input.nodes[{index}]"), index) != index:
            raise InputError(f"input.nodes lists {label!r} twice")
    ends = []
    for index, edge in enumerate(edges):
        where = f"input.edges[{index}]"
        if not isinstance(edge, list | tuple) or len(edge) not in (2, 3):
            raise InputError(f"{where} must be [a, b] or [a, b, weight], not {edge!r:.40}")
        if len(edge) != len(edges[0]):
            raise InputError(f"{where}: some edges have a weight, and some have none")
        if len(edge) == 3 and not is_weight(edge[2]):
            raise InputError(f"{where}: the weight must be a finite number, not {edge[2]!r:.40}")
        for label in edge[:2]:
            if _label(label, where) not in position and nodes is not None:
                raise InputError(f"{where} names {label!r}, which `input.nodes` lacks")
            ends.append(position.setdefault(label, len(position)))
    _require_distinct_text(list(position))
    weights = {"weight": [edge[2] for edge in edges]} if edges and len(edges[0]) == 3 else {}
    given = Edges(list(position), ends[::2], ends[1::2], edge_data=weights, may_be_directed=True)
    return simple_network(notice, given, directed)


def from_graph(
    notice: Notice,
    graph: Annotated[Any, Field(description="A NetworkX graph.")],
    weight: Weight = None,
    directed: FromModel = False,
) -> Network:
    """A NetworkX graph, from Python."""
    if not hasattr(graph, "adjacency"):
        raise InputError(f"input.graph must be a NetworkX graph, not {type(graph).__name__}")
    position = {label: index for index, label in enumerate(graph)}
    _require_distinct_text(list(position))
    edges = list(graph.edges(data=True))
    given = Edges(
        list(position),
        [position[edge[0]] for edge in edges],
        [position[edge[1]] for edge in edges],
        directed=graph.is_directed(),
        node_data=attribute_columns([data for _, data in graph.nodes(data=True)]),
        edge_data=attribute_columns([edge[2] for edge in edges]),
    )
    name, candidates = choose_weight(given.edge_data, weight, notice)
    if name == "weight":  # a program of the user's own may take any object for it
        notice_lacking_weights(notice, given.edge_data[name])
    else:
        given = with_weight(
            notice, given, name, lambda cause, at: InputError(f"edge {edges[at][:2]}: {cause}")
        )
    return simple_network(notice, replace(given, weight_candidates=candidates), directed)


def _label(label: Any, where: str) -> Hashable:
    # YAML reads 1.10 as 1.1 and null as nothing, so those would not come back as they were typed.
    if not (isinstance(label, str) or hasattr(label, "__index__")) or isinstance(label, bool):
        raise InputError(f"{where}: a label is text or a whole number; put {label!r:.40} in quotes")
    return label


def _require_distinct_text(labels: list[Hashable]) -> None:
    """Results are JSON, where labels are text."""
    seen: dict[str, Hashable] = {}
    for label in labels:
        if (other := seen.setdefault(str(label), label)) is not label:
            raise InputError(f"the nodes {other!r} and {label!r} would have the same name in the results")


GRAPH_FORMATS: dict[str, Callable[..., Network]] = {
    "edgelist": read_edgelist,
    "dimacs": read_dimacs,
    "metis": read_metis,
    "mtx": read_mtx,
    "graphml": read_graphml,
    "gml": read_gml,
    "gexf": read_gexf,
    "pajek": read_pajek,
    "node-link": read_node_link,
    "adjlist": read_adjlist,
    "multiline-adjlist": read_multiline_adjlist,
    "lgl": read_lgl,
    "matrix": read_matrix,
    "edge-index": read_edge_index,
    "npz": read_npz,
}
GRAPH_INLINE: dict[str, Callable[..., Network]] = {"edges": from_edges, "graph": from_graph}
