"""A packing program as a folder of three tables, read whole and sharded."""

import pickle

import numpy as np
import pandas as pd
import pytest
import written_tables as written
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import QUICK
from written_tables import read

from distsim import InputError
from distsim_protocols.packing.problem.kind import PACKINGS

BOTH_WAYS = pytest.mark.parametrize("sharded", [False, True])


def by_name(packing):
    items, rows = list(packing.item_names), list(packing.row_names)
    entries = packing.sizes.todok().items()
    return (
        dict(zip(items, packing.weights, strict=True)),
        dict(zip(rows, packing.capacities, strict=True)),
        {(items[item], rows[row]): size for (row, item), size in entries},
    )


def save(folder, **tables):
    for name, columns in tables.items():
        pd.DataFrame(columns).to_parquet(folder / f"{name}.parquet")


@pytest.mark.slow
@settings(QUICK, max_examples=40)
@given(data=st.data(), items=written.ids, rows=written.ids)
def test_any_layout_gives_the_written_program_both_ways(tmp_path_factory, data, items, rows):
    folder, left, values = tmp_path_factory.mktemp("program"), [], []
    for name, column, ids in ("item", "weight", items), ("row", "capacity", rows):
        heading = data.draw(
            st.sampled_from([name, f"{name}_id", "id", *[None] * (ids == list(range(len(ids))))])
        )
        ids = data.draw(st.permutations(ids)) if heading else ids
        values.append({id: data.draw(written.tenths) for id in ids})
        layout = data.draw(written.layouts(partitions=heading is not None))
        left += layout.write(
            folder / f"{name}s", {heading: ids} if heading else {}, {column: [*values[-1].values()]}
        )
    places = st.tuples(st.sampled_from(items), st.sampled_from(rows))
    sizes = data.draw(st.dictionaries(places, written.tenths, min_size=1, max_size=20))
    ends = dict(zip(("item", "row"), zip(*sizes, strict=True), strict=True))
    left += data.draw(written.layouts()).write(folder / "entries", ends, {"size": list(sizes.values())})
    (folder / "notes.txt").write_text("x")
    expected = (
        {f"x{id}": weight for id, weight in values[0].items()},
        {f"r{id}": capacity for id, capacity in values[1].items()},
        {(f"x{item}", f"r{row}"): size for (item, row), size in sizes.items()},
    )
    for sharded in False, True:
        notices = []
        assert by_name(read(folder, PACKINGS, notices, sharded=sharded)) == expected
        assert all(" ".join(notices).count(name) >= left.count(name) for name in left)
        assert "notes.txt" in notices[0]


@BOTH_WAYS
def test_part_10_comes_after_part_2(tmp_path, sharded):
    save(tmp_path, entries={"item": range(12), "row": 0, "size": 1}, rows={"capacity": [1]})
    (tmp_path / "items").mkdir()
    for number in range(12):
        save(tmp_path / "items", **{f"part.{number}": {"weight": [number]}})
    assert read(tmp_path, PACKINGS, sharded=sharded).weights.tolist() == list(range(12))


@BOTH_WAYS
@pytest.mark.parametrize("by", ["weight", "region"])
def test_partitions_need_ids(tmp_path, by, sharded):
    save(tmp_path, entries={"item": [0], "row": [0], "size": [1]}, rows={"capacity": [1]})
    pd.DataFrame({"weight": [2, 1], "region": ["b", "a"]}).to_parquet(tmp_path / "items", partition_cols=[by])
    with pytest.raises(InputError, match="has lost the order of its rows"):
        read(tmp_path, PACKINGS, sharded=sharded)


@BOTH_WAYS
def test_a_repeated_entry_is_refused(tmp_path, sharded):
    entries = {"item": [9, 5, 9], "row": 0, "size": 1}
    save(tmp_path, entries=entries, items={"id": [9, 5], "weight": 1}, rows={"capacity": [1]})
    with pytest.raises(InputError, match="item x9 has more than one entry in row r0"):
        read(tmp_path, PACKINGS, sharded=sharded)


def test_tables_with_ids_can_go_to_the_shards(tmp_path):
    entries = {"item": [9, -5], "row": 3, "size": [1, 2]}
    save(
        tmp_path, entries=entries, items={"id": [9, -5], "weight": [4, 6]}, rows={"id": [3], "capacity": [2]}
    )
    network = pickle.loads(pickle.dumps(PACKINGS.sharded_reader(tmp_path, print).network)).whole
    assert list(network.labels) == ["x-5", "x9", "r3"] and network.node_data["weight"].tolist() == [6, 4, 0]


def test_ids_of_text_need_the_whole_reader(tmp_path):
    entries = {"item": ["park", "bridge"], "row": "budget", "size": [3, 4]}
    items, rows = {"item": ["bridge", "park"], "weight": [7, 5]}, {"row": ["budget"], "capacity": [6]}
    save(tmp_path, entries=entries, items=items, rows=rows)
    sizes = {("park", "budget"): 3, ("bridge", "budget"): 4}
    assert by_name(read(tmp_path, PACKINGS)) == ({"bridge": 7, "park": 5}, {"budget": 6}, sizes)
    with pytest.raises(InputError, match=r"items\.parquet, row 1: .*needs integer ids.*read whole"):
        read(tmp_path, PACKINGS, sharded=True)


def test_a_table_of_items_in_parts(tmp_path):
    table = pd.DataFrame({"item": ["a", "b", "capacity"], "value": [7, 5, np.nan], "budget": [4, 3, 6]})
    save(tmp_path, **{"part.0": table[:1], "part.1": table[1:]})
    assert by_name(read(tmp_path, PACKINGS))[:2] == ({"a": 7, "b": 5}, {"budget": 6})
