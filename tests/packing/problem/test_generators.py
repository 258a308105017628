import itertools
from dataclasses import replace

import numpy as np
import pytest
from packing_programs import brute_force, lp_optimum
from scipy import stats

from distsim import InputError
from distsim_protocols.packing.lp.relaxation import Relaxation
from distsim_protocols.packing.problem import generators
from distsim_protocols.packing.problem.bad_ids import bad_ids_packing
from distsim_protocols.packing.rounding.protocols import KcsPip
from support import new_trial, prepare


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("sizes", ["unit", "uniform", "mixed", 0.02])
@pytest.mark.parametrize(("n", "k", "m"), [(200, 5, None), (50, 7, 7), (50, 7, 15), (0, 1, None)])
def test_random_packing(n, k, m, sizes):
    packing = generators.random_packing(rng(), n, k, m, sizes)
    assert packing.n == n and ((packing.sizes.toarray() > 0).sum(axis=0) == k).all()
    assert packing.sizes.has_canonical_format and not packing.oversize.any()
    assert Relaxation(packing).problem(packing.planted, 1e-12) is None
    assert (generators.random_packing(rng(), n, k, m, sizes).sizes != packing.sizes).nnz == 0


@pytest.mark.parametrize("choices", [5, 7])
def test_rows_are_uniform_subsets(choices):
    """A chi-squared test at 0.1%."""
    _, counts = np.unique(generators.distinct_draws(rng(), 20_000, 3, choices), axis=0, return_counts=True)
    assert (
        len(counts) == len(list(itertools.combinations(range(choices), 3)))
        and stats.chisquare(counts).pvalue > 0.001
    )


@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_integrality_gap_is_2k_minus_1(k):
    packing = generators.integrality_gap(rng(), k)
    assert packing.k == k and brute_force(packing) == 1
    assert lp_optimum(packing) == pytest.approx(packing.planted.sum()) == pytest.approx(2 * k - 1, rel=0.01)


@pytest.mark.parametrize(("n", "k"), [(0, 4), (3, 4), (700, 4), (3000, 16)])
def test_all_of_a_layered_packing_fits(n, k):
    packing = generators.layered_packing(rng(), n, k)
    assert packing.n == n and packing.k == (k if n > 100 else 1) and packing.sizes.has_canonical_format
    assert Relaxation(packing).problem(np.ones(n), 1e-12) is None


@pytest.mark.parametrize(("k", "growth"), [(3, None), (4, None), (9, None), (8, 4)])
def test_all_of_a_staircase_fits_and_below_the_top_each_item_points_to_k_minus_1(k, growth):
    packing = generators.staircase_packing(rng(), 700, k, growth)
    sizes, inside = packing.sizes.toarray(), (k - 1) // 2
    assert packing.k == k and 700 - k < packing.n <= 700 and packing.sizes.has_canonical_format
    assert Relaxation(packing).problem(np.ones(packing.n), 1e-12) is None
    assert ((sizes > 0.5) == np.eye(packing.n)).all() and not (np.triu(sizes, 1) * sizes.T).any()
    top = 2 * inside + 1
    assert sorted((sizes > 0).sum(axis=0)) == [inside + 1] * top + [k] * (packing.n - top)


def test_copies_of_the_integrality_gap_share_no_row():
    one, three = (generators.integrality_gap(rng(), 4, copies).sizes.toarray() for copies in (1, 3))
    assert (three == np.kron(np.eye(3), one)).all()


@pytest.mark.parametrize("k", [2, 3, 16, 300])
@pytest.mark.parametrize("n", [0, 1, 40, 900, 4000])
def test_all_of_a_packing_with_bad_ids_fits_and_its_longest_column_has_k(n, k):
    packing = bad_ids_packing(rng(), n, k)
    assert packing.n == n and packing.k == (k if n else 1) and packing.sizes.has_canonical_format
    assert Relaxation(packing).problem(packing.planted, 1e-12) is None and (packing.planted == 1).all()


@pytest.mark.parametrize(("n", "k", "least"), [(1000, 16, 48), (10_000, 8, 55), (10_000, 32, 80)])
def test_bad_ids_slow_arb_color_and_the_same_columns_in_random_order_do_not(n, k, least):
    """Means of 4 trials."""

    def rounds(packing):
        protocol, trials = prepare(KcsPip, packing), [new_trial(index) for index in range(4)]
        assert all(protocol.run(trial).problem is None for trial in trials)
        return np.mean([trial.rounds for trial in trials])

    bad = bad_ids_packing(rng(), n, k)
    shuffled = replace(bad, sizes=bad.sizes[:, rng(1).permutation(n)])
    assert rounds(bad) >= max(least, 1.5 * rounds(shuffled))


@pytest.mark.parametrize("order", [2, 3, 5])
def test_any_two_lines_of_a_plane_meet_once(order):
    lines = generators.projective_plane(rng(), order).sizes.toarray()
    assert (lines.T @ lines == 1 + order * np.eye(order**2 + order + 1)).all()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: generators.random_packing(rng(), 10**12, 16), "GiB of memory"),
        (lambda: generators.integrality_gap(rng(), 10**8), "GiB of memory"),
        (lambda: generators.random_packing(rng(), 9, 4, 3), "k = 4 of m = 3"),
        (lambda: generators.staircase_packing(rng(), 4, 5), "at least 5 items"),
        (lambda: generators.projective_plane(rng(), 6), "prime"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(InputError, match=words):
        make()
