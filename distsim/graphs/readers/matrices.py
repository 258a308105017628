"""Graphs as arrays: adjacency matrices in a table or an .npz file, and edges in columns."""

from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from distsim.errors import InputError
from distsim.graphs.readers.building import Edges, count, file_network, numbered_labels
from distsim.graphs.readers.table_options import Comments, Decimal, Delimiter
from distsim.graphs.readers.weights import Weight, whole_if_possible
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables.numerals import is_number
from distsim.text.tables.table import Table

# How distance matrices and R's logical ones write their cells.
_WORDS = {"inf": "0", "infinity": "0", "-": "0", "false": "0", "true": "1"}

MOST_TITLES = 5


class Matrix(NamedTuple):
    values: np.ndarray
    labels: list[str] | None
    has_row_labels: bool
    titles: int = 0  # the rows above it


def read_matrix(
    file: InputFile,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    comments: Comments = "#%",
    weight: Weight = None,
) -> Network:
    """A square adjacency matrix, with or without the nodes' names around it. 0 is no edge."""
    table = file.table(delimiter=delimiter, comments=comments)
    values, labels, _, titles = parse_matrix(table, decimal)
    if titles:
        file.notice(
            f"skipped {count(titles, 'title row')} above the matrix on {file.place(table.lines[titles])}"
        )
    return _matrix_network(file, values, labels, weight)


def parse_matrix(table: Table, decimal: Decimal = None) -> Matrix:
    """Rows at the top are titles only if the table is no matrix with them, and is one without them."""
    try:
        return _square(table, decimal)
    except InputError:
        tops = range(0 if table.header else min(MOST_TITLES, len(table.rows) - 2))
        for last_title in takewhile(lambda row: _could_be_title(table, row), tops):
            with suppress(InputError):
                return _square(_without_margin(table.part(last_title + 1)), decimal)._replace(
                    titles=last_title + 1
                )
        raise


def _could_be_title(table: Table, row: int) -> bool:
    """It has words, and neither names the rows below nor has a row of numbers after its first cell."""
    cells = [cell for cell in table.rows[row] if cell]
    if all(map(is_number, cells)) or (cells[2:] and all(map(is_number, cells[1:]))):
        return False
    names = table.part(row + 1).column(0)
    return abs(len(cells) - len(names)) > 1 or set(cells).isdisjoint(names)


def _without_margin(table: Table) -> Table:
    """A sheet's matrix may start further right than its title."""
    margin = min(len(list(takewhile(lambda cell: not cell, cells))) for cells in table.rows)
    return replace(table, rows=[cells[margin:] for cells in table.rows])


def _square(table: Table, decimal: Decimal) -> Matrix:
    file = table.file
    if not table.rows:
        raise file.error("it holds no matrix")
    header, rows, lines = table.header, table.rows, table.lines
    width = max(map(len, rows))
    # With names above it, a matrix has one row more than it has columns, or else a corner that is no number.
    if not header and (len(rows) == width + 1 or len(rows[0]) < width or not is_number(rows[0][0])):
        is_named = not all(is_number(cell) or cell.lower() in _WORDS for cell in rows[0][1:] if cell)
        if is_named or len(rows) == width + 1 or rows[0][1 - len(rows) :] == [row[0] for row in rows[1:]]:
            header, rows, lines = rows[0], rows[1:], lines[1:]
    n, width = len(rows), max(len(header), width)
    has_row_labels = width == n + 1 and bool(header or not any(is_number(cells[0]) for cells in rows))
    if width != n + has_row_labels:
        raise file.error(f"a graph's matrix is square, but this one is {n:,} by {width:,}", table.lines[-1])
    labels = header[-n:] if header else None
    if has_row_labels:
        down = [cells[0] for cells in rows]
        if labels and sorted(labels) == sorted(down) and len(set(down)) == n:
            order = {label: row for row, label in enumerate(down)}
            rows, lines = [rows[order[label]] for label in labels], [lines[order[label]] for label in labels]
        # R puts X or V before a column's number, and pandas numbers the rows if only the columns have names.
        elif not labels or labels[0] in ("V1", f"X{down[0]}"):
            labels = down
        elif not replace(table, rows=rows).counts_rows(0):
            wrong = next((row for row in range(n) if labels[row:][:1] != [down[row]]), 0)
            raise file.error(f"the row '{down[wrong][:40]}' is not named as its column is", lines[wrong])
    if labels and len(set(filter(None, labels))) < n:
        raise file.error("each row and column needs a name of its own", table.header_line or table.lines[0])
    for line, cells in zip(lines, rows, strict=True):
        if len(cells) < width and table.delimiter == " ":
            raise file.error(f"this row has {len(cells)} cells, not {width}", line)
    plain = [[_WORDS.get(cell.lower(), cell) for cell in cells] for cells in rows]
    body = Table(file, table.delimiter, [], None, plain, lines)
    return Matrix(
        body.numbers(range(has_row_labels, width), blank=0, decimal=decimal), labels, has_row_labels
    )


def read_npz(file: InputFile, weight: Weight = None) -> Network:
    """A square adjacency matrix, as SciPy's save_npz or NumPy's savez writes it."""
    arrays = file.arrays()
    if len(arrays) != 1:
        raise file.error(f"expected one matrix, not the arrays {', '.join(list(arrays)[:9])}")
    [matrix] = arrays.values()
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise file.error(f"a graph's matrix is square and real, not {matrix.dtype} of shape {matrix.shape}")
    if isinstance(matrix, np.ndarray) and len(matrix) < 4 and matrix.diagonal().any():
        file.notice("the array is read as an adjacency matrix, not as a list of edges")
    return _matrix_network(file, matrix, None, weight)


def _matrix_network(file: InputFile, matrix: Any, labels: list[str] | None, weight: Weight) -> Network:
    from scipy.sparse import coo_array

    labels = labels or numbered_labels(file, matrix.shape[0], None, start=0)
    entries = coo_array(matrix.astype(float))
    entries.sum_duplicates()
    tails, heads, values = entries.row, entries.col, entries.data
    for entry in np.flatnonzero(~np.isfinite(values))[:1]:
        raise file.error(f"the entry in row {tails[entry]}, column {heads[entry]} is {values[entry]}")
    mirrored = np.lexsort((tails, heads))
    directed = not all(
        np.array_equal(one, other[mirrored])
        for one, other in ((tails, heads), (heads, tails), (values, values))
    )
    kept = directed | (tails <= heads)
    edges = Edges(
        labels, tails[kept], heads[kept], directed, edge_data={"weight": whole_if_possible(values[kept])}
    )
    return file_network(file, edges, weight, weight_place="the entries")


def read_edge_index(
    file: InputFile, delimiter: Delimiter = None, comments: Comments = "#%", weight: Weight = None
) -> Network:
    """A 2 × E array with an edge in each column, and perhaps a third row of weights."""
    table = file.table(delimiter=delimiter, comments=comments)
    if len(table.rows) not in (2, 3) or len(set(map(len, table.rows))) > 1:
        raise file.error("expected two rows of equal length, and perhaps a third with the weights")
    nodes: dict[str, int] = {}
    ends = [
        nodes.setdefault(label, len(nodes)) for pair in zip(*table.rows[:2], strict=True) for label in pair
    ]
    data = {"weight": table.rows[2]} if table.rows[2:] else {}
    edges = Edges(list(nodes), ends[::2], ends[1::2], edge_data=data, may_be_directed=True)
    return file_network(file, edges, weight, line_of=lambda _: table.lines[2], weight_place="row 3")
