"""Edge lists: two labels on each line, then perhaps a weight and other columns."""

import ast
import re
from typing import Any

import numpy as np

from distsim.errors import InputError
from distsim.graphs.readers.building import Edges, attribute_columns, count, file_network, numbered_labels
from distsim.graphs.readers.headings import (
    ASK_FOR_HEADER,
    Counts,
    end_columns,
    find_column,
    is_header,
    is_row_count,
    split_off_header,
    under_commented_header,
)
from distsim.graphs.readers.lookalikes import refuse_other_layouts
from distsim.graphs.readers.table_options import Comments, Decimal, Delimiter, End, Header
from distsim.graphs.readers.weights import IGNORING_WEIGHTS, Weight, ignores_weights, whole_if_possible
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.table import Table, is_number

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
    if (source is None) != (target is None):
        raise file.error(
            "`input.source` and `input.target` go together; an algorithm's start is `params.source`"
        )
    has_weight = weight is not None and not ignores_weights(weight)
    table, counts = _table(file, header, delimiter, comments, source, target, weight if has_weight else None)
    has_dictionaries = _ends_in_attributes(table)
    weight_column = None
    if weight is not None and has_weight and not has_dictionaries:
        weight_column = find_column(table, "weight", weight)
    if source is None or target is None:
        ends = end_columns(table, set() if weight_column is None else {weight_column})
    else:
        ends = find_column(table, "source", source), find_column(table, "target", target)
    if len({*ends, weight_column}) < 3:
        raise file.error("`input.source`, `input.target` and `input.weight` must be three different columns")
    _check_rows(table, ends, may_be_ragged=weight is not None)
    file.read_as(f"ends {_described(table, ends[0])} and {_described(table, ends[1])}")

    opening = file.text[:4096]
    nodes, numbers = _numbered_ends(table, ends, bipartite=bool(re.match(r"%\s*bip\b", opening)))
    _check_labels(table, nodes, numbers, comments)
    notice_hidden_rows(table, comments)
    file.notice_lookalikes(nodes)
    if header is None and source is None and not counts:
        _check_first_row(table, ends, nodes, numbers)
    if (declared := _SNAP_EDGES.search(opening)) and int(declared[1]) > len(table.rows):
        file.notice(f"it declares {int(declared[1]):,} edges and holds {len(table.rows):,}; is it cut short?")

    faults: dict[str, InputError] = {}
    place, indices = None, []
    if has_dictionaries:
        data = attribute_columns([dictionary(table, row) for row in range(len(table.rows))])
    elif table.header:
        names = _attribute_names(table, ends, weight_column)
        data = {name: _values(table, column, name, decimal, faults) for column, name in names.items()}
        weight = weight if weight_column is None else names[weight_column]
        indices = [name for column, name in names.items() if is_row_count(table, column, ends)]
    else:
        column = _unheaded_weight(table, ends) if weight is None else weight_column
        data = {} if column is None else {"weight": _values(table, column, "weight", decimal, faults)}
        if faults and header is None and not any(map(is_number, table.rows[0])):
            faults["weight"] = InputError(f"{faults['weight']}; for a header, set `input.header: true`")
        if weight is None and data:
            _notice_times(file, data["weight"])
        weight, place = None, None if column is None else _described(table, column)
    edges = Edges(
        [*nodes, *(_isolated(file, nodes, counts) if counts else [])],
        numbers[::2],
        numbers[1::2],
        directed=bool(_DIRECTED.search(opening)) or "Directed" in list(data.get("Type", [])[:1]),  # Gephi's
        may_be_directed=True,
        two_way=[edge for edge, kind in enumerate(data.get("Type", ())) if kind == "Undirected"],
        edge_data=data,
    )
    return file_network(
        file,
        edges,
        weight,
        line_of=table.lines.__getitem__,
        faults=faults,
        weight_place=place,
        indices=indices,
    )


