"""What stands above an edge list's rows, and which columns are the two ends."""

import re
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from distsim.errors import did_you_mean
from distsim.graphs.readers.weights import names_weight
from distsim.text.tables.columns import first_row_with, positions_among
from distsim.text.tables.numerals import is_number, parse_number
from distsim.text.tables.table import Table

ASK_FOR_HEADER = "set `input.header` to true or false"
ASK_FOR_ENDS = "name the two ends with `input.source` and `input.target`"

_END_HEADINGS = [
    *[("source", "target"), ("source", "destination"), ("src", "dst"), ("src", "dest"), ("from", "to")],
    *[("node1", "node2"), ("nodea", "nodeb"), ("id1", "id2"), ("fromnodeid", "tonodeid"), ("tail", "head")],
    *[("sourceid", "targetid"), ("fromid", "toid"), ("origin", "destination")],
]
# These could be labels too, or be columns of something else.
_LIKELY_ENDS = [
    *[("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"), ("parent", "child"), ("ego", "alter")],
    *[("sender", "receiver"), ("sender", "recipient"), ("origin", "dest"), ("src", "tgt"), ("src", "trg")],
    *[("source", "dest"), ("source", "sink"), ("node", "neighbor"), ("node", "neighbour")],
    *[("follower", "followee"), ("citing", "cited"), ("von", "nach")],
]
# Beside a common stem, as in from_city and to_city.
_END_WORDS = [("source", "target"), ("from", "to"), ("src", "dst"), ("origin", "destination")]
_WEAK_END_WORDS = [("start", "end"), ("1", "2"), ("a", "b"), ("0", "1"), ("x", "y")]
_NO_STEM = re.compile(r"time|date|year|lat|lon|lng|^[xyz]$|coord|cost|weight|value|score|level|unnamed")
_MEASURE = re.compile(r"(length|dist(ance)?|cost|value|km|time|count|score|capacity|freq|w)\b", re.IGNORECASE)
_ROLE = re.compile(
    r"(x|y|person|friend|user|name|city|node|vertex|author|coauthor|actor|movie|item|employee|manager|other)(id)?"
)


class Counts(NamedTuple):
    """A first line that declares the size of the graph."""

    nodes: int
    line: int


def is_header(cells: list[str]) -> bool:
    """Whether these filled cells, in lower case, can be nothing but headings."""
    are_words = len(cells) > 2 and all(cell[0].isalpha() for cell in cells)
    pairs = [*_END_HEADINGS, *_LIKELY_ENDS] if are_words else _END_HEADINGS
    return _pair_among(_plain(cells), pairs) is not None or cells[2:] == ["weight"]


def is_row_count(table: Table, column: int, ends: tuple[int, int]) -> bool:
    """Whether a column beside the ends only numbers the rows. Weights of 1, 2, 3 stand after the ends."""
    if len(table.rows) < 2 or _MEASURE.match(table.header[column]) or not table.counts_rows(column):
        return False
    return column < min(ends) or table.rows[0][column] == "0"


def split_off_header(table: Table, header: bool | None) -> tuple[Table, Counts | None]:
    """The table without its line of counts, or under the header that its first row is."""
    if table.header or header is False or not table.rows:
        return table, None
    if counted := _split_off_counts(table, header):
        return counted
    if header or _first_row_is_header(table):
        if header is None and table.rows[0][0]:
            table.file.notice(
                f"{table.file.place(table.lines[0])} is taken as a header; "
                "`input.header: false` reads it as an edge"
            )
        return table.under_header(table.rows[0], table.lines[0], skip=1), None
    return table, None


def find_column(table: Table, option: str, stated: str | int) -> int:
    """The column with this heading, or else of this number."""
    for fold in str, str.casefold:
        if fold(str(stated)) in (headings := [fold(heading) for heading in table.header]):
            return headings.index(fold(str(stated)))
    width = table.widths.max()
    if str(stated).isdecimal() and len(str(stated)) < 9 and 1 <= int(stated) <= width:
        return int(stated) - 1
    choices = did_you_mean(stated, filter(None, table.header)) if table.header else f"They are 1 to {width}."
    raise table.file.error(
        f"`input.{option}` is '{stated}', which is no column. {choices}", table.header_line
    )


