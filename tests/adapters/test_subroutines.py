"""Sub-routines and barriers."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distsim
import distsim_protocols
from distsim import RunError, simulate
from distsim.scenario.registry import installed
from distsim_protocols import arb_color, linial, luby_mis
from support import array_flood_max, flood_max, point

REGULAR = nx.random_regular_graph(4, 60, seed=1)
PATH = nx.path_graph(4)
LATE = {"delay": [0, 3], "reorder": True, "duplicate": 0.2}


def is_mis(graph, members):
    return nx.is_dominating_set(graph, members) and not graph.subgraph(members).number_of_edges()


def members(outputs, pick=lambda output: output):
    return {node for node, output in outputs.items() if pick(output)}


def mis_then_tell(node):
    mine = yield from node.call(luby_mis)
    node.broadcast(mine)
    return mine, sum((yield).values())


def five_sets(node):
    sets = []
    for _ in range(5):
        sets.append((yield from node.call(luby_mis)))
    return sets


def test_the_next_message_is_not_taken_for_the_subroutines():
    run = simulate(REGULAR, mis_then_tell)
    inside = members(run.outputs, lambda output: output[0])
    assert is_mis(REGULAR, inside) and run.barriers == 1 and run.assumptions[0].startswith("barriers:")
    assert all(run.outputs[node][1] == len(inside & set(REGULAR[node])) for node in REGULAR)
    assert [(phase["name"], phase["rounds"]) for phase in run.phases] == [
        ("luby_mis", run.rounds - 1),
        ("main", 1),
    ]


def test_each_call_has_fresh_coins():
    outputs = simulate(REGULAR, five_sets).outputs
    sets = {frozenset(members(outputs, lambda output, at=at: output[at])) for at in range(5)}
    assert len(sets) == 5 and all(is_mis(REGULAR, each) for each in sets)


@pytest.mark.parametrize("program", [flood_max, array_flood_max])
@pytest.mark.parametrize("rounds", [None, 2])
def test_a_call_adds_no_round_and_no_bit(program, rounds):
    called = simulate(REGULAR, lambda node: node.call(program, {"rounds": 2}, rounds=rounds))
    alone = simulate(REGULAR, program, {"rounds": 2})
    assert (called.outputs, called.rounds, called.bits) == (alone.outputs, 2, alone.bits)
    assert called.barriers == len(called.assumptions) == (rounds is None)


def test_a_subroutine_has_its_own_rounds_output_phases_and_constants():
    def inner(node, n, max_degree):
        node.phase("nap")
        node.output = "inner"
        start = node.round
        yield node.sleep(until=2 + node.id)
        return start, node.round, n, max_degree

    def outer(node):
        yield
        found = yield from node.call(inner, rounds=9)
        return found, node.round, node.output

    run = simulate(PATH, outer)
    assert run.outputs[3] == ((0, 5, 4, 2), 10, None) and run.constants == {"n": 4, "max_degree": 2}
    assert {phase["name"]: phase["rounds"] for phase in run.phases} == {"main": 1, "inner/nap": 9}


@pytest.mark.parametrize("sends_last", [False, True])
def test_a_subroutine_that_needs_more_rounds_is_an_error(sends_last):
    def inner(node):
        yield
        if sends_last:
            node.broadcast(1)
        else:
            yield

    with pytest.raises(RunError, match="inner needs more than the 1 rounds"):
        simulate(PATH, lambda node: node.call(inner, rounds=1))


def on_even_nodes(node):
    node.broadcast("noise")
    yield
    if node.id % 2:
        node.broadcast("noise")
        yield from node.barrier()
        return None, node.round
    mine = yield from node.call(luby_mis, among=[each for each in node.neighbors if each % 2 == 0])
    return mine, node.round


def test_a_call_among_some_sees_nobody_else():
    graph = nx.convert_node_labels_to_integers(REGULAR)
    run = simulate(graph, on_even_nodes)
    assert is_mis(graph.subgraph(range(0, 60, 2)), members(run.outputs, lambda output: output[0]))
    assert {round for _, round in run.outputs.values()} == {run.rounds} and run.barriers == 1


def one_sided(node):
    yield from node.call(luby_mis, among=[each for each in node.neighbors if (node.id, each) != (2, 1)])


def out_of_step(node):
    if node.id == 3:
        yield
    yield from node.call(luby_mis)


def sends_first(node):
    node.broadcast(1)
    yield from node.call(luby_mis)


def forgets(node):
    node.barrier()
    yield


def spins(node):
    while True:
        yield from node.barrier()


@pytest.mark.parametrize("options", [{}, {"shards": 3}, {"synchronizer": True}])
@pytest.mark.parametrize(
    ("program", "cause"),
    [
        (one_sided, r"node 'b' \(id 1\) includes 'c' \(id 2\), but node 'c'.*\n  at .*among="),
        (out_of_step, r"'c' .* begins a call of luby_mis, but its neighbour 'd' .*node\.barrier\(\)"),
        (sends_first, "luby_mis would take for one of its own"),
        (forgets, r"write `yield from node\.barrier"),
        (lambda node: node.call(luby_mis, among=[node.id]), "is none of them"),
        (lambda node: node.call(flood_max), "cannot call flood_max with .*'rounds'"),
        (lambda node: node.call("luby-mis"), "Import a built-in one"),
    ],
)
def test_mistakes_are_named(program, cause, options):
    with pytest.raises(RunError, match=cause):
        simulate(nx.path_graph("abcd"), program, **options)


def test_barriers_without_end_and_barriers_that_nobody_else_reaches():
    with pytest.raises(RunError, match="10,000 barriers, and no round"):
        simulate(nx.path_graph(1), spins)
    with pytest.raises(RunError, match=r"waits for ever.*include 2$"):
        simulate(PATH, sleeper_or_waiter)


def sleeper_or_waiter(node):
    if node.id == 2:
        yield node.sleep()
    yield from node.barrier()


def nested(node):
    def middle(node):
        first = yield from node.call(flood_max, {"rounds": 1})
        yield from node.barrier()
        return first, (yield from node.call(flood_max, {"rounds": 2}, rounds=3))

    if node.id == 3:
        yield from node.barrier()
        return node.round
    return (yield from node.call(middle, among=[each for each in node.neighbors if each != 3])), node.round


def test_the_deepest_barrier_is_released_first():
    run = simulate(PATH, nested)
    assert run.outputs == {0: ((1, 2), 4), 1: ((2, 2), 4), 2: ((2, 2), 4), 3: 4} and run.barriers == 3
    assert [phase["name"] for phase in run.phases] == ["middle/flood_max"]


def test_a_barrier_inside_a_call_of_fixed_length_opens_and_one_outside_waits():
    def inner(node):
        if node.id:
            yield from node.barrier()
        return node.round

    def outer(node):
        found = (yield from node.call(inner, among=[], rounds=5)) if node.id < 3 else None
        yield from node.barrier()
        return found, node.round

    assert simulate(PATH, outer).outputs == {0: (0, 5), 1: (0, 5), 2: (0, 5), 3: (None, 5)}


def test_a_barrier_waits_for_late_messages_and_hands_them_over():
    def program(node):
        node.broadcast(node.id)
        if node.id < 3:
            return (yield from node.barrier()), node.round

    for shards in (1, 4):
        outputs = simulate(PATH, program, faults={"delay": 4}, shards=shards).outputs
        assert outputs == {0: ({1: 1}, 5), 1: ({0: 0, 2: 2}, 5), 2: ({1: 1, 3: 3}, 5), 3: None}


def test_a_node_that_crashes_just_after_a_barrier_still_reaches_some():
    def program(node):
        yield
        yield from node.barrier()
        node.broadcast(node.id)
        return sorted((yield))

    crash = {"nodes": [1], "round": 2, "reaches": [0]}
    assert simulate(PATH, program, faults={"crash": crash}).outputs == {0: [1], 2: [3], 3: [2]}


@given(
    st.integers(0, 999),
    st.sampled_from([None, 2]),
    st.sampled_from([mis_then_tell, five_sets, on_even_nodes]),
)
@pytest.mark.filterwarnings("ignore:faults")
def test_crashes_leave_no_barrier_shut_and_no_sharding_shows(seed, recover, program):
    graph, crash = nx.gnp_random_graph(9, 0.4, seed), {"count": 2, "round": [1, 6], "partial": True}
    faults = {"crash": crash} if program is not on_even_nodes else {"crash": {**crash, "recover": recover}}
    runs = [simulate(graph, program, seed=seed, faults=faults, shards=shards) for shards in (1, 3)]
    assert runs[0] == runs[1] and len(runs[0].outputs) >= 7


@pytest.mark.parametrize("program", [mis_then_tell, five_sets])
def test_the_synchronizer_hides_delays_from_calls_and_barriers(program):
    expected = simulate(REGULAR, program)
    run = simulate(REGULAR, program, synchronizer=True, faults=LATE, bandwidth=64, overflow="queue")
    assert (run.outputs, run.barriers) == (expected.outputs, expected.barriers)


def test_calls_work_by_ports_and_along_arcs():
    def count(node):
        node.broadcast(0)
        return len((yield))

    assert simulate(PATH, lambda node: node.call(count), anonymous=True).outputs == {0: 1, 1: 2, 2: 2, 3: 1}
    arcs = nx.DiGraph([(0, 1), (2, 1), (1, 3)])
    assert simulate(arcs, lambda node: node.call(count), directed=True).outputs == {0: 0, 1: 2, 2: 0, 3: 1}


@pytest.mark.parametrize(("program", "params"), [(linial, {"halve": True}), (arb_color, {"d": 3})])
def test_an_array_program_on_shards_of_one_node_sends_the_same(program, params):
    called = simulate(REGULAR, lambda node: node.call(program, params))
    alone = simulate(REGULAR, program, params)
    assert (called.outputs, called.rounds, called.messages, called.bits) == (
        alone.outputs,
        alone.rounds,
        alone.messages,
        alone.bits,
    )
    assert all(called.outputs[one] != called.outputs[other] for one, other in REGULAR.edges)


def test_an_array_subroutine_has_inputs_rows_and_weights():
    @distsim.array_program
    def weighted(nodes):
        nodes.broadcast(np.stack([nodes.input["x"], nodes.ids], axis=1))
        return {"sum": (yield).sum(nodes.weights(nodes.port_input["weight"]))[:, 0], "id": nodes.ids}

    graph = nx.Graph([(0, 1, {"weight": 2}), (1, 2, {"weight": 3})])
    graph.add_node(3)
    nx.set_node_attributes(graph, dict(enumerate([1, 10, 100, 7])), "x")
    assert simulate(graph, lambda node: node.call(weighted)).outputs == simulate(graph, weighted).outputs


def test_rng_is_seeded_by_the_nodes_own_coins():
    def program(node):
        return node.rng().random(), node.rng().random(), node.rng("other").random()

    outputs = simulate(PATH, program).outputs
    assert outputs == simulate(PATH, program, shards=3).outputs != simulate(PATH, program, seed=1).outputs
    assert len({each for coins in outputs.values() for each in coins}) == 12


def test_every_built_in_program_can_be_imported():
    single = {name for name, entry in installed().items() if not isinstance(entry.load(), type)}
    assert {name.replace("-", "_") for name in single} <= set(distsim_protocols.__all__)
    assert all(callable(getattr(distsim_protocols, name)) for name in distsim_protocols.__all__)


def test_the_trace_shows_who_waits(tmp_path):
    scenario = {"protocol": mis_then_tell, "input": {"generator": "cycle", "n": 9}, "trace": True}
    distsim.run_scenario(scenario, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert '"waiting"' in page and "The replay ends at" not in page
    assert point(scenario)["summary"]["barriers"]["mean"] == 1
