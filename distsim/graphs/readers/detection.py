"""Which graph format a file has. A wrong guess would be a silent misread, so doubt is an error."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

import numpy as np

from distsim.errors import InputError
from distsim.graphs.readers.adjacency_lists import read_lgl, read_multiline_adjlist
from distsim.graphs.readers.headings import named_ends
from distsim.graphs.readers.lookalikes import lists_both_directions
from distsim.graphs.readers.matrices import MOST_TITLES, parse_matrix
from distsim.graphs.readers.numbered import read_metis
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables.numerals import is_number, parse_number

_EXTENSIONS = {name: name for name in ("dimacs", "metis", "mtx", "graphml", "gml", "gexf", "lgl")}
_EXTENSIONS |= {"col": "dimacs", "clq": "dimacs", "graph": "metis", "net": "pajek", "json": "node-link"}
_EDGE_LIST_EXTENSIONS = ("edgelist", "edges", "el", "ncol", "konect")
_OTHER_KINDS = ("mps", "lp", "hgr", "hif", "dot", "gv", "yaml", "yml", "g6", "s6", "sif")
_SIGNATURES = {
    "mtx": r"\s*%+MatrixMarket",
    "gexf": r"\s*+(<[?!](?s:.){0,4096}?)?<gexf\b",
    "graphml": r"\s*<(\?xml|graphml|!--|!DOCTYPE)",
    "gml": r'(\s*+(#.*+|(Creator|Version|comment)\s+("[^"]*+"|\S++)))*+\s*graph\s*\[',
    "dimacs": r"(\s*+[c%#].*+)*+\s*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
    "pajek": r"(\s*+[%#].*+)*+\s*\*(network|vertices)\b",
    "node-link": r'\s*(\{\s*"|\[\s*[\[{])',
}
_UNREAD = {
    "Graphviz's DOT": r'(\s*+(//|#).*+)*+\s*(strict\s+)?(di)?graph\b\s*("[^"]*"|\w*)\s*\{',
    "graph6 or sparse6": r">>(graph|sparse|digraph)6<<",
    "LEDA's format": r"(\s*+#.*+)*+\s*LEDA\.GRAPH",
    "UCINET's DL": r"\s*dl[\s,]+n\s*=",
    "SteinLib's STP": r"\s*(33D32945|SECTION\s+(Graph|Comment))",
    "GUESS's GDF": r"\s*nodedef>",
    "TSPLIB's format": r"\s*NAME\s*:.*\s+(TYPE|COMMENT)\s*:",
}
_ONLY_OF_EDGE_LISTS = {"header", "source", "target"}
_SAMPLE_LINES = 200
_CELL = re.compile(r'"[^"]*"|\{.*\}$|\([^()]*\)|[^\s,;|]+')


def detect_graph_format(file: InputFile) -> str:
    if file.container == "npz":
        return "npz"
    if file.container:
        return "matrix" if not file.options & _ONLY_OF_EDGE_LISTS and _stores_matrix(file) else "edgelist"
    if not file.text or file.text.isspace():
        raise file.error("the file is empty")
    if name := _named_format(file):
        return name
    if file.options & _ONLY_OF_EDGE_LISTS:
        return "edgelist"
    sample = [_CELL.findall(text) for _, text in islice(file.lines("#%"), _SAMPLE_LINES)]
    if file.extension in _EDGE_LIST_EXTENSIONS and len(set(map(len, sample))) == 1 and len(sample[0]) > 2:
        return "edgelist"
    if not any(sample):
        return "edgelist"
    if _is_lgl(file, sample):
        return "lgl"
    if _is_multiline(file, sample):
        return "multiline-adjlist"
    if file.extension == "adjlist" or re.match(r"#.*\n# GMT ", file.text):  # NetworkX's two opening lines
        return "adjlist"
    if file.extension not in (*_EDGE_LIST_EXTENSIONS, "csv", "tsv") and _is_metis(file):
        if {len(text.split()) for _, text in file.lines("%")} in ({2}, {3}, {4}):
            raise file.error("the numbers fit two formats; set `input.format` to edgelist or metis")
        return "metis"
    if _writes_matrix(file, sample):
        return "matrix"
    return "adjlist" if _is_adjlist(file, sample) else "edgelist"


def _named_format(file: InputFile) -> str | None:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, file.text, re.IGNORECASE):
            return name
    unread = (name for name, signature in _UNREAD.items() if re.match(signature, file.text, re.IGNORECASE))
    if other := next(unread, f".{file.extension}" * (file.extension in _OTHER_KINDS)):
        raise file.error(
            f"a graph is needed, and {other} is not among its formats; save it as GraphML or an edge list, "
            "or set `input.format` if it is one of those"
        )
    return _EXTENSIONS.get(file.extension)


def _tried(read: Callable[[InputFile], Network], file: InputFile) -> Network | None:
    with suppress(InputError):
        return read(file.silent_copy())
    return None


def _is_metis(file: InputFile) -> bool:
    """Its header counts the lines below it, which rules out most edge lists without reading them."""
    first_line, header = next(file.lines("%"))
    nodes = parse_number(header.split()[0]) or 0
    is_short = file.text.rstrip().count("\n") - file.text.count("%") < nodes + first_line
    return is_short and _tried(read_metis, file) is not None


def _is_lgl(file: InputFile, sample: list[list[str]]) -> bool:
    """Its nodes stand in what an edge list takes for comments."""
    if not re.match(r"\s*# \S+[ \t]*\n", file.text) or any(len(cells) > 2 for cells in sample):
        return False
    if not all(is_number(cells[1]) for cells in sample if cells[1:]) or _tried(read_lgl, file) is None:
        return False
    owners = [text[1:].strip() for _, text in file.lines() if text[0] == "#"]
    neighbors = {text.split()[0] for _, text in file.lines("#")}
    if all(map(is_number, neighbors)) and not all(map(is_number, owners)):
        return False
    if any(len(cells) == 1 for cells in sample) or not neighbors.isdisjoint(owners):
        return True
    raise file.error("this could be LGL, or edges under a comment; set `input.format` to lgl or edgelist", 1)


def _is_multiline(file: InputFile, sample: list[list[str]]) -> bool:
    if len(sample[0]) != 2 or not sample[0][1].isdecimal() or any(len(cells) > 2 for cells in sample):
        return False
    if any(cells[-1].startswith("{") for cells in sample if cells):
        return True
    # NetworkX gives every node a line with its degree, so the last one has no neighbour left to list.
    if not re.search(r"[\s,;|]0\s*\Z", file.text[-80:]) or _tried(read_multiline_adjlist, file) is None:
        return False
    rows, row, owners = file.silent_copy().table(comments="#%").rows, 0, []
    neighbors: set[str] = set()
    while row < len(rows):
        degree = int(rows[row][1])
        owners.append(rows[row][0])
        neighbors.update(cells[0] for cells in rows[row + 1 : row + 1 + degree])
        row += 1 + degree
    if len(set(owners)) < len(owners) or not neighbors or not neighbors <= set(owners):
        return False
    if any(len(cells) == 1 for cells in rows) or "adjlist" in file.extension:
        return True
    raise file.error("the rows fit two formats; set `input.format` to edgelist or multiline-adjlist")


def _writes_matrix(file: InputFile, sample: list[list[str]]) -> bool:
    """Whether this text is a matrix. It is parsed for that only if it has few enough lines."""
    first = next(file.lines("#%"))[1]
    most_rows = max(max(map(len, sample)), 1 + max(map(first.count, ",;\t|"))) + 1 + MOST_TITLES
    lines = islice(file.lines("#%"), 4 * most_rows)
    is_short = sum(1 for _, text in lines if text.strip(",;")) <= most_rows
    return _names_rows_as_columns(sample) or (is_short and _is_matrix(file))


def _stores_matrix(file: InputFile) -> bool:
    """The same for a workbook, an array, Parquet or a folder."""
    try:
        table = file.silent_copy().typed_table(comments="#%")
    except InputError:  # the reader will say so, unless its options settle it
        return False
    top = [table.header, *table.rows[:2]]
    if len(table.rows) > max(_SAMPLE_LINES, 2 * max(map(len, top)) + MOST_TITLES):
        return False
    sample = [[cell for cell in cells if cell] for cells in (table.header, *table.rows) if cells]
    return bool(sample) and (_names_rows_as_columns(sample) or _is_matrix(file))


def _is_matrix(file: InputFile) -> bool:
    """A small one could be a list of edges as well, so it must look like a graph's."""
    try:
        table = file.silent_copy().table(comments="#%")
        values, labels, has_row_labels, titles = parse_matrix(
            table, "," if "decimal" in file.options and table.delimiter == ";" else None
        )
    except InputError:
        return False
    table = table.part(titles)
    top, *below = [[cell for cell in cells if cell] for cells in (table.header, *table.rows) if cells]
    if named_ends(top) and not all(cells[:1] == [name] for cells, name in zip(below, top, strict=False)):
        return False
    n, has_no_loops, is_symmetric = len(values), not values.diagonal().any(), np.array_equal(values, values.T)
    headings = table.header or table.rows[0]
    if has_row_labels and labels and headings[-n:] == table.column(0)[-n:] and labels[0] != "0":
        return True
    if n > 3:
        return has_no_loops or is_symmetric
    if has_no_loops and is_symmetric and (n == 3 or labels):
        file.notice("read as an adjacency matrix; if each row is an edge, set `input.format: edgelist`")
        return True
    if has_no_loops and n == 3 and labels:
        raise file.error("the rows fit two formats; set `input.format` to edgelist or matrix")
    return False


