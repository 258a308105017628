"""Edge lists as data tools write them. Each gives the same graph whole and sharded, or is refused by name."""

import uuid
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import written_tables as written
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from reading import QUICK
from written_tables import by_label, read

import distsim
from distsim import InputError
from distsim.graphs.readers import sharded as sharded_reader
from distsim.network import sharded as sharded_networks
from distsim.network.attributes import IN, OUT
from support import CORPUS, needs_corpus, point

BOTH_WAYS = pytest.mark.parametrize("sharded", [False, True])
PATH = {"src": [1, 2], "dst": [2, 3], "weight": [5, 2]}
PATH_ARCS = {("1", "2"): 5, ("2", "3"): 2}


def save(path, columns, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    parquet.write_table(pa.table(columns), path, **options)
    return path


def arcs(path, **keys):
    return by_label(read(path, directed=True, **keys))[1]


@pytest.mark.slow
@settings(QUICK, max_examples=100)
@given(data=st.data(), ids=written.ids, layout=written.layouts(), directed=st.booleans())
def test_any_layout_gives_the_written_graph_both_ways(tmp_path_factory, data, ids, layout, directed):
    pairs = st.tuples(st.sampled_from(ids), st.sampled_from(ids))
    edges = data.draw(st.lists(st.tuples(pairs, written.tenths), min_size=1, max_size=30))
    if layout.writer == "partitions":  # they lose the rows' order, and so which of two repeats is the first
        edges = list({frozenset(ends): (ends, weight) for ends, weight in edges}.values())
    tail, head = data.draw(st.sampled_from([("src", "dst"), ("From", "To"), ("citing", "cited")]))
    path = tmp_path_factory.mktemp("edges") / "g"
    left = layout.write(
        path,
        {tail: [ends[0] for ends, _ in edges], head: [ends[1] for ends, _ in edges]},
        {data.draw(st.sampled_from(["weight", "km"])): [weight for _, weight in edges]},
    )
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from((str(a), str(b), weight) for (a, b), weight in reversed(edges))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    expected = dict(graph.nodes), {(a, b): w for a, b, w in graph.to_directed().edges(data="weight")}
    for sharded in False, True:
        notices = []
        assert by_label(read(path, notices=notices, directed=directed, sharded=sharded)) == expected
        assert all(name in " ".join(notices) for name in left)


def test_each_way_keeps_its_own_ids_and_marks_the_same_ports(tmp_path):
    ends = np.random.default_rng(0).integers(12, size=(2, 90))
    path = save(tmp_path / "g", {"u": ends[0], "v": ends[1], "weight": np.arange(90) + 0.5}, row_group_size=7)
    whole, sharded = (read(path, directed=True, sharded=each) for each in (False, True))
    assert whole.labels == list(dict.fromkeys(map(str, ends.T.ravel()))) and sharded.labels is None
    expected = type(whole).from_edges(12, *ends, edge_data={"weight": np.arange(90) + 0.5}, directed=True)
    assert sharded.neighbors.tolist() == expected.neighbors.tolist()
    for name in "weight", OUT, IN:
        assert sharded.port_data[name].tolist() == expected.port_data[name].tolist()


@BOTH_WAYS
def test_gephis_undirected_edges_lead_both_ways(tmp_path, sharded):
    path = save(tmp_path / "g", {**PATH, "Type": ["Directed", "Undirected"]})
    assert arcs(path, sharded=sharded) == {**PATH_ARCS, ("3", "2"): 2}


@BOTH_WAYS
def test_folder_names_are_columns(tmp_path, sharded):
    pd.DataFrame(PATH).to_parquet(tmp_path, partition_cols=["weight"])
    assert arcs(tmp_path, sharded=sharded) == PATH_ARCS


@BOTH_WAYS
def test_a_folder_is_found_by_a_relative_path(tmp_path, monkeypatch, sharded):
    monkeypatch.chdir(save(tmp_path / "a b%20" / "part.parquet", PATH).parent)
    for path in ".", "../a b%20/":
        assert arcs(path, sharded=sharded) == PATH_ARCS


@BOTH_WAYS
def test_left_over_files_are_skipped_and_named(tmp_path, sharded):
    save(tmp_path / "part-0.parquet", PATH)
    save(tmp_path / "_temporary" / "0" / "part-1.parquet", {"src": [8], "dst": [9], "weight": [1]})
    (tmp_path / "more.csv").write_text("src,dst\n7,8\n")
    notices = []
    assert arcs(tmp_path, notices=notices, sharded=sharded) == PATH_ARCS
    assert "more.csv, _temporary/0/part-1.parquet" in notices[0]


@BOTH_WAYS
@pytest.mark.parametrize(
    ("log", "name"),
    [("_delta_log/0.json", "Delta"), ("metadata/1.metadata.json", "Iceberg"), (".hoodie/a", "Hudi")],
)
def test_a_table_with_a_log_is_refused_by_name(tmp_path, log, name, sharded):
    save(tmp_path / "data" / "part-0.parquet", PATH)
    (tmp_path / log).parent.mkdir()
    (tmp_path / log).write_text("{}")
    for folder in tmp_path, tmp_path / "data":
        with pytest.raises(InputError, match=f"{name} table.*Export its current rows"):
            read(folder, sharded=sharded)


@BOTH_WAYS
def test_equal_numbers_are_one_node(tmp_path, sharded):
    ids = 10**10 + np.arange(12)
    network = read(save(tmp_path / "g", {"src": ids.astype(float), "dst": np.roll(ids, 1)}), sharded=sharded)
    assert set(by_label(network)[0]) == set(map(str, ids)) and network.edge_count == 12
    with pytest.raises(InputError, match=r"1\.15\d+e\+18"):
        read(save(tmp_path / "g", {"src": [2.0**60], "dst": [1]}), sharded=sharded)


def test_r_writes_round_ids_as_floats(tmp_path):
    (tmp_path / "g.csv").write_text("from,to\n99999,1e+05\n100000,100001\n")
    assert read(tmp_path / "g.csv").labels == ["99999", "100000", "100001"]


@BOTH_WAYS
@pytest.mark.parametrize("kind", [pa.uint64(), pa.decimal128(38, 0)])
def test_ids_of_more_than_63_bits(tmp_path, kind, sharded):
    ids = pa.array(map(Decimal, [5, 2**64 - 2, 2**64 - 1]), pa.decimal128(38, 0)).cast(kind)
    found = arcs(save(tmp_path / "g", {"src": ids[:2], "dst": ids[1:]}, row_group_size=1), sharded=sharded)
    assert list(found) == [("5", str(2**64 - 2)), (str(2**64 - 2), str(2**64 - 1))]


def test_uuids_are_names_and_need_the_whole_reader(tmp_path):
    names = [uuid.UUID(int=number) for number in (1, 2, 3)]
    ids = pa.array([name.bytes for name in names], pa.binary(16))
    ids = pa.ExtensionArray.from_storage(pa.uuid(), ids) if hasattr(pa, "uuid") else ids
    path = save(tmp_path / "g", {"one": ids[:2], "other": ids[1:], "kind": ["a", "b"], "owner": ["c", "d"]})
    assert read(path).labels == list(map(str, names))
    with pytest.raises(InputError, match=r"row 1: .*needs integer ids.*read whole"):
        read(path, sharded=True)


@BOTH_WAYS
@pytest.mark.parametrize(
    "names", [("src", "dst", "a", "b"), ("one", "other", "a", "b"), ("weight", "c", "u", "v")]
)
def test_no_other_column_stands_in_for_one_that_cannot_be_read(tmp_path, names, sharded):
    path = save(tmp_path / "g", dict(zip(names, ([b"x"], [[1]], [1], [2]), strict=True)))
    with pytest.raises(InputError, match=f"column '{names[0]}' holds neither numbers nor text"):
        read(path, sharded=sharded)


@BOTH_WAYS
def test_an_index_that_pandas_stores_as_its_bounds_is_a_column(tmp_path, sharded):
    pd.DataFrame(PATH).drop(columns="src").set_axis(pd.RangeIndex(1, 3, name="src")).to_parquet(
        tmp_path / "g"
    )
    assert arcs(tmp_path / "g", sharded=sharded) == PATH_ARCS


@BOTH_WAYS
@pytest.mark.parametrize(
    "parts",
    [
        {"part-00000-c000.csv": "1,2,5\n", "part-00001-c000.csv": "", "part-00002-c000.csv": "2,3,2\n"},
        {
            "0.part": ",one,other,km\n0,1,2,5\n",
            "1.part": ",one,other,km\n",
            "2.part": ",one,other,km\n1,2,3,2",
        },
        {"a.csv": "src;dst;weight\n1;2;5,0\n", "b.csv": "Weight;Dst;Src\n2;3;2\n"},
        {"weight=5/part-0": "1\t2\n", "weight=2/part-0": "2\t3\n"},
    ],
)
def test_a_folder_of_csv_parts(tmp_path, parts, sharded):
    for name, text in parts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert arcs(tmp_path, sharded=sharded) == PATH_ARCS


@BOTH_WAYS
@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("3,4,1\n", r"b\.csv: its first row is not like that of a\.csv"),
        ("src,dst,weight\n\n3,4,far\n", r"b\.csv, line 3: column 'weight' holds 'far'"),
        ("src,weight\n3,1\n", r"b\.csv, line 2: "),
    ],
)
def test_an_error_names_the_part_and_its_line(tmp_path, second, cause, sharded):
    (tmp_path / "a.csv").write_text("src,dst,weight\n1,2,5\n")
    (tmp_path / "b.csv").write_text(second)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, sharded=sharded)


