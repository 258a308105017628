"""Formats that list each node's neighbours by name: NetworkX's two kinds of adjacency list, and LGL."""

from typing import Any

from distsim.graphs.readers.building import Edges, attribute_columns, file_network
from distsim.graphs.readers.edge_columns import dictionary
from distsim.graphs.readers.edge_lists import notice_hidden_rows
from distsim.graphs.readers.table_options import Comments, Delimiter
from distsim.graphs.readers.weights import Weight
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables.numerals import is_number


class _Lists:
    """Nodes in the order of their own lists, then those that are only neighbours."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._owners: list[str] = []
        self._ends: list[tuple[str, str]] = []
        self._data: list[dict[str, Any]] = []
        self._lines: list[int] = []

    def start(self, node: str) -> None:
        self._owners.append(node)

    def add(self, neighbor: str, data: dict[str, Any], line: int) -> None:
        self._ends.append((self._owners[-1], neighbor))
        self._data.append(data)
        self._lines.append(line)

    def network(self, weight: Weight) -> Network:
        if not self._owners:
            raise self._file.error("it holds no nodes")
        labels = list(dict.fromkeys([*self._owners, *(head for _, head in self._ends)]))
        self._file.notice_lookalikes(labels)
        position = {label: index for index, label in enumerate(labels)}
        tails, heads = ([position[pair[end]] for pair in self._ends] for end in (0, 1))
        edges = Edges(labels, tails, heads, edge_data=attribute_columns(self._data), may_be_directed=True)
        return file_network(self._file, edges, weight, line_of=self._lines.__getitem__)


def read_adjlist(
    file: InputFile, delimiter: Delimiter = None, comments: Comments = "#%", weight: Weight = None
) -> Network:
    """A node on each line, then its neighbours."""
    if not file.container:
        file = _without_colons(file, comments)
        delimiter = delimiter or _delimiter(file, comments)
    table, lists = file.table(delimiter=delimiter, comments=comments), _Lists(file)
    for line, (node, *neighbors) in zip(table.lines, table.rows, strict=True):
        if not node or any(other[:1] in ("{", "[") for other in neighbors):
            raise file.error("expected a node and its neighbours, without brackets or attributes", line)
        lists.start(node)
        for other in filter(None, neighbors):
            lists.add(other, {}, line)
    if table.rows and not file.container and "\n# GMT " not in file.text[:4096]:
        notice_hidden_rows(table, comments)
    return lists.network(weight)


def _without_colons(file: InputFile, comments: str) -> InputFile:
    """`a: b c` and `a: b, c` become rows like any other."""
    if all(":" in text and (text.endswith(":") or ": " in text) for _, text in file.lines(comments)):
        mark = "," if any("," in text for _, text in file.lines(comments)) else " "
        file.text = "\n".join(text.replace(":", mark, 1) for text in file.text.split("\n"))
    return file


def _delimiter(file: InputFile, comments: str) -> Delimiter:
    """Most rows may be a lone node, so one row with a mark decides."""
    rows = [text for _, text in file.lines(comments) if not text.startswith(("(", '"'))]
    marks: tuple[Delimiter, ...] = "\t", ";", ","
    return next((mark for mark in marks if any(str(mark) in text.partition("{")[0] for text in rows)), None)


def read_multiline_adjlist(
    file: InputFile, delimiter: Delimiter = None, comments: Comments = "#%", weight: Weight = None
) -> Network:
    """NetworkX's multi-line lists: a node and its degree, then a line for each neighbour."""
    table, lists = file.table(delimiter=delimiter, comments=comments), _Lists(file)
    left = 0
    for row, (line, cells) in enumerate(zip(table.lines, table.rows, strict=True)):
        if len(cells) > 2 or not (left or cells[1:]):
            expected = "a neighbour, then perhaps its attributes" if left else "a node and its degree"
            raise file.error(f"expected {expected}", line)
        if not left:
            lists.start(cells[0])
            left = file.integer(cells[1], "the degree", line)
            continue
        data = (
            {} if not cells[1:] else {"weight": cells[1]} if is_number(cells[1]) else dictionary(table, row)
        )
        lists.add(cells[0], data, line)
        left -= 1
    if left:
        raise file.error(f"cut short: the last node lacks {left:,} of its neighbours", table.lines[-1])
    return lists.network(weight)


def read_lgl(file: InputFile, weight: Weight = None) -> Network:
    """The Large Graph Layout format: `# node`, then a line for each neighbour, perhaps with a weight."""
    lists, started = _Lists(file), False
    for line, text in file.lines():
        cells = text.removeprefix("#").split()
        if text[0] == "#" and len(cells) == 1:
            lists.start(cells[0])
            started = True
        elif text[0] != "#" and started and len(cells) < 3:
            lists.add(cells[0], {"weight": cells[1]} if cells[1:] else {}, line)
        else:
            raise file.error("expected `# NODE`, or below it a neighbour and perhaps a weight", line)
    return lists.network(weight)
