"""Graphs that the shards make or read in parts."""

import csv

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import distsim
from distsim import InputError
from distsim.engine.backend import LocalBackend
from distsim.graphs.generators import sharded
from distsim.graphs.generators import whole as generators
from distsim.network import sharded as sharded_networks
from support import point, run, without_timing

RANDOM = {"generator": "erdos-renyi", "n": 80, "degree": 4, "weighted": True, "sharded": True}


def whole(generator, **options):
    network = generator(np.random.default_rng(0), **options)
    LocalBackend(3).place(network)
    assert (network.edge_count, network.max_degree) == (network.whole.edge_count, network.whole.max_degree)
    return network.whole


@pytest.mark.parametrize("n", [0, 1, 2, 16, 23, 100])
def test_a_grid_and_a_complete_graph_are_the_ordinary_ones(n):
    for found, expected in (
        (whole(sharded.grid, n=n), generators.grid(None, n)),
        (whole(sharded.erdos_renyi, n=n, p=1), generators.complete(None, n)),
    ):
        assert found.offsets.tolist() == expected.offsets.tolist()
        assert found.neighbors.tolist() == expected.neighbors.tolist()


def test_a_random_graph_has_binomial_degrees_and_one_weight_an_edge():
    network = whole(sharded.erdos_renyi, n=4000, degree=10, weighted=True)
    assert network.degrees.mean() == pytest.approx(10, abs=0.3)  # four standard errors
    assert network.degrees.var() == pytest.approx(10, abs=1) and abs(network.degrees[:400].mean() - 10) < 0.7
    assert (network.port_data["weight"] == network.port_data["weight"][network.opposite]).all()


@pytest.mark.parametrize("protocol", ["luby-mis", "bellman-ford", "arb-color"])
def test_results_are_identical_on_1_2_and_7_shards(protocol):
    scenario = {"protocol": protocol, "input": RANDOM}
    one, two, seven = (without_timing(run(scenario, engine__shards=count)) for count in (1, 2, 7))
    assert one == two == seven and one[0]["summary"]["valid"] == 1


def test_outputs_of_a_graph_too_large_to_gather_are_written_in_parts_and_networkx_hooks_skipped(
    tmp_path, monkeypatch
):
    scenario = {"protocol": "random-coloring", "input": RANDOM, "engine": {"shards": 2}}
    expected = point(scenario)["trials"][0]["output"]["nodes"]
    monkeypatch.setattr(sharded_networks, "MOST_WHOLE", 0)
    with pytest.warns(UserWarning, match="skipped `check`, `metrics`"):
        (found,) = distsim.run_scenario({**scenario, "report": False}, out=tmp_path)["points"]
    rows = csv.DictReader((tmp_path / "solution" / "part-00000.csv").read_text().splitlines())
    assert {row["node"]: int(row["output"]) for row in rows} == expected
    assert found["summary"]["valid_means"] is None


def test_parquet_edges_with_loops_and_repeats(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"src": rng.integers(30, size=200), "dst": rng.integers(30, size=200), "km": rng.random(200)}
    )
    table.to_parquet(tmp_path / "e.parquet", row_group_size=17)
    graph = nx.from_pandas_edgelist(table[::-1], "src", "dst", "km")  # so that the first of two repeats stays
    given = {"file": str(tmp_path / "e.parquet"), "sharded": True, "weight": "km"}
    found = point({"protocol": "bellman-ford", "input": given, "params": {"source": 0}}, engine__shards=7)
    distances = {int(node): value for node, value in found["trials"][0]["output"]["nodes"].items()}
    assert distances == pytest.approx(nx.shortest_path_length(graph, 0, weight="km"))
    guessed = point({"protocol": "luby-mis", "input": {**given, "weight": None}}, engine__shards=7)
    assert "'km' is taken as the edges' weight" in guessed["notices"][0] and guessed["summary"]["valid"] == 1


def test_only_parquet_is_read_in_parts(tmp_path):
    (tmp_path / "e.csv").write_text("0,1\n")
    with pytest.raises(InputError, match=r"e\.csv: only Parquet can be read in parts"):
        run({"protocol": "luby-mis", "input": {"file": str(tmp_path / "e.csv"), "sharded": True}})


def test_one_column_is_not_taken_for_both_ends(tmp_path):
    pd.DataFrame({"u": [0, 1], "v": [1, 2]}).to_parquet(tmp_path / "e.parquet")
    given = {"file": str(tmp_path / "e.parquet"), "sharded": True, "source": "V"}
    with pytest.raises(InputError, match="must be three different columns"):
        run({"protocol": "luby-mis", "input": given})


def test_node_weights_do_not_depend_on_where_the_shards_are_cut():
    make_nodes = sharded.grid(np.random.default_rng(0), 140_000, weighted="nodes").make_nodes
    pieces = [make_nodes(start, stop)["weight"] for start, stop in [(0, 5), (5, 70_000), (70_000, 140_000)]]
    weights = make_nodes(0, 140_000)["weight"]
    assert np.array_equal(np.concatenate(pieces), weights) and set(weights) == set(range(1, 101))
