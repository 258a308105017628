"""The regular bulk of a text table, split by Arrow's CSV reader.

It is tried only below the rows that `splitting.py` has looked at, and gives up on anything that those rules
could read differently. So it changes the time that a table takes, and never its cells.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from distsim.text.tables.columns import Column, from_arrow, is_filled

_OTHER_SPACE = re.compile(r"[^\S \t\n]")


def split_bulk(
    text: str, first_line: int, delimiter: str, comments: str
) -> tuple[list[Column], Sequence[int]] | None:
    """The columns of `text` and each row's line, or None unless every line is one row of the same width."""
    if not delimiter.isascii() or len(delimiter) != 1:
        return None
    if any(mark in text for mark in comments):
        text = re.sub(rf"\n[^\S\n]*[{re.escape(comments)}].*", "\n", text)
    if delimiter == " ":
        if _has_more_than_spaces(text, comments):
            return None
        text = _with_single_spaces(text)
    data = text.encode() + b"\n"
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    lines = first_line + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
    columns = _read_csv(data, delimiter)
    # A quoted line break joins two lines, so that there are fewer rows.
    if columns is None or len(columns[0]) != len(lines) or any(map(_opens_a_bracket_or_quote, columns)):
        return None
    if not np.logical_or.reduce([is_filled(column) for column in columns]).all():
        return None
    is_gapless = lines[-1] - first_line + 1 == len(lines)
    return columns, range(first_line, first_line + len(lines)) if is_gapless else lines.tolist()


def _has_more_than_spaces(text: str, comments: str) -> bool:
    """Whether quotes, brackets, a comment or an unusual space may decide where a cell ends."""
    if any(mark in text for mark in f'"({{\v\f{comments}'):
        return True
    return not text.isascii() and bool(_OTHER_SPACE.search(text))


def _with_single_spaces(text: str) -> str:
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").strip(" ")


def _read_csv(data: bytes, delimiter: str) -> list[Column] | None:
    names = list(map(str, range(data.count(delimiter.encode(), 0, data.index(b"\n")) + 1)))
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, autogenerate_column_names=True),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=b'"' in data),
            csv.ConvertOptions(column_types={f"f{name}": pa.large_string() for name in names}),
        )
    except pa.ArrowInvalid:
        return None
    return [from_arrow(column.combine_chunks()) for column in table.columns]


def _opens_a_bracket_or_quote(column: Column) -> bool:
    return any(pc.any(pc.starts_with(column, mark)).as_py() for mark in '({"')