def _table(
    file: InputFile,
    header: Header,
    delimiter: Delimiter,
    comments: str,
    source: End,
    target: End,
    weight: Weight,
) -> tuple[Table, Counts | None]:
    stated = [str(name).casefold() for name in (source, target, weight) if name is not None]
    headings = stated if "0" in stated else [name for name in stated if not name.isdecimal()]

    def is_known_header(cells: list[str]) -> bool:
        return (len(cells) > 1 and bool(headings) and set(headings) <= set(cells)) or (
            "0" not in stated and is_header(cells)
        )

    table = file.table(None if header is False else is_known_header, delimiter=delimiter, comments=comments)
    if table.rows and not table.header and header is None:
        table = under_commented_header(table, comments)
        if not table.header and source is None:
            refuse_other_layouts(table)
    table, counts = split_off_header(table, header)
    if not table.rows:
        raise file.error("it holds no edges")
    return table, counts


def _ends_in_attributes(table: Table) -> bool:
    """Under a header, only where nothing else stands beside the ends: a frame of NetworkX's edges."""
    if not table.header:
        return table.rows[0][-1].startswith("{")
    return sum(map(bool, table.header)) == 3 and table.rows[0][-1].startswith(("{'", "{}"))


def _described(table: Table, column: int) -> str:
    return repr(table.header[column]) if table.header and table.header[column] else f"column {column + 1}"


def _check_rows(table: Table, ends: tuple[int, int], may_be_ragged: bool) -> None:
    width, last = len(table.header or table.rows[0]), max(ends)
    as_lists = "for adjacency lists, set `input.format: adjlist`"
    for line, cells in zip(table.lines, table.rows, strict=True):
        if len(cells) <= last or not (cells[ends[0]] and cells[ends[1]]):
            cause = f"an edge needs two labels, not '{' '.join(cells).strip()[:40]}'"
            raise table.file.error(cause if table.header else f"{cause}; {as_lists}", line)
        if len(cells) > 3 and not table.header and cells[-1][:1] == "{" and table.delimiter == " ":
            raise table.file.error("a label has a space in it; write the file with another delimiter", line)
        if len(cells) != width and not may_be_ragged:
            raise table.file.error(
                f"this row has {len(cells)} cells, but line {table.lines[0]} has {width}; if only some edges "
                f"have a weight, set `input.weight: 3`; {as_lists}",
                line,
            )


def _numbered_ends(table: Table, ends: tuple[int, int], bipartite: bool) -> tuple[dict[str, int], list[int]]:
    if bipartite:
        table.file.notice(
            "its two columns number the two sides of a bipartite graph; they are labelled L and R"
        )
    columns = [table.column(end) for end in ends]
    # One absent cell, or one float beside it, makes pandas write a column of whole numbers as 1.0.
    pointed = [all(re.fullmatch(r"\d+\.0", label) for label in labels) for labels in columns]
    if pointed[0] != pointed[1] and all(map(str.isdecimal, columns[pointed[0]])):
        table.file.notice("one column writes its nodes as 1.0 and the other as 1; those are read as the same")
        columns[pointed[1]] = [label[:-2] for label in columns[pointed[1]]]
    if bipartite:
        columns = [[side + label for label in labels] for side, labels in zip("LR", columns, strict=True)]
    nodes: dict[str, int] = {}
    return nodes, [
        nodes.setdefault(label, len(nodes)) for pair in zip(*columns, strict=True) for label in pair
    ]


def _isolated(file: InputFile, nodes: dict[str, int], counts: Counts) -> list[str]:
    """The nodes that a line of counts declares and no edge has."""
    if counts.nodes in (0, len(nodes)):
        return []
    if counts.nodes < len(nodes):
        raise file.error(
            f"it declares {counts.nodes:,} nodes, and the edges have {len(nodes):,}", counts.line
        )
    labels = numbered_labels(file, counts.nodes, counts.line, start=int("0" not in nodes))
    isolated = [label for label in labels if label not in nodes]
    if len(nodes) + len(isolated) != counts.nodes:
        raise file.error(
            f"it declares {counts.nodes:,} nodes, but the edges have {len(nodes):,}, "
            f"which are not numbered {labels[0]} to {labels[-1]}",
            counts.line,
        )
    file.notice(f"numbered from {labels[0]}, it has {count(len(isolated), 'node')} without an edge")
    return isolated


