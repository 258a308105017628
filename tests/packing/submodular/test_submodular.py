import functools
import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packing_programs import brute_force, by_definition, fits, packing_of, subsets
from scipy.sparse import block_diag, csc_array

from distsim import InputError
from distsim_protocols.packing.common.ordered_greedy import add_in_order
from distsim_protocols.packing.lp.relaxation import Fractional
from distsim_protocols.packing.lp.source import FractionalSource
from distsim_protocols.packing.problem.generators import random_packing
from distsim_protocols.packing.problem.instance import Packing
from distsim_protocols.packing.rounding import reference
from distsim_protocols.packing.rounding.kcs_pip import kcs_pip
from distsim_protocols.packing.rounding.protocols import KcsPip
from distsim_protocols.packing.rounding.recolor import round_by_recoloring
from distsim_protocols.packing.submodular import continuous_greedy
from distsim_protocols.packing.submodular.continuous_greedy import local_maximum, measured_greedy
from distsim_protocols.packing.submodular.objectives import Oracle
from distsim_protocols.packing.ufp_tree.instance import from_edges, random_tree_flow
from distsim_protocols.packing.ufp_tree.protocol import UfpTree
from support import new_setup, new_trial, point, prepare

THREE = {"matrix": [[1, 1, 0]], "w": [1, 1, 1], "b": [1]}
# The first item points to the next two, unless the last one has them discarded.
HELPED = packing_of([[0.1, 0.6, 0, 0], [0.1, 0, 0.6, 0], [0, 0.4, 0.4, 0.4]])


def small(scheme, objective, seed):
    rng = np.random.default_rng(seed)
    if scheme is KcsPip:
        return prepare(KcsPip, random_packing(rng, 8, 2, 4), seed, objective=objective, coloring="arb-random")
    return prepare(UfpTree, random_tree_flow(rng, 8, 5, 2), seed, objective=objective, samples=200)


@pytest.mark.parametrize("name", ["coverage", "cut"])
def test_closed_forms_match_enumeration(name):
    objective, x = small(KcsPip, name, 0).lp.objective, np.random.default_rng(0).random(8)

    def enumerated(y):
        return sum(
            objective.value(s) * math.prod(y[j] if j in s else 1 - y[j] for j in range(8)) for s in subsets(8)
        )

    assert objective.extension(x) == pytest.approx(enumerated(x))
    assert objective.gains(x)[3] == pytest.approx(
        enumerated(np.where(np.arange(8) == 3, 1, x)) - enumerated(x)
    )
    if name == "cut":
        graph = nx.from_scipy_sparse_array(objective.edges)
        assert objective.value([1, 4, 5]) == pytest.approx(nx.cut_size(graph, [1, 4, 5], weight="weight"))


@pytest.mark.parametrize("scheme", [KcsPip, UfpTree])
@pytest.mark.parametrize(("name", "share"), [("coverage", 1 - 1 / math.e), ("cut", 0.385)])
def test_against_brute_force(scheme, name, share):
    """The fractional value reaches its share of the optimum, and 80 roundings keep their balance of it
    to within 3 standard errors.
    """
    for seed in range(2):
        protocol = small(scheme, name, seed)
        optimum = brute_force(protocol.packing, protocol.lp.objective.value)
        assert protocol.lp.value >= share * optimum and protocol.lp.bound >= optimum
        outcomes = [protocol.run(new_trial(index)) for index in range(80)]
        assert all(
            outcome.problem is None and outcome.metrics["value"] <= optimum + 1e-9 for outcome in outcomes
        )
        values = np.array([outcome.metrics["expected_value"] for outcome in outcomes])
        balance = 0.113
        if scheme is KcsPip:
            hits = np.bincount(
                np.concatenate([outcome.evidence["candidates"] for outcome in outcomes]), minlength=8
            )
            balance = (hits / 80 / protocol.palette / np.maximum(protocol.lp.x, 1e-9))[
                protocol.lp.x > 0.1
            ].min()
        assert values.mean() + 3 * values.std() / math.sqrt(80) >= balance * protocol.lp.value > 0


def survivors_of_every_sample(packing, d, overload, program, monotone):
    """Each sample runs on a copy of the packing. Returns the samples and their R2, as rows of masks."""
    samples = np.array(list(itertools.product([False, True], repeat=packing.n))) & ~packing.oversize
    sizes = csc_array(block_diag([packing.sizes] * len(samples)))
    copies = Packing(np.ones(samples.size), sizes, np.tile(packing.capacities, len(samples)))
    constants = {"k": 1, "alpha": 1, "ell": 10, "d": d, "only_overload": overload, "monotone": monotone}
    if program is kcs_pip:
        constants |= {"shared_color": 0, "coloring": "arb-random", "n": copies.n, "choices": 1}
    else:
        constants |= {"palette": 2 * d + 1, "steps": 0}
    trial, x = new_trial(), 1.0 * samples.ravel()
    r2 = trial.run(copies.network, program, constants, inputs={"x": copies.at_items(x)})["r2"]
    sets = reference.discard(*reference.sample(copies, x, trial.coins.uniform), 10, d, overload, monotone)
    assert sets.r2.tolist() == np.flatnonzero(r2).tolist()
    return samples, r2[: copies.n].reshape(samples.shape)


