"""Tables that would pass for an edge list, and are something else."""

from collections.abc import Sequence

from distsim.text.tables.columns import first_row_with
from distsim.text.tables.numerals import is_number, parse_number
from distsim.text.tables.table import Table

_AS_EDGES = "if each row is an edge, set `input.header: false`"
_LARGEST_LIKELY_NODE = 1e8  # larger numbers are times


def refuse_other_layouts(table: Table) -> None:
    rows = table.rows
    for name, option, fits in (
        ("an adjacency matrix", "matrix", _could_be_matrix(rows)),
        ("a 2 × E array, with an edge in each column", "edge-index", _has_edges_in_columns(rows)),
        ("adjacency lists", "adjlist", _could_be_lists(table)),
    ):
        if fits:
            raise table.file.error(
                f"this looks like {name}; if it is, set `input.format: {option}`; {_AS_EDGES}", table.lines[0]
            )
    if len(rows) > 2 and all(len(cells) > 2 and all(map(_is_bit, cells[:3])) for cells in rows):
        raise table.file.error(
            f"this looks like an incidence matrix, or an adjacency matrix that is cut short; {_AS_EDGES}",
            table.lines[0],
        )
    if [len(cells) for cells in rows[:3]] == [3, 3] and _are_nodes(rows) and _are_mostly_consecutive(rows):
        table.file.notice("each row is read as an edge; for a 2 × E array, set `input.format: edge-index`")


def _could_be_lists(table: Table) -> bool:
    """The first row's neighbours nearly always settle it, without a look at the other rows."""
    node, *others = table.rows[0]
    their_rows = (first_row_with(table.typed(0), other) for other in others)
    if table.widths.max() < 3 or not all(
        row is not None and node in table.rows[row][1:] for row in their_rows
    ):
        return False
    return len(table.distinct(0)) == len(table.rows) and lists_both_directions(table.rows)


def lists_both_directions(rows: Sequence[list[str]]) -> bool:
    """Whether each row is a node and its neighbours, all of which list it back."""
    if len(rows) < 3 or all(len(cells) < 3 for cells in rows):
        return False
    lists = {cells[0]: set(cells[1:]) for cells in rows}
    return len(lists) == len(rows) and all(
        len(lists[node]) == len(others)
        and all(node != other and node in lists.get(other, ()) for other in others)
        for node, *others in rows
    )


def _is_bit(cell: str) -> bool:
    return parse_number(cell) in (0, 1)


def _could_be_matrix(rows: Sequence[list[str]]) -> bool:
    n = len(rows)
    if n < 2 or not all(len(cells) == n and all(map(is_number, cells)) for cells in rows):
        return False
    has_no_loops = not any(parse_number(cells[row]) for row, cells in enumerate(rows))
    if n == 2:  # 0 1 and 1 0 are the same graph either way
        return has_no_loops and rows[0][1] == rows[1][0] and not _is_bit(rows[0][1])
    labels = [label for cells in rows for label in cells[:2]]
    return n > 3 or has_no_loops or all(map(_is_bit, labels)) or not _are_nodes([labels], largest=1e300)


def _are_nodes(rows: Sequence[list[str]], largest: float = _LARGEST_LIKELY_NODE) -> bool:
    numbers = (parse_number(cell) for cells in rows for cell in cells)
    return all(number is not None and number % 1 == 0 and 0 <= number < largest for number in numbers)


def _are_mostly_consecutive(rows: Sequence[list[str]]) -> bool:
    numbers = {float(cell) for cells in rows for cell in cells}
    return max(numbers) <= len(numbers)


def _has_edges_in_columns(rows: Sequence[list[str]]) -> bool:
    if rows[0] == [str(column) for column in range(len(rows[0]))] and len(rows) == 4:  # pandas' headings
        rows = rows[1:]
    return (
        len(rows) in (2, 3) and all(len(cells) == len(rows[0]) > 3 for cells in rows) and _are_nodes(rows[:2])
    )
