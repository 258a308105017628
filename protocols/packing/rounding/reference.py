"""The paper's algorithms in sequential code. They share only the coins with the distributed ones."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...coloring.reference import greedy_colors, smallest_last
from ..problem.instance import Packing

Uniform = Callable[..., np.ndarray]  # (stream, items, draw) -> coins


class Sets(NamedTuple):
    r0: np.ndarray
    r1: np.ndarray
    r2: np.ndarray
    weights: np.ndarray  # of R2
    arcs: tuple[np.ndarray, np.ndarray]  # items, and those that they point to


def sample(packing: Packing, probabilities: np.ndarray, coins: Uniform) -> tuple[np.ndarray, Packing]:
    """R0, and the packing of its columns alone."""
    r0 = np.flatnonzero(coins("sample", np.arange(packing.n)) < probabilities)
    return r0, Packing(packing.weights[r0], packing.sizes[:, r0], packing.capacities)


def discard(
    r0: np.ndarray, sampled: Packing, ell: float, d: int, only_overload: bool, monotone: bool = False
) -> Sets:
    """If `monotone`, an item also points to the big items that step 2 discarded."""
    columns = np.arange(sampled.n).repeat(np.diff(sampled.sizes.indptr))
    rows, sizes = sampled.sizes.indices, sampled.sizes.data
    capacities = sampled.capacities[rows]
    big = 2 * sizes > capacities
    medium = ~big & (sizes * ell >= capacities)
    mediums = np.bincount(rows[medium], minlength=sampled.m)
    overloaded = np.bincount(rows, sizes * ~big, sampled.m) > sampled.capacities
    applies = overloaded | (not only_overload)
    stays = np.ones(sampled.n, dtype=bool)
    stays[columns[medium & (applies & (mediums >= 3))[rows]]] = False
    stays[columns[~big & ~medium & (applies & (overloaded | (mediums >= 2)))[rows]]] = False
    r1 = r0[stays]

    left = stays[columns] | monotone
    items, others = _as_sets(*_pointers(r0[columns[left]], rows[left], big[left], sampled.m))
    stays &= items.searchsorted(r0, "right") - items.searchsorted(r0) <= d
    return Sets(r0, r1, r0[stays], sampled.weights[stays], (items, others))


def colors(sets: Sets, coins: Uniform, choices: int) -> np.ndarray:
    """Minimum-degree-last greedy colouring of R2, with at most 2d + choices colours."""
    arcs = np.stack(sets.arcs, axis=1)
    arcs = arcs[np.isin(arcs, sets.r2).all(axis=1)]
    order = np.argsort(arcs.ravel(), kind="stable")
    items, rivals = _as_sets(arcs.ravel()[order], arcs[:, ::-1].ravel()[order])
    offsets, rivals = np.append(items.searchsorted(sets.r2), len(items)), sets.r2.searchsorted(rivals)
    skips = (coins("near-negative", sets.r2) * choices).astype(int)
    return greedy_colors(offsets, rivals, smallest_last(offsets, rivals)[0], skips)


def _pointers(items: np.ndarray, rows: np.ndarray, big: np.ndarray, m: int) -> tuple[np.ndarray, np.ndarray]:
    """From entries in order of item: each item, with each other one that is big in one of its rows."""
    bigs = items[big][np.argsort(rows[big], kind="stable")]
    counts = np.bincount(rows[big], minlength=m)
    shared = np.flatnonzero(counts[rows] > big)
    items, rows = items[shared], rows[shared]
    lengths = counts[rows]
    others = bigs[(counts.cumsum()[rows] - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())]
    items = items.repeat(lengths)
    return items[items != others], others[items != others]


def _as_sets(items: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pairs, by rising item. A Python set orders each one's others: that breaks the ties."""
    bounds, listed = [*np.flatnonzero(np.diff(items, prepend=-1)).tolist(), len(items)], others.tolist()
    sets = map(set, map(listed.__getitem__, map(slice, bounds, bounds[1:])))
    pairs = np.sort(items.astype(np.int64) << 32 | others)
    return pairs[np.diff(pairs, prepend=-1) > 0] >> 32, np.fromiter(itertools.chain.from_iterable(sets), int)
