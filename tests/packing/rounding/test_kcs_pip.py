import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packing_programs import by_definition, fits, packing_of, packings, subsets
from scipy.sparse import block_diag, csc_array

from distsim import Network, array_program
from distsim_protocols.coloring.arb_color import color_graph
from distsim_protocols.packing.problem import checks
from distsim_protocols.packing.problem.generators import integrality_gap
from distsim_protocols.packing.problem.instance import Packing
from distsim_protocols.packing.rounding import kcs_pip, reference, scheme, steps
from distsim_protocols.packing.rounding.protocols import Bkns, KcsPip
from support import new_trial, point, prepare

COLORINGS = ["arb-color", "arb-random", "near-negative"]


@array_program
def before_the_colouring(nodes, ell, d, overload):
    r0 = steps.sample(nodes, 1)
    r1 = yield from steps.discard_medium_and_tiny(nodes, r0, ell, overload)
    r2 = yield from steps.drop_crowded(nodes, r1, d)
    ports, rivals = yield from steps.find_conflicts(nodes, r2)
    return {
        "r0": r0,
        "r1": r1,
        "r2": r2,
        "edges": np.column_stack([nodes.owners[ports], rivals, nodes.neighbors[ports]]),
    }


@settings(max_examples=200)
@given(
    packings(), st.sampled_from([3, 10, 100]), st.integers(0, 4), st.booleans(), st.sampled_from([0.3, 1.0])
)
def test_the_sets_equal_the_references_and_the_papers(packing, ell, d, overload, rate):
    trial, x = new_trial(), rate * ~packing.oversize
    constants, inputs = {"ell": ell, "d": d, "overload": overload}, {"x": packing.at_items(x)}
    (found,) = trial.observe(packing.network, before_the_colouring, constants, inputs=inputs)
    sets = reference.discard(*reference.sample(packing, x, trial.coins.uniform), ell, d, overload)
    r0 = sets.r0.tolist()
    r1, r2, arcs = by_definition(packing, r0, ell, d, overload)
    assert (
        [found[name].tolist() for name in ("r0", "r1", "r2")]
        == [r0, sets.r1.tolist(), sets.r2.tolist()]
        == [r0, r1, r2]
    )
    edges = arcs | {(head, tail) for tail, head in arcs}
    assert [(item, rival) for item, rival, _ in found["edges"].tolist()] == sorted(edges)
    sizes = packing.sizes.toarray()
    is_big = 2 * sizes > packing.capacities[:, None]
    for *pair, row in found["edges"].tolist():
        assert row - packing.n == (sizes[:, pair].all(axis=1) & is_big[:, pair].any(axis=1)).argmax()
    assert {arc for arc in zip(*sets.arcs, strict=True) if set(arc) <= set(r2)} == arcs
    colors = reference.colors(sets, trial.coins.uniform, 1)
    assert len(colors) == len(r2) and set(colors) <= set(range(2 * d + 1))
    assert all(fits(packing, sets.r2[colors == color]) for color in set(colors))


@settings(max_examples=120)
@given(
    packings(),
    st.sampled_from(COLORINGS),
    st.sampled_from([None, 3, 30]),
    st.sampled_from(["paper", "overload"]),
)
def test_every_trial_is_feasible_and_properly_coloured(packing, coloring, alpha, discard):
    protocol = prepare(KcsPip, packing, coloring=coloring, alpha=alpha, discard=discard)
    outcome = protocol.run(new_trial())
    metrics = outcome.metrics
    assert outcome.problem is None and metrics["matches_reference"]
    assert fits(packing, outcome.output()["selected"])
    assert metrics["colors_used"] <= metrics["palette"] == 2 * protocol.d + 2 + protocol.coloring.choices
    survivors = outcome.evidence["candidates"]
    colors = protocol.round(new_trial())["color"].gather()[survivors]
    assert metrics["colors_used"] == len(set(colors))
    assert metrics["expected_value"] == pytest.approx(packing.weights[survivors].sum() / metrics["palette"])


@given(packings(), st.sampled_from([1, 10]))
def test_bkns_is_feasible_and_equals_its_reference(packing, alpha):
    outcome = prepare(Bkns, packing, alpha=alpha).run(new_trial())
    assert outcome.problem is None and outcome.metrics["matches_reference"]
    assert (
        fits(packing, outcome.output()["selected"]) and outcome.metrics["value"] == outcome.reference["value"]
    )


def test_the_constants_match_the_published_table():
    for k, d in zip([1, 2, 4, 8, 16, 32, 64, 256], [1, 1, 2, 3, 4, 6, 8, 13], strict=True):
        protocol = prepare(KcsPip, packing_of(np.ones((k, 1))))
        assert (protocol.d, protocol.palette) == (d, 2 * d + 3)
        assert protocol.constants["ell"] == pytest.approx(max(3, 48 * math.log(k)))


