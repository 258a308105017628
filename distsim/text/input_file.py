"""A user's file: unpacked, decoded, and able to name a place in itself."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from distsim.errors import InputError
from distsim.text.containers import load_arrays
from distsim.text.decoding import decode
from distsim.text.source import Source
from distsim.text.strict_json import line_of_value, parse_json
from distsim.text.table_file import TableFile
from distsim.text.tables.folders import holds_parquet
from distsim.text.tables.numerals import parse_number
from distsim.text.tables.splitting import parse_table
from distsim.text.tables.table import HeaderTest, Table
from distsim.text.unpacking import Allowance, Content, read_content

_LARGEST_INTEGER = 10**18 - 1


class InputFile(Source):
    """A file, or a folder of a table's parts. `notice` tells the user of a harmless change.

    Every method raises `InputError`, with the path and the line, for anything that it cannot read.
    """

    def __init__(
        self,
        path: Path,
        notice: Callable[[str], None] = lambda text: None,
        *,
        encoding: str | None = None,
        max_bytes: int | None = None,
    ) -> None:
        super().__init__(path, notice)
        self._encoding = encoding
        self._max_bytes = max_bytes
        self.keeps_directions = False  # of a graph's edges, as `model.directed` asks
        self.sheet: str | int | None = None  # of a workbook
        self.options: frozenset[str] = frozenset()  # the names of those given, which may settle the format

    @cached_property
    def _content(self) -> Content:
        if "text" in vars(self):  # it was given, not read
            return Content(b"", self.path.name, None)
        return read_content(self, Allowance(self, self._max_bytes))

    @cached_property
    def _stored(self) -> TableFile:
        return TableFile(self, self._content, Allowance(self, self._max_bytes), self._encoding, is_whole=True)

    @cached_property
    def text(self) -> str:
        """The content, unpacked and decoded, with `\\n` for every line end. A binary table comes as CSV."""
        content = self._content
        if content.container:
            return self._as_csv()
        text = decode(self, content.data, self._encoding)
        self._content = content._replace(data=b"")
        return text

    def _as_csv(self) -> str:
        """For a user's own reader, since ours take the columns. A sheet's row r stands on line r."""
        table, text, last_line = self.typed_table(comments=""), io.StringIO(), 0
        writer, packed = csv.writer(text, lineterminator="\n"), self._stored.packed_bytes
        allowance = Allowance(self, self._max_bytes)
        if table.header:
            writer.writerow(table.header)
            last_line = 1
        for line, cells in zip(table.lines, table.rows, strict=True):
            text.write("\n" * (line - last_line - 1))
            writer.writerow(cells)
            allowance.check(text.tell(), packed)
            last_line = line
        return text.getvalue()

    @cached_property
    def container(self) -> str | None:
        """`xlsx`, `parquet`, `npy` or `npz`, known by the content; `folder` for CSV parts; None for text."""
        container = self._content.container
        return "parquet" if container == "folder" and holds_parquet(self.path) else container

    @property
    def extension(self) -> str:
        """The name's ending in lower case, without the dot or that of a compression."""
        name = self.path.name
        if name.lower().endswith(".zip") and Path(self._content.name).suffix:
            name = self._content.name
        return Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", name.lower())).suffix[1:]

    def silent_copy(self) -> "InputFile":
        """The same content without notices, to try a format on."""
        copy = type(self)(self.path)
        if self.container:
            copy._stored, copy.sheet = self._stored, self.sheet
        else:
            copy.text = self.text
        copy._content = self._content
        return copy

    def arrays(self) -> dict[str, Any]:
        """An .npz file's arrays by name. What SciPy saved is one sparse array, named `matrix`."""
        return load_arrays(self, self._content)

    def error(self, cause: str, line: int | tuple[str | int, ...] | None = None) -> InputError:
        """An error to raise, which names the file, the `line` and the `cause`.

        For a JSON file, `line` may be the keys and indices that lead to a value.
        """
        return super().error(cause, line_of_value(self.text, line) if isinstance(line, tuple) else line)

    def place(self, line: int) -> str:
        dataset = self._stored.last_dataset if "_stored" in vars(self) else None
        return dataset.place(line) if dataset else super().place(line)

    def notice_lookalikes(self, names: Iterable[str]) -> None:
        """Point out two of these `names` that may be one name typed two ways, such as `Oslo` and `oslo `."""
        seen: dict[str, str] = {}
        for name in names:
            plain = unicodedata.normalize("NFKC", name).casefold().strip(" .")
            if plain.removesuffix(".0").isdecimal():
                plain = plain.removesuffix(".0").lstrip("0")
            if (other := seen.setdefault(plain, name)) != name:
                pair = f"{other!a} and {name!a}" if not name.isascii() else f"{other!r} and {name!r}"
                self.notice(f"{pair} look alike, but are read as two names")
                return

    def number(self, token: str, what: str, line: int | None, *, low: float | None = None) -> float:
        """`token` as a finite number, not below `low`. An error names the `line`, and `what` it is."""
        number = parse_number(token)
        if number is None:
            raise self.error(f"{what} must be a finite number, not '{token[:40]}'", line)
        if low is not None and number < low:
            raise self.error(f"{what} must be at least {low:g}, not {token[:40]}", line)
        return number

    def integer(
        self, token: str, what: str, line: int | None, *, low: int = 0, high: int = _LARGEST_INTEGER
    ) -> int:
        """`token` as a whole number from `low` to `high`. An error names the `line`, and `what` it is."""
        if not (token.isdecimal() or (token[:1] in "+-" and token[1:].isdecimal())):
            raise self.error(f"{what} must be a whole number, not '{token[:40]}'", line)
        if len(token) > 40 or not low <= (number := int(token)) <= high:
            raise self.error(f"{what} is {token[:40]}, out of the range {low} to {high:,}", line)
        return number

    def json(self) -> Any:
        """The content as strict JSON: finite numbers, no repeated key, and bounded nesting."""
        return parse_json(self)

    def table(
        self, is_header: HeaderTest | None = None, *, delimiter: str | None = None, comments: str = "#"
    ) -> Table:
        """The content as rows of cells, split at tabs, semicolons, commas, bars or else spaces.

        `is_header` is asked about the first rows' filled cells, in lower case. Rows above the one that it
        accepts are titles, skipped with a notice. If it accepts none, the table's `header` is empty.

        `delimiter` overrides the guess, and a line that starts with a character of `comments` is skipped.
        """
        return self.typed_table(is_header, delimiter=delimiter, comments=comments).listed()

    def typed_table(
        self,
        is_header: HeaderTest | None = None,
        *,
        delimiter: str | None = None,
        comments: str = "#",
        has_header: bool | None = None,
    ) -> Table:
        """Like `table`, but a large table stays in columns until its `rows` are asked for.

        `is_header`, `delimiter` and `comments` are as there. `has_header` says whether a folder's CSV parts
        start with headings, where that is not evident.
        """
        if not self.container:
            return parse_table(self, is_header, delimiter, comments)
        if self.container in ("parquet", "folder"):
            dataset = self._stored.dataset(self, is_header, delimiter, comments, has_header)
            return self._stored.whole_table(self, dataset)
        return self._stored.sheet_table(self, self.sheet, is_header, comments)
