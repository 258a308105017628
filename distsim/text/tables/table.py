"""A table, wherever it came from: its header, and its cells by row or as typed columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from distsim.errors import InputError
from distsim.limits import require_memory
from distsim.text.source import Source
from distsim.text.tables import columns as typed
from distsim.text.tables.columns import Column, Columns
from distsim.text.tables.numerals import EITHER_WAY, decimal_mark, is_number, parse_id, with_mark

HeaderTest = Callable[[list[str]], bool]

_ROW_LABELS = re.compile(
    r"|unnamed: ?\d+(\.\d+)?|index|idx|level_\d|\.\.\.1|#|n[or]\.?|row[ _.]?(names?|n[or]|num(ber)?)"
    r"|(edge|link|row|item|f|object)?[ _.]?id"
)
_ABSENT = ("", "NA", "N/A", "#N/A", "<NA>", "NULL", "None")


class Unread(NamedTuple):
    """A column that cannot be read."""

    position: int  # among all the file's columns
    why: str


@dataclass(frozen=True)
class Table:
    """Rows of trimmed cells, without blank rows or comments. `rows[i]` starts on `lines[i]`.

    Empty cells at a row's end are dropped, but under a header every row is as wide as the header.
    In a large or typed table the rows are `Columns`, and only a loop over them makes Python's strings.
    """

    file: Source
    delimiter: str
    header: list[str]
    header_line: int | None
    rows: Sequence[list[str]]
    lines: Sequence[int]
    unread: Mapping[str, Unread] = field(default_factory=dict)
    """The file's other columns by heading."""

    def typed(self, column: int) -> Column:
        if isinstance(self.rows, Columns):
            return self.rows.column(column)
        return typed.from_cells(self.column(column))

    def column(self, column: int) -> list[str]:
        if isinstance(self.rows, Columns):
            return typed.cells(self.rows.column(column))
        return [cells[column] if column < len(cells) else "" for cells in self.rows]

    def filled(self, column: int) -> list[str]:
        """The column, with "" also where R or a database marks a cell as absent."""
        return ["" if cell in _ABSENT else cell for cell in self.column(column)]

    def distinct(self, column: int) -> list[str]:
        """The column's different cells, in order of first appearance."""
        return typed.distinct(self.typed(column))[0]

    @property
    def widths(self) -> np.ndarray:
        """How many cells each row has."""
        if isinstance(self.rows, Columns):
            return self.rows.widths
        return np.fromiter(map(len, self.rows), int, len(self.rows))

    def part(self, start: int, stop: int | None = None) -> Table:
        return replace(self, rows=self.rows[start:stop], lines=self.lines[start:stop])

    def without_cell(self, row: int, column: int) -> Table:
        """The same table under its header, with this cell empty."""
        columns = [self.typed(each) for each in range(len(self.header))]
        rows = np.ma.masked_equal(np.arange(len(self.rows)), row)
        columns[column] = columns[column].take(pa.array(rows))
        return replace(self, rows=Columns.of(columns).padded(len(columns)))

    def listed(self) -> Table:
        """The same table with plain lists as its rows and lines."""
        return replace(self, rows=list(self.rows), lines=list(self.lines))

    def counts_rows(self, column: int) -> bool:
        """Whether the column numbers the rows in order, from 0 or 1."""
        first = self.part(0, 1).column(column)
        if first not in (["0"], ["1"]):
            return False
        numbers = typed.plain_integers(self.typed(column))
        return numbers is not None and bool((np.diff(numbers) == 1).all())

    def holds_numbers(self, column: int, *, or_absent: bool = False) -> bool:
        """Whether all the cells are numbers. With `or_absent`, some may be absent, but not all."""

        def is_allowed(cell: str) -> bool:
            return is_number(cell) or (or_absent and cell in _ABSENT)

        if not all(map(is_allowed, self.part(0, 1).column(column))):
            return False
        values = self.typed(column)
        if typed.plain_floats(values) is not None:
            return values.null_count < len(values) if or_absent else not values.null_count
        cells = self.distinct(column)
        return all(map(is_allowed, cells)) and any(map(is_number, cells))

    def is_index(self, column: int) -> bool:
        """Whether the heading is one that pandas, R or a database gives to the rows' own labels."""
        return bool(self.header and _ROW_LABELS.fullmatch(self.header[column].casefold()))

    def under_header(self, header: list[str], line: int, skip: int = 0) -> Table:
        """The rows after the first `skip`, each as wide as this header."""
        below = self.part(skip)
        rows, widths = below.rows, below.widths
        if below._has_row_names(header):
            header = ["", *header]
        for row in np.flatnonzero(widths > len(header))[:1]:
            hint = "; a comma inside a name or a number needs quotes" * (self.delimiter == ",")
            raise self.file.error(
                f"this row has {widths[row]} cells, the header {len(header)}{hint}", below.lines[row]
            )
        require_memory(32 * len(rows) * len(header), f"{self.file.path}: a table of this size")
        if isinstance(rows, Columns):
            rows = rows.padded(len(header))
        else:
            rows = [cells + [""] * (len(header) - len(cells)) for cells in rows]
        return replace(below, header=header, header_line=line, rows=rows)

    def _has_row_names(self, header: list[str]) -> bool:
        """R's write.table starts each row with its name in quotes, and gives those no heading."""
        if not self.rows or not header[0] or self.file.container or (self.widths != len(header) + 1).any():
            return False
        first = next(text for line, text in self.file.lines() if line == self.lines[0])
        return first.startswith('"') and len(self.distinct(0)) == len(self.rows)

    def numbers(
        self, columns: Sequence[int], *, blank: float | None = None, decimal: str | None = None
    ) -> np.ndarray:
        """Those columns as a matrix of finite floats. An empty cell is `blank`, or else an error.

        Without `decimal`, the cells themselves must show whether 1,234 and 1.234 are thousands.
        """
        values = [self.typed(column) for column in columns]
        may_be_grouped = decimal == "," or self.delimiter == ";"
        numbers = np.empty((len(self.rows), len(columns)))
        for position, column in enumerate(values):
            plain = typed.plain_floats(column) if typed.is_numeric(column) or not may_be_grouped else None
            if plain is None or (column.null_count and blank is None):
                return self._parsed_numbers(columns, values, blank, decimal)
            numbers[:, position] = plain if blank is None else np.where(np.isnan(plain), blank, plain)
        return numbers

    def _parsed_numbers(
        self, columns: Sequence[int], values: list[Column], blank: float | None, decimal: str | None
    ) -> np.ndarray:
        """The same for cells that are not plain, with a look at each different one."""
        by_row = np.arange(len(columns) * len(self.rows)).reshape(len(columns), -1).T
        cells, positions = typed.distinct(typed.joined(values).take(by_row.ravel()))

        def refuse(cell: str, cause: str) -> InputError:
            row, position = divmod(int(np.argmax(positions == cells.index(cell))), len(columns))
            return self.cell_error(row, columns[position], cause)

        # A column of names is refused at its first cell, without a look at all the others.
        telling = cells if cells and (is_number(cells[0]) or cells[0] in _ABSENT) else []
        marks = {decimal} if decimal else {decimal_mark(cell) for cell in telling} - {None}
        mark = marks.pop() if len(marks) == 1 else None
        numbers = []
        for cell in cells:
            # Only the locales that write decimal commas separate cells with semicolons.
            if not mark and EITHER_WAY.fullmatch(cell) and ("," in cell or marks or self.delimiter == ";"):
                whole = re.sub("[.,]", "", cell)
                raise refuse(
                    cell, f"holds {cell}, which is ambiguous: write {whole}, or {cell}0 for a fraction"
                )
            value = with_mark(cell, mark or decimal_mark(cell) or ".") if cell not in _ABSENT else blank
            if value is None:
                raise refuse(cell, f"holds '{cell[:40]}', not a finite number" if cell else "is empty")
            numbers.append(value)
        return np.array(numbers, dtype=float)[positions].reshape(by_row.shape)

    def integers(self, column: int, hint: str = "") -> np.ndarray:
        """The column as whole numbers, which are Python's own where one needs more than 64 bits.

        `hint` is added to the error for a cell that holds something else.
        """
        if (plain := typed.plain_integers(self.typed(column))) is not None:
            return plain
        cells, positions = typed.distinct(self.typed(column))
        numbers: list[Any] = list(map(parse_id, cells))
        if None in numbers:
            cell = cells[wrong := numbers.index(None)]
            cause = f"holds '{cell[:40]}', not an exact whole number{hint}" if cell else "is empty"
            raise self.cell_error(int(np.argmax(positions == wrong)), column, cause)
        return np.array(numbers, np.int64 if max(map(abs, numbers), default=0) < 2**63 else object)[positions]

    def cell_error(self, row: int, column: int, cause: str) -> InputError:
        name = f"'{self.header[column]}'" if self.header else column + 1
        return self.file.error(f"column {name} {cause}", self.lines[row])
