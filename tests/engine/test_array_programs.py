import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import RunError, array_program, simulate
from distsim.graphs.generators.whole import cycle, path
from support import new_trial

graphs = st.builds(nx.gnp_random_graph, st.integers(1, 60), st.floats(0, 0.4), seed=st.integers(0, 99))
SCALES = [100, 300, 70_000, -200, 2**40]


def speaks(id, share, salt):
    return (id * 7919 + salt) % 100 < share


def as_nodes(node, share, scale, kinds):
    value = (node.id + 1) * scale // 50
    for salt, kind in enumerate(kinds):
        if kind == "broadcast" and speaks(node.id, share, salt):
            node.broadcast(value)
        for other in node.neighbors if kind == "send" else ():
            if speaks(node.id + 3 * other, share, salt):
                node.send(other, value)
    inbox = yield
    heard = [(u, each) for u, got in inbox.items() for each in (got if isinstance(got, list) else [got])]
    values = [each for _, each in heard]
    return {
        "max": max([-5, *values]),
        "min": min([0.5, *values]),
        "sum": sum(values),
        "weighted": sum(u % 3 * each for u, each in heard),
        "count": len(values),
        "any": bool(values),
        "senders": sum(u * each % 11 for u, each in heard),
    }


@array_program
def as_arrays(nodes, share, scale, kinds):
    values = (nodes.ids + 1) * scale // 50
    for salt, kind in enumerate(kinds):
        if kind == "broadcast":
            nodes.broadcast(values, speaks(nodes.ids, share, salt))
        else:
            ports = np.flatnonzero(speaks(nodes.ids[nodes.owners] + 3 * nodes.neighbors, share, salt))[::-1]
            nodes.send(values[nodes.owners[ports]], at=ports)
    inbox = yield
    is_odd = nodes.ids % 2 == 1
    assert np.array_equal(inbox.any(where=is_odd), (inbox.count() > 0) & is_odd)
    return {
        "max": inbox.max(-5),
        "min": inbox.min(0.5),
        "sum": inbox.sum(),
        "weighted": inbox.sum(nodes.weights(nodes.neighbors % 3)),
        "count": inbox.count(),
        "any": inbox.any(),
        "senders": np.bincount(inbox.receivers, inbox.senders * inbox.values % 11, len(nodes)),
    }


@settings(max_examples=150)
@given(
    graphs,
    st.sampled_from([0, 3, 30, 100]),
    st.sampled_from(SCALES),
    st.lists(st.sampled_from(["broadcast", "send"]), max_size=3),
    st.sampled_from([1, 2, 7, "per-node"]),
    st.sampled_from([None, {"loss": 0.3}]),
)
def test_both_styles_deliver_and_count_alike(graph, share, scale, kinds, shards, faults):
    params = {"share": share, "scale": scale, "kinds": kinds}
    assert simulate(graph, as_arrays, params, shards=shards, faults=faults) == simulate(
        graph, as_nodes, params, faults=faults
    )


def test_float_sums_do_not_depend_on_the_sharding():
    @array_program
    def add(nodes):
        nodes.broadcast(10.0 ** (nodes.random() * 30), nodes.random("speak") < 0.07)
        nodes.broadcast(nodes.random(), tag=1)
        inbox = yield
        return inbox.sum() + inbox.tagged(1).sum(nodes.weights(1 / (1.0 + nodes.neighbors)))

    graph = nx.gnp_random_graph(150, 0.5, seed=1)
    runs = [simulate(graph, add, shards=shards) for shards in (1, 2, 7, "per-node")]
    assert all(run == runs[0] for run in runs)


def test_tuples_and_tags_cost_what_msgpack_needs():
    @array_program
    def speak(nodes):
        nodes.broadcast((nodes.ids, 0.5, True), tag=3)
        inbox = (yield).tagged(3)
        return inbox.field(1).sum()

    run = simulate(nx.path_graph(3), speak)
    assert run.outputs == {0: 0.5, 1: 1.0, 2: 0.5}
    assert run.largest_message == 8 * (1 + 1 + 1 + 9 + 1)


def test_what_was_sent_cannot_be_changed():
    @array_program
    def meddle(nodes):
        values = nodes.ids + 1
        nodes.broadcast(values)
        values[:] = 0
        inbox = yield
        total = inbox.tagged(None).sum()
        inbox.values[:] = 0
        return total

    assert simulate(nx.path_graph(3), meddle, shards="per-node").outputs == {0: 2, 1: 4, 2: 2}


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (
            lambda nodes: nodes.broadcast(nodes.ids * 100),
            "node 2, on its edge to 1, in round 1: a message of 16",
        ),
        (lambda nodes: nodes.send(1, at=[0, 0]), "node 0, on its edge to 1"),
        (lambda nodes: nodes.broadcast("text"), "cannot be encoded"),
        (lambda nodes: nodes.send(1, at=[4]), "a port that these nodes do not have"),
        (lambda nodes: nodes.broadcast(1, [0, 1]), "one boolean per node"),
        (lambda nodes: nodes.broadcast([1, 2]), "one value or 3 values"),
        (lambda nodes: nodes.ids.sort(), "read-only"),
    ],
)
def test_mistakes_name_the_line(action, words):
    with pytest.raises(RunError, match=words) as caught:
        simulate(nx.path_graph(3), array_program(lambda nodes: action(nodes)), bandwidth=8)
    assert "lambda nodes: nodes." in str(caught.value)


def test_a_stall_names_the_waiting_nodes():
    @array_program
    def wait(nodes):
        yield nodes.sleep(waiting=nodes.ids > 1)

    with pytest.raises(RunError, match=r"waiting nodes include 2, 3$"):
        simulate(nx.path_graph(4), wait, shards=2)


@pytest.mark.parametrize("shards", [1, 3])
def test_products_of_ids_do_not_wrap(shards):
    n = 70_000

    @array_program
    def program(nodes):
        nodes.broadcast(True)
        inbox = yield
        everything = np.arange(nodes.port_count)
        given = nodes.ids, nodes.degrees, nodes.neighbors, nodes.owners, nodes.ports_of(np.arange(len(nodes)))
        given += nodes.neighbors_of(everything), nodes.owners_of(everything), inbox.count()
        assert {each.dtype for each in (*given, inbox.senders, inbox.receivers, inbox.ports)} == {
            np.dtype("int64")
        }
        keys = np.zeros(len(nodes), dtype=np.int64)
        np.maximum.at(keys, nodes.owners, nodes.neighbors * n + nodes.ids[nodes.owners])
        return keys

    keys = new_trial(shards=shards).run(cycle(np.random.default_rng(0), n), program)
    assert keys.tolist() == [max((id - 1) % n, (id + 1) % n) * n + id for id in range(n)]


@pytest.mark.parametrize("shards", [1, 4])
@pytest.mark.parametrize("top", [2**64 - 1, np.uint64(2**64 - 1)])
def test_the_largest_unsigned_integer_can_stand_for_nothing_heard(top, shards):
    @array_program
    def program(nodes, value):
        nodes.broadcast(value, nodes.ids == 0)
        inbox = yield
        return {"min": inbox.min(top), "max": inbox.max(np.where(nodes.ids == 2, top, np.uint64(3)))}

    network = path(np.random.default_rng(0), 4)
    outputs = new_trial(shards=shards).run(network, program, {"value": 2**63 - 1})
    assert outputs["min"].tolist() == [top, 2**63 - 1, top, top]
    assert outputs["max"].tolist() == [3, 2**63 - 1, top, 3]
    with pytest.raises(RunError, match="a negative number was sent"):
        new_trial(shards=shards).run(network, program, {"value": -1})
