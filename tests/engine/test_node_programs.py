import msgpack
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distsim
from distsim import InputError, RunError, simulate
from distsim.engine.backend import LocalBackend
from distsim.engine.conditions import Conditions
from distsim.engine.trial import counts
from distsim.model.coins import Coins
from support import array_flood_max, flood_max, new_trial

SHARDINGS = [1, 2, 7, "per-node"]
graphs = st.builds(nx.gnp_random_graph, st.integers(0, 14), st.floats(0, 0.6), seed=st.integers(0, 99))


@given(graphs, st.integers(0, 4), st.sampled_from(SHARDINGS), st.sampled_from([flood_max, array_flood_max]))
def test_flooding_reaches_exactly_r_hops_and_counts_every_message(graph, rounds, shards, program):
    run = simulate(graph, program, {"rounds": rounds}, shards=shards)
    assert run.outputs == {v: max(nx.single_source_shortest_path_length(graph, v, rounds)) for v in graph}
    assert run.rounds == (rounds if len(graph) else 0)
    assert run.messages == 2 * graph.number_of_edges() * rounds
    assert run.bits == 8 * run.messages


@pytest.mark.parametrize("shards", [1, 2])
@pytest.mark.parametrize("ids", [(0, 1, 2), (3, 5, 6), (-1, 0, 2), (0, 7, 10**9)])
def test_mail_and_outputs_follow_a_networks_own_ids(ids, shards):
    def hear(node):
        node.broadcast(node.id)
        return (yield)

    a, b, c = ids
    path = distsim.Network.from_edges(3, [0, 1], [1, 2], ids=np.array(ids))
    assert simulate(path, hear, shards=shards).outputs == {a: {b: b}, b: {a: a, c: c}, c: {b: b}}
    assert simulate(path, hear, shards=shards, ids="reversed").outputs == {
        a: {1: 1},
        b: {0: 0, 2: 2},
        c: {1: 1},
    }


def test_outputs_are_keyed_by_labels_and_ids_follow_the_graphs_order():
    graph = nx.Graph([("z", (1, 2)), ((1, 2), 7)])
    assert simulate(graph, lambda node: (node.id, node.neighbors)).outputs == {
        "z": (0, (1,)),
        (1, 2): (1, (0, 2)),
        7: (2, (1,)),
    }


@pytest.mark.parametrize("shards", SHARDINGS)
def test_a_message_arrives_once_in_the_next_round_in_order_of_sender(shards):
    def stamp(node):
        heard = []
        for _ in range(4):
            if node.round % 2 == 0:
                node.broadcast(node.round)
            heard.append(list((yield).items()))
        return heard

    graph = nx.complete_graph(9)
    for node, heard in simulate(graph, stamp, shards=shards).outputs.items():
        assert heard == [[(v, 0) for v in graph if v != node], [], [(v, 2) for v in graph if v != node], []]


def test_no_message_survives_into_the_next_trial():
    def last_words(node):
        inbox = yield
        node.broadcast("bye")
        return inbox

    backend, network = LocalBackend(2), distsim.Network.from_networkx(nx.path_graph(4))
    for index in range(2):
        assert distsim.Trial(backend, Coins(0, index), Conditions()).run(network, last_words) == [{}] * 4


@pytest.mark.parametrize("shards", SHARDINGS)
def test_nobody_can_change_what_another_node_holds(shards):
    def meddle(node, shared):
        mine = [node.id, {"deep": []}]
        node.broadcast((mine,))
        mine.append("after sending")
        shared.append(node.id)
        node.input["tags"].append(node.id)
        inbox = yield
        for (theirs,) in inbox.values():
            theirs[1]["deep"].append(node.id)
        yield
        return mine, inbox, shared, node.input["tags"]

    graph = nx.complete_graph(3)
    nx.set_node_attributes(graph, [], "tags")
    for v, (mine, inbox, shared, tags) in simulate(
        graph, meddle, {"shared": []}, shards=shards
    ).outputs.items():
        assert mine == [v, {"deep": []}, "after sending"] and shared == tags == [v]
        assert inbox == {u: ([u, {"deep": [v]}],) for u in graph[v]}
    assert graph.nodes[0]["tags"] == []