def is_monotone(samples, survivors):
    """Over all pairs: an item that survives in a sample does so in each smaller one that holds it."""
    within = (samples[:, None] <= samples[None]).all(axis=2)
    helped = (samples[:, None] & ~survivors[:, None] & survivors[None]).any(axis=2)
    return not (within & helped).any()


@pytest.mark.parametrize("program", [kcs_pip, round_by_recoloring])
def test_the_papers_rounding_is_not_monotone_and_the_repaired_one_is(program):
    papers, repaired = (survivors_of_every_sample(HELPED, 1, False, program, each) for each in (False, True))
    assert papers[1][0b1110].tolist() == [False, True, True, False] and papers[1][0b1111][0]
    assert not is_monotone(*papers) and is_monotone(*repaired)


@settings(max_examples=60)
@given(
    st.integers(0, 9999), st.integers(0, 2), st.booleans(), st.sampled_from([kcs_pip, round_by_recoloring])
)
def test_the_repaired_rounding_is_monotone_over_all_pairs_of_samples(seed, d, overload, program):
    sizes = np.random.default_rng(seed).choice([0, 0, 0.05, 0.4, 0.4, 0.6], (3, 7))
    samples, survivors = survivors_of_every_sample(packing_of(sizes), d, overload, program, True)
    assert is_monotone(samples, survivors)
    r2 = by_definition(packing_of(sizes), range(7), 10, d, overload, monotone=True)[1]
    assert np.flatnonzero(survivors[-1]).tolist() == r2


@pytest.mark.parametrize("coloring", ["arb-color", "recolor"])
def test_the_repair_is_used_exactly_when_the_objective_is_submodular(coloring):
    """All four are sampled, and the last three discarded."""
    packing = replace(HELPED, planted=np.full(4, 0.5))
    for objective, left in {"linear": 1, "coverage": 0, "cut": 0}.items():
        params = {"objective": objective, "coloring": coloring, "alpha": 4, "d": 1}
        metrics = prepare(KcsPip, packing, fractional="planted", **params).run(new_trial()).metrics
        assert (metrics["r1"], metrics["r2"], metrics["matches_reference"]) == (1, left, True)


def source_for(packing):
    return FractionalSource(packing, True, new_setup(), "highs", None, 1, 0)


@pytest.mark.parametrize("seed", range(4))
def test_both_halves_of_the_proof_of_0_385_hold_against_brute_force(seed):
    """Buchbinder and Feldman's two lemmas; the second to within 2% of the optimum, for the 25 steps."""
    protocol, t = small(KcsPip, "cut", seed), 0.372
    cut, source = protocol.lp.objective, source_for(protocol.packing)
    best = max((items for items in subsets(8) if fits(protocol.packing, items)), key=cut.value)
    optimum, inside = cut.value(best), np.isin(np.arange(8), best)
    local = local_maximum(cut, source, 100)
    meet, join = (cut.extension(each(local.x, inside)) for each in (np.minimum, np.maximum))
    assert 2 * local.value + local.details["local_gap"] >= meet + join - 1e-9
    for avoided in inside, ~inside, np.random.default_rng(seed).random(8) < local.x:
        meet, join = (cut.value(np.flatnonzero(each)) for each in (avoided & inside, avoided | inside))
        fade = math.exp(-t)
        promised = math.exp(t - 1) * (
            (2 - t - fade) * optimum - (1 - fade) * meet - (2 - t - 2 * fade) * join
        )
        x = measured_greedy(cut, source, 25, avoided)
        assert cut.extension(x) >= promised - 0.02 * optimum
        assert x[avoided].max(initial=0) <= 1 - (1 - 1 / 25) ** 15 + 1e-9  # it may rise in the last 15 steps
    assert protocol.lp.value == max(protocol.lp.details[name] for name in ("local_value", "greedy_value"))
    assert protocol.lp.value >= 0.385 * optimum


def test_measured_greedy_alone_is_clearly_worse_on_a_bipartite_cut(tmp_path):
    """All 9 edges can be cut, but by symmetry it only takes every item half the time."""
    (tmp_path / "f.csv").write_text("\n".join(f"x{u} x{v}" for u in range(3) for v in range(3, 6)))
    packing = packing_of(np.eye(6))
    lp = prepare(KcsPip, packing, objective="cut", objective_file=str(tmp_path / "f.csv")).lp
    alone = measured_greedy(lp.objective, source_for(packing), 25, np.zeros(6, dtype=bool))
    assert lp.objective.extension(alone) == pytest.approx(4.5, abs=0.05) and lp.value == pytest.approx(9)