def end_columns(table: Table, taken: set[int]) -> tuple[int, int]:
    """The two ends among the columns that are not `taken`, by their headings or else by their cells."""
    headings = ["" if column in taken else heading for column, heading in enumerate(table.header)]
    if ends := named_ends(headings):
        return ends
    if not table.header:
        return _ends_without_header(table)
    if _plain(headings[:2]) == ["id", "label"]:
        raise table.file.error(
            f"this is a table of nodes, not of edges; or {ASK_FOR_ENDS}", table.header_line
        )
    free = [
        column for column, name in enumerate(table.header) if column not in taken and not names_weight(name)
    ]
    measures = [
        column for column in free if _MEASURE.match(table.header[column]) and table.holds_numbers(column)
    ]
    if len(free) - len(measures) > 1:
        free = [column for column in free if column not in measures]
    while len(free) > 2 and _numbers_the_edges(table, *free[:3]):
        free.pop(0)
    if len(free) < 2 or (not table.header[free[0]] and table.counts_rows(free[0])):
        raise table.file.error(
            f"the header must name the two ends, as in `source,target,weight`; or {ASK_FOR_ENDS}",
            table.header_line,
        )
    is_square = len(free) > 3 and abs(len(free) - len(table.rows)) < 2
    if any(_holds_fractions(table, column) for column in free[:2]) or (
        is_square and all(table.holds_numbers(column) for column in free[:4])
    ):
        raise table.file.error(
            f"the first two columns do not look like nodes; {ASK_FOR_ENDS}, or set `input.format: matrix`",
            table.header_line,
        )
    if free[2:] and not _share_labels(table, *free[:2]):
        words = [column for column in free[:8] if not is_number(table.rows[0][column])]
        if any(_share_labels(table, *pair) for pair in combinations(words, 2)):
            raise table.file.error(f"the first two columns share no label; {ASK_FOR_ENDS}", table.header_line)
    return free[0], free[1]


def named_ends(headings: list[str]) -> tuple[int, int] | None:
    plain = _plain(headings)
    stemmed = [
        (name, other)
        for words in (*_END_WORDS, *_WEAK_END_WORDS)
        for name in plain[:50]
        for other in _partners(name, *words)
    ]
    return _pair_among(plain, [*_END_HEADINGS, *_LIKELY_ENDS]) or next(
        # Such a pair far to the right is data, as start_time and end_time are.
        (pair for names in stemmed if (pair := _pair_among(plain, [names])) and _leads(plain, pair, names)),
        None,
    )


def _leads(plain: list[str], pair: tuple[int, int], names: tuple[str, str]) -> bool:
    is_strong = any(tail in names[0] and head in names[1] for tail, head in _END_WORDS)
    return is_strong or sum(bool(name) and not names_weight(name) for name in plain[: min(pair)]) < 2


def _partners(name: str, tail: str, head: str) -> list[str]:
    if _NO_STEM.search(name.removeprefix(tail).removesuffix(tail)) or (name == tail and len(tail) == 1):
        return []
    in_front = [head + name.removeprefix(tail)] if name.startswith(tail) and len(tail) > 1 else []
    return in_front + [name.removesuffix(tail) + head] * name.endswith(tail)


def _plain(headings: list[str]) -> list[str]:
    return [re.sub(r"[\s_.:-]", "", heading.casefold()) for heading in headings]


def _pair_among(plain: list[str], pairs: list[tuple[str, str]]) -> tuple[int, int] | None:
    found = (pair for pair in pairs if pair[0] in plain and pair[1] in plain)
    return next(((plain.index(tail), plain.index(head)) for tail, head in found), None)


def _share_labels(table: Table, one: int, other: int) -> bool:
    return not set(table.distinct(one)).isdisjoint(table.distinct(other))


