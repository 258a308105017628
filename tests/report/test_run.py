"""What `simulate` returns."""

import dataclasses
import pickle

import networkx as nx
import numpy as np
import pytest

from distsim import RunError, array_program, simulate
from distsim.engine.outputs import StageOutputs

GRAPH = nx.path_graph([30, 10, 20])
degrees = array_program(lambda nodes: nodes.degrees)


def test_arrays_can_be_read_without_building_the_outputs(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(StageOutputs, "pieces")
        run = simulate(GRAPH, degrees, shards=2)
        assert run.arrays.tolist() == [1, 2, 1]
    run.arrays[0] = 9
    assert run.outputs == {30: 1, 10: 2, 20: 1} and run.outputs is run.outputs


def test_a_run_is_still_a_frozen_value():
    run = simulate(GRAPH, degrees)
    copy = pickle.loads(pickle.dumps(simulate(GRAPH, degrees)))
    assert (
        copy == run == dataclasses.replace(simulate(GRAPH, degrees)) != dataclasses.replace(run, outputs={})
    )
    assert copy.arrays.tolist() == dataclasses.replace(run).arrays.tolist() == [1, 2, 1]
    assert dataclasses.asdict(simulate(GRAPH, degrees))["outputs"] == run.outputs
    with pytest.raises(dataclasses.FrozenInstanceError):
        run.outputs = {}


@pytest.mark.parametrize("ids", ["ordered", "reversed", "random", "labels"])
def test_arrays_follow_the_graphs_order_whatever_the_ids(ids):
    arrays = simulate(GRAPH, lambda node: {"label": node.label, "pair": (1, 2)}, ids=ids).arrays
    assert arrays["label"].dtype == np.int64 and arrays["label"].tolist() == [30, 10, 20]
    assert arrays["pair"].tolist() == [(1, 2)] * 3


def test_none_and_crashed_nodes_are_masked():
    assert simulate(nx.Graph([(0, 1), (2, 3)]), "bfs", shards=2).arrays.tolist() == [0, 1, None, None]
    assert simulate(GRAPH, "flood-max", faults={"crash": {"nodes": [30]}}).arrays.tolist() == [None, 2, 2]


def test_a_protocol_with_stages_has_arrays_too():
    run = simulate(GRAPH, "linial")
    assert run.arrays.tolist() == [run.outputs[label] for label in GRAPH]


def test_an_array_of_the_wrong_length_is_refused_at_once():
    with pytest.raises(RunError, match="one entry per node"):
        simulate(GRAPH, array_program(lambda nodes: nodes.neighbors))
