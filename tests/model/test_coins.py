import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from distsim.model.coins import Coins


@given(st.integers(0, 2**70), st.lists(st.integers(0, 2**40), min_size=1, max_size=5), st.integers(0, 10**9))
def test_arrays_and_single_nodes_get_the_same_coin(seed, ids, draw):
    coins = Coins(seed, 3)
    singles = [coins.uniform("s", id, draw) for id in ids]
    assert coins.uniform("s", np.array(ids), draw).tolist() == singles
    assert coins.uniform("s", np.array(ids), np.full(len(ids), draw)).tolist() == singles


def test_coins_are_uniform_and_every_counter_decorrelates_them():
    """200,000 coins: the KS test at 0.1%, and correlations within 4 standard errors."""
    ids = np.arange(200_000)
    base = Coins(1, 0).uniform("a", ids)
    assert stats.kstest(base, "uniform").pvalue > 0.001
    others = [
        Coins(2, 0).uniform("a", ids),
        Coins(1, 1).uniform("a", ids),
        Coins(1, 0).uniform("b", ids),
        Coins(1, 0).uniform("a", ids + 1),
        Coins(1, 0).uniform("a", ids, 1),
    ]
    for other in others:
        assert abs(np.corrcoef(base, other)[0, 1]) < 4 / np.sqrt(len(ids))