def _holds_fractions(table: Table, column: int) -> bool:
    numbers = list(map(parse_number, table.part(0, 1000).column(column)))
    return None not in numbers and any(number % 1 for number in numbers if number)


def _numbers_the_edges(table: Table, first: int, second: int, third: int) -> bool:
    """Whether the first of three columns is an index. In `id,parent,length` it is an end."""
    is_index = table.is_index(first) or table.header[first] == "X"  # R's name for a column without one
    if is_index and not table.header[first].casefold().endswith("id") and table.header[first] != "X":
        return True
    if not (is_index or table.counts_rows(first)) or len(table.distinct(first)) < len(table.rows):
        return False
    numeric = [table.holds_numbers(column) for column in (first, second, third)]
    if numeric[1] != numeric[2]:
        return False
    if not numeric[1] and (numeric[0] or not _share_labels(table, first, second)):
        return is_index or _share_labels(table, second, third)
    if not numeric[1] or not numeric[0]:
        return is_index and numeric[1]
    is_path = table.column(first)[1:] == table.column(second)[:-1]
    is_placed = first > 0 or table.header[first] == "0"  # after an index, or under pandas' own numbers
    if not is_index and (is_path or is_placed or len(table.rows) < 3 or _holds_fractions(table, third)):
        return False
    raise table.file.error(
        f"'{table.header[first]}' could number the edges, or be an end; {ASK_FOR_ENDS}", table.header_line
    )


def _ends_without_header(table: Table) -> tuple[int, int]:
    first = table.rows[0]
    if len(first) < 3 or len(table.rows) < 2 or first[2].startswith("{") or not table.counts_rows(0):
        return 0, 1
    if not is_number(first[1]) and not is_number(first[2]):
        table.file.notice("the first column numbers the rows, and is ignored")
        return 1, 2
    if len(first) > 3 and table.delimiter != " ":
        raise table.file.error(
            f"the first column could number the rows; {ASK_FOR_ENDS}, as 1 and 2 or as 2 and 3",
            table.lines[0],
        )
    return 0, 1


def under_commented_header(table: Table, comments: str) -> Table:
    """NumPy's savetxt and SNAP put the headings into a comment, right above the rows."""
    for line, text in table.file.lines():
        if line == table.lines[0] - 1 and text[0] in comments:
            bare = text.lstrip(comments + " \t")
            cells = bare.split(table.delimiter) if table.delimiter in bare.replace(" ", "") else bare.split()
            cells = [cell.strip() for cell in cells]
            is_named = _pair_among(_plain(cells), [*_END_HEADINGS, *_LIKELY_ENDS]) is not None
            if is_named and len(cells) == table.widths.max() and not table.rows[0][-1].endswith("}"):
                return table.under_header(cells, line)
        if line >= table.lines[0]:
            break
    return table


def _first_row_is_header(table: Table) -> bool:
    first, below = table.rows[0], table.part(1)
    if len(first) < 2 or not below.rows or first[-1].endswith("}"):
        return False
    if not first[0]:  # where pandas and R have their index
        return len(first) > 2
    if first == [str(column) for column in range(len(first))]:
        return _are_column_numbers(table, below)
    if any(
        not is_number(first[at]) and below.holds_numbers(at, or_absent=True) for at in range(2, len(first))
    ):
        return not is_number(first[0]) or first[:2] == ["0", "1"]
    if any(map(is_number, first)):
        return False
    if _has_label(below, first[:2], len(first) + 1):
        return False
    if table.delimiter != " " and all(_ROLE.fullmatch(heading) for heading in _plain(first[:2])):
        return True
    if ends := named_ends(first):
        # v1 and v2 are labels where v3 is one.
        stem = first[ends[0]][:-1]
        labels = _labels(below, len(first) + 1)
        return not stem or not any(re.fullmatch(rf"{re.escape(stem)}(\d+|\w)", label) for label in labels)
    has_row_names = (below.widths == len(first) + 1).all() and below.counts_rows(0)
    numeric = [below.holds_numbers(column) for column in (0, 1)]
    return bool(has_row_names) or all(numeric) or (len(below.rows) > 1 and any(numeric))


