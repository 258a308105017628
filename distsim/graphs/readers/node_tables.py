"""`input.nodes_file`: a table with a row for each node, which adds isolated nodes and attributes."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from distsim.graphs.readers.building import count
from distsim.graphs.readers.edge_columns import attribute
from distsim.graphs.readers.edge_labels import are_integers, as_integers
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables import columns as typed
from distsim.text.tables.numerals import is_number, parse_id
from distsim.text.tables.table import Table

# In order of preference, since a table may have both an id and a name.
_ID_HEADINGS = ("id", "nodeid", "vertexid", "node", "vertex", "nodes", "vertices", "name", "label")


def node_table(file: InputFile) -> tuple[Table, int]:
    """The rows that are nodes, and the column of their ids."""
    table = file.typed_table(_is_header, comments="#%")
    if not table.header and len(table.rows) > 1:
        first, below = table.rows[0], table.part(1)
        if not any(map(is_number, first)) and any(map(below.holds_numbers, range(len(first)))):
            table = table.under_header(first, table.lines[0], skip=1)
        elif table.delimiter == " " and not is_number(first[0]) and not table.holds_numbers(1):
            table = file.typed_table(delimiter="\t", comments="#%")  # names that have spaces in them
    if not table.rows:
        raise file.error("it holds no nodes")
    return table, _id_column(table)


def _is_header(cells: list[str]) -> bool:
    return any(_plain(cell) in _ID_HEADINGS for cell in cells) and not any(map(is_number, cells))


def _id_column(table: Table) -> int:
    headings = [*table.header, *table.unread]
    plain = list(map(_plain, headings))
    for column in (plain.index(name) for name in _ID_HEADINGS if name in plain):
        if unread := table.unread.get(headings[column]):
            raise table.file.error(f"its column '{headings[column]}' {unread.why}")
        return column
    return next((column for column, heading in enumerate(table.header) if heading), 0)  # past an index


def _plain(heading: str) -> str:
    return re.sub(r"[\s_.:~-]", "", heading.casefold())


def attribute_names(table: Table, id_column: int) -> dict[str, int]:
    """The other columns by name. One called `Weight` is the nodes' `weight`, as in other formats."""
    headings = table.header or [f"column {column + 1}" for column in range(table.widths.max())]
    named = [
        ("weight" if heading.casefold() == "weight" else heading, column)
        for column, heading in enumerate(headings)
        if heading and column != id_column
    ]
    if len(dict(named)) < len(named):
        raise table.file.error("the header has a column twice", table.header_line)
    columns = dict(named)
    if "label" in columns:  # hooks see a node's own name under that key
        columns.setdefault("name", columns["label"])
    return columns


def check_overlap(file: InputFile, of_edges: int, unlisted: int, example: Any) -> None:
    """`unlisted` of the edges' nodes, such as `example`, have no row in the table of nodes."""
    if unlisted and unlisted == of_edges:
        raise file.error(
            f"it lists none of the graph's nodes, such as '{example}'; the column of their ids is headed `id`"
        )
    if unlisted:
        file.notice(f"it lacks {count(unlisted, 'node')} of the edges, such as '{example}'; those are kept")


def with_nodes(network: Network, file: InputFile) -> Network:
    """The graph's own nodes keep their ids, and those that only the table has come after them."""
    table, id_column = node_table(file)
    position = {str(label): node for node, label in enumerate(network.labels_of(range(len(network))))}
    nodes = np.array(
        [position.setdefault(label, len(position)) for label in _labels(table, id_column, position)]
    )
    unlisted = np.setdiff1d(np.arange(len(network)), nodes)
    check_overlap(file, len(network), len(unlisted), "".join(map(str, network.labels_of(unlisted[:1]))))

    added = len(position) - len(network)
    labels = list(position)
    if added:  # the last is named since a row of totals or a remark would stand there
        file.notice(f"it adds {count(added, 'node')} without an edge; the last is '{labels[-1][:40]}'")
        if not are_integers(labels):
            file.notice_lookalikes(labels)
    data: dict[str, Any] = {
        name: np.append(values, np.full(added, None)) if added else values
        for name, values in network.node_data.items()
    }
    for name, column in attribute_names(table, id_column).items():
        values = data[name].astype(object) if name in data else np.full(len(position), None)
        values[nodes], fault = attribute(table, column)
        if fault and name == "weight":
            raise fault
        data[name] = values.tolist()
    nodes_alone = Network.from_edges(len(position), [], [], node_data=data)
    file.read_as(f"nodes from {file.path.name}")
    offsets = np.pad(network.offsets, (0, added), mode="edge")
    return replace(network, offsets=offsets, labels=labels, node_data=nodes_alone.node_data)


def _labels(table: Table, column: int, known: dict[str, int]) -> list[str]:
    """Each row's node, spelled as the graph spells it."""
    labels, positions = typed.distinct(table.typed(column))
    if "" in labels:
        raise table.cell_error(int(np.argmax(positions == labels.index(""))), column, "is empty")
    labels = as_integers(table, labels)
    if not all(label in known for label in labels):  # one of the two files may write 7 as 7.0
        spelling = {parse_id(label): label for label in known}
        if None not in spelling:
            labels = [label if label in known else _respelled(label, spelling) for label in labels]
    rows: dict[str, None] = {}
    for row, label in enumerate(labels[at] for at in positions.tolist()):
        if label in rows:
            raise table.cell_error(row, column, f"holds '{label[:40]}' a second time")
        rows[label] = None
    return list(rows)


def _respelled(label: str, spelling: dict[int | None, str]) -> str:
    number = parse_id(label)
    return label if number is None else spelling.get(number, str(number))
