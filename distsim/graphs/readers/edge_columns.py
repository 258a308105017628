"""What the columns of an edge list mean. Whole and sharded reading both decide it here."""

import ast
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from distsim.errors import InputError
from distsim.graphs.readers.headings import (
    ASK_FOR_ENDS,
    Counts,
    end_columns,
    find_column,
    is_header,
    is_row_count,
    named_ends,
    split_off_header,
    under_commented_header,
)
from distsim.graphs.readers.lookalikes import refuse_other_layouts
from distsim.graphs.readers.table_options import Decimal, Delimiter, End, Header
from distsim.graphs.readers.weights import (
    IGNORING_WEIGHTS,
    Weight,
    ignores_weights,
    names_weight,
    whole_if_possible,
)
from distsim.text.input_file import InputFile
from distsim.text.tables.table import Table


def edge_table(
    file: InputFile,
    header: Header,
    delimiter: Delimiter,
    comments: str,
    source: End,
    target: End,
    weight: Weight,
) -> tuple[Table, Counts | None]:
    """The rows that are edges, and the line of counts above them if there is one."""
    if (source is None) != (target is None):
        raise file.error(
            "`input.source` and `input.target` go together; an algorithm's start is `params.source`"
        )
    named = source, target, None if ignores_weights(weight) else weight
    stated = [str(name).casefold() for name in named if name is not None]
    headings = stated if "0" in stated else [name for name in stated if not name.isdecimal()]

    def is_known_header(cells: list[str]) -> bool:
        return (len(cells) > 1 and bool(headings) and set(headings) <= set(cells)) or (
            "0" not in stated and is_header(cells)
        )

    table = file.typed_table(
        None if header is False else is_known_header,
        delimiter=delimiter,
        comments=comments,
        has_header=header,
    )
    _refuse_unread(table, stated, has_ends=source is not None, has_weight=weight is not None)
    if table.rows and not table.header and header is None:
        table = table if file.container else under_commented_header(table, comments)
        if not table.header and source is None:
            refuse_other_layouts(table)
    table, counts = split_off_header(table, header)
    if not table.rows:
        raise file.error("it holds no edges")
    return table, counts


def _refuse_unread(table: Table, stated: list[str], has_ends: bool, has_weight: bool) -> None:
    """Another column must not take the place of an end or a weight that cannot be read."""
    headings = [*table.header, *table.unread]
    ends = () if has_ends else named_ends(headings)
    for column, (name, (position, why)) in enumerate(table.unread.items(), len(table.header)):
        if name.casefold() in stated or (ends and column in ends):
            raise table.file.error(f"its column '{name}' {why}")
        if not has_weight and names_weight(name):
            raise table.file.error(f"its column '{name}' {why}; {IGNORING_WEIGHTS}")
        if ends is None and position < 2:
            raise table.file.error(f"its column '{name}' {why}, and could be an end; {ASK_FOR_ENDS}")


class EdgeColumns(Mapping[str, Any]):
    """The columns of an edge's two `ends`. As a mapping it gives the attributes, each read when asked for."""

    def __init__(self, table: Table, source: End, target: End, weight: Weight, decimal: Decimal) -> None:
        self.table, self._decimal = table, decimal
        self.has_dictionaries = _ends_in_attributes(table)
        column = None
        if weight is not None and not ignores_weights(weight) and not self.has_dictionaries:
            column = find_column(table, "weight", weight)
        if source is None or target is None:
            self.ends = end_columns(table, set() if column is None else {column})
        else:
            self.ends = find_column(table, "source", source), find_column(table, "target", target)
        if len({*self.ends, column}) < 3:
            raise table.file.error(
                "`input.source`, `input.target` and `input.weight` must be three different columns"
            )

        self.weight = weight  # as stated, by its attribute's name
        self.weight_place: str | None = None  # where a weight without a heading stands
        self.columns: dict[str, int] = {}
        self.faults: dict[str, InputError] = {}  # why an attribute is not read as numbers
        self._values: dict[str, Any] = {}
        if self.has_dictionaries:
            return
        if table.header:
            self.columns = _attribute_columns(table, self.ends, column)
            self.weight = next((name for name, at in self.columns.items() if at == column), weight)
        else:
            self.weight, column = None, _unheaded_weight(table, self.ends) if weight is None else column
            if column is not None:
                self.columns, self.weight_place = {"weight": column}, self.described(column)

    @property
    def indices(self) -> list[str]:
        """The attributes that only number the rows."""
        named = self.columns.items() if self.table.header else ()
        return [name for name, column in named if is_row_count(self.table, column, self.ends)]

    def described(self, column: int) -> str:
        heading = self.table.header and self.table.header[column]
        return repr(heading) if heading else f"column {column + 1}"

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            self._values[name], fault = attribute(self.table, self.columns[name], self._decimal)
            if fault:
                self.faults[name] = fault
        return self._values[name]


def attribute(table: Table, column: int, decimal: Decimal = None) -> tuple[Any, InputError | None]:
    """A column as numbers, with None for an empty cell. Failing that it is text, and the error says why."""
    try:
        numbers = table.numbers([column], blank=np.nan, decimal=decimal)[:, 0]
    except InputError as fault:
        return as_texts(table, column), fault
    present = ~np.isnan(numbers)
    if present.all():
        return whole_if_possible(numbers), None
    values = np.full(len(numbers), None)
    values[present] = whole_if_possible(numbers[present]).tolist()
    return values.tolist(), None


def as_texts(table: Table, column: int) -> list[str | None]:
    return [cell or None for cell in table.column(column)]


def _ends_in_attributes(table: Table) -> bool:
    """Under a header, only where nothing else stands beside the ends: a frame of NetworkX's edges."""
    if not table.header:
        return table.rows[0][-1].startswith("{")
    return sum(map(bool, table.header)) == 3 and table.rows[0][-1].startswith(("{'", "{}"))


def _attribute_columns(table: Table, ends: tuple[int, int], weight_column: int | None) -> dict[str, int]:
    named = [
        (heading or f"column {column + 1}", column)
        for column, heading in enumerate(table.header)
        if column not in ends and (heading or column == weight_column or column > max(ends))
    ]
    if len(dict(named)) < len(named):
        raise table.file.error("the header has a column twice", table.header_line)
    return dict(named)


def _unheaded_weight(table: Table, ends: tuple[int, int]) -> int | None:
    later = range(max(ends) + 1, len(table.rows[0]))
    if later[1:]:
        table.file.notice(
            f"column {later[0] + 1} is the weight, unless `input.weight` names another of the {later.stop}"
        )
    return later[0] if later else None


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
