"""Typed columns. Each is an Arrow array of integers, floats or trimmed text, with null for an empty cell.

Text that its file stores as a dictionary stays one, so a long value costs its memory only once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Column = Any  # a pyarrow.Array
TEXT = pa.large_string()
EXACT_FLOATS = 2**53  # from here on, floats skip whole numbers

_FIRST_ROWS = 16


class Columns(Sequence[list[str]]):
    """Rows that are stored by column. `read(column, rows)` is called only for the cells that are asked for.

    As a sequence it gives each row as text, without its last empty cells unless it `is_padded`.
    """

    def __init__(
        self, read: Callable[[int, range], Column], span: range, width: int, is_padded: bool = False
    ) -> None:
        self._read, self._span, self.width, self._is_padded = read, span, width, is_padded
        self._loaded: dict[int, Column] = {}

    @classmethod
    def of(cls, columns: Sequence[Column]) -> Columns:
        return cls(lambda at, rows: columns[at][rows.start : rows.stop], range(len(columns[0])), len(columns))

    def padded(self, width: int) -> Columns:
        def read(column: int, rows: range) -> Column:
            return self._read(column, rows) if column < self.width else empty(len(rows))

        return Columns(read, self._span, width, is_padded=True)

    def column(self, column: int) -> Column:
        if column not in self._loaded:
            self._loaded[column] = self._read(column, self._span) if column < self.width else empty(len(self))
        return self._loaded[column]

    @cached_property
    def widths(self) -> np.ndarray:
        widths = np.full(len(self), self.width if self._is_padded else 0)
        for column in range(0 if self._is_padded else self.width):
            widths[is_filled(self.column(column))] = column + 1
        return widths

    def __len__(self) -> int:
        return len(self._span)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Columns(self._read, self._span[index], self.width, self._is_padded)
        row = range(len(self))[index]
        return self._first_rows[row] if row < _FIRST_ROWS else self[row : row + 1]._listed()[0]

    def __iter__(self) -> Iterator[list[str]]:
        yield from self._first_rows
        start = _FIRST_ROWS
        while start < len(self):  # in growing batches, since most loops over rows stop early
            yield from self[start : 4 * start]._listed()
            start *= 4

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        return self[:_FIRST_ROWS]._listed()

    def _listed(self) -> list[list[str]]:
        rows = zip(*(cells(self.column(column)) for column in range(self.width)), strict=True)
        return [list(row[:width]) for row, width in zip(rows, self.widths.tolist(), strict=False)]


def release_memory() -> None:
    """Arrow keeps what it has freed, where NumPy cannot use it."""
    pa.default_memory_pool().release_unused()


def empty(length: int) -> Column:
    return pa.nulls(length, TEXT)


def from_cells(texts: Iterable[str]) -> Column:
    return pa.array([text or None for text in texts], TEXT)


def from_numbers(numbers: np.ndarray) -> Column:
    return from_arrow(pa.array(numbers))


def is_readable(kind: pa.DataType) -> bool:
    """Whether a column of this Arrow type holds numbers or names."""
    if pa.types.is_dictionary(kind):
        return is_readable(kind.value_type)
    is_other = pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)
    return _is_uuid(kind) or not is_other


def from_arrow(array: pa.Array) -> Column:
    """Any readable array as a column. Decimals become text, which keeps their digits exact."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        values = from_arrow(array.dictionary)
        if is_numeric(values):
            return values.take(array.indices)
        values = values.dictionary_encode()  # trimming may have made some of them equal
        return pa.DictionaryArray.from_arrays(values.indices.take(array.indices), values.dictionary)
    if pa.types.is_integer(kind):
        return array if kind == pa.uint64() else array.cast(pa.int64())
    if pa.types.is_floating(kind):
        return _as_doubles(array)
    if _is_uuid(kind):
        coded = getattr(array, "storage", array).dictionary_encode()
        return from_cells(str(UUID(bytes=each)) for each in coded.dictionary.to_pylist()).take(coded.indices)
    text = array.cast(TEXT)
    if pa.types.is_decimal(kind):
        text = pc.replace_substring_regex(text, r"\.0+$|(\.\d*[1-9])0+$", r"\1")
        return pc.replace_substring_regex(text, r"^0E.*", "0")
    text = pc.utf8_trim_whitespace(text)
    is_empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(is_empty, None, text) if is_empty.true_count else text


