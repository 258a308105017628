import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packing_programs import fits, packing_of, packings

import distsim
from distsim.engine.trial import counts
from distsim_protocols.packing.improve.memory import better_of
from distsim_protocols.packing.improve.search import Timetable, local_search, shares_of
from distsim_protocols.packing.improve.style import Style
from distsim_protocols.packing.pack.searches import STYLES
from support import new_trial


def search(packing, steps, start=(), price=None, shards=1, **settings):
    """The chosen items after each step, and the trial's counts."""
    trial, network = new_trial(shards=shards), packing.network
    inputs = trial.observe(network, shares_of, keep=True)
    inputs["chosen"] = np.isin(np.arange(len(network)), start)
    inputs["price"] = packing.at_items(packing.weights if price is None else price)
    found = trial.run(network, local_search, {"steps": steps, "discount": 0.5, **settings}, inputs=inputs)
    marks = range(len(Timetable(steps, Style()).marks))
    states = [np.flatnonzero(found["history"] >> mark & 1).tolist() for mark in marks]
    assert states[-1] == np.flatnonzero(found["chosen"]).tolist()
    return states, counts(trial)


@settings(max_examples=40)
@given(packings(most_items=16), st.integers(1, 24), st.sampled_from([0, 1, 3]), st.sampled_from(STYLES))
def test_the_packing_is_feasible_after_every_step(packing, steps, dearness, style):
    states, counted = search(packing, steps, price=dearness * packing.weights, **style._asdict())
    assert len(states) == steps and all(fits(packing, state) for state in states)
    assert counted["rounds"] == Timetable(steps, style).rounds_after(steps) or not len(packing.network)


@pytest.mark.parametrize("seed", range(4))
def test_crowded_rows_stay_feasible_while_items_come_and_go(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.choice([0, 0.05, 0.1, 0.2, 0.3, 0.55], (3, 30)) * rng.uniform(0.8, 1, (3, 30))
    packing = packing_of(sizes, sizes.sum(axis=0) * rng.uniform(1, 1.2, 30))
    style = {"heirs": seed % 2}
    states, counted = search(packing, 40, **style)
    assert all(fits(packing, state) for state in states) and len(set(map(tuple, states))) > 10
    assert search(packing, 40, shards=3, **style) == (states, counted)


def test_a_roomy_row_swaps_many_items_in_one_step():
    packing = packing_of(np.full((1, 100), 0.02), np.repeat([1, 2], 50))
    assert search(packing, 1, start=range(50))[0] == [list(range(50, 100))]


def test_a_victim_that_several_rows_name_counts_once():
    packing = packing_of(np.ones((4, 2)), [2, 3])
    assert search(packing, 1, start=[0])[0] == [[1]]


def test_each_of_many_victims_counts_once():
    """One bid on 3,000 goods, of which each of 1,000 small bids holds three."""
    sizes = np.column_stack([np.tile(np.eye(1000), (3, 1)), np.ones(3000)])
    for weight, expected in (999.5, list(range(1000))), (1000.5, [1000]):
        packing = packing_of(sizes, [*[1] * 1000, weight])
        assert search(packing, 1, start=range(1000))[0] == [expected]


@pytest.mark.parametrize(("heirs", "expected"), [(0, [1]), (0.9, [0, 2])])
def test_two_items_enter_for_one_if_heirs_count(heirs, expected):
    path = packing_of([[1, 1, 0], [0, 1, 1]], [6, 10, 6])
    states, _ = search(path, 4, start=[1], heirs=heirs, hottest=1e-6, coolest=1e-6)
    assert states[-1] == expected


def test_an_heir_is_no_comfort_to_its_own_rival():
    triangle = packing_of([[1, 1, 1], [0, 1, 0]], [6, 10, 6])
    assert search(triangle, 4, start=[1], heirs=0.9, hottest=1e-6, coolest=1e-6)[0] == [[1]] * 4


def test_a_low_exponent_lets_several_light_items_keep_a_heavy_one_out():
    star = packing_of(np.column_stack([np.eye(4), np.ones(4)]), [1, 1, 1, 1, 5])
    cold = {"start": range(4), "hottest": 1e-6, "coolest": 1e-6}
    assert search(star, 2, **cold)[0] == [[4], [4]]
    assert search(star, 2, exponent=0.5, **cold)[0] == [[0, 1, 2, 3], [4]]  # the last step counts in full


def test_steps_in_which_nothing_changes_send_nothing():
    packing = packing_of(np.ones((200, 2)), [100, 1])
    few, many = (search(packing, steps, start=[0])[1]["messages"] for steps in (20, 60))
    assert few == many


@distsim.array_program
def compare(nodes):
    is_item = nodes.input["is_item"]
    kept = yield from better_of(nodes, *(nodes.input[name][is_item] for name in ("old", "new", "weight")))
    return np.pad(kept, (0, len(nodes) - len(kept)))


def compared(packing, old, new, shards=1):
    inputs = {"old": packing.at_items(old), "new": packing.at_items(new)}
    return new_trial(shards=shards).run(packing.network, compare, inputs=inputs)[: packing.n]


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(1, 3))
def test_each_region_takes_the_better_packing(seed, shards):
    rng = np.random.default_rng(seed)
    packing = packing_of(rng.random((7, 14)) < 0.17, rng.integers(1, 9, 14))
    old, new = rng.random((2, 14)) < 0.5
    graph = packing.network.to_networkx()
    graph = nx.convert_node_labels_to_integers(graph).subgraph([*np.flatnonzero(old != new), *range(14, 21)])
    expected = new.copy()
    for region in nx.connected_components(graph):
        items = [node for node in region if node < 14]
        if packing.weights[items] @ old[items] > packing.weights[items] @ new[items]:
            expected[items] = old[items]
    assert compared(packing, old, new, shards).tolist() == expected.tolist()


@pytest.mark.parametrize(("length", "goes_back"), [(8, True), (9, False), (40, False)])
def test_a_region_too_long_to_survey_is_never_split(length, goes_back):
    old = np.arange(length) % 2 == 0
    path = packing_of(np.eye(length - 1, length) + np.eye(length - 1, length, 1), 1 + old)
    assert compared(path, old, ~old).tolist() == (old if goes_back else ~old).tolist()
