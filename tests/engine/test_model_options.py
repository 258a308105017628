"""Endings, ids, directions, the clique and changing links."""

import itertools

import networkx as nx
import numpy as np
import pytest
from course_programs import OPTIONS, agreed, array_spread, distinct, odd_edges, rows

import distsim
from distsim import InputError, Network, RunError, simulate
from distsim.report.replay.trace_reader import Notes, Trace
from support import flood_max, point, without_timing


@pytest.mark.parametrize("name", OPTIONS)
def test_results_and_traces_are_identical_for_every_sharding(name, tmp_path):
    found = []
    for shards in (1, 2, "per-node"):
        keys = {"trace": True, "report": False, "keep_outputs": True, "engine": {"shards": shards}}
        result = distsim.run_scenario(OPTIONS[name] | keys, out=tmp_path / str(shards))
        found.append((without_timing(result), (result.folder / "trace.msgpack").read_bytes()))
    assert found[0] == found[1] == found[2] and found[0][0][0]["trials"][0]["messages"]


def hears(node, rounds=1):
    heard = []
    for _ in range(rounds):
        linked = list(node.neighbors)
        node.broadcast(node.label)
        heard.append((linked, sorted((yield).values())))
    return heard


def test_each_send_is_an_item_and_is_counted():
    def program(node):
        for payload in [1, 2] if node.id else [[1, 2]]:
            node.broadcast(payload)
        yield
        return list(node.messages())

    run = simulate(nx.path_graph(2), program)
    assert run.outputs == {0: [(1, 1), (1, 2)], 1: [(0, [1, 2])]} and (run.messages, run.sends) == (2, 3)
    result = distsim.run_scenario({"protocol": program, "input": {"edges": [[0, 1]]}})
    assert result.rows()[0]["sends"] == result["points"][0]["summary"]["sends"]["mean"] == 3


def test_an_edge_keeps_what_its_own_end_wrote_and_large_choices_use_every_bit():
    def program(node):
        if node.id == 0:
            node.edge(1)["state"] = "branch"
        yield
        return node.edge(1 - node.id).get("state"), {node.choice(range(2**62)) % 4 for _ in range(40)}

    assert simulate(nx.path_graph(2), program).outputs == {
        0: ("branch", {0, 1, 2, 3}),
        1: (None, {0, 1, 2, 3}),
    }


def test_the_three_endings():
    def flood(node):
        if node.id:
            yield node.sleep()
        node.output = True
        node.broadcast(None)
        while True:
            yield

    line = nx.path_graph(6)
    quiet = simulate(line, flood, until="quiet", watch=lambda outputs: sum(map(bool, outputs.values())))
    assert quiet.rounds == 6 and "the simulator ended the run" in quiet.assumptions[0]
    assert quiet.series == {"value": {"rounds": (0, 1, 2, 3, 4, 5), "values": (1, 2, 3, 4, 5, 6)}}
    assert list(simulate(line, flood, until=2).outputs.values()) == [True] * 3 + [None] * 3
    assert simulate(line, flood, until=lambda outputs: outputs[4]).rounds == 4
    assert simulate(line, array_spread, until=agreed, watch=distinct).rounds == 5
    assert not simulate(line, flood_max, {"rounds": 2}, until=9).assumptions


def test_ids_and_labels():
    ring = nx.cycle_graph([2, 0, 30, 1])

    def ids(**model):
        return list(map(simulate(ring, lambda node: node.id, **model).outputs.get, ring))

    assert (ids(), ids(ids="reversed"), ids(ids="labels")) == ([0, 1, 2, 3], [3, 2, 1, 0], [2, 0, 30, 1])
    drawn = {tuple(ids(ids="random", trial=trial)) for trial in range(6)}
    assert len(drawn) > 2 and all(sorted(each) == [0, 1, 2, 3] for each in drawn)
    for kind in ("reversed", "random", "labels"):
        heard = simulate(ring, hears, ids=kind).outputs
        assert {node: heard[node][0][1] for node in ring} == {node: sorted(ring[node]) for node in ring}
    with pytest.raises(RunError, match=r"no edge to 0.*are not the graph's labels"):
        simulate(nx.cycle_graph([2, 0, 3, 1]), lambda node: node.send(0, 1))


def test_cole_vishkin_is_told_the_range_of_sparse_ids():
    ring = nx.cycle_graph([50, 7, 19, 3, 1000])
    assert point({"protocol": "cole-vishkin", "input": {"graph": ring}}, model__ids="labels")["summary"][
        "valid"
    ]


