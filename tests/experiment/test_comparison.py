"""Which algorithm wins, on made-up trials whose truth is known and on real runs."""

import numpy as np
import pytest
from scipy import stats

from distsim.experiment.comparison import compare
from distsim.experiment.statistics import mean_interval
from distsim.report.opening import opening
from distsim_protocols.classic.luby_mis import luby_mis
from support import run


def point(protocol, n, rounds, messages=None, stalled=()):
    trials = [
        {"trial": index, "rounds": one, "messages": other}
        | ({"reason": "stalled: x"} if index in stalled else {})
        for index, (one, other) in enumerate(
            zip(rounds, rounds if messages is None else messages, strict=True)
        )
    ]
    summary = {"trials": len(trials), "failures": [], "metrics": {}, "rounds": mean_interval(rounds)}
    return {"sweep": {"protocol": protocol, "input.n": n}, "summary": summary, "trials": trials}


def sweep(means, seed=0, trials=12, scatter=0.1):
    rng = np.random.default_rng(seed)
    return [
        point(name, n, mean * rng.normal(1, scatter, trials))
        for name, row in means.items()
        for n, mean in enumerate(row, 1)
    ]


def first_sentence(points):
    return opening(points, compare(points)).split(". ")[0]


def test_the_winner_is_named_with_its_ratio():
    points = sweep({"a.py:slow": [30, 60, 90], "a.py:fast": [10, 20, 30]})
    (pair,) = compare(points)["rounds"]
    assert (pair["fewer"], pair["rival"], pair["order_changes"]) == ("fast", "slow", False)
    assert 2.7 < pair["ratio"]["low"] < pair["ratio"]["mean"] < pair["ratio"]["high"] < 3.3
    sentence = first_sentence(points)
    assert sentence.startswith("fast takes fewer rounds and fewer messages than slow, by a factor of 2.")
    assert "ahead at all 3 settings" in sentence


def test_an_order_that_changes_is_told_with_its_places():
    points = sweep({"a": [10, 20, 40], "b": [20, 20, 25]})
    assert compare(points)["rounds"][0]["order_changes"]
    assert "order changes along the sweep: a takes fewer rounds" in first_sentence(points)
    assert "at n = 1, and b at n = 3" in first_sentence(points)


def test_rounds_and_messages_may_have_different_winners():
    few, many = np.arange(10, 20), np.arange(30, 50, 2)
    sentence = first_sentence([point("a", 1, few, many), point("b", 1, many, few)])
    assert (
        sentence.startswith("a takes fewer rounds than b") and "; b takes fewer messages than a" in sentence
    )


def test_equal_algorithms_are_seldom_told_apart_and_intervals_cover():
    """Of 200 at a true rate of 5%, more than 17 err with probability 0.01."""
    pairs = [compare(sweep({"a": [10, 20], "b": [10, 20]}, seed, 6))["rounds"][0] for seed in range(200)]
    assert sum(pair["fewer"] is not None for pair in pairs) <= 17
    assert sum(pair["order_changes"] for pair in pairs) <= 2
    assert "cannot be told apart in rounds and messages" in first_sentence(sweep({"a": [9, 9], "b": [9, 9]}))


def test_pairing_cancels_what_the_inputs_add():
    rng = np.random.default_rng(0)
    hardness = rng.uniform(50, 150, 20)
    one, other = (hardness * rng.normal(factor, 0.01, 20) for factor in (1, 1.03))
    assert stats.ttest_ind(one, other).pvalue > 0.5
    (pair,) = compare([point("a", 1, one), point("b", 1, other)])["rounds"]
    low, high = np.exp(stats.ttest_rel(np.log(other), np.log(one)).confidence_interval())
    assert pair["fewer"] == "a"
    assert (pair["ratio"]["low"], pair["ratio"]["high"]) == pytest.approx((low, high), abs=0.002)


def test_few_trials_name_no_winner_and_stalled_ones_do_not_count():
    points = [point("a", 1, [1, 10, 10], stalled=[0]), point("b", 1, [20, 20, 20])]
    (pair,) = compare(points)["rounds"]
    assert pair["ratio"] == {"mean": 2, "low": None, "high": None} and pair["fewer"] is None
    assert first_sentence(points).startswith("In these trials, a takes fewer")


def test_one_unlucky_setting_of_few_trials_does_not_hide_the_winner():
    sentence = first_sentence(sweep({"a": [10, 10, 10, 12], "b": [30, 30, 30, 10]}, trials=3, scatter=0.02))
    assert sentence.startswith("a takes fewer") and "though b has the lower mean at n = 4" in sentence


def test_three_algorithms_are_held_against_the_best():
    points = sweep({"c": [40], "a": [10], "b": [20]})
    assert [(pair["leader"], pair["rival"]) for pair in compare(points)["rounds"]] == [("a", "b"), ("a", "c")]
    assert "In rounds, c takes" in opening(points, compare(points))


def test_a_parameter_chooses_between_algorithms_unless_it_is_a_number():
    scenario = {"protocol": "arb-color", "input": {"generator": "staircase", "n": 60, "d": 2}}
    found = run(scenario, sweep={"params.schedule": ["fixed", "adaptive"]}, params__d=2)["comparison"]
    assert found["keys"] == ["params.schedule"] and found["rounds"][0]["leader"] == "adaptive"
    assert run(scenario, sweep={"params.d": [2, 3]})["comparison"] is None


def test_two_functions_of_one_name_stay_apart():
    result = run({"input": {"generator": "cycle", "n": 9}}, sweep={"protocol": [luby_mis, luby_mis]})
    assert result["comparison"]["algorithms"] == ["luby_mis", "luby_mis (2)"]
    assert "take the same number of rounds and messages" in result._repr_html_()
