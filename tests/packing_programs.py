"""Random packing programs with every awkward feature, and oracles that share no code with the project."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import csc_array

from distsim_protocols.packing.problem.instance import Packing

SHARES = [0, 0, 0, 1, 1, 0.5, 0.5000001, 0.75, 0.3, 0.1, 0.02, 0.004, 0.0001, 1.5]


def packing_of(sizes, weights=None, capacities=None):
    sizes = np.array(sizes, dtype=float)
    m, n = sizes.shape
    return Packing(
        np.ones(n) if weights is None else np.array(weights, dtype=float),
        csc_array(sizes),
        np.ones(m) if capacities is None else np.array(capacities, dtype=float),
    )


@st.composite
def packings(draw, most_items=24, shares=SHARES, capacities=(1, 1, 3, 0.1, 1e6, 0)):
    n, m = draw(st.integers(0, most_items)), draw(st.integers(0, 6))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    used = draw(st.lists(st.sampled_from(shares), min_size=1, max_size=5))
    room = rng.choice(capacities, m)
    sizes = rng.choice(used, (m, n)) * np.where(room > 0, room, 1)[:, None]
    if m and draw(st.booleans()):  # k = 1
        sizes *= np.arange(m)[:, None] == rng.integers(m, size=n)
    weights = 10 ** rng.uniform(-3, 3, n) * (rng.random(n) > 0.1)
    return packing_of(sizes.reshape(m, n), weights, room)


def fits(packing, items):
    return (packing.sizes.toarray()[:, list(items)].sum(axis=1) <= packing.capacities * (1 + 1e-12)).all()


def subsets(n):
    return (subset for size in range(n + 1) for subset in itertools.combinations(range(n), size))


def brute_force(packing, value=None):
    value = value or (lambda items: packing.weights[list(items)].sum())
    return max(value(items) for items in subsets(packing.n) if fits(packing, items))


def lp_optimum(packing):
    """Of the strengthened LP, written out densely."""
    sizes, room = packing.sizes.toarray(), packing.capacities[:, None]
    usable = (sizes <= room).all(axis=0)
    if not packing.n or not packing.m:
        return packing.weights.sum()
    rows = np.vstack([sizes / np.where(room > 0, room, 1), 2 * sizes > room])
    bounds = [(0, int(each)) for each in usable]
    return -linprog(-packing.weights, rows, np.ones(len(rows)), bounds=bounds, method="highs-ds").fun


def by_definition(packing, r0, ell, d, overload=False, monotone=False):
    """R1, R2 and the arcs, straight from the paper's definitions on the dense matrix."""
    a, b, rows = packing.sizes.toarray(), packing.capacities, range(packing.m)

    def blocked(j, i):
        small = [h for h in r0 if 0 < 2 * a[i, h] <= b[i]]
        medium = [h for h in small if a[i, h] * ell >= b[i]]
        over = sum(a[i, h] for h in small) > b[i]
        event = len(medium) >= 3 if j in medium else j in small and (over or len(medium) >= 2)
        return event and (over or not overload)

    r1 = [j for j in r0 if not any(blocked(j, i) for i in rows)]
    counted = r0 if monotone else r1
    arcs = {
        (j, h) for j in r1 for h in counted for i in rows if j != h and a[i, j] > 0 and 2 * a[i, h] > b[i]
    }
    r2 = [j for j in r1 if sum(tail == j for tail, _ in arcs) <= d]
    return r1, r2, {arc for arc in arcs if set(arc) <= set(r2)}