def test_a_trace_notes_each_change_of_output(tmp_path):
    def counts(node):
        for value in (1, 1, 2):
            node.output = value
            yield
        return 3

    scenario = {"protocol": counts, "input": {"generator": "path", "n": 1}, "trace": True, "report": False}
    trace = Trace(distsim.run_scenario(scenario, out=tmp_path).folder / "trace.msgpack")
    assert [(each.round, *each.values) for each in trace if type(each) is Notes] == [(0, 1), (2, 2), (3, 3)]


def test_an_anonymous_node_has_ports_and_no_name():
    @distsim.protocol(prepare=lambda graph: {})
    def program(node):
        for port in node.neighbors:
            node.send(port, port)
        return node.input, (yield)

    wheel = nx.wheel_graph(6)
    runs = [simulate(wheel, program, anonymous=True, seed=seed).outputs for seed in (0, 1)]
    assert runs[0] != runs[1]
    assert all(
        given == {} and list(inbox) == [*range(wheel.degree[v])] for v, (given, inbox) in runs[0].items()
    )
    with pytest.raises(RunError, match="no id in an anonymous network"):
        simulate(wheel, lambda node: node.id, anonymous=True)


def test_messages_follow_the_arcs():
    web = nx.gnp_random_graph(12, 0.25, 3, directed=True)
    run = simulate(web, hears, directed=True)
    assert run.outputs == {node: [(sorted(web.succ[node]), sorted(web.pred[node]))] for node in web}
    assert run.messages == web.number_of_edges()
    known = simulate(
        web, lambda node: (node.successors, node.predecessors), directed=True, clique=True
    ).outputs
    assert known == {node: (tuple(sorted(web.succ[node])), tuple(sorted(web.pred[node]))) for node in web}


def test_complete_networks_and_the_clique():
    def sizes(node):
        node.send(node.neighbors[-1], None)
        return node.degree, len(node.graph_neighbors)

    run = simulate(Network.complete(2500), sizes)
    assert set(run.outputs.values()) == {(2499, 2499)} and run.messages == 2500
    assert simulate(nx.star_graph(3), sizes, clique=True).outputs == {
        0: (3, 3),
        1: (3, 1),
        2: (3, 1),
        3: (3, 1),
    }


@pytest.mark.parametrize("links", [odd_edges, lambda round: nx.Graph(odd_edges(round))])
def test_a_missing_link_carries_and_counts_nothing(links):
    run = simulate(nx.cycle_graph(9), hears, {"rounds": 3}, links=links)
    for round, node in itertools.product((1, 2, 3), range(9)):
        there = sorted(nx.Graph(odd_edges(round))[node])
        assert run.outputs[node][round - 1] == (there, there)
    assert run.messages == 2 * 3 * 6


def test_rows_are_reduced_entry_by_entry():
    graph, table = nx.gnp_random_graph(14, 0.3, 1), np.random.default_rng(0).integers(-300, 300, (14, 17))

    @distsim.array_program
    def program(nodes):
        nodes.broadcast((nodes.ids, table[nodes.ids]))
        inbox = (yield).field(1)
        return {"sum": inbox.sum(), "max": inbox.max(table[nodes.ids])}

    def one_by_one(node):
        node.broadcast((node.id, table[node.id]))

    run = simulate(graph, program, shards=3)
    for node, found in run.outputs.items():
        assert found["sum"] == table[list(graph[node])].sum(axis=0).tolist()
        assert found["max"] == table[[node, *graph[node]]].max(axis=0).tolist()
    assert run.bits == simulate(graph, one_by_one).bits
    silent = simulate(nx.path_graph(4), rows, shards="per-node").outputs[3]
    assert silent == {"sum": [0, 0, 0], "max": [0, 0, 0], "min": [3, 3, 3]}


def test_a_scenario_overrides_the_model_that_a_protocol_asks_for():
    @distsim.protocol(model={"ids": "reversed", "anonymous": False, "oriented": True})
    def program(node):
        return node.id

    scenario = {"protocol": program, "input": {"generator": "cycle", "n": 3}}
    assert point(scenario)["trials"][0]["output"]["nodes"] == {"0": 2, "1": 1, "2": 0}
    assert point(scenario, model__ids="ordered")["trials"][0]["output"]["nodes"] == {"0": 0, "1": 1, "2": 2}
    assert simulate(nx.cycle_graph(3), program).outputs[0] == 2
    with pytest.raises(InputError, match=r"clique and oriented cannot be combined; the protocol sets"):
        point(scenario, model__clique=True)


@pytest.mark.parametrize("protocol", ["flood-max", "bfs-tree", "maximal-matching", "boruvka-mst"])
def test_a_protocol_for_undirected_graphs_refuses_directions_by_name(protocol):
    with pytest.raises(InputError, match=r"model\.directed: .* needs an undirected graph"):
        point({"protocol": protocol, "input": {"generator": "path", "n": 4}, "model": {"directed": True}})
