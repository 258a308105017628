"""A table in one or more parts, of which any column can be read for any span of rows.

Whole and sharded inputs both come through here, so they see the same parts, headings and cells.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Literal

import numpy as np

from distsim.errors import InputError
from distsim.text.source import Source
from distsim.text.tables.columns import Column, Columns, empty, from_cells, joined
from distsim.text.tables.folders import partition_of
from distsim.text.tables.numerals import is_number
from distsim.text.tables.parts import Part, TextPart, unheard
from distsim.text.tables.table import HeaderTest, Table

_Key = tuple[str, int]  # a heading, and how many of the same stand before it
FIRST_LINE = 2  # as if the headings stood on line 1, and each row on a line below


class Dataset(Source):
    """Columns are matched by name across the parts, and one that a part lacks is empty there.

    It holds only the layout, so it can go to the shards. Unless it `is_whole`, it keeps one part at a time.
    """

    container, text = "parquet", ""

    def __init__(self, path: Path, parts: Sequence[Part], has_header: bool, is_whole: bool) -> None:
        super().__init__(path, unheard)
        self.parts, self._is_whole, self._last_read = parts, is_whole, 0
        self.delimiter = getattr(parts[0], "delimiter", None) or ","
        # Each block is parsed alone, so the decimal mark must not depend on what else the block holds.
        self.decimal: Literal["."] | None = None if self.delimiter == ";" else "."
        self.unread = {name: column for part in parts for name, column in part.unread.items()}
        self._partitions = [partition_of(part.path, path) if path.is_dir() else {} for part in parts]
        self.partition_columns = list(dict.fromkeys(name for each in self._partitions for name in each))
        self._positions = [dict(_keyed(part.headings)) for part in parts]

        named: dict[_Key, str] = {}
        for part, positions in zip(parts, self._positions, strict=True):
            for key, position in positions.items():
                named.setdefault(key, part.headings[position])
        for name in self.partition_columns:
            named.setdefault((name.casefold(), 0), name)
        # An index comes first, even where only a later part has one.
        self._keys = sorted(
            (key for key, name in named.items() if name not in self.unread), key=lambda key: key != ("", 0)
        )
        self.headings = [named[key] for key in self._keys]
        self._has_header = has_header or bool(self.partition_columns)

        self._blocks = [(at, block) for at, part in enumerate(parts) for block in range(len(part.blocks))]
        self._starts = [0, *accumulate(size for part in parts for size in part.blocks)]

    @property
    def row_count(self) -> int:
        return self._starts[-1]

    @property
    def blocks(self) -> int:
        return max(1, len(self._blocks))

    def block(self, index: int) -> range:
        return range(*self._starts[index : index + 2]) if self._blocks else range(0)

    def table(self, rows: range | None = None, file: Source | None = None) -> Table:
        """These rows, or all. `file` gets the table's notices. No cell is read before it is asked for."""
        rows = range(self.row_count) if rows is None else rows
        header = self.headings if self._has_header else []
        return Table(
            file or self,
            self.delimiter,
            header,
            1 if header else None,
            Columns(self._read, rows, len(self.headings), is_padded=bool(header)),
            range(rows.start + FIRST_LINE, rows.stop + FIRST_LINE),
            self.unread,
        )

    def tables(self) -> Iterator[Table]:
        """One for each block."""
        return (self.table(self.block(index)) for index in range(self.blocks))

    def place(self, line: int) -> str:
        """The part and the row or line that a table's `line` stands for."""
        if not 0 <= (row := line - FIRST_LINE) < self.row_count:
            return "headings" if row < 0 else f"row {row + 1}"
        index = bisect_right(self._starts, row) - 1
        number, block = self._blocks[index]
        part = self.parts[number]
        place = part.place(part.line_of(sum(part.blocks[:block]) + row - self._starts[index]))
        return f"{part.path.relative_to(self.path.absolute())}, {place}" if self.path.is_dir() else place

    def row_error(self, row: int, cause: str) -> InputError:
        return self.error(cause, int(row) + FIRST_LINE)

    def _read(self, column: int, rows: range) -> Column:
        pieces = []
        for index in range(bisect_right(self._starts, rows.start) - 1, len(self._blocks)):
            start, stop = self._starts[index : index + 2]
            if start >= rows.stop:
                break
            if within := range(max(rows.start, start) - start, min(rows.stop, stop) - start):
                pieces.append(self._read_block(*self._blocks[index], self._keys[column], within))
        return joined(pieces)

    def _read_block(self, number: int, block: int, key: _Key, rows: range) -> Column:
        if number != self._last_read and not self._is_whole:
            self.parts[self._last_read].forget()
        self._last_read = number
        if key in self._positions[number]:
            return self.parts[number].read(block, self._positions[number][key], rows)
        for name, value in self._partitions[number].items():
            if name.casefold() == key[0]:
                return from_cells([value]).take(np.zeros(len(rows), dtype=np.int8))
        return empty(len(rows))


def _keyed(headings: list[str]) -> Iterator[tuple[_Key, int]]:
    """Each heading's key and position. Letter case counts only where it tells two of them apart."""
    folded, seen = Counter(heading.casefold() for heading in headings), Counter[str]()
    for position, heading in enumerate(headings):
        name = heading.casefold() if folded[heading.casefold()] == 1 else heading
        yield (name, seen[name]), position
        seen[name] += 1


def have_headers(
    file: Source, parts: list[TextPart], is_header: HeaderTest | None, stated: bool | None
) -> bool:
    """Whether the parts start with their headings. Spark leaves those out unless it is asked for them."""
    firsts = [[cell.casefold() for cell in part.first_rows[0] if cell] for part in parts]
    if stated is False:
        return False
    if not stated and not (is_header and any(map(is_header, firsts))):
        if not _look_like_headings(parts, firsts):
            return False
        file.notice(
            f"the first row of each part, '{' '.join(parts[0].first_rows[0])[:60]}', is taken as a header"
        )
    for part, first in zip(parts, firsts, strict=True):
        if len(set(first) & set(firsts[0])) < min(2, len(firsts[0])):
            raise part.error(
                f"its first row is not like that of {parts[0].path.name}; "
                "either every part starts with the headings, or none does"
            )
    return True


def _look_like_headings(parts: list[TextPart], firsts: list[list[str]]) -> bool:
    """They are words above numbers, or they are the same in every part and no data."""
    are_words = [not any(map(is_number, first)) for first in firsts]
    if any(
        words and any(map(is_number, part.first_rows[-1]))
        for part, words in zip(parts, are_words, strict=True)
    ):
        return True
    is_repeated = len(parts) > 1 and all(sorted(first) == sorted(firsts[0]) for first in firsts)
    return is_repeated and (
        are_words[0] or firsts[0] == list(map(str, range(len(firsts[0]))))
    )  # pandas' 0, 1, 2