def _check_labels(table: Table, nodes: dict[str, int], numbers: list[int], comments: str) -> None:
    if table.file.container == "parquet":  # its cells cannot run into each other
        return
    for label, node in nodes.items():
        if label[0] in comments or (" " in label and any(word[0] in comments for word in label.split())):
            cause = "looks like a comment; if it is a label, set `input.comments: ''`"
        elif table.delimiter == " " and (label[-1] in ",;" or label[0] in ",;"):
            cause = "has a delimiter at its end; separate the cells of every row alike"
        elif label in ("--", "->", "<->", "-"):
            cause = "is no label; write just the two ends of each edge"
        elif label[0] == "{" and (label == "{}" or label[1:2] == "'"):
            cause = "is no label; for NetworkX's multi-line lists, set `input.format: multiline-adjlist`"
        else:
            continue
        raise table.file.error(f"'{label[:40]}' {cause}", table.lines[numbers.index(node) // 2])


def notice_hidden_rows(table: Table, comments: str) -> None:
    """A label that starts with a comment mark, in the first column, takes its row with it."""
    if not comments:
        return
    text, marks = table.file.text, re.escape(comments)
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


def _check_first_row(table: Table, ends: tuple[int, int], nodes: dict[str, int], numbers: list[int]) -> None:
    """Refuse, or point out, a first row that may be something else than it was taken for."""
    if table.header:
        is_certain = table.file.container == "parquet" or len(table.header) > 2 or table.header == ["0", "1"]
        if not is_certain and all(table.header[column] in nodes for column in ends):
            raise table.file.error(
                f"this looks like a header, but edges have its labels too; {ASK_FOR_HEADER}",
                table.header_line,
            )
    elif len(table.rows) > 2 and not any(map(is_number, table.rows[0])) and min(numbers[2:]) > 1:
        table.file.notice(
            f"line {table.lines[0]} is read as an edge; if it is a header, set `input.header: true`"
        )


def _unheaded_weight(table: Table, ends: tuple[int, int]) -> int | None:
    later = range(max(ends) + 1, len(table.rows[0]))
    if later[1:]:
        table.file.notice(
            f"column {later[0] + 1} is the weight, unless `input.weight` names another of the {later.stop}"
        )
    return later[0] if later else None


def _notice_times(file: InputFile, weights: Any) -> None:
    if isinstance(weights, np.ndarray):
        low, high = weights.min(), weights.max()
        if any(_UNIX_TIMES[0] * unit < low <= high < _UNIX_TIMES[1] * unit for unit in (1, 1000)):
            file.notice(f"the weights look like Unix times; {IGNORING_WEIGHTS}")


def _attribute_names(table: Table, ends: tuple[int, int], weight_column: int | None) -> dict[int, str]:
    names = {
        column: heading or f"column {column + 1}"
        for column, heading in enumerate(table.header)
        if column not in ends and (heading or column == weight_column or column > max(ends))
    }
    if len(set(names.values())) < len(names):
        raise table.file.error("the header has a column twice", table.header_line)
    return names


def _values(table: Table, column: int, name: str, decimal: Decimal, faults: dict[str, InputError]) -> Any:
    """A column as numbers, with None for an empty cell. Failing that it is text, and `faults` says why."""
    try:
        numbers = table.numbers([column], blank=np.nan, decimal=decimal)[:, 0]
    except InputError as fault:
        faults[name] = fault
        return [cell or None for cell in table.column(column)]
    present = ~np.isnan(numbers)
    if present.all():
        return whole_if_possible(numbers)
    values = np.full(len(numbers), None)
    values[present] = whole_if_possible(numbers[present]).tolist()
    return values.tolist()


def dictionary(table: Table, row: int) -> dict[str, Any]:
    """The attributes at a row's end as NetworkX writes them, such as {'weight': 3}."""
    text = table.rows[row][-1]
    if text == "{}":
        return {}
    try:
        plain = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", text)
        data = ast.literal_eval(re.sub(r"(?<=': )(nan|-?inf)(?=[,}])", r"'\1'", plain))
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        data = None
    if not isinstance(data, dict):
        raise table.file.error(
            f"expected attributes such as {{'weight': 3}}, not {text[:40]}", table.lines[row]
        )
    return {str(name): value for name, value in data.items()}
