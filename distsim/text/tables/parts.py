"""One file of a dataset, Parquet or text. A part holds only its layout, so it can go to the shards."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from distsim.text.decoding import decode
from distsim.text.source import Source, named_damage
from distsim.text.tables.columns import Column, from_arrow, is_readable, joined
from distsim.text.tables.splitting import parse_table
from distsim.text.tables.table import Table, Unread
from distsim.text.unpacking import Allowance, read_content

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_KEPT = "_footer", "_table", "text"
_BATCH_BYTES, _FEWEST_BATCH_ROWS = 2**28, 64


def unheard(text: str) -> None:
    """The notices of a file that has gone to the shards were given when its layout was read."""


class Part(Source):
    headings: list[str]
    blocks: list[int]  # how many rows each has
    unread: dict[str, Unread]
    unpacked_bytes: int

    @abstractmethod
    def read(self, block: int, column: int, rows: range) -> Column:
        """`rows` are counted from the block's first."""

    @abstractmethod
    def line_of(self, row: int) -> int: ...

    def forget(self) -> None:
        """Free whatever was kept for the next read."""
        for name in _KEPT:
            vars(self).pop(name, None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _KEPT}


class ParquetPart(Part):
    """Its blocks are its row groups. `data` is the content of a file that had to be unpacked."""

    container, text = "parquet", ""
    _footer: Any = None

    def __init__(self, path: Path, data: bytes = b"") -> None:
        super().__init__(path, unheard)
        self._data, self.unpacked_bytes = data, 0
        self._prefixed: dict[str, int] = {}  # text that shares prefixes, with its largest row group's bytes
        with self._opened() as file:
            schema, layout = file.schema_arrow, file.metadata
            groups = [layout.row_group(group) for group in range(layout.num_row_groups)]
            self.blocks = [group.num_rows for group in groups]
            self._ranges = _named_ranges(schema, layout.num_rows)
            if len(set(schema.names)) < len(schema.names):
                raise self.error("it has two columns of the same name")
            self._measure(schema, [group.column(at) for group in groups for at in range(group.num_columns)])
        # pandas stores an index without a name last, where its CSV has it first and without a heading.
        stored = [name for name in schema.names if name not in self.unread]
        self._names = sorted([*stored, *self._ranges], key=lambda name: not _UNNAMED_INDEX.fullmatch(name))
        self.headings = ["" if _UNNAMED_INDEX.fullmatch(name) else name.strip() for name in self._names]
        self.forget()

    def _measure(self, schema: pa.Schema, chunks: list[Any]) -> None:
        """The file's footer tells how large each column is, before any of it is unpacked."""
        allowance = Allowance(self)
        reasons = {
            field.name: "holds neither numbers nor text" for field in schema if not is_readable(field.type)
        }
        for chunk in chunks:
            name, size = chunk.path_in_schema, chunk.total_uncompressed_size
            if excess := allowance.excess(size, chunk.total_compressed_size):
                reasons.setdefault(name, f"unpacks to {excess.partition(';')[0]}")
            elif name in schema.names and name not in reasons:
                self.unpacked_bytes += size
            if chunk.physical_type == "BYTE_ARRAY" and any("DELTA" in each for each in chunk.encodings):
                self._prefixed[name] = max(size, self._prefixed.get(name, 1))
        self.unread = {
            name: Unread(at, reasons[name]) for at, name in enumerate(schema.names) if name in reasons
        }

    def read(self, block: int, column: int, rows: range) -> Column:
        name = self._names[column]
        if name in self._ranges:
            index = self._ranges[name][sum(self.blocks[:block]) :][rows.start : rows.stop]
            return pa.array(np.arange(index.start, index.stop, index.step))
        # Arrow can keep text as a dictionary unless it shares prefixes; then it is unpacked in small batches.
        batch_rows, dictionaries = rows.stop, [name]
        if name in self._prefixed:
            batch_rows, dictionaries = max(_FEWEST_BATCH_ROWS, _BATCH_BYTES // self._prefixed[name]), []
        batches, count, size, allowance = [], 0, 0, Allowance(self)
        with self._opened(dictionaries) as file:
            packed = len(self._data) or self.path.stat().st_size
            for batch in file.iter_batches(min(batch_rows, rows.stop), [block], [name], use_threads=False):
                batches.append(batch.column(name))
                count, size = count + len(batch), size + batch.nbytes * (name in self._prefixed)
                allowance.check(size, packed)
                if count >= rows.stop:
                    return joined([from_arrow(each) for each in batches])[rows.start : rows.stop]
        raise self.error(f"its column '{name}' has fewer rows than the file declares")

    def line_of(self, row: int) -> int:
        return row + 1

    @contextmanager
    def _opened(self, dictionaries: list[str] | None = None) -> Iterator[parquet.ParquetFile]:
        _require_file(self, bool(self._data))
        source = pa.BufferReader(self._data) if self._data else self.path
        with (
            named_damage(self, "parquet"),
            parquet.ParquetFile(source, metadata=self._footer, read_dictionary=dictionaries) as file,
        ):
            self._footer = file.metadata
            yield file


def _named_ranges(schema: pa.Schema, rows: int) -> dict[str, range]:
    """pandas stores an index of evenly spaced numbers as just its bounds, even one that has a name."""
    ranges = {
        str(index["name"]): range(index["start"], index["stop"], index["step"])
        for index in (schema.pandas_metadata or {}).get("index_columns", ())
        if isinstance(index, dict) and index.get("name") not in (None, *schema.names)
    }
    # A tool that filters or splits a table may copy these bounds, which then say nothing about its rows.
    return {name: numbers for name, numbers in ranges.items() if len(numbers) == rows}


class TextPart(Part):
    """It is one block. Whether its first row is a header is decided for all parts together, in `lay_out`."""

    container = None

    def __init__(
        self,
        path: Path,
        notice: Callable[[str], None],
        encoding: str | None,
        delimiter: str | None,
        comments: str,
    ) -> None:
        super().__init__(path, notice)
        self._encoding, self.delimiter, self._comments = encoding, delimiter, comments
        table = self._table
        self.delimiter = table.delimiter if table.rows else delimiter
        self.first_rows, self._row_count = list(table.rows[:2]), len(table.rows)
        self._width = int(table.widths.max(initial=0))
        self.unread, self.unpacked_bytes = {}, len(self.text)
        if any(mark in self.text for mark in comments):
            hidden = re.findall(rf"(?m)^[ \t]*[{re.escape(comments)}]", self.text)
            if hidden:
                self.notice(f"skipped {len(hidden):,} of its lines as comments")
        self._notice = unheard
        del self.text

    @cached_property
    def text(self) -> str:
        _require_file(self)
        content = read_content(self, Allowance(self))
        if content.container:
            raise self.error(f"a table in parts is Parquet or text, and this is {content.container}")
        return decode(self, content.data, self._encoding)

    @cached_property
    def _table(self) -> Table:
        return parse_table(self, None, self.delimiter, self._comments)

    def lay_out(self, has_header: bool) -> None:
        self._skip = int(has_header)
        self.blocks = [self._row_count - self._skip]
        self.headings = [f"column {column + 1}" for column in range(self._width)]
        if has_header:
            self.headings = self.first_rows[0]
            if self._width > len(self.headings):  # an error that names the row, unless R has named the rows
                self.headings = self._table.under_header(self.headings, self._table.lines[0], skip=1).header

    def read(self, block: int, column: int, rows: range) -> Column:
        return self._table.part(self._skip + rows.start, self._skip + rows.stop).typed(column)

    def line_of(self, row: int) -> int:
        return self._table.lines[self._skip + row]


def _require_file(part: Part, is_loaded: bool = False) -> None:
    if not is_loaded and not part.path.exists():
        raise part.error("no such file; every machine must see a sharded input at this path")
