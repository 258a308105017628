import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from packing_programs import brute_force, packings, subsets

from distsim import InputError
from distsim_protocols.packing.common.ordered_greedy import add_in_order
from distsim_protocols.packing.problem.generators import random_packing
from distsim_protocols.packing.rounding.bkns import sample_and_alter
from distsim_protocols.packing.rounding.protocols import KcsPip
from distsim_protocols.packing.ufp_tree.instance import from_edges, random_tree_flow
from distsim_protocols.packing.ufp_tree.protocol import UfpTree
from support import new_trial, point, prepare

THREE = {"matrix": [[1, 1, 0]], "w": [1, 1, 1], "b": [1]}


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
@pytest.mark.parametrize(("name", "share"), [("coverage", 1 - 1 / math.e), ("cut", 1 / math.e)])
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


@given(packings(), st.integers(0, 999), st.booleans(), st.integers(0, 2))
def test_kcs_pip_resolves_contention_monotonically(packing, seed, overload, d):
    """Survival is all that matters, since a survivor is chosen with probability 1/palette."""
    larger = ~packing.oversize
    smaller = larger & (np.random.default_rng(seed).random(packing.n) < 0.6)
    constants = {"k": 1, "alpha": 1, "ell": 10, "d": d, "only_overload": overload}
    survivors = [
        new_trial().run(
            packing.network, sample_and_alter, constants, inputs={"x": packing.at_items(1.0 * sample)}
        )["r2"][: packing.n]
        for sample in (smaller, larger)
    ]
    assert (survivors[1] & smaller <= survivors[0]).all()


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
