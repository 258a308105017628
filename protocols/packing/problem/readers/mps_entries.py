"""The COLUMNS section of an MPS file. It is most of the file, so it is checked as arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distsim import InputFile

from .linear_model import is_out_of_range, range_error

OBJECTIVE, FREE = -1, -2  # in place of a row's position
_TEXT = pa.large_string()


class Entries(NamedTuple):
    column_names: list[str]
    column_lines: list[int]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class EntryLines:
    """Collects the lines that give a column's name, and then pairs of a row and a number."""

    def __init__(self, file: InputFile, splits_at_spaces: bool) -> None:
        self._file = file
        texts = pc.split_pattern(pa.array([file.text], _TEXT), "\n").values
        self._fields = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(texts))
        counts = pc.list_value_length(self._fields).to_numpy()
        is_special = pc.match_substring_regex(texts, r"[$']|^\s*\*").to_numpy(zero_copy_only=False)
        self.is_plain: list[bool] = (
            (counts > 2) & (counts % 2 == 1) & ~is_special & splits_at_spaces
        ).tolist()
        """For each line of the file, whether it has that shape, and neither a comment nor a marker."""
        self._others: dict[int, list[str]] = {}

    def add(self, line: int, fields: list[str]) -> None:
        """A line that is not plain, once it has been split."""
        self._others[line] = fields

    def read(self, section: range, rows: dict[str, int], number: Callable[[str, str, int], float]) -> Entries:
        """The entries on these lines. `number(token, what, line)` reads a token that Arrow cannot."""
        lines, names, row_names, tokens = self._triples(section)

        def refuse(entries: np.ndarray, cause: str) -> None:
            for entry in np.sort(entries)[:1]:
                column, row = names[entry].as_py(), row_names[entry].as_py()
                raise self._file.error(cause.format(column=column, row=row), lines[entry])

        coded = names.dictionary_encode()
        columns = coded.indices.to_numpy()
        steps = np.diff(columns, prepend=-1)
        refuse(np.flatnonzero(steps < 0), "column '{column}' appears again, after other columns")
        declared = pc.index_in(row_names, pa.array(list(rows), _TEXT)).fill_null(-1).to_numpy()
        refuse(np.flatnonzero(declared < 0), "row '{row:.40}' is not declared in ROWS")
        places = columns.astype(np.int64) * len(rows) + declared
        order = np.argsort(places, kind="stable")
        refuse(order[1:][np.diff(places[order]) == 0], "'{column}' has a second entry for row '{row}'")

        values = _plain_floats(tokens)
        for entry in np.flatnonzero(~np.isfinite(values)):
            what = f"the coefficient of '{names[entry]}' in row '{row_names[entry]}'"
            values[entry] = number(tokens[entry].as_py(), what, lines[entry])
        positions = np.array(list(rows.values()), dtype=np.int64)[declared]
        for entry in np.flatnonzero(is_out_of_range(values, positions == OBJECTIVE) & (positions != FREE))[
            :1
        ]:
            raise range_error(self._file, values[entry], names[entry].as_py(), lines[entry])
        return Entries(coded.dictionary.to_pylist(), lines[steps > 0].tolist(), positions, columns, values)

    def _triples(self, section: range) -> tuple[np.ndarray, Any, Any, Any]:
        """Each entry's line, column, row and number, in the file's order."""
        lines = section.start + np.flatnonzero(self.is_plain[section.start - 1 : section.stop - 1])
        fields = self._fields.take(lines - 1)
        if self._others:
            lines = np.append(lines, list(self._others))
            order = np.argsort(lines)
            fields = pa.concat_arrays([fields, pa.array(list(self._others.values()), fields.type)]).take(
                order
            )
            lines = lines[order]
        offsets, words = fields.offsets.to_numpy(), fields.values
        pairs = np.diff(offsets) // 2
        name_at = offsets[:-1].repeat(pairs)
        row_at = name_at + 1 + 2 * (np.arange(len(name_at)) - (pairs.cumsum() - pairs).repeat(pairs))
        return lines.repeat(pairs), words.take(name_at), words.take(row_at), words.take(row_at + 1)


def _plain_floats(tokens: Any) -> np.ndarray:
    """With NaN for a token that is not written as usual."""
    try:
        return tokens.cast(pa.float64()).to_numpy().copy()
    except pa.ArrowInvalid:
        is_usual = pc.match_substring_regex(tokens, r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")
        return pc.if_else(is_usual, tokens, "nan").cast(pa.float64()).to_numpy().copy()