def test_sharding_refuses_what_it_could_read_as_another_graph(tmp_path, monkeypatch):
    nx.to_pandas_adjacency(nx.path_graph("abc")).to_parquet(tmp_path / "matrix")
    assert read(tmp_path / "matrix").labels == ["a", "b", "c"]
    with pytest.raises(InputError, match="this is a matrix"):
        read(tmp_path / "matrix", sharded=True)
    monkeypatch.setattr(sharded_reader, "SAMPLE_ROWS", 1)
    with pytest.raises(InputError, match="do not say which columns are the ends"):
        read(save(tmp_path / "g", {"one": [7, 4], "other": [4, 9], "km": [1.5, 2]}), sharded=True)


@BOTH_WAYS
def test_several_possible_weights_stop_a_protocol_that_needs_one(tmp_path, sharded):
    path = save(tmp_path / "g", {"u": [0], "v": [1], "km": [1.5], "hours": [2]})
    with pytest.raises(InputError, match="one of km, hours"):
        point({"protocol": "bellman-ford", "input": {"file": str(path), "sharded": sharded}})


@BOTH_WAYS
def test_a_sharded_run_names_nodes_by_their_labels(tmp_path, sharded):
    path = save(tmp_path / "g", {"src": [-4, 10**12], "dst": [10**12, 7], "weight": [5, 2]})
    given = {"file": str(path), "sharded": sharded}
    found = point({"protocol": "bellman-ford", "input": given, "params": {"source": 7}}, engine__shards=2)
    assert found["trials"][0]["output"]["nodes"] == {"7": 0, str(10**12): 2, "-4": 7}


