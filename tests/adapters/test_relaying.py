"""`relayed` on a graph whose edges each pass through a relay, against the program on the graph itself."""

from enum import IntEnum

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import Network, RunError, Trial, array_program, relayed
from distsim.engine.backend import LocalBackend
from distsim.engine.conditions import Conditions
from distsim.engine.faults import Crash, Faults
from distsim.engine.trial import counts
from distsim.model.coins import Coins
from distsim_protocols.coloring.arb_color import color_graph
from support import array_flood_max

graphs = st.builds(nx.gnp_random_graph, st.integers(1, 14), st.floats(0, 0.6), seed=st.integers(0, 999))


class Says(IntEnum):
    PAIR = 0


@array_program
def of_every_kind(nodes):
    nodes.broadcast(nodes.random() + nodes.input["gift"], nodes.ids % 3 > 0)
    inbox = yield
    found = {"sum": inbox.sum(nodes.weights(nodes.neighbors % 4 / 3)), "max": inbox.max(-1.0)}
    nodes.phase("pairs")
    for turn in range(2):
        nodes.send((nodes.neighbors + turn, 0.5), nodes.neighbors % 2 == 0, tag=Says.PAIR)
    nodes.broadcast(True)
    inbox = yield
    pairs = inbox.tagged(Says.PAIR)
    rank = np.arange(len(pairs.ports)) - pairs.receivers.searchsorted(pairs.receivers)
    found["in order"] = np.bincount(pairs.receivers, rank * (pairs.values + pairs.senders), len(nodes))
    found |= {"halves": pairs.field(1).sum(), "untagged": inbox.count()}
    while nodes.round < 7:
        yield nodes.sleep(7)
    nodes.broadcast(False)
    return found | {"round": np.full(len(nodes), nodes.round)}


@array_program
def without_a_round(nodes):
    return nodes.degrees + nodes.input["gift"]


@array_program
def listen(nodes):
    nodes.broadcast(nodes.ids)
    heard, wrong = np.zeros((2, len(nodes)))
    while nodes.round < 6:
        inbox = yield nodes.sleep(6)
        heard += inbox.count()
        wrong += np.bincount(inbox.receivers, inbox.values != inbox.senders, len(nodes))
    return {"heard": heard, "wrong": wrong}


PROGRAMS = [
    (array_flood_max, {"rounds": 3}),
    (of_every_kind, {}),
    (without_a_round, {}),
    (color_graph, {"coloring": "arb-color", "n": 14, "d": 6, "choices": 2}),
    (color_graph, {"coloring": "arb-random", "n": 14, "d": 6, "choices": 1}),
]


def run(network, program, constants, shards=1, faults=None):
    trial = Trial(LocalBackend(shards), Coins(0, 0), Conditions(faults=faults and (lambda _: faults)))
    output = trial.run(network, program, constants, inputs={"gift": np.arange(len(network)) * 2})
    return output if isinstance(output, dict) else {"": output}, counts(trial)


def through_relays(graph, program, constants, relays=None, **conditions):
    """Node n + i relays the i-th edge, or with fewer `relays`, several edges."""
    n, real, via = len(graph), nx.empty_graph(len(graph)), {}
    for index, (u, v) in enumerate(graph.edges):
        via[u, v] = via[v, u] = n + index % (relays or len(graph.edges))
        real.add_edges_from([(u, via[u, v]), (v, via[u, v])])

    @array_program
    def outer(nodes):
        members = np.flatnonzero(nodes.ids < n)
        port_of = {ends: port for port, ends in enumerate(zip(nodes.ids[nodes.owners], nodes.neighbors))}  # noqa: B905
        edges = [(port_of[u, via[u, v]], v) for u in nodes.ids[members] for v in sorted(graph[u])]
        ports, far_ids = np.array(edges, dtype=int).reshape(-1, 2).T
        return (yield from relayed(nodes, program, members, ports, far_ids, **constants))

    @array_program
    def for_all_nodes(nodes):
        output = yield from outer(nodes)
        output = output if isinstance(output, dict) else {"": output}
        return {name: np.pad(values, (0, len(nodes) - len(values))) for name, values in output.items()}

    output, counted = run(Network.from_networkx(real), for_all_nodes, {}, **conditions)
    return {name: values[:n].tolist() for name, values in output.items()}, counted


