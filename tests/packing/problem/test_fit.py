"""Whole numbers are compared exactly, and the LP's bound holds for whatever the checker accepts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packing_programs import packing_of, subsets

from distsim_protocols.packing.lp.highs import solve_exactly
from distsim_protocols.packing.lp.relaxation import Relaxation
from distsim_protocols.packing.pack.protocol import Pack
from distsim_protocols.packing.problem.checks import feasibility_problem
from distsim_protocols.packing.problem.greedy import greedy_by_density
from support import new_trial, prepare


@pytest.mark.parametrize("capacity", [10**13, 2**52 + 1, 2**53 - 1])
@pytest.mark.parametrize("excess", [0, 1])
def test_one_unit_too_much_does_not_fit(capacity, excess):
    half = capacity // 2
    packing = packing_of([[half, capacity - half + excess]], capacities=[capacity])
    assert (feasibility_problem(packing, np.arange(2)) is None) == (not excess)
    assert len(greedy_by_density(packing)) == 2 - excess
    outcome = prepare(Pack, packing, steps=5, lp_iterations=10).run(new_trial())
    assert (outcome.problem, outcome.metrics["value"]) == (None, 2 - excess)


@settings(max_examples=25)
@given(
    st.sampled_from([1, 2, 3, 5]),
    st.sampled_from([0.3, 1, 1e13, 1e20]),
    st.sampled_from([0, 2e-13, 7.9e-13, 9e-13, 1.9e-12]),
    st.sampled_from(["distributed", "highs"]),
)
def test_the_bound_holds_for_every_packing_that_the_checker_accepts(count, capacity, excess, method):
    packing = packing_of([[capacity / count * (1 + excess)] * (count + 1)], capacities=[capacity])
    accepted = (each for each in subsets(packing.n) if not feasibility_problem(packing, np.array(each, int)))
    assert (
        max(map(len, accepted))
        <= prepare(Pack, packing, steps=0, fractional=method, lp_gap=1e-13, lp_iterations=100).lp.bound
    )


def test_highs_proves_nothing_about_weights_below_its_tolerance():
    sizes = [[0, 1, 1, 0], [0, 0, 1, 1]]
    assert solve_exactly(Relaxation(packing_of(sizes, [1e7, 2, 3, 2])), 10) == {
        "value": 1e7 + 4,
        "proven": True,
    }
    assert not solve_exactly(Relaxation(packing_of(sizes, [1e13, 2, 3, 2])), 10)["proven"]