def test_selection_frequencies_match_the_exact_probabilities():
    """500 copies in each of 20 trials; each item within 4 standard deviations of its enumerated probability.

    arb-random favours no colour, so the copies are independent although they share the colour drawn.
    """
    packing = packing_of(
        [[0.6, 0.3, 0.3, 0.3, 0, 0.001], [0, 0.6, 0, 0, 0.7, 0.001], [0.1, 0, 0.6, 0, 0.6, 0]]
    )
    x, copies = 0.9 * np.array([0.6, 0.5, 0.5, 0.7, 0.4, 1]), 500
    sizes = csc_array(block_diag([packing.sizes] * copies))
    many = Packing(np.ones(6 * copies), sizes, np.ones(3 * copies), planted=np.tile(x, copies))
    protocol = prepare(KcsPip, many, fractional="planted", coloring="arb-random", alpha=1.4)
    p, exact, trials = 1.4 * x / 2, np.zeros(6), 20 * copies
    assert protocol.d == 2
    for r0 in subsets(6):
        chance = math.prod(p[j] if j in r0 else 1 - p[j] for j in range(6))
        exact[by_definition(packing, r0, protocol.constants["ell"], 2)[1]] += chance / 7
    chosen = [protocol.run(new_trial(index)).output()["selected"] for index in range(20)]
    hits = np.bincount(np.concatenate(chosen) % 6)
    assert (abs(hits / trials - exact) < 4 * np.sqrt(exact * (1 - exact) / trials)).all()
    assert (exact < 0.97 * p / 7).any()  # so discarding is really under test


def test_the_checkers_reject_wrong_outputs(monkeypatch):
    packing = packing_of([[6e9, 4e9 + 1, 1]], capacities=[1e10])
    assert checks.feasibility_problem(packing, np.array([0, 1])) == (
        "expected a load of at most 10000000000 in 'r0', got 10000000001"
    )
    assert checks.feasibility_problem(packing, np.array([2, 2])) == "an item is chosen twice"
    assert "'x2' still fits" in checks.maximality_problem(packing, np.array([0]))
    assert checks.maximality_problem(packing, np.array([0, 2])) is None

    def one_colour(nodes, shown, **constants):
        result = yield from color_graph(nodes, **constants)
        return {**result, "color": np.full(len(nodes), shown)}

    monkeypatch.setattr(kcs_pip, "color_graph", one_colour)
    assert (
        "expected a load of at most 1"
        in prepare(KcsPip, integrality_gap(None, 2), alpha=2).run(new_trial()).problem
    )


def test_a_completion_that_leaves_room_is_rejected(monkeypatch):
    monkeypatch.setattr(scheme, "complete", array_program(lambda nodes: np.zeros(len(nodes), dtype=bool)))
    assert "still fits" in prepare(KcsPip, integrality_gap(None, 2), complete=True).run(new_trial()).problem


def test_a_reference_that_disagrees_is_reported(monkeypatch):
    protocol, discard = prepare(KcsPip, integrality_gap(None, 2), alpha=4), reference.discard
    assert protocol.run(new_trial()).metrics["matches_reference"]
    monkeypatch.setattr(
        reference, "discard", lambda r0, sampled, ell, d, *rules: discard(r0, sampled, ell, 0, *rules)
    )
    assert not protocol.run(new_trial()).metrics["matches_reference"]


def test_a_stray_record_makes_no_item_its_own_rival_and_no_outsider_anybodys():
    @array_program
    def with_a_stray(nodes):
        step = steps.find_conflicts(nodes, np.array([0]))
        next(step)
        step.send((yield))
        nodes.broadcast(False, ~nodes.input["is_item"])  # a late discard, which passes for the id 0
        inbox = yield
        with pytest.raises(StopIteration) as end:
            step.send(inbox)
        return len(inbox.ports), end.value.value[1].tolist()

    assert new_trial().observe(packing_of([[0.75, 0.1]]).network, with_a_stray) == [(2, [])]


def test_rounds_are_counted_by_phase_and_conflict_rounds_twice():
    (trial,) = point({"protocol": "kcs-pip", "input": {"generator": "random-packing", "n": 600, "k": 4}})[
        "trials"
    ]
    rounds = {phase["name"]: phase["rounds"] for phase in trial["phases"]}
    assert list(rounds.items())[:3] == [("sample", 1), ("discard", 1), ("conflicts", 4)]
    assert (
        all(count % 2 == 0 for count in list(rounds.values())[3:]) and sum(rounds.values()) == trial["rounds"]
    )
    assert trial["phases"][0]["messages"] == 4 * trial["metrics"]["r0"]
    assert {"k", "d", "n", "shared_color"} <= set(trial["constants"]) and "share the coin" in trial[
        "assumptions"
    ][0]