@pytest.mark.parametrize("rounds", [1, 3, 6])
def test_a_change_beyond_r_hops_cannot_reach_a_node(rounds):
    def gossip(node):
        view = [node.input["secret"], node.random()]
        for _ in range(rounds):
            node.broadcast(view)
            view = [hash(str((view, (yield))))]
        return view

    graph = nx.cycle_graph(20)
    nx.set_node_attributes(graph, 0, "secret")
    before = simulate(graph, gossip).outputs
    graph.nodes[0]["secret"] = 1
    after = simulate(graph, gossip).outputs
    assert {v for v in graph if before[v] != after[v]} == set(nx.ego_graph(graph, 0, rounds))


def test_records_on_one_edge_are_one_message_whose_sizes_add():
    def chatter(node):
        if node.id == 0:
            node.broadcast("hello")
            node.send(1, [300])
        return (yield)

    run = simulate(nx.star_graph(2), chatter)
    hello, number = len(msgpack.packb("hello")), len(msgpack.packb([300]))
    assert run.outputs == {0: {}, 1: {0: ["hello", [300]]}, 2: {0: "hello"}}
    assert (run.messages, run.bits, run.largest_message) == (
        2,
        8 * (2 * hello + number),
        8 * (hello + number),
    )


def test_sending_and_halting_takes_that_round():
    run = simulate(nx.path_graph(2), lambda node: node.broadcast(1))
    assert (run.rounds, run.messages) == (1, 2)


@pytest.mark.parametrize("shards", SHARDINGS)
def test_sleepers_wake_at_a_message_or_their_round_and_idle_rounds_are_counted(shards):
    def nap(node):
        if node.id == 0:
            yield node.sleep(until=10**12)
            node.send(1, "up")
        inbox = yield node.sleep(until=10**12 + 50 * node.id + 7)
        return node.round - 10**12, inbox

    run = simulate(nx.path_graph(3), nap, shards=shards, max_rounds=10**13)
    assert run.outputs == {0: (7, {}), 1: (1, {0: "up"}), 2: (107, {})}
    assert run.rounds == 10**12 + 107


def test_only_awake_nodes_are_resumed():
    def relay(node):
        if node.id:
            yield node.sleep()
        if node.id + 1 in node.neighbors:
            node.send(node.id + 1, "token")

    trial = new_trial()
    trial.run(distsim.Network.from_networkx(nx.path_graph(50)), relay)
    assert counts(trial)["per_round"] == [(1, 1, 50), *((round, 1, 1) for round in range(2, 50))]


@pytest.mark.parametrize("shards", SHARDINGS)
def test_overlapping_phases_add_up(shards):
    def phased(node):
        node.phase("wait")
        for _ in range(node.id + 1):
            yield
        node.phase("talk")
        node.broadcast(True)
        yield

    assert simulate(nx.path_graph(3), phased, shards=shards).phases == [
        {"name": "wait", "rounds": 3, "messages": 0, "bits": 0},
        {"name": "talk", "rounds": 1, "messages": 4, "bits": 32},
    ]


def test_constants_are_declared_by_the_signature_and_inputs_come_from_attributes():
    def look(node, n, max_degree):
        return n, max_degree, node.input, [node.edge(other) for other in node.neighbors]

    graph = nx.path_graph(3)
    graph.nodes[0]["role"], graph[0][1]["weight"] = "head", 2.5
    run = simulate(graph, look)
    assert run.outputs[0] == (3, 2, {"role": "head"}, [{"weight": 2.5}])
    assert run.outputs[1] == (3, 2, {}, [{"weight": 2.5}, {}])
    assert run.constants == {"n": 3, "max_degree": 2}


