"""A table that is no single text: a workbook, an array, a Parquet file or a folder of parts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from distsim.limits import require_memory
from distsim.text.containers import load_rows
from distsim.text.source import Source
from distsim.text.tables.columns import Columns, is_filled
from distsim.text.tables.dataset import Dataset, have_headers
from distsim.text.tables.folders import Listing, list_parts
from distsim.text.tables.parts import ParquetPart, TextPart
from distsim.text.tables.splitting import Row, sheet_table
from distsim.text.tables.table import HeaderTest, Table
from distsim.text.unpacking import Allowance, Content

_BYTES_PER_CELL = 64  # once the table has become a graph or a program
_LEAST_CELL_BYTES = 2  # as text, for the limit on expansion


class TableFile:
    """It opens each file once, however many formats are tried on it, and so gives each notice once."""

    def __init__(
        self, file: Source, content: Content, allowance: Allowance, encoding: str | None, is_whole: bool
    ) -> None:
        self._file, self._content, self._allowance = file, content, allowance
        self._encoding, self._is_whole = encoding, is_whole
        self._sheets: dict[str | int | None, list[Row] | Columns] = {}
        self._text_parts: dict[tuple[str | None, str], list[TextPart]] = {}
        self.last_dataset: Dataset | None = None

    @cached_property
    def _listing(self) -> Listing:
        if self._content.container == "folder":
            return list_parts(self._file)
        # A shard may have another working folder.
        path = self._file.path if self._is_whole else self._file.path.absolute()
        return Listing([path], self._content.container == "parquet")

    @property
    def packed_bytes(self) -> int:
        return len(self._content.data) or sum(path.stat().st_size for path in self._listing.parts)

    def dataset(
        self,
        file: Source,
        is_header: HeaderTest | None,
        delimiter: str | None,
        comments: str,
        has_header: bool | None,
    ) -> Dataset:
        """`file` is told how it was read. It may be a silent copy of the one that was opened."""
        if self._content.container == "folder":
            file.read_as(f"{len(self._listing.parts):,} part{'s' * (len(self._listing.parts) > 1)}")
        if self._listing.are_parquet:
            self.last_dataset = self._parquet
            return self._parquet
        if (delimiter, comments) not in self._text_parts:
            self._text_parts[delimiter, comments] = self._open_text(self._listing.parts, delimiter, comments)
        parts = self._text_parts[delimiter, comments]
        has_header = have_headers(file, parts, is_header, has_header)
        for part in parts:
            part.lay_out(has_header)
        self.last_dataset = Dataset(self._file.path, parts, has_header, self._is_whole)
        return self.last_dataset

    @cached_property
    def _parquet(self) -> Dataset:
        parts = [ParquetPart(path, self._content.data) for path in self._listing.parts]
        dataset = Dataset(self._file.path, parts, True, self._is_whole)
        for part in () if self._is_whole else parts:
            rows = max(part.blocks, default=0)
            require_memory(rows * _BYTES_PER_CELL, f"{part.path}: a row group of {rows:,} rows")
        for name, (_, why) in dataset.unread.items():
            self._file.notice(f"column '{name}' {why}, and is ignored")
        return dataset

    def _open_text(self, paths: Sequence[Path], delimiter: str | None, comments: str) -> list[TextPart]:
        """The parts that hold something. The first of them decides the delimiter for all."""
        parts, unpacked = [], 0
        for path in paths:
            part = TextPart(path, self._file.notice, self._encoding, delimiter, comments)
            if part.first_rows:
                parts.append(part)
            delimiter, unpacked = part.delimiter, unpacked + part.unpacked_bytes
            if self._is_whole:
                self._allowance.check(unpacked, unpacked)
            else:
                part.forget()
        if not parts:
            raise self._file.error("it holds no rows")
        return parts

    def whole_table(self, file: Source, dataset: Dataset) -> Table:
        """All the rows that hold something, once it is clear that they fit in memory."""
        cells = dataset.row_count * len(dataset.headings)
        require_memory(cells * _BYTES_PER_CELL, f"{file.path}: a table of {dataset.row_count:,} rows")
        unpacked = sum(part.unpacked_bytes for part in dataset.parts)
        self._allowance.check(max(unpacked, cells * _LEAST_CELL_BYTES), self.packed_bytes)
        table = dataset.table(file=file)
        columns = range(len(dataset.headings))
        if not columns or not all(table.typed(column).null_count for column in columns):
            return table
        kept = np.flatnonzero(np.logical_or.reduce([is_filled(table.typed(column)) for column in columns]))
        rows = Columns.of([table.typed(column).take(kept) for column in columns])
        lines = (table.lines[0] + kept).tolist()
        return replace(table, rows=rows.padded(len(columns)) if table.header else rows, lines=lines)

    def sheet_table(
        self, file: Source, sheet: str | int | None, is_header: HeaderTest | None, comments: str
    ) -> Table:
        if sheet not in self._sheets:
            self._sheets[sheet] = load_rows(self._file, self._content, sheet, self._allowance)
        rows = self._sheets[sheet]
        if isinstance(rows, Columns):
            return Table(file, ",", [], None, rows, range(1, len(rows) + 1))
        return sheet_table(file, rows, is_header, comments)
