"""Edge lists: two labels on each line, then perhaps a weight and other columns."""

import re
from typing import Any

import numpy as np

from distsim.errors import InputError
from distsim.graphs.readers.building import Edges, attribute_columns, count, file_network
from distsim.graphs.readers.edge_columns import EdgeColumns, dictionary, edge_table
from distsim.graphs.readers.edge_labels import are_integers, check_labels, isolated_nodes, numbered_ends
from distsim.graphs.readers.headings import ASK_FOR_HEADER
from distsim.graphs.readers.table_options import Comments, Decimal, Delimiter, End, Header
from distsim.graphs.readers.weights import IGNORING_WEIGHTS, Weight
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables.columns import is_filled, release_memory
from distsim.text.tables.numerals import is_number
from distsim.text.tables.table import Table

_SNAP_EDGES = re.compile(r"^#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})", re.MULTILINE)
_DIRECTED = re.compile(r"^(#\s*Directed graph(?! \(each unordered)|%\s*asym\b)", re.MULTILINE)
_UNIX_TIMES = 6e8, 4e9  # 1989 to 2096


def read_edgelist(
    file: InputFile,
    header: Header = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    comments: Comments = "#%",
    source: End = None,
    target: End = None,
    weight: Weight = None,
) -> Network:
    """An edge on each line: two labels and perhaps a weight, separated by spaces, tabs or commas."""
    table, counts = edge_table(file, header, delimiter, comments, source, target, weight)
    columns = EdgeColumns(table, source, target, weight, decimal)
    ends = columns.ends
    check_rows(table, ends, may_be_ragged=weight is not None)
    file.read_as(f"ends {columns.described(ends[0])} and {columns.described(ends[1])}")

    opening = "" if file.container else file.text[:4096]
    labels, numbers = numbered_ends(table, ends, bipartite=bool(re.match(r"%\s*bip\b", opening)))
    notice_hidden_rows(table, comments)
    if not are_integers(labels):
        check_labels(table, labels, numbers, comments)
        file.notice_lookalikes(labels)
    if header is None and source is None and not counts:
        _check_first_row(table, ends, labels, numbers)
    if (declared := _SNAP_EDGES.search(opening)) and int(declared[1]) > len(table.rows):
        file.notice(f"it declares {int(declared[1]):,} edges and holds {len(table.rows):,}; is it cut short?")

    data, faults = dict(columns), columns.faults
    if columns.has_dictionaries:
        table = table.listed()
        data = attribute_columns([dictionary(table, row) for row in range(len(table.rows))])
    elif data and not table.header:
        if faults and header is None and not any(map(is_number, table.rows[0])):
            faults["weight"] = InputError(f"{faults['weight']}; for a header, set `input.header: true`")
        if weight is None:
            _notice_times(file, data["weight"])
    edges = Edges(
        [*labels, *(isolated_nodes(file, set(labels), counts) if counts else [])],
        numbers[:, 0],
        numbers[:, 1],
        directed=bool(_DIRECTED.search(opening)) or "Directed" in list(data.get("Type", [])[:1]),  # Gephi's
        may_be_directed=True,
        two_way=[edge for edge, kind in enumerate(data.get("Type", ())) if kind == "Undirected"],
        edge_data=data,
    )
    release_memory()
    return file_network(
        file,
        edges,
        columns.weight,
        line_of=table.lines.__getitem__,
        faults=faults,
        weight_place=columns.weight_place,
        indices=columns.indices,
    )


def check_rows(table: Table, ends: tuple[int, int], may_be_ragged: bool) -> None:
    """Refuse the first row that lacks an end, or has another width than the others."""
    widths, width = table.widths, len(table.header or table.rows[0])
    lacks_end = ~(is_filled(table.typed(ends[0])) & is_filled(table.typed(ends[1])))
    may_hold_spaces = (widths > 3) & (
        not table.header and table.delimiter == " " and isinstance(table.rows, list)
    )
    as_lists = "for adjacency lists, set `input.format: adjlist`"
    is_ragged = (widths != width) & (not may_be_ragged)
    for row in np.flatnonzero(lacks_end | may_hold_spaces | is_ragged).tolist():
        line, cells = table.lines[row], table.rows[row]
        if lacks_end[row]:
            cause = f"an edge needs two labels, not '{' '.join(cells).strip()[:40]}'"
            raise table.file.error(cause if table.header else f"{cause}; {as_lists}", line)
        if may_hold_spaces[row] and cells[-1][:1] == "{":
            raise table.file.error("a label has a space in it; write the file with another delimiter", line)
        if is_ragged[row]:
            raise table.file.error(
                f"this row has {len(cells)} cells, but {table.file.place(table.lines[0])} has {width}; "
                f"if only some edges have a weight, set `input.weight: 3`; {as_lists}",
                line,
            )


def notice_hidden_rows(table: Table, comments: str) -> None:
    """A label that starts with a comment mark, in the first column, takes its row with it."""
    if not comments or table.file.container:
        return
    text, marks = table.file.text, re.escape(comments)
    last_mark = max(map(text.rfind, comments))
    text = text[: text.find("\n", last_mark + 1) + 1 or None]
    hidden, line, position = [], 1, 0
    for match in re.finditer(rf"(?m)^[ \t]*[{marks}][^\s,;|{marks}]+[ \t,;|]+\S.*", text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        if line > (table.header_line or table.lines[0]):
            hidden.append(line)
        elif not table.header:  # above the first edge, prose is common: it must look like that edge
            cells = re.sub(r"\{.*", "_", match[0]).split(table.delimiter.strip(" ") or None)
            hidden += [line] * (len(cells) == len(table.rows[0]))
    if hidden:
        table.file.notice(
            f"skipped {count(len(hidden), 'comment')} that may be edges, first on line {hidden[0]}; "
            "`input.comments: ''` reads them"
        )


def _check_first_row(table: Table, ends: tuple[int, int], labels: list[str], numbers: np.ndarray) -> None:
    """Refuse, or point out, a first row that may be something else than it was taken for."""
    if table.header:
        is_certain = table.file.container == "parquet" or len(table.header) > 2 or table.header == ["0", "1"]
        if not is_certain and all(table.header[column] in labels for column in ends):
            raise table.file.error(
                f"this looks like a header, but edges have its labels too; {ASK_FOR_HEADER}",
                table.header_line,
            )
    elif len(table.rows) > 2 and not any(map(is_number, table.rows[0])) and numbers[1:].min() > 1:
        table.file.notice(
            f"{table.file.place(table.lines[0])} is read as an edge; "
            "if it is a header, set `input.header: true`"
        )


def _notice_times(file: InputFile, weights: Any) -> None:
    if isinstance(weights, np.ndarray):
        low, high = weights.min(), weights.max()
        if any(_UNIX_TIMES[0] * unit < low <= high < _UNIX_TIMES[1] * unit for unit in (1, 1000)):
            file.notice(f"the weights look like Unix times; {IGNORING_WEIGHTS}")