def _names_rows_as_columns(sample: list[list[str]]) -> bool:
    """Most of them, so that a matrix with a typing error gets that error, and is not read as edges."""
    headings = {cell.strip('"').casefold() for cell in sample[0] if not is_number(cell.strip('"'))}
    if len(sample) > 2 * len(sample[0]) + 2:
        return False
    named = {
        cells[0].strip('"').casefold()
        for cells in sample[1:]
        if cells[2:] and any(map(is_number, cells[1:-1]))
    }
    return len(headings & named) >= max(2, min(len(headings), _SAMPLE_LINES) / 2)


def _is_adjlist(file: InputFile, sample: list[list[str]]) -> bool:
    if all(cells and cells[0].endswith(":") for cells in sample):
        return True
    if len(set(map(len, sample))) == 1 or len({cells[0] for cells in sample if cells}) < len(sample):
        return False
    if any(file.text.count(cell) < 2 for cell in sample[0][1:4]):  # a neighbour has a row of its own too
        return False
    rows, owners = [], set()
    for cells in filter(None, (_CELL.findall(text) for _, text in file.lines("#%"))):
        if cells[0] in owners:
            return False
        rows.append(cells)
        owners.add(cells[0])
    is_closed = len(rows) > 2 and all(owners.issuperset(cells) for cells in rows)
    # A lone number on top counts the nodes of an edge list.
    has_lone_node = any(len(cells) == 1 for cells in rows[1:])
    if is_closed and (has_lone_node or lists_both_directions(rows)):
        file.notice("read as adjacency lists: a node on each line, then its neighbours")
        return True
    return False