@settings(max_examples=50)
@given(graphs, st.sampled_from(PROGRAMS), st.sampled_from([None, 1, 3]), st.sampled_from([2, 5]))
def test_it_gives_the_direct_output_in_twice_the_rounds_for_any_sharding(graph, case, relays, shards):
    direct, plain = run(Network.from_networkx(graph), *case)
    output, counted = through_relays(graph, *case, relays)
    assert output == {name: values.tolist() for name, values in direct.items()}
    assert counted["rounds"] == 2 * plain["rounds"] and counted["quiet_rounds"] == 2 * plain["quiet_rounds"]
    assert [2 * phase["rounds"] for phase in plain["phases"]] == [
        each["rounds"] for each in counted["phases"]
    ]
    if relays is None:
        assert counted["messages"] == 2 * plain["messages"]
    assert through_relays(graph, *case, relays, shards=shards) == (output, counted)


def test_records_on_one_real_edge_are_one_message():
    """A record is a tag, a header, an id and a value, of a byte each. Each of 5 nodes has 4 for the relay."""
    _, counted = through_relays(nx.complete_graph(5), array_flood_max, {"rounds": 1}, relays=1)
    assert (counted["messages"], counted["largest_message"], counted["bits"]) == (10, 4 * 32, 10 * 4 * 32)


@pytest.mark.parametrize(
    ("faults", "heard"),
    [
        (Faults(delay=(0, 3)), [4] * 5),
        (Faults(loss=1), [0] * 5),
        (Faults(crashes=(Crash(round=2, node=5),)), [3, 3, 4, 4, 4]),  # the relay between 0 and 1
        (Faults(crashes=(Crash(round=1, node=0),)), [0, 3, 3, 3, 3]),
    ],
)
def test_faults_strike_the_real_edges_and_nodes(faults, heard):
    output, counted = through_relays(nx.complete_graph(5), listen, {}, faults=faults)
    assert output == {"heard": heard, "wrong": [0] * 5}
    assert through_relays(nx.complete_graph(5), listen, {}, faults=faults, shards=4) == (output, counted)


def test_a_late_record_wakes_its_receiver_whichever_hop_it_was_late_on():
    def await_one(nodes):
        nodes.broadcast(True, nodes.ids == 0)
        heard = nodes.ids == 0
        while not heard.all():
            heard = heard | (yield nodes.sleep(waiting=~heard)).any()
        return heard

    for delay in range(1, 5):
        output, counted = through_relays(nx.path_graph(2), await_one, {}, faults=Faults(delay=(0, delay)))
        assert output == {"": [True, True]} and counted["rounds"] % 2 == 0


def test_a_record_can_be_lost_on_either_edge_and_nothing_repairs_it():
    output, counted = through_relays(nx.complete_graph(12), listen, {}, faults=Faults(loss=0.3))
    assert sum(output["heard"]) == 12 * 11 - counted["faults"]["lost"]
    assert sum(output["heard"]) < counted["messages"] - 12 * 11 < 12 * 11


def test_a_stall_names_the_waiting_members():
    def wait(nodes):
        yield nodes.sleep(waiting=nodes.ids == 2)

    with pytest.raises(RunError, match=r"the waiting nodes include 2$"):
        through_relays(nx.path_graph(4), wait, {})


def test_what_cannot_be_relayed_is_refused():
    def last_tag(nodes):
        nodes.broadcast(1, tag=127)
        yield

    def yields_a_number(nodes):
        yield 5

    @array_program
    def unordered(nodes):
        yield from relayed(nodes, listen, np.array([0]), np.array([0, 0]), np.array([3, 2]))

    with pytest.raises(RunError, match="tags end at 126"):
        through_relays(nx.path_graph(2), last_tag, {})
    with pytest.raises(RunError, match="yields nothing, or"):
        through_relays(nx.path_graph(2), yields_a_number, {})
    with pytest.raises(RunError, match="in order of member and then of far id"):
        run(Network.from_networkx(nx.star_graph([1, 0, 2, 3])), unordered, {})


@pytest.mark.parametrize("shards", [1, 3])
def test_a_relay_counts_what_it_forwards_under_the_senders_phase(shards):
    """Two phases send in one round, and the members have moved on to a third when the relays forward."""

    def in_two_phases(nodes):
        for phase, senders in ("few", nodes.ids == 0), ("many", nodes.ids > 0):
            nodes.phase(phase)
            nodes.broadcast(True, senders)
        nodes.phase("waiting")
        return (yield).count()

    _, counted = through_relays(nx.complete_graph(4), in_two_phases, {}, shards=shards)
    traffic = {each["name"]: (each["messages"], each["bits"]) for each in counted["phases"] if each["bits"]}
    assert traffic == {"few": (2 * 3, 2 * 3 * 32), "many": (2 * 9, 2 * 9 * 32)}
