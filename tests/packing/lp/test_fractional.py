import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from packing_programs import brute_force, lp_optimum, packing_of, packings

from distsim import InputError, RunError
from distsim_protocols.packing.common.tally import Tally
from distsim_protocols.packing.rounding.protocols import KcsPip
from support import point, prepare

TWO_BIG = {"matrix": [[0.6, 0.6, 0.1, 2]], "w": [3, 2, 1, 9], "b": [1]}


@given(packings())
def test_highs_solves_the_strengthened_lp(packing):
    lp, optimum = prepare(KcsPip, packing, fractional="highs").lp, lp_optimum(packing)
    assert lp.value == pytest.approx(optimum, rel=1e-6) == lp.bound and lp.bound >= lp.value


@settings(max_examples=80)
@given(packings())
def test_the_distributed_lp_brackets_the_optimum(packing):
    lp, optimum = (
        prepare(KcsPip, packing, fractional="distributed", lp_iterations=400).lp,
        lp_optimum(packing),
    )
    assert lp.value <= optimum * (1 + 1e-7) and optimum <= lp.bound * (1 + 1e-7)
    assert lp.value >= 0.95 * lp.bound
    assert (packing.sizes @ lp.x <= packing.capacities * (1 + 1e-9)).all()


@given(packings(most_items=8))
def test_yardsticks_against_brute_force(packing):
    protocol, optimum = prepare(KcsPip, packing, exact=20), brute_force(packing)
    assert protocol.lp.optimum == {"value": pytest.approx(optimum), "proven": True}
    without_a_dual = prepare(KcsPip, replace(packing, planted=np.zeros(packing.n)), fractional="planted")
    assert without_a_dual.lp.bound >= optimum <= protocol.lp.bound


@pytest.mark.parametrize("weights", ["uniform", "wide"])
def test_auto_certifies_a_large_program_by_messages_and_reports_them_apart(weights):
    found = point(
        {
            "protocol": "kcs-pip",
            "input": {"generator": "random-packing", "n": 3000, "k": 16, "weights": weights},
        }
    )
    lp, (phase,), (trial,) = found["summary"]["details"]["lp"], found["setup"]["phases"], found["trials"]
    assert (
        lp["method"] == "distributed" and trial["metrics"]["lp_value"] >= 0.99 * trial["metrics"]["lp_bound"]
    )
    assert (
        phase["rounds"] > 2 * lp["iterations"] > trial["rounds"]
        and "global test" in found["setup"]["assumptions"][0]
    )


def test_ctrl_c_ends_a_stalled_solver(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "{protocol: bkns, input: {generator: random-packing, n: 2e4, k: 16}, params: {fractional: highs}}"
    )
    driver = subprocess.Popen([sys.executable, "-m", "distsim", "s.yaml"], cwd=tmp_path)
    try:
        while psutil.Process(driver.pid).cpu_times().user < 3:
            assert driver.poll() is None
        driver.send_signal(signal.SIGINT)
        assert driver.wait(30) == 130
    finally:
        driver.kill()


def test_a_gap_that_was_not_reached_is_said():
    scenario = {"protocol": "bkns", "input": {"generator": "random-packing", "n": 300, "k": 8}}
    found = point(scenario, params={"fractional": "distributed", "lp_iterations": 3})
    assert "did not reach its gap of 0.005 in 3 iterations" in found["notices"][0]
    assert found["setup"]["phases"][0]["rounds"] == 2 + 2 * 3 + 2


@pytest.mark.parametrize(
    ("x", "problem"),
    [
        ("x0,0.5\nx1,0.5\nx2,1", None),
        ("x0,0.8\nx1,0.8", "over half of 'r0' sum to 1.6"),
        ("x0,1\nx1,1", "filled to 1.2 times"),
        ("x3,0.1", "'x3' is 0.1, outside 0 to 0, as it alone exceeds"),
    ],
)
def test_a_users_x_is_checked(x, problem, tmp_path):
    (tmp_path / "x.csv").write_text(x)
    scenario = {
        "protocol": "kcs-pip",
        "input": TWO_BIG,
        "params": {"fractional": "file", "x_file": str(tmp_path / "x.csv")},
    }
    if problem:
        with pytest.raises(InputError, match=f"x.csv: this x is not feasible.*{problem}"):
            point(scenario)
    else:
        found = point(scenario)
        assert (
            found["trials"][0]["metrics"]["lp_value"] == 3.5 and "'x3', alone exceed" in found["notices"][0]
        )