def _is_uuid(kind: pa.DataType) -> bool:
    """Older versions of Arrow show a UUID only as its 16 bytes."""
    return getattr(kind, "storage_type", kind) == pa.binary(16)


def _as_doubles(array: pa.Array) -> Column:
    doubles = pc.add(array.cast(pa.float64()), 0.0)  # which turns -0 into 0
    if array.type != pa.float32():
        return doubles
    # A short float stands for the decimal that its writer shows: 0.1, and not 0.10000000149.
    return pc.if_else(pc.equal(pc.floor(doubles), doubles), doubles, array.cast(TEXT).cast(pa.float64()))


def is_numeric(column: Column) -> bool:
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type)


def is_filled(column: Column) -> np.ndarray:
    return column.is_valid().to_numpy(zero_copy_only=False)


def joined(columns: Sequence[Column]) -> Column:
    """End to end. Where their types differ the result is text, in which no number loses a digit."""
    kinds = {column.type for column in columns if column.null_count < len(column)} or {TEXT}
    if len(kinds) > 1:
        columns = [as_text(column) for column in columns]
        if any(pa.types.is_dictionary(kind) for kind in kinds):
            columns = [column.dictionary_encode() for column in columns]
        kinds = {columns[0].type}
    [kind] = kinds
    alike = [column if column.type == kind else pa.nulls(len(column), kind) for column in columns]
    return alike[0] if len(alike) == 1 else pa.concat_arrays(alike or [empty(0)])


def as_text(column: Column) -> Column:
    """Equal numbers get the same text, whatever their types: 1e10 becomes 10000000000."""
    if not pa.types.is_floating(column.type):
        return column.cast(TEXT) if is_numeric(column) else column
    is_whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), float(EXACT_FLOATS)))
    return pc.if_else(is_whole, column.cast(pa.int64(), safe=False).cast(TEXT), column.cast(TEXT))


def distinct(column: Column) -> tuple[list[str], np.ndarray]:
    """The different cells as text, in order of first appearance, and each row's position among them."""
    if pa.types.is_dictionary(column.type):
        coded = column.indices.dictionary_encode(null_encoding="encode")
        values = column.dictionary.take(coded.dictionary)
    else:
        coded = column.dictionary_encode(null_encoding="encode")
        values = as_text(coded.dictionary)
    return values.fill_null("").to_pylist(), coded.indices.to_numpy()


def cells(column: Column) -> list[str]:
    texts, positions = distinct(column)
    return np.array(texts, dtype=object)[positions].tolist()


def first_row_with(column: Column, text: str) -> int | None:
    if pa.types.is_dictionary(column.type):
        row = pc.index(column.indices, pc.index(column.dictionary, text).as_py()).as_py()
    else:
        row = pc.index(as_text(column), text).as_py()
    return row if row >= 0 else None


def positions_among(column: Column, names: Sequence[str]) -> np.ndarray:
    """Each cell's position among the names, or -1 if it is none of them."""
    texts, positions = distinct(column)
    return pc.index_in(from_cells(texts), from_cells(names)).fill_null(-1).to_numpy()[positions]


def plain_floats(column: Column) -> np.ndarray | None:
    """The cells as floats, with NaN for an empty one. None unless all the others are plain and finite."""
    try:
        if pa.types.is_dictionary(column.type):
            floats = column.dictionary.cast(pa.float64()).take(column.indices)
        else:
            floats = column.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        return None
    return (
        floats.to_numpy(zero_copy_only=False) if pc.all(pc.is_finite(floats), min_count=0).as_py() else None
    )


def plain_integers(column: Column) -> np.ndarray | None:
    """The cells as 64-bit integers. None unless each is written just as that integer is, unlike 007."""
    if column.null_count:
        return None
    if pa.types.is_dictionary(column.type):
        values = plain_integers(column.dictionary)
        return None if values is None else values[column.indices.to_numpy()]
    try:
        integers = column.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    if pa.types.is_floating(column.type):
        return integers.to_numpy() if (abs(column.to_numpy()) < EXACT_FLOATS).all() else None
    return integers.to_numpy() if is_numeric(column) or integers.cast(TEXT).equals(column) else None