def test_layers_grow_with_n():
    scenario = {"protocol": "kcs-pip", "input": {"generator": "layered-packing", "k": 16}}
    layers = [point(scenario, input__n=n)["trials"][0]["metrics"]["layers"] for n in (100, 1000, 12_000)]
    assert layers[0] < layers[1] < layers[2]


def test_small_sizes_empty_the_papers_rule_but_not_overload():
    rows_of_100 = {"generator": "random-packing", "n": 2500, "k": 16, "m": 400, "sizes": 0.02}
    scenario = {"protocol": "kcs-pip", "input": rows_of_100, "trials": 10}
    paper, overload = (point(scenario, params__discard=rule)["summary"] for rule in ("paper", "overload"))
    assert paper["metrics"]["value"]["max"] == 0 and paper["quality"]["mean"] is None
    assert "params.discard: overload" in paper["notes"][0]
    assert overload["quality"]["high"] <= 2.3 * 32 and not overload["notes"]


def test_near_negative_lowers_the_variance():
    """At k = 64 its spread, relative to its mean, is under 0.75 of arb-color's; 60 trials."""
    scenario = {"protocol": "kcs-pip", "trials": 60, "params": {"fractional": "planted", "epsilon": 0.1}}
    scenario["input"] = {"generator": "random-packing", "n": 3000, "k": 64, "m": 60_000, "sizes": "unit"}
    values = [
        point(scenario, params__coloring=name)["summary"]["metrics"]["value"]
        for name in ("arb-color", "near-negative")
    ]
    assert values[1]["std"] < values[0]["std"]
    assert values[1]["std"] / values[1]["mean"] < 0.75 * values[0]["std"] / values[0]["mean"]


def test_near_negative_pairs_respect_the_papers_bound():
    """Pr[u, v chosen] ≤ 2·d^ε·x_u·x_v / (2k)², where arb-color breaks it; 400 trials, 4 standard errors.

    Given that both are sampled, the pair is chosen when they share a colour and that colour is drawn.
    """
    k, epsilon, trials = 1024, 0.2, 400
    alpha, d = k**0.4, 22
    allowed = 2 * (alpha + math.sqrt(alpha * math.log(alpha))) ** epsilon / (2 * alpha) ** 2
    network = Network.from_networkx(nx.disjoint_union(nx.star_graph(3), nx.empty_graph(2)))

    def worst_pair(choices):
        constants = {"coloring": "near-negative", "n": 6, "d": d, "choices": choices}
        colors = np.array(
            [new_trial(index).run(network, color_graph, constants)["color"] for index in range(trials)]
        )
        same = max((colors[:, u] == colors[:, v]).mean() for u, v in itertools.combinations(range(6), 2))
        return (same + 4 * math.sqrt(same * (1 - same) / trials)) / (2 * d + 2 + choices)

    assert worst_pair(math.ceil(d ** (1 - epsilon))) <= allowed < worst_pair(1)


def test_a_missed_conflict_is_caught_whichever_colour_is_drawn():
    scenario = {
        "protocol": "kcs-pip",
        "input": {"generator": "integrality-gap", "k": 4},
        "params": {"alpha": 4},
    }
    trials = point(scenario, trials=5, faults={"loss": 1})["trials"]
    assert all("expected a load of at most 1" in trial["reason"] for trial in trials)


def test_a_size_of_exactly_one_over_ell_is_medium():
    """Three medium items discard each other. A little smaller, they are tiny, and fit."""
    for size, left in [(0.125, 0), (np.nextafter(0.125, 0), 3)]:
        metrics = prepare(KcsPip, packing_of([[size] * 3]), ell=8).run(new_trial()).metrics
        assert (metrics["r0"], metrics["r1"], metrics["matches_reference"]) == (3, left, True)


def test_a_size_of_exactly_a_half_is_not_big():
    for size, left in [(0.5, 2), (np.nextafter(0.5, 1), 0)]:
        protocol = prepare(
            KcsPip,
            replace(packing_of([[size] * 2]), planted=np.full(2, 0.5)),
            fractional="planted",
            alpha=2,
            d=0,
        )
        metrics = protocol.run(new_trial()).metrics
        assert (metrics["r1"], metrics["r2"], metrics["matches_reference"]) == (2, left, True)


@pytest.mark.parametrize("coloring", COLORINGS)
def test_that_the_relays_never_learn_of_the_end_is_an_assumption(coloring):
    scenario = {"protocol": "kcs-pip", "input": {"generator": "integrality-gap", "k": 4}}
    (trial,) = point(scenario, params__coloring=coloring)["trials"]
    assert "until the simulator sees that all is quiet" in trial["assumptions"][1]
