"""The adaptive schedule against the textbook's timetable."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import Network
from distsim.engine.trial import counts
from distsim.graphs.generators.whole import staircase
from distsim_protocols.coloring.arb_color import color_graph, phases_for
from distsim_protocols.coloring.forests import FOREST_PHASES, forest_decomposition
from distsim_protocols.coloring.linial import linial
from support import new_trial

seeds = st.integers(0, 999)
networks = (
    st.builds(nx.gnp_random_graph, st.integers(0, 40), st.floats(0, 0.6), seed=seeds)
    | st.builds(nx.barabasi_albert_graph, st.integers(5, 400), st.integers(1, 3), seed=seeds)
    | st.builds(nx.random_regular_graph, st.sampled_from([2, 4, 6]), st.integers(7, 600), seed=seeds)
).map(Network.from_networkx) | st.builds(staircase, seeds.map(np.random.default_rng), st.integers(5, 500))


def run(network, name, schedule, shards=1):
    n, degree = len(network), int(network.degrees.max(initial=0))
    d = max(nx.core_number(network.to_networkx()).values(), default=0) // 2
    program, constants, phases = {
        "linial": (linial, {"max_degree": degree, "halve": True}, ("linial", "kuhn-wattenhofer")),
        "forests": (forest_decomposition, {"d": d}, FOREST_PHASES),
    }.get(
        name,
        (color_graph, {"d": d, "coloring": name, "choices": 1 + (name == "near-negative")}, phases_for(name)),
    )
    trial = new_trial(shards=shards)
    output = trial.run(network, program, {"n": n, "schedule": schedule, **constants}, phases=phases)
    output = output if isinstance(output, dict) else {"color": output}
    return {key: values.tolist() for key, values in output.items()}, counts(trial)


@settings(max_examples=80)
@given(networks, st.sampled_from(["linial", "forests", "arb-color", "near-negative", "arb-random"]))
def test_adaptive_gives_the_same_output_in_no_more_rounds_for_any_sharding(network, name):
    (output, adaptive), (expected, fixed) = (run(network, name, each) for each in ("adaptive", "fixed"))
    assert output == expected
    assert adaptive["rounds"] <= fixed["rounds"] and adaptive["messages"] <= fixed["messages"]
    assert run(network, name, "adaptive", shards=3) == (output, adaptive)


@pytest.mark.parametrize("name", ["linial", "forests", "arb-color", "near-negative", "arb-random"])
def test_nodes_without_neighbours_decide_at_once(name):
    assert run(Network.from_networkx(nx.empty_graph(500)), name, "adaptive")[1]["rounds"] == 0


def test_nodes_without_mates_skip_the_helper_colouring():
    """Two rounds form a star's layers, and the centre's colour takes a third."""
    assert run(Network.from_networkx(nx.star_graph(500)), "arb-color", "adaptive")[1]["rounds"] == 3


def test_the_fixed_schedule_gives_each_upper_colour_one_round():
    """Linial leaves a cycle 25 colours, and halving takes them to 13, 7, 4 and 3, in 3, 3, 3 and 1 rounds."""
    _, counted = run(Network.from_networkx(nx.cycle_graph(1000)), "linial", "fixed")
    assert {each["name"]: each["rounds"] for each in counted["phases"]}["kuhn-wattenhofer"] == 10