def test_stages_mark_a_barrier_unless_their_length_is_known():
    network = distsim.Network.from_networkx(nx.path_graph(3))
    trial = new_trial()
    trial.run(network, flood_max, {"rounds": 2}, name="known", rounds=5)
    trial.run(network, flood_max, {"rounds": 2}, name="open", relay=2)
    assert "barrier" not in str(counts(trial)["assumptions"])
    trial.run(network, flood_max, {"rounds": 1}, name="extra", apart=True)
    record = counts(trial)
    assert [(phase["name"], phase["rounds"]) for phase in record["phases"]] == [("known", 5), ("open", 4)]
    assert record["rounds"] == 9 and record["apart"][0]["rounds"] == 1
    assert record["assumed_barriers"] == ["open"] and "barrier" in record["assumptions"][-1]
    with pytest.raises(RunError, match="declared 1 rounds and took 2"):
        trial.run(network, flood_max, {"rounds": 2}, rounds=1)


def sends_far(node):
    yield
    node.send(2 if node.id == 0 else node.neighbors[0], 1)


def sends_a_function(node):
    node.send(node.neighbors[0], print)


def sends_too_much(node):
    node.broadcast("ab")
    node.send(node.neighbors[-1], "cd" * node.id)


def divides(node):
    yield
    yield
    return 1 / (node.id - 2)


def yields_a_message(node):
    yield "hello"


def waits(node):
    if node.id:
        yield node.sleep()


def spins(node):
    while True:
        yield


@pytest.mark.parametrize("shards", [1, "per-node"])
@pytest.mark.parametrize(
    ("program", "words"),
    [
        (sends_far, ["node 'a' (id 0), in round 2", "no edge to 2", "node.send(2 if"]),
        (
            sends_a_function,
            ["'a' (id 0), on its edge to 'b' (id 1), in round 1", "a builtin", "node.neighbors[0], print)"],
        ),
        (sends_too_much, ["'b' (id 1), on its edge to 'c'", "48 bits exceeds the bandwidth of 40", '"cd" *']),
        (divides, ["node 'c' (id 2), in round 3", "ZeroDivisionError", "test_node_programs.py, line"]),
        (yields_a_message, ["yields nothing", 'yield "hello"']),
        (waits, ["waits for ever", "include 'b' (id 1), 'c' (id 2)"]),
        (spins, ["passed max_rounds (20", "'a' (id 0)"]),
    ],
)
def test_mistakes_name_the_node_the_round_and_the_line(program, words, shards):
    with pytest.raises(RunError) as caught:
        simulate(nx.path_graph("abc"), program, shards=shards, bandwidth=40, max_rounds=20)
    assert [word for word in words if word not in str(caught.value)] == []


def test_bandwidth_may_grow_with_log_n():
    graph = nx.cycle_graph(256)  # ids up to 255 take 16 bits
    assert simulate(graph, flood_max, {"rounds": 1}, bandwidth="2 log n").largest_message == 16
    with pytest.raises(RunError, match="bandwidth of 12 bits"):
        simulate(graph, flood_max, {"rounds": 1}, bandwidth="1.5*log2(n)")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"params": {"round": 1}}, "cannot call flood_max"),
        ({"backend": "rey"}, "Did you mean 'ray'"),
        ({"seed": None}, "seed: expected an integer"),
        ({"shards": 0}, "shards"),
        ({"params": {"rounds": 1}, "faults": {"crash": {"nodes": [9]}}}, "no node '9'"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        simulate(nx.path_graph(3), flood_max, **arguments)


def test_a_distant_float_does_not_change_an_integer_input():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 1, 1: 2, 2: 2.5}, "value")
    assert simulate(graph, lambda node: node.broadcast(node.input["value"])).bits == 8 + 16 + 72
    doubled = distsim.array_program(lambda nodes: nodes.input["value"] * 2)
    assert repr(simulate(graph, doubled, shards=3).outputs) == repr({0: 2.0, 1: 4.0, 2: 5.0})