def heard_from(node):
    node.broadcast(node.label)
    return sorted((yield).values())


def test_a_graph_too_large_to_gather_keeps_its_labels_and_directions(tmp_path, monkeypatch):
    monkeypatch.setattr(sharded_networks, "MOST_WHOLE", 0)
    given = {"file": str(save(tmp_path / "g", {"src": [-4, 90, 7], "dst": [90, 7, 90]})), "sharded": True}
    found = point({"protocol": heard_from, "input": given, "model": {"directed": True}}, engine__shards=2)
    assert found["trials"][0]["output"]["nodes"] == {"-4": [], "7": [90], "90": [-4, 7]}
    assert found["input"] == {"nodes": 3, "edges": 3}


def test_resuming_repeats_a_sharded_file_that_an_earlier_release_read(tmp_path):
    given = {"file": str(save(tmp_path / "g", PATH)), "sharded": True}
    scenario, journal = (
        {"protocol": "luby-mis", "input": given, "report": False},
        tmp_path / "out" / "journal.jsonl",
    )
    with pytest.warns(UserWarning):
        distsim.run_scenario(scenario, out=journal.parent)
        unfinished = "".join(journal.read_text().splitlines(keepends=True)[:-1])
        for wording, is_repeated in ("in shards", False), ("in parts", True):
            journal.write_text(unfinished.replace("in shards", wording))
            distsim.run_scenario(scenario, out=journal.parent, resume=True)
            assert (journal.parent / "earlier-1").exists() == is_repeated


