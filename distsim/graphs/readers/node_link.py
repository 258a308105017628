"""Graphs in JSON. NetworkX's readers are not used: they invent a node for an end that is misspelt."""

from typing import Any

from distsim.graphs.readers.building import Edges, attribute_columns, file_network
from distsim.graphs.readers.headings import ASK_FOR_ENDS, named_ends
from distsim.graphs.readers.table_options import End
from distsim.graphs.readers.weights import Weight
from distsim.network.graph import Network
from distsim.text.input_file import InputFile

_Place = tuple[str | int, ...]
_Records = list[tuple[_Place, dict[str, Any]]]


def read_node_link(file: InputFile, source: End = None, target: End = None, weight: Weight = None) -> Network:
    """JSON with `nodes` and `edges` or `links`, as NetworkX, D3 and Cytoscape write it."""
    document = file.json()
    if isinstance(document, list):  # pandas' records
        document, nodes, edges = {}, None, _records(file, document, ())
    else:
        nodes, edges = _nodes_and_edges(file, document)
    keys = list(edges[0][1]) if edges else ["source", "target"]
    if source is None or target is None:
        if not (pair := named_ends(keys)):
            raise file.error(f"the edges have no `source` and `target`; {ASK_FOR_ENDS}", edges[0][0])
        source, target = keys[pair[0]], keys[pair[1]]
    file.read_as(f"ends '{source}' and '{target}'")

    ends = []
    for place, edge in edges:
        for key in str(source), str(target):
            if edge.get(key) is None:
                raise file.error(f"this edge has no `{key}`", place)
            ends.append(_hashable(file, edge.pop(key), place))
    position = _positions(file, nodes, ends)
    for index, end in enumerate(ends):
        if end not in position:
            raise file.error(f"the edge's end {end!r:.40} is the id of no node", edges[index // 2][0])
    labels = list(map(str, position))
    if len(set(labels)) < len(labels):
        raise file.error("two nodes differ only as text and number, and would have one name in the results")
    numbers = [position[end] for end in ends]
    graph = Edges(
        labels,
        numbers[::2],
        numbers[1::2],
        directed=document.get("directed") is True,
        node_data=attribute_columns([node for _, node in nodes or []]),
        edge_data=attribute_columns([edge for _, edge in edges]),
    )
    return file_network(file, graph, weight, line_of=lambda edge: edges[edge][0])


def _nodes_and_edges(file: InputFile, document: Any) -> tuple[_Records | None, _Records]:
    root: _Place = ()
    if isinstance(document, dict) and isinstance(document.get("elements"), dict):  # Cytoscape's
        document, root = document["elements"], ("elements",)
    if isinstance(document, dict) and "incidences" in document:
        raise file.error("this is a hypergraph in HIF, and a graph is needed")
    lists = [key for key in ("edges", "links", "adjacency") if isinstance(document, dict) and key in document]
    if len(lists) != 1:
        raise file.error("expected node-link JSON: an object with `nodes`, and either `edges` or `links`")
    [key] = lists
    nodes = _records(file, document["nodes"], (*root, "nodes")) if "nodes" in document else None
    if key != "adjacency":
        return nodes, _records(file, document[key], (*root, key))
    if nodes is None or not isinstance(document[key], list) or len(nodes) != len(document[key]):
        raise file.error("`adjacency` must have a list for each of the `nodes`", (key,))
    return nodes, [
        (place, {"source": node.get("id"), "target": edge.pop("id", None), **edge})
        for index, (_, node) in enumerate(nodes)
        for place, edge in _records(file, document[key][index], (key, index))
    ]


def _records(file: InputFile, values: Any, place: _Place) -> _Records:
    if not isinstance(values, list):
        raise file.error("expected a list", place)
    records = []
    for index, value in enumerate(values):
        if isinstance(value, dict):
            record = value["data"] if isinstance(value.get("data"), dict) and "source" not in value else value
            if isinstance(record.get("attributes"), dict):  # as Gephi Lite and Sigma nest them
                record = record.pop("attributes") | record
        elif place[-1:] == ("nodes",):
            record = {"id": value}
        elif isinstance(value, list) and len(value) in (2, 3):
            record = {"source": value[0], "target": value[1]}
            for data in value[2:]:
                record |= data if isinstance(data, dict) else {"weight": data}
        else:
            raise file.error("an edge is an object, or [a, b], or [a, b, weight]", (*place, index))
        records.append(((*place, index), record))
    return records


def _positions(file: InputFile, nodes: _Records | None, ends: list[Any]) -> dict[Any, int]:
    if nodes is None:
        return {end: index for index, end in enumerate(dict.fromkeys(ends))}
    key = next((key for key in ("id", "key", "name") if all(key in node for _, node in nodes)), None)
    by_position = bool(ends) and all(type(end) is int for end in ends)  # as in D3's older files
    if key is None and not by_position:
        raise file.error("each node needs an `id`", ("nodes",))
    ids = [node[key] for _, node in nodes] if key else []
    if key and by_position and all(isinstance(name, str) and name.isdecimal() for name in ids):
        ends[:] = map(str, ends)  # Cytoscape's ids are text, and NetworkX leaves the ends as they were
    elif key is None or (by_position and all(isinstance(name, str) for name in ids)):
        file.notice("the edges' ends are read as positions in `nodes`, from 0")
        return {index: index for index in range(len(nodes))}
    position: dict[Any, int] = {}
    for index, (place, node) in enumerate(nodes):
        if position.setdefault(label := _hashable(file, node.pop(key), place), index) != index:
            raise file.error(f"node {label!r:.40} is declared twice", place)
    return position


def _hashable(file: InputFile, label: Any, place: _Place) -> Any:
    if isinstance(label, list):  # a tuple, before it was written
        return tuple(_hashable(file, part, place) for part in label)
    if isinstance(label, dict):
        return _hashable(file, label.get("id"), place)  # D3 puts the node itself in place of an end
    if label is None:
        raise file.error("a node's id is text or a number", place)
    return label
