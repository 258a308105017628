import bz2
import io
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from reading import saved

from distsim import InputError, InputFile


def zipped(*contents):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._0.csv", "")
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return data.getvalue()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return InputFile(path)


@pytest.mark.parametrize(
    ("name", "pack"), [("a.csv.bz2", bz2.compress), ("a.CSV.xz", lzma.compress), ("a.zip", zipped)]
)
def test_packed_files_are_read_within_the_limits(tmp_path, name, pack):
    file = saved(tmp_path / name, pack(b"a,b\r\n" * 999))
    assert (file.extension, file.text) == ("csv", "a,b\n" * 999)
    with pytest.raises(InputError, match="unpacks to more than"):
        _ = InputFile(file.path, max_bytes=1000).text
    with pytest.raises(InputError, match="cut short"):
        _ = saved(file.path, pack(b"a,b\n" * 999)[:-9]).text


def test_a_zip_of_several_files_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"2 files \(0.csv, 1.csv\)"):
        _ = saved(tmp_path / "a.zip", zipped("a", "b")).text


def test_a_workbook_of_several_sheets_needs_one_named(tmp_path):
    file = workbook(tmp_path / "a.xlsx", nodes=[["a"]], edges=[[], ["a, b", 1.0, 2.5]])
    with pytest.raises(InputError, match=r"`input.sheet` to one of nodes, edges"):
        _ = file.text
    file.sheet = "edges"
    assert (file.table().rows, file.table().lines) == ([["a, b", "1", "2.5"]], [2])
    assert "a.xlsx, row 2" in str(file.error("wrong", 2))


def test_a_formula_without_a_value_is_not_read_as_empty(tmp_path):
    with pytest.raises(InputError, match="formula in B1"):
        _ = workbook(tmp_path / "a.xlsx", one=[[2, "=A1*2"]]).text


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    file = workbook(tmp_path / "a.xlsx", one=[[1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"distsim\[xlsx\]"):
        _ = file.text


@pytest.mark.parametrize(
    "arrays",
    [
        {"a": np.array([{}], dtype=object)},
        {"format": "csr", "shape": [2, 2], "data": [1], "indices": [9], "indptr": [0, 1, 1]},
    ],
)
def test_pickles_and_indices_out_of_range_are_refused(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(InputError, match="cannot be read as npz"):
        InputFile(tmp_path / "a.npz").arrays()


def test_rows_that_a_sheet_loses_as_comments_get_a_notice(tmp_path):
    path, notices = workbook(tmp_path / "a.xlsx", one=[["# a remark"], ["a", "b"], ["#c", "d"]]).path, []
    assert InputFile(path, notices.append).table().rows == [["a", "b"]]
    assert notices == ["a.xlsx: skipped 1 of its rows as comments, first row 3"]