@pytest.mark.parametrize(("method", "words"), [("planted", "no planted x"), ("file", "needs params.x_file")])
def test_a_missing_x_is_an_error(method, words):
    with pytest.raises(InputError, match=f"params.fractional: .*{words}"):
        point({"protocol": "kcs-pip", "input": TWO_BIG, "params": {"fractional": method}})


def test_the_summary_has_greedy_the_optimum_and_the_best_trial():
    knapsack = {"matrix": [[6, 5, 5]], "w": [7, 5, 5], "b": [10]}
    found = point({"protocol": "kcs-pip", "input": knapsack, "params": {"exact": 20}, "trials": 30})
    details = found["summary"]["details"]
    assert (details["greedy"], details["exact"]) == (7, {"value": 10, "proven": True})
    assert details["best"]["value"] == max(trial["metrics"]["value"] for trial in found["trials"]) > 0


def test_worst_item_intervals_cover_the_truth_for_all_items_at_once():
    """200 experiments on 300 equal items: 5% may exclude the truth, plus 3 standard deviations."""
    rng, packing, misses = np.random.default_rng(0), packing_of(np.zeros((1, 300))), 0
    for _ in range(200):
        draws = (
            {"value": 0, "chance": 1, "candidates": None, "selected": np.flatnonzero(rng.random(300) < 0.4)}
            for _ in range(40)
        )
        worst = Tally(packing, enumerate(draws)).worst_items(np.full(300, 0.8), None)[0]
        assert worst["mean"] < 0.4
        misses += worst["high"] < 0.5
    assert misses <= 19


@pytest.mark.parametrize("oversize", [2, 1e16])
def test_an_oversize_item_does_not_upset_the_solver(oversize):
    packing = packing_of([[oversize, 0.6, 0.6, 0.3]], weights=[1e12, 1, 2, 3])
    protocol = prepare(KcsPip, packing, fractional="highs", exact=20)
    assert protocol.lp.optimum == {"value": 5, "proven": True} and protocol.lp.value == pytest.approx(5)


def test_an_optimum_that_the_checker_rejects_is_not_claimed():
    packing = packing_of([[3e10, 3e10, 4e10 + 1, 1e10]], weights=[5, 5, 5, 1], capacities=[1e11])
    optimum = prepare(KcsPip, packing, exact=20).lp.optimum
    assert optimum["value"] == 11 if optimum["proven"] else optimum["value"] <= 11


@pytest.mark.parametrize(
    ("bandwidth", "largest", "rounds"),
    [(224, 224, 2 + 62), (223, 152, 4 + 62), (152, 152, 4 + 62), (151, 72, 5 + 92), (72, 72, 5 + 92)],
)
def test_floats_that_do_not_fit_together_go_in_turn_and_give_the_same_x(bandwidth, largest, rounds):
    scenario = {"protocol": "bkns", "input": {"generator": "random-packing", "n": 300, "k": 8}}
    scenario["params"] = {"fractional": "distributed", "lp_iterations": 30}
    free, limited = point(scenario), point(scenario, model__bandwidth=bandwidth, engine__shards=3)
    assert limited["trials"][0]["metrics"] == free["trials"][0]["metrics"]
    setup = limited["setup"]
    assert (setup["largest_message"], setup["phases"][0]["rounds"]) == (largest, rounds)
    assert setup["constants"]["bandwidth"] == bandwidth


def test_a_bandwidth_below_one_float_is_still_an_error():
    scenario = {"protocol": "bkns", "input": TWO_BIG, "params": {"fractional": "distributed"}}
    with pytest.raises(RunError, match="exceeds the bandwidth of 71 bits"):
        point(scenario, model__bandwidth=71)
