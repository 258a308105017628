"""The benchmarks report honestly, and keep up with new protocols. Nothing is timed here."""

import importlib
from pathlib import Path

import pytest

from distsim.scenario.registry import installed


@pytest.fixture(autouse=True)
def _benchmarks_can_be_imported(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "scripts" / "benchmarks")


def test_a_ratio_is_the_median_and_range_of_runs_that_took_turns():
    measuring = importlib.import_module("measuring")
    seconds = iter([1, 2, 10, 10, 1, 3, 1, 9, 2, 4])
    ours, theirs = measuring.in_turns(seconds.__next__, seconds.__next__)
    row = measuring.at_least("speed", theirs / ours, 3, "")
    assert (row.measured, row.met) == ("2 × (1 to 9, 5 runs)", False)  # the medians' ratio would be 4
    with pytest.raises(ValueError, match="at least 5 runs"):
        measuring.medians(list, repeats=3)


@pytest.mark.parametrize("protocol", list(installed()))
def test_each_protocol_runs_on_the_shapes_that_the_benchmark_gives_it(protocol):
    shapes = importlib.import_module("shapes")
    inputs = shapes.inputs_of(protocol, 64).values()
    messages = [shapes.run(protocol, each)[1] for each in inputs]  # it asserts that the output is valid
    assert max(messages) > 1
