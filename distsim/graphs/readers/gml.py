"""GML graphs. NetworkX's reader is not used: it takes `weight 1e-05` for 1, and refuses repeated edges."""

import html
import re
from typing import Any, NamedTuple

from distsim.graphs.readers.building import Edges, attribute_columns, file_network, last_line
from distsim.graphs.readers.weights import Weight, is_weight
from distsim.limits import MAX_NESTING
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables.numerals import parse_number

_ENTRY = re.compile(
    r'(?:\s++|#.*+)*+(?:(\])|([^\W\d][\w.-]*+)\s*+(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\S+)|\Z)'
)
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w+);")


class _Entry(NamedTuple):
    key: str
    value: Any  # a list of entries, or text
    quoted: bool
    offset: int


def read_gml(file: InputFile, weight: Weight = None) -> Network:
    """A GML graph. Nodes are named by their `label` if all have their own, and else by their `id`."""
    graphs = [
        entry for entry in _parse(file) if entry.key.lower() == "graph" and isinstance(entry.value, list)
    ]
    if len(graphs) != 1:
        raise file.error(f"expected one `graph [ ... ]`, found {len(graphs)}")
    position: dict[str, int] = {}
    nodes, edges, ends, offsets = [], [], [], []
    for entry in graphs[0].value:
        if entry.key.lower() == "node":
            nodes.append(_record(file, entry, ("id",)))
            if position.setdefault(nodes[-1]["id"], len(position)) != len(nodes) - 1:
                raise _error(file, f"node {nodes[-1]['id']} is declared twice", entry.offset)
    for entry in graphs[0].value:
        if entry.key.lower() == "edge":
            edges.append(_record(file, entry, ("source", "target")))
            offsets.append(entry.offset)
            for end in edges[-1].pop("source"), edges[-1].pop("target"):
                if end not in position:
                    raise _error(file, f"the edge's end {end} is the id of no node", entry.offset)
                ends.append(position[end])

    node_data = attribute_columns(nodes)
    labels, given = node_data.pop("id", []), node_data.get("label")
    if given and all(isinstance(label, str) for label in given) and len(set(given)) == len(given):
        labels, node_data["id"] = node_data.pop("label"), labels
    elif given:
        file.notice("some labels are missing or repeated, so nodes are named by their ids")
    graph = Edges(
        labels,
        ends[::2],
        ends[1::2],
        directed=any(entry.key.lower() == "directed" and entry.value != "0" for entry in graphs[0].value),
        node_data=node_data,
        edge_data=attribute_columns(edges),
    )
    return file_network(file, graph, weight, line_of=lambda edge: file.text.count("\n", 0, offsets[edge]) + 1)


def _parse(file: InputFile) -> list[_Entry]:
    open_lists: list[list[_Entry]] = [[]]
    for match in _ENTRY.finditer(file.text):
        closing, key, opening, quoted, plain, stray = match.groups()
        if stray or (closing and len(open_lists) == 1):
            cause = f"expected a key and its value, found '{(stray or closing)[:40]}'"
            raise _error(file, cause, match.end() - 1)
        if closing:
            open_lists.pop()
        elif opening:
            if len(open_lists) > MAX_NESTING:
                raise _error(file, f"nested more than {MAX_NESTING} deep, which is the limit", match.start(2))
            entry = _Entry(key, [], False, match.start(2))
            open_lists[-1].append(entry)
            open_lists.append(entry.value)
        elif key:
            text = plain or _ENTITY.sub(lambda entity: html.unescape(entity[0]), quoted)
            open_lists[-1].append(_Entry(key, text, not plain, match.start(2)))
    if len(open_lists) > 1:
        raise file.error("cut short: a closing ] is missing", last_line(file))
    return open_lists[0]


def _record(file: InputFile, owner: _Entry, required: tuple[str, ...]) -> dict[str, Any]:
    """A node's or an edge's attributes. Ids and labels stay text."""
    record: dict[str, Any] = {}
    for entry in owner.value if isinstance(owner.value, list) else []:
        key = entry.key.lower()
        if key not in (*required, "label", "weight"):
            _add(record, entry)
            continue
        if key in record or isinstance(entry.value, list):
            raise _error(file, f"the {owner.key} must have one plain `{key}`", entry.offset)
        record[key] = _number_or_text(entry.value) if key == "weight" else entry.value
        if key == "weight" and "id" in required and not is_weight(record[key]):
            raise _error(file, f"the weight must be a finite number, not '{entry.value[:40]}'", entry.offset)
    for key in required:
        if key not in record:
            raise _error(file, f"the {owner.key} has no `{key}`", owner.offset)
    return record


def _add(record: dict[str, Any], entry: _Entry) -> None:
    """A repeated key makes a list."""
    value: Any = {}
    if isinstance(entry.value, list):
        for inner in entry.value:
            _add(value, inner)
    else:
        value = entry.value if entry.quoted else _number_or_text(entry.value)
    if entry.key not in record:
        record[entry.key] = value
    elif isinstance(record[entry.key], list):
        record[entry.key].append(value)
    else:
        record[entry.key] = [record[entry.key], value]


def _number_or_text(text: str) -> Any:
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    number = parse_number(text)
    return text if number is None else number


def _error(file: InputFile, cause: str, offset: int) -> Exception:
    return file.error(cause, file.text.count("\n", 0, offset) + 1)
