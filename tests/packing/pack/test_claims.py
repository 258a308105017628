"""`pack` says only what is proven, and writes only names that mean what they should."""

import numpy as np
import pytest
from packing_programs import packing_of

import distsim
from distsim_protocols.packing.pack.proof import Proof
from distsim_protocols.packing.pack.protocol import Pack
from support import new_trial, point, prepare


def summary_of(sizes, weights):
    given = {"matrix": sizes, "w": weights, "b": 1}
    return point({"protocol": "pack", "input": given, "params": {"steps": 10}})["summary"]


def test_one_huge_weight_does_not_hide_a_gap():
    """The LP takes half of each of the five on the cycle, so its bound proves nothing about them."""
    cycle = np.eye(5) + np.roll(np.eye(5), 1, axis=1)
    summary = summary_of(np.column_stack([cycle, np.zeros(5)]).tolist(), [10] * 5 + [10**11])
    assert summary["conclusion"].endswith("100,000,000,020, provably within 0.01% of the optimum.")
    assert summary["details"]["best"]["gap"] > 0 and "is better" not in summary["next_step"]


@pytest.mark.parametrize(("weight", "is_proven"), [(1, True), (0.5, False), (2, False)])
def test_optimality_needs_whole_weights_and_a_bound_below_the_next_number(weight, is_proven):
    summary = summary_of([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [weight] * 3)
    assert (summary["next_step"] == "No packing is better.") == is_proven
    assert (summary["details"]["best"]["gap"] == 0) == is_proven


@pytest.mark.parametrize(
    ("bound", "value", "texts"),
    [
        (100.0000001, 99, ("100.0001", "1.01%")),
        (12345678.901, 12345677, ("12,345,678.91", "0.01%")),
        (2500.0, 1250, ("2,500", "50%")),
        (0.0, 0, ("0", "0%")),
    ],
)
def test_bounds_and_gaps_are_rounded_up(bound, value, texts):
    proof = Proof(bound, has_whole_weights=True)
    assert (proof.bound_text, proof.gap_text(value)) == texts


def test_a_value_above_the_bound_is_an_error(monkeypatch):
    monkeypatch.setattr(Proof, "of", lambda lp, setup: Proof(0.9, True))
    with pytest.raises(distsim.RunError, match=r"more than the LP's bound of 0\.9"):
        prepare(Pack, packing_of([[1, 1]]), steps=0).run(new_trial())


def test_no_name_in_the_sol_file_means_another_item(tmp_path):
    fitting = ["a b", "c d", "c\td", "e f", "#g", "=obj=", "h_i"]
    items = {name: {"weight": 1, "sizes": {"room": 1}} for name in fitting}
    items |= {name: {"weight": 0, "sizes": {"room": 7}} for name in ("a_b", "a_b@0", "h i")}
    given = {"items": items, "capacities": {"room": 7}}
    distsim.run_scenario(
        {"protocol": "pack", "input": given, "params": {"steps": 0}, "report": False}, out=tmp_path
    )
    written = (tmp_path / "solution.sol").read_text().splitlines()[1:]
    assert written == [f"{name} 1" for name in ("a_b@0_", "c_d@1", "c_d@2", "e_f", "_g", "_obj=", "h_i")]
