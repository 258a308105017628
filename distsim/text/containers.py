"""Workbooks and NumPy's files."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from distsim.errors import did_you_mean
from distsim.text.source import Source, named_damage
from distsim.text.tables.columns import Columns, from_numbers
from distsim.text.tables.splitting import Row
from distsim.text.unpacking import Allowance, Content

_UNCOMPUTED_FORMULA = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_MOST_SHEET_ROWS = 2**20


def load_rows(
    file: Source, content: Content, sheet: str | int | None, allowance: Allowance
) -> list[Row] | Columns:
    """The rows of a sheet or an array that hold something. A tall array of numbers stays in columns."""
    if content.container == "npz":
        raise file.error("this is an .npz archive of arrays, not text or a table")
    with named_damage(file, content.container):
        if content.container == "xlsx":
            return _filled(_sheet_rows(file, content.data, sheet), allowance, len(content.data))
        array = _array(file, content.data)
        if array.dtype.kind == "U" or array.shape[1] > len(array):
            return _filled((row.tolist() for row in array), allowance, len(content.data))
        return Columns.of([from_numbers(column) for column in array.T])


def load_arrays(file: Source, content: Content) -> dict[str, Any]:
    """An .npz file's arrays by name. What SciPy's `save_npz` wrote is one sparse array, named `matrix`."""
    from scipy.sparse import coo_array, load_npz

    if content.container != "npz":
        raise file.error("this is no .npz file")
    with named_damage(file, "npz"), np.load(io.BytesIO(content.data), allow_pickle=False) as archive:
        if not {"format", "shape", "data"} <= set(archive):
            return dict(archive)
        matrix = load_npz(io.BytesIO(content.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy's conversions trust the indices
        return {"matrix": coo_array(matrix)}


def _filled(rows: Iterable[Sequence[Any]], allowance: Allowance, packed: int) -> list[Row]:
    filled, size = [], 0
    for line, values in enumerate(rows, 1):
        cells = list(map(_cell_text, values))
        size += len(cells) + sum(map(len, cells))
        allowance.check(size, packed)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            filled.append((line, cells))
    return filled


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else " ".join(str(value).splitlines()).strip()


def _sheet_rows(file: Source, data: bytes, wanted: str | int | None) -> Iterator[Sequence[Any]]:
    try:
        import openpyxl
    except ImportError:
        raise file.error("reading it needs openpyxl; run `pip install 'distsim[xlsx]'`") from None
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some writers declare too few rows
        name = _sheet_name(file, sheets, wanted)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # openpyxl gives such a cell as empty, which would be read as 0.
            if formula := _UNCOMPUTED_FORMULA.search(archive.read(sheets[name]._worksheet_path)):
                raise file.error(
                    f"the formula in {formula[1].decode()} has no stored value; "
                    "open the workbook in a spreadsheet and save it"
                )
        file.read_as(f"sheet '{name}'")
        yield from _values(file, sheets[name])


def _sheet_name(file: Source, sheets: dict[str, Any], wanted: str | int | None) -> str:
    if wanted is not None:
        if str(wanted) not in sheets:
            raise file.error(f"`input.sheet`: it has no sheet '{wanted}'. {did_you_mean(wanted, sheets)}")
        return str(wanted)
    filled = [
        name
        for name, sheet in sheets.items()
        if sheet.sheet_state == "visible"
        and any(value is not None for row in _values(file, sheet) for value in row)
    ]
    if not filled:
        raise file.error("the workbook is empty")
    if filled[1:]:
        raise file.error(f"it has several sheets; set `input.sheet` to one of {', '.join(filled)}")
    return filled[0]


def _values(file: Source, sheet: Any) -> Iterator[Sequence[Any]]:
    """openpyxl makes an empty row for each number that a sheet skips, however many those are."""
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MOST_SHEET_ROWS:
            raise file.error(
                f"sheet '{sheet.title}' has a row past {_MOST_SHEET_ROWS:,}, the last of a sheet"
            )
        yield row


def _array(file: Source, data: bytes) -> np.ndarray:
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.ndim not in (1, 2) or array.dtype.kind not in "biufU" or not array.size:
        raise file.error(f"expected a table of numbers or text, not {array.dtype} of shape {array.shape}")
    kind = {"b": int, "f": float}.get(array.dtype.kind, array.dtype.newbyteorder("="))
    return array.reshape(len(array), -1).astype(kind, copy=False)