@settings(QUICK, max_examples=10)
@given(ids=written.ids, layout=written.layouts(), seed=st.integers(0, 99))
def test_a_table_of_nodes_adds_isolated_ones_and_attributes(tmp_path_factory, ids, layout, seed):
    folder, rng = tmp_path_factory.mktemp("nodes"), np.random.default_rng(seed)
    listed = rng.permutation(ids[seed % 2 :]).tolist()
    weights = (rng.integers(1, 40, len(listed)) / 10).tolist()
    layout.write(folder / "nodes", {"id": listed}, {"weight": weights})
    edges = save(folder / "edges", {"src": ids[:1], "dst": ids[1:2]})
    expected = {str(ids[0]): {}} | {str(id): {"weight": w} for id, w in zip(listed, weights, strict=True)}
    for sharded in False, True:
        notices = []
        network = read(edges, notices=notices, nodes_file=str(folder / "nodes"), sharded=sharded)
        assert by_label(network)[0] == expected and network.edge_count == 1
        assert ("lacks 1 node of the edges" in " ".join(notices)) == seed % 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("New York\nOslo\nRome\n", {}),
        ("name,id,Weight\nNY,New York,1\nO,Oslo,2\n,Rome,3\n", {"weight": 3}),
        ("city;people\nNew York;8,3\nOslo;0,7\nRome;2,8\n", {"people": 2.8}),
    ],
)
def test_tables_of_nodes_as_people_write_them(tmp_path, text, expected):
    (tmp_path / "g.csv").write_text("from,to\nOslo,New York\n")
    (tmp_path / "g.v").write_text(text)
    nodes, _ = by_label(read(tmp_path / "g.csv", nodes_file=str(tmp_path / "g.v")))
    assert list(nodes) == ["Oslo", "New York", "Rome"] and nodes["Rome"] == expected


@BOTH_WAYS
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n2\n1\n", "line 3: column 1 holds '1' a second time"),
        ("7\n8\n", "lists none of the graph's nodes"),
        ("id,weight\n1,2\n,3\n", "line 3: column 'id' is empty"),
        ("id,weight\n1,2\n2,heavy\n", "line 3: column 'weight' holds 'heavy'"),
    ],
)
def test_a_bad_table_of_nodes_is_refused(tmp_path, text, cause, sharded):
    (tmp_path / "g.v").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path / "g", PATH), nodes_file=str(tmp_path / "g.v"), sharded=sharded)


@needs_corpus
@pytest.mark.parametrize(("name", "sizes"), [("directed", (10, 17)), ("undirected", (9, 12))])
def test_ldbcs_examples(name, sizes):
    stem = CORPUS / "ldbc" / f"example-{name}"
    network = read(f"{stem}.e", directed=name == "directed", nodes_file=f"{stem}.v")
    assert (len(network), network.link_count) == sizes
    assert sorted(network.labels) == sorted(stem.with_suffix(".v").read_text().split())