def test_the_walk_wins_where_the_local_maximum_is_poor(monkeypatch):
    poor = Fractional(np.zeros(8), 0.0, 1000.0, "local search", {"local_gap": 50.0})
    monkeypatch.setattr(continuous_greedy, "local_maximum", lambda *_: poor)
    scenario = {"protocol": "kcs-pip", "input": {"generator": "random-packing", "n": 8, "k": 2}}
    found = point(scenario, params__objective="cut")
    assert found["summary"]["details"]["lp"]["method"] == "measured continuous greedy"
    assert any("takes 6.5 off the guarantee" in notice for notice in found["notices"])


def test_the_gradient_is_right_also_where_an_item_is_certain():
    """The oracle's is sampled 4,000 times, and is within 5% of the largest slope."""
    cut, x = small(KcsPip, "cut", 0).lp.objective, np.array([1, 0, 0.5, 0.2, 0.9, 1, 0.4, 0.7])
    exact = [cut.extension(np.where(own, 1, x)) - cut.extension(np.where(own, 0, x)) for own in np.eye(8) > 0]
    oracle = Oracle(functools.cache(lambda items: cut.value(list(items))), range(8), 4000, 0, False)
    assert cut.slopes(x) == pytest.approx(exact)
    assert oracle.slopes(x) == pytest.approx(exact, abs=0.05 * np.abs(exact).max())


def routed(flow, sample, monotone):
    packing = flow.packing
    rank = flow.meeting_depths * packing.n + np.arange(packing.n)
    inputs = {
        "probability": packing.at_items(1.0 * sample),
        "rank": packing.at_items(rank),
        "room": packing.at_rows(packing.capacities),
    }
    return set(
        np.flatnonzero(
            new_trial().run(packing.network, add_in_order, {"monotone": monotone}, inputs=inputs)["added_in"]
        )
    )


@given(st.integers(0, 9999))
def test_ufp_tree_resolves_contention_monotonically(seed):
    rng = np.random.default_rng(seed)
    flow, smaller = random_tree_flow(rng, 14, 12, 2), rng.random(14) < 0.6
    assert routed(flow, np.ones(14), True) & set(np.flatnonzero(smaller)) <= routed(flow, smaller, True)


def test_plain_greedy_on_a_tree_is_not_monotone():
    flow = from_edges(print, [["r", "a", 1], ["r", "b", 1]], [["r", "a", 1], ["a", "b", 1], ["r", "b", 1]])
    assert routed(flow, np.array([0, 1, 1]), False) == {1} and routed(flow, np.ones(3), False) == {0, 2}


@pytest.mark.parametrize(
    ("objective", "rows", "best"),
    [
        ("coverage", "item;element;weight\nx0;a;2,5\nx1;a;2,5\nx1;b;1\nx2;b;1\nx2;c;4", 7.5),
        ("cut", "x0 x2 3\nx1 x2", 4),
    ],
)
def test_objectives_from_files(objective, rows, best, tmp_path):
    (tmp_path / "f.csv").write_text(rows)
    scenario = {
        "protocol": "kcs-pip",
        "input": THREE,
        "params": {"objective": objective, "objective_file": str(tmp_path / "f.csv")},
    }
    found = point(scenario, trials=60)
    assert (
        found["summary"]["details"]["best"]["value"] == best
        and "central" in found["setup"]["assumptions"][-1]
    )
    (tmp_path / "f.csv").write_text(rows.replace("x2", "x9"))
    with pytest.raises(InputError, match=r"f.csv, line \d: the input has no item 'x9'"):
        point(scenario)


def test_a_users_oracle(tmp_path):
    (tmp_path / "f.py").write_text(
        "def root(items): return len(items) ** 0.5\n"
        "def tent(items): return len(items) * (2.5 - len(items)) + 2\n"
        "def bad(items): return -1"
    )
    scenario = {"protocol": "kcs-pip", "input": THREE, "trials": 60}
    found = point(scenario, params={"objective": f"{tmp_path}/f.py:root", "monotone": True})
    assert found["summary"]["details"]["best"]["value"] == math.sqrt(2)
    pruned = point(scenario, params={"objective": f"{tmp_path}/f.py:tent"})
    assert max(len(trial["output"]["selected"]) for trial in pruned["trials"]) == 1
    for name, words in (("tent", "lowers the objective"), ("bad", "got -1")):
        with pytest.raises(InputError, match=words):
            point(scenario, params={"objective": f"{tmp_path}/f.py:{name}", "monotone": True})
