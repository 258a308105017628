"""The layer of typed columns: the bulk of a text, Parquet's limits, and the numbering of ids."""

import io
import pickle
import re
import tracemalloc
import zipfile
from unittest import mock

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from reading import QUICK, graph_of, typed

from distsim import InputError, InputFile, ParquetTable
from distsim.text import containers
from distsim.text.tables import splitting
from distsim.text.tables.numbering import Numbering

CELLS = [
    "1",
    "007",
    "2.5",
    "é",
    "a b",
    " c ",
    "",
    '"d"',
    '"e,f"',
    '"g""h"',
    ' "i"',
    '"j',
    'k"',
    '"l"m',
    "#",
    "n#",
]
CELLS += ["(0, 1)", "{'w': 1}", "o\xa0p", "\xa0", '"q\nr"', "\n", "\n# s", "\t", '""']


def split(text, delimiter):
    try:
        table = typed(text).table(lambda cells: "u" in cells, delimiter=delimiter)
    except InputError as error:
        return str(error)
    return table.header, table.rows, table.lines


@settings(QUICK, max_examples=200)
@given(
    st.sampled_from(",;\t "),
    st.sampled_from(["", "title\nu{0}v{0}w\n", "3\n"]),
    st.lists(st.tuples(st.integers(0, 17), st.sampled_from(CELLS)), max_size=2),
)
def test_arrow_splits_the_bulk_as_our_own_rules_do(delimiter, top, oddities):
    cells = list(map(str, range(18)))
    for place, cell in oddities:
        cells[place] = cell
    text = top.format(delimiter) + "\n".join(delimiter.join(cells[at : at + 3]) for at in range(0, 18, 3))
    with mock.patch.object(splitting, "_TOP_ROWS", 2):
        found = split(text, delimiter)
    assert found == split(text, delimiter)


@pytest.mark.parametrize("row", ["{} {} 1.5\n", "{}\t{}\n", '"a{}","b{}",\n', " {}   {} \n\n# a remark\n"])
def test_clean_rows_do_not_pass_through_python(row):
    text = "".join(row.format(number, number + 7) for number in range(5000))
    with mock.patch.object(splitting, "_spaced_cells", wraps=splitting._spaced_cells) as by_spaces:
        file = typed(text)
        assert graph_of(file).edge_count == 5000 and by_spaces.call_count < 1000
    assert not isinstance(file.typed_table().rows, list)


def test_an_error_in_the_bulk_names_its_line():
    rows = [f"{number},{number + 1},1\n\n" for number in range(900)]
    rows[700] = "1,2,far\n"
    with pytest.raises(InputError, match="line 1402: column 'weight' holds 'far'"):
        graph_of(typed("u,v,weight\n" + "".join(rows)))


def with_notes(path, notes, **options):
    ends = np.arange(len(notes))
    parquet.write_table(
        pa.table({"u": ends, "v": ends + 1, "note": notes}), path, compression="zstd", **options
    )


def test_a_long_dictionary_string_is_held_once(tmp_path):
    notes = pa.DictionaryArray.from_arrays(np.zeros(4096, dtype=np.int32), ["x" * 400_000])
    with_notes(tmp_path / "g", notes, store_schema=False)
    before, pool = pa.default_memory_pool(), pa.proxy_memory_pool(pa.default_memory_pool())
    pa.set_memory_pool(pool)
    tracemalloc.start()
    try:
        edges = graph_of(InputFile(tmp_path / "g")).edge_count
        peak = tracemalloc.get_traced_memory()[1] + pool.max_memory()
    finally:
        tracemalloc.stop()
        pa.set_memory_pool(before)
        KEPT_POOLS.append(pool)
    assert edges == 4096 and peak < 50e6
    with pytest.raises(InputError, match="250 times its size"):
        _ = InputFile(tmp_path / "g").text


KEPT_POOLS = []  # Arrow's buffers must not outlive their pool


def test_a_column_that_unpacks_too_far_is_never_read(tmp_path):
    with_notes(tmp_path / "g", ["x" * 40_000_000, "y"])
    notices = []
    assert not graph_of(InputFile(tmp_path / "g", notices.append)).port_data
    assert "column 'note' unpacks to more than 250 times its size" in notices[0]


def test_text_that_shares_prefixes(tmp_path):
    with_notes(
        tmp_path / "g", ["ab", "ac"], use_dictionary=False, column_encoding={"note": "DELTA_BYTE_ARRAY"}
    )
    assert InputFile(tmp_path / "g").table().column(2) == ["ab", "ac"]


def test_too_many_rows_are_refused_before_one_is_read(tmp_path):
    table = pa.table(dict.fromkeys("uv", np.zeros(2**20, dtype=np.int8)))
    with parquet.ParquetWriter(tmp_path / "g", table.schema) as writer:
        for _ in range(9):
            writer.write_table(table)
    with mock.patch.object(parquet.ParquetFile, "iter_batches") as reading:
        with pytest.raises(InputError, match="250 times its size"):
            graph_of(InputFile(tmp_path / "g"))
        reading.assert_not_called()


def test_a_row_numbered_past_a_sheets_last_is_refused_at_once(tmp_path):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A7"] = 1
    book.save(data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'r="(A?)7"', rb'r="\g<1>2000000000"', old.read(name)))
    with (
        mock.patch.object(containers, "_cell_text") as converting,
        pytest.raises(InputError, match="row past"),
    ):
        InputFile(tmp_path / "a.xlsx").table()
    converting.assert_not_called()


def test_a_users_own_reader_gets_a_binary_table_as_lists_or_as_csv(tmp_path):
    columns = {"name": ["a, b", None, " c"], "share": [0.5, None, 2.0], "parts": [[1], [2], [3]]}
    parquet.write_table(pa.table(columns), tmp_path / "t")
    table = InputFile(tmp_path / "t").table()
    assert (table.header, table.rows, table.lines) == (
        ["name", "share"],
        [["a, b", "0.5"], ["c", "2"]],
        [2, 4],
    )
    assert InputFile(tmp_path / "t").text == 'name,share\n"a, b",0.5\n\nc,2\n'


def test_a_parquet_table_travels_without_its_cells(tmp_path):
    for number in range(12):
        (tmp_path / f"part.{number}.csv").write_text("Id\n" + f"{number}\n" * 1000)
    table = ParquetTable(tmp_path)
    assert table.ids("id", range(1999, 2001)).tolist() == [1, 2] and len(pickle.dumps(table)) < 10_000
    with pytest.raises(
        InputError, match=r"part\.10\.csv, line 2: column 'Id' holds 10, which is not from 0 to 9"
    ):
        pickle.loads(pickle.dumps(table)).ids("id", range(len(table)), below=10)


@settings(QUICK)
@given(st.lists(st.lists(st.integers(-3, 12) | st.integers(-(2**63), 2**63 - 1)), max_size=5))
def test_ids_are_numbered_in_rising_order(blocks):
    arrays, expected = [np.array(block, dtype=np.int64) for block in blocks], sorted(set().union(*blocks))
    numbering = Numbering(arrays, sum(map(len, blocks)))
    assert list(numbering) == expected == [id for piece in numbering.pieces() for id in piece.tolist()]
    asked = [*expected, -4, 5]
    found = [expected.index(id) if id in expected else -1 for id in asked]
    assert numbering.find(np.array(asked)).tolist() == found
