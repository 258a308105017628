"""Event-driven programs, and the synchroniser."""

import networkx as nx
import pytest
from cases import ASYNCHRONY
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import InputError, RunError, event_driven, simulate
from support import array_flood_max, flood_max

pytestmark = pytest.mark.filterwarnings("ignore:.*never took effect")


@event_driven
def diary(node):
    node.output = []
    if node.id == 0:
        node.timer(4, "late")
        node.timer(1, "soon")
        node.timer(9, "never")
        node.cancel("never")
        node.send(1, "a")
        node.broadcast("b", to_self=True)
    while True:
        sender, payload = yield
        node.output.append((node.round, sender, payload))
        if payload == "a":
            node.send(0, [1, 2])


def test_events_come_one_at_a_time_and_the_run_ends_after_the_last():
    run = simulate(nx.path_graph(2), diary)
    assert run.outputs == {
        0: [(0, 0, "b"), (1, None, "soon"), (2, 1, [1, 2]), (4, None, "late")],
        1: [(1, 0, "a"), (1, 0, "b")],
    }
    assert (run.rounds, run.messages, run.sends) == (4, 2, 3)


@event_driven
def distances(node):
    if node.id == 0:
        node.send(0, 0)
    while True:
        _, offer = yield
        if node.output is None or offer < node.output:
            node.output = offer
            node.broadcast(offer + 1)


def test_an_asynchronous_search_finds_the_distances():
    graph = nx.karate_club_graph()
    assert simulate(graph, distances, faults=ASYNCHRONY).outputs == nx.shortest_path_length(graph, 0)


def test_mistakes_of_an_event_driven_program_name_its_line():
    @event_driven
    def sleeper(node):
        yield node.sleep()

    with pytest.raises(RunError, match=r"bare `yield`.*\n.*yield node.sleep"):
        simulate(nx.path_graph(2), sleeper)
    with pytest.raises(TypeError, match="sender, payload = yield"):
        event_driven(lambda node: None)


def test_lubys_mis_gives_its_synchronous_outputs_and_the_cost_is_counted():
    graph = nx.random_regular_graph(4, 60, seed=1)
    plain, broken = simulate(graph, "luby-mis"), simulate(graph, "luby-mis", faults={"delay": [0, 1]})
    run = simulate(graph, "luby-mis", faults=ASYNCHRONY, synchronizer=True)
    assert run.outputs == plain.outputs != broken.outputs
    messages = {phase["name"]: phase["messages"] for phase in run.phases}
    assert (
        messages["main"] == plain.messages and 0 < messages["synchronizer"] == run.messages - plain.messages
    )
    assert plain.rounds < run.rounds <= 4 * (plain.rounds + 1) and run.messages <= 240 * (plain.rounds + 1)


def erratic(node):
    """Sleeps, sends twice, changes what it has sent, and halts when it likes."""
    seen = []
    for _ in range(node.randint(0, 4)):
        for _ in range(node.randint(0, 2) * bool(node.neighbors)):
            node.send(node.choice(node.neighbors), seen[-1:] if node.random() < 0.5 else None)
        node.broadcast(note := [node.round]) if node.random() < 0.3 else (note := [])
        note.append("changed")
        inbox = yield node.sleep(node.round + 3) if node.random() < 0.5 else None
        seen.append(repr((node.round, inbox, list(node.messages())))[:60])
    node.broadcast("bye")
    return seen


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["anonymous", "directed", "clique", None]), st.booleans())
def test_any_program_keeps_its_outputs(seed, option, reorder):
    graph = nx.gnp_random_graph(6, 0.4, seed, directed=option == "directed")
    model = {"seed": seed, **({option: True} if option else {})}
    run = simulate(graph, erratic, faults={**ASYNCHRONY, "reorder": reorder}, synchronizer=True, **model)
    assert run.outputs == simulate(graph, erratic, **model).outputs


def test_until_counts_pulses():
    def forever(node):
        node.output = node.id
        while True:
            node.broadcast(node.output)
            node.output = max(node.output, *(yield).values())

    run = simulate(nx.path_graph(6), forever, until=2, faults=ASYNCHRONY, synchronizer=True)
    assert list(run.outputs.values()) == [2, 3, 4, 5, 5, 5]


@pytest.mark.parametrize(
    ("program", "options", "cause"),
    [
        (array_flood_max, {}, "needs a node program"),
        (diary, {}, "no rounds to keep in step"),
        (flood_max, {"until": "quiet"}, "never fall quiet"),
        (flood_max, {"links": 0.5}, "synchronizer and links"),
        (flood_max, {"faults": {"byzantine": {"count": 1}}}, "cannot keep step with liars"),
    ],
)
def test_what_the_synchronizer_cannot_do_is_refused(program, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(
            nx.path_graph(3), program, {} if program is diary else {"rounds": 1}, synchronizer=True, **options
        )