def _labels(table: Table, columns: int = 2) -> set[str]:
    return {label for column in range(columns) for label in table.distinct(column)} - {""}


def _has_label(table: Table, labels: Iterable[str], columns: int = 2) -> bool:
    return any(
        first_row_with(table.typed(at), label) is not None for at in range(columns) for label in labels
    )


def _are_column_numbers(table: Table, below: Table) -> bool:
    """pandas heads unnamed columns 0, 1, 2, which is also how many a list of edges begins."""
    width = len(table.rows[0])
    recurs = _has_label(below, "01")
    if not recurs and not any(map(is_number, _labels(below))):
        return True
    if table.delimiter == " " or table.file.container == "npy":
        return False
    tails, heads = (positions_among(below.typed(end), "01") for end in (0, 1))
    if repeats := [below.rows[row] for row in np.flatnonzero(tails + heads == 1)[:1000]]:
        # A list that has every edge in both directions repeats this one too.
        if table.rows[0] not in ([cells[1], cells[0], *cells[2:]] for cells in repeats):
            return True
        if len(table.rows) % 2 == 0:
            return False
    if width > 2 and all("." in cell for cell in below.distinct(2)):
        return True
    if width > 2 or (not recurs and len(below.rows) > 1):
        raise table.file.error(
            f"this could be an edge, or the numbers that pandas gives columns; {ASK_FOR_HEADER}",
            table.lines[0],
        )
    table.file.notice(
        f"{table.file.place(table.lines[0])} is read as an edge; "
        "if 0 and 1 number the columns, set `input.header: true`"
    )
    return False


def _split_off_counts(table: Table, header: bool | None) -> tuple[Table, Counts] | None:
    """`n m`, `n n m` or just `n` above the edges, or n and m on a line each."""
    skip = 2 if [len(cells) for cells in table.rows[:2]] == [1, 1] else 1
    cells, line = [cell for row in table.rows[:skip] for cell in row], table.lines[0]
    held = len(table.rows) - skip
    if not held or len(cells) > 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return None
    numbers = list(map(int, cells))
    if numbers[0] == 0 or (len(numbers) == 3 and held not in numbers[1:]):
        return None
    below = table.part(skip)
    nodes, declared = numbers[0], numbers[-1] if len(numbers) > 1 and held not in numbers[1:] else held
    narrower = (below.widths > len(table.rows[0])).all()
    if not (narrower or header):
        if declared != held or not _could_be_counts(numbers, below):
            return None
        if is_number(below.rows[0][0]):
            raise table.file.error(
                f"this could be an edge, or the counts of nodes and edges; {ASK_FOR_HEADER}", line
            )
    elif declared != held:
        if nodes == held:  # the edges are counted first
            nodes = declared
        elif narrower:
            cut = "cut short: " * (held < declared)
            raise table.file.error(
                f"{cut}as a line of counts, this declares {declared:,} edges, and {held:,} follow", line
            )
        else:
            table.file.notice(f"line {line} is skipped; it does not count the {held:,} edges below it")
            return None
    elif len(numbers) == 1 and nodes == held != len(_labels(below)):
        table.file.notice(f"line {line} is taken as the count of edges")
        nodes = 0
    table.file.read_as(f"counts on line {line}")
    return below, Counts(nodes, line)


def _could_be_counts(numbers: list[int], below: Table) -> bool:
    if len(below.rows) < 2 or len(numbers) == 1:
        return False
    labels = _labels(below)
    if not any(map(is_number, labels)):
        return len(labels) <= numbers[0]
    as_matrix = len(numbers) == 3 and numbers[0] == numbers[1] and numbers[2] == len(below.rows)
    return (as_matrix or numbers[1] == len(below.rows)) and all(
        label.isdecimal() and (parse_number(label) or 0) <= numbers[0] for label in labels
    )
