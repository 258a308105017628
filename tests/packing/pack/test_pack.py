import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from packing_programs import brute_force, fits, lp_optimum, packing_of, packings

import distsim
from distsim_protocols.packing.pack import protocol
from distsim_protocols.packing.pack.protocol import Pack
from distsim_protocols.packing.pack.searches import STYLES
from support import ROOT, new_trial, point, prepare

AUCTION = ROOT / "scenarios" / "data" / "auction.lp"
QUICK = {"steps": 12, "lp_iterations": 10}
RANDOM = {"protocol": "pack", "input": {"generator": "random-packing", "n": 40, "k": 3}, "params": QUICK}


@settings(max_examples=25)
@given(packings(most_items=8))
def test_it_ends_feasible_and_maximal_between_completion_and_the_optimum(packing):
    outcome = prepare(Pack, packing, **QUICK).run(new_trial())
    selected, metrics = set(outcome.output()["selected"].tolist()), outcome.metrics
    assert outcome.problem is None and fits(packing, selected)
    assert not any(fits(packing, selected | {item}) for item in set(range(packing.n)) - selected)
    values = np.array(
        [metrics["completed_value"], metrics["value"], brute_force(packing), metrics["lp_bound"]]
    )
    assert (values[:-1] <= values[1:] * (1 + 1e-9)).all()


def test_it_finds_small_optima_that_completion_misses():
    """In one of the styles that `params.seconds` tries."""
    completed = searched = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sizes = rng.choice([0, 0, 0.3, 0.45, 0.6], (5, 10))
        packing = packing_of(sizes, sizes.sum(axis=0) * rng.uniform(1, 2, 10))
        pack, optimum = prepare(Pack, packing, lp_iterations=50), pytest.approx(brute_force(packing))
        completed += pack.run(new_trial(), steps=0, **STYLES[0]._asdict()).metrics["value"] == optimum
        searches = (pack.run(new_trial(), steps=100, **style._asdict()) for style in STYLES)
        searched += any(each.metrics["value"] == optimum for each in searches)
    assert searched >= max(7, 2 * completed)


def test_a_long_knapsack_comes_close_to_its_bound():
    rng = np.random.default_rng(0)
    sizes = rng.uniform(1, 100, (1, 1000))
    packing = packing_of(sizes, sizes[0] + rng.uniform(0, 30, 1000), [sizes.sum() / 3])
    assert prepare(Pack, packing, steps=20).run(new_trial()).metrics["value"] > 0.995 * lp_optimum(packing)


@pytest.mark.parametrize(("state", "reason"), [(True, "expected a load"), (False, "still fits")])
def test_the_checker_rejects_a_wrong_last_state(state, reason, monkeypatch):
    wrong = distsim.array_program(lambda nodes, small_first: nodes.input["is_item"] & state)
    monkeypatch.setattr(protocol, "complete", wrong)
    assert reason in prepare(Pack, packing_of([[1, 1]]), steps=0).run(new_trial()).problem


def test_no_sharding_changes_a_result():
    distsim.check_locality({**RANDOM, "input": {**RANDOM["input"], "n": 16, "sharded": True}})


def test_the_trajectory_and_the_stages_agree_with_the_counts():
    found = point(RANDOM, params__steps=25)
    (trial,), summary = found["trials"], found["summary"]
    trajectory, metrics = summary["trajectory"], trial["metrics"]
    assert trajectory["values"][:2] == [metrics["rounded_value"], metrics["completed_value"]]
    assert (trajectory["rounds"][-1], trajectory["values"][-1]) == (trial["rounds"], metrics["value"])
    assert trajectory["rounds"] == sorted(trajectory["rounds"]) and len(trajectory["rounds"]) == 25 + 3
    assert summary["details"]["best"]["gap"] == pytest.approx(1 - metrics["value"] / metrics["lp_bound"])
    assert f"in {trajectory['rounds'][0]} rounds" in summary["facts"]["after rounding"]
    assert "gives up" in summary["notes"][0]


def test_highs_reads_the_solution_back(tmp_path):
    scenario = {"protocol": "pack", "input": {"file": str(AUCTION)}, "params": {"steps": 12}}
    result = distsim.run_scenario({**scenario, "keep_outputs": True}, out=tmp_path)
    (trial,), solver = result["points"][0]["trials"], highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(AUCTION))
    assert solver.readSolution(str(tmp_path / "solution.sol"), 0) == highspy.HighsStatus.kOk
    start = np.array(solver.getSolution().col_value)
    assert np.flatnonzero(start).tolist() == trial["output"]["selected"]
    assert start @ solver.getLp().col_cost_ == trial["metrics"]["value"]
    assert "sequential greedy" in (tmp_path / "figures" / "trajectory.svg").read_text()


@pytest.mark.filterwarnings("ignore:the LP did not")
def test_a_sharded_input_leaves_the_best_trial_as_a_sol_file(tmp_path):
    scenario = {**RANDOM, "trials": 3, "report": False, "keep_outputs": True}
    result = distsim.run_scenario(scenario, overrides={"input.sharded": True}, out=tmp_path)
    best = max(result["points"][0]["trials"], key=lambda trial: trial["metrics"]["value"])
    lines = [f"=obj= {best['metrics']['value']}", *(f"x{item} 1" for item in best["output"]["selected"])]
    assert (tmp_path / "solution.sol").read_text().splitlines() == lines
