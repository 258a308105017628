"""Programs on derived graphs give what they give on those graphs when NetworkX builds them."""

import math

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distsim import InputError, RunError, on_line_graph, on_power_graph, simulate
from distsim_protocols import linial, luby_mis, maximal_matching

graphs = st.builds(nx.gnp_random_graph, st.integers(1, 8), st.floats(0.1, 0.7), st.integers(0, 999))


def chatter(node):
    """Broadcasts, single sends, both at once, sleep and a call, with all that it heard as its output."""
    diary = [list(node.neighbors)]
    for _ in range(3):
        if node.random() < 0.5:
            node.broadcast([node.id, node.round])
        if node.neighbors and node.random() < 0.5:
            node.send(node.choice(node.neighbors), "just you")
        inbox = (
            yield node.sleep(until=node.round + 3, deaf=node.random() < 0.2) if node.random() < 0.4 else None
        )
        diary.append((node.round, list(inbox.items())))
    yield from node.barrier()
    return diary, (yield from node.call(luby_mis))


def edge_id(one, other):
    return math.comb(max(one, other), 2) + min(one, other)


@given(graphs, st.sampled_from([chatter, luby_mis, maximal_matching]), st.sampled_from([1, 3]))
def test_on_the_line_graph(graph, program, shards):
    lines = nx.relabel_nodes(nx.line_graph(graph), lambda edge: edge_id(*edge))
    expected = simulate(lines, program, ids="labels").outputs
    outputs = simulate(graph, on_line_graph(program), shards=shards).outputs
    assert outputs == {
        node: {other: expected[edge_id(node, other)] for other in graph[node]} for node in graph
    }


@given(
    graphs, st.sampled_from([chatter, luby_mis, maximal_matching]), st.integers(1, 3), st.sampled_from([1, 3])
)
def test_on_a_power(graph, program, r, shards):
    expected = simulate(nx.power(graph, r), program).outputs
    assert simulate(graph, on_power_graph(program, r), shards=shards).outputs == expected


def hello(node):
    node.broadcast(7)
    return len((yield))


def test_the_rounds_and_messages_are_those_of_the_real_edges():
    # On the path 0-1-2, nodes 0 and 1 run the two edges. Finding the neighbours takes a round, the program's
    # round takes two, and in one more each edge's output goes to its other end.
    run = simulate(nx.path_graph(3), on_line_graph(hello), measures=["congestion"])
    assert run.outputs == {0: {1: 1}, 1: {0: 1, 2: 1}, 2: {1: 1}}
    assert [(each["name"], each["rounds"], each["messages"]) for each in run.phases] == [
        ("finding the line graph", 1, 2),
        ("main", 3, 5),
    ]
    square = simulate(nx.path_graph(3), on_power_graph(hello, 2))
    assert (square.rounds, square.messages, square.barriers) == (3, 4 + 4 + 2, 1)


def test_the_limit_and_the_faults_strike_the_real_edges():
    with pytest.raises(RunError, match="exceeds the bandwidth"):
        simulate(nx.complete_graph(6), on_line_graph(hello), bandwidth=48)
    crash = {"crash": {"nodes": [1], "round": 3}}  # after it has spoken for itself, and before it relays
    assert simulate(nx.path_graph(3), on_power_graph(hello, 2), faults=crash).outputs == {0: 1, 2: 1}


def test_in_congest_by_queues_and_the_synchronizer():
    graph, program = nx.petersen_graph(), on_line_graph(luby_mis)
    run = simulate(graph, program, bandwidth="8 log n", overflow="queue", synchronizer=True)
    assert run.outputs == simulate(graph, program).outputs


def test_the_constants_are_bounds_and_the_real_ones_are_declared():
    def constants(node, n, max_degree, scale=1):
        return n, max_degree * scale, node.input.get("weight")

    graph = nx.Graph(
        [(0, 1, {"weight": 5}), (1, 2), (1, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 8), (8, 9), (9, 10)]
    )
    lines = simulate(graph, on_line_graph(constants), {"scale": 10})
    assert lines.outputs[1][0] == (55, 40, 5) and lines.constants == {"scale": 10, "n": 11, "max_degree": 3}
    assert simulate(graph, on_power_graph(constants, 2)).outputs[0] == (11, 9, None)


def test_an_array_program_colours_the_edges_of_a_subgraph():
    def program(node):
        among = [each for each in node.neighbors if (each + node.id) % 3]
        return (yield from node.call(on_line_graph(linial), {"halve": True}, among=among))

    outputs = simulate(nx.complete_graph(6), program).outputs
    assert all(len(set(colors.values())) == len(colors) >= 3 for colors in outputs.values())
    assert all(outputs[other][node] == color for node in outputs for other, color in outputs[node].items())


def test_what_cannot_be_derived_is_refused():
    with pytest.raises(InputError, match="from 1 up"):
        on_power_graph(luby_mis, 0)
    with pytest.raises(RunError, match="undirected network with ids"):
        simulate(nx.path_graph(3), on_line_graph(luby_mis), anonymous=True)
