"""Seeded, vectorised packing programs."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.sparse import csc_array

from distsim import InputError, require_memory

from .instance import Packing

Rng = np.random.Generator
Items = Annotated[int, Field(ge=0, le=10**15, description="number of items")]
Sparsity = Annotated[int, Field(ge=1, le=10**9, description="constraints per item")]
Rows = Annotated[int | None, Field(ge=1, le=10**15, description="number of constraints; n/2 by default")]
Sizes = Annotated[
    Literal["unit", "uniform", "mixed"] | Annotated[float, Field(gt=0, le=1)],
    Field(
        description="all 1; uniform up to 1; a third each big, up to 1/2 and up to 1/500; or one size for all"
    ),
]
Weights = Annotated[
    Literal["unit", "uniform", "wide"],
    Field(description="all 1; uniform from 1 to 10; over six orders of magnitude"),
]
LayerSparsity = Annotated[int, Field(ge=2, le=10**9, description="constraints per item")]
Growth = Annotated[
    float | None, Field(gt=1, description="from level to level: 12 up to k = 4, 6 up to k = 16, then 5")
]
_BYTES_PER_ENTRY = 100  # with the network that will be built on it


def random_packing(
    rng: Rng, n: Items, k: Sparsity, m: Rows = None, sizes: Sizes = "mixed", weights: Weights = "uniform"
) -> Packing:
    """Each item is in k constraints, drawn uniformly. The planted x is feasible, not optimal."""
    m = row_count(n, k, m)
    require_room(n, m, n * k)
    rows = distinct_draws(rng, n, k, m)
    packing = uniform_columns(draw_weights(rng, n, weights), rows, draw_sizes(rng, n * k, sizes), np.ones(m))
    entries = packing.sizes.data
    demand = np.maximum(
        np.bincount(rows.ravel(), entries, m), np.bincount(rows.ravel()[entries > 0.5], minlength=m)
    )
    return replace(packing, planted=1 / np.maximum(1, packing.column_max(demand[rows.ravel()])))


def integrality_gap(
    rng: Rng,
    k: Sparsity,
    copies: Annotated[int, Field(ge=1, le=10**15, description="of the example, which share no row")] = 1,
) -> Packing:
    """The paper's example: 2k-1 items of which any two clash, while the LP takes nearly all."""
    size = 2 * k - 1
    require_room(n := size * copies, n, n * k)
    epsilon, items = 1 / (100 * size * k), np.arange(n)[:, None]
    rows = np.sort(items - items % size + (items - np.arange(k)) % size, axis=1)
    sizes = np.where(rows == items, 1.0, epsilon)
    packing = uniform_columns(np.ones(n), rows, sizes.ravel(), np.ones(n))
    return replace(packing, planted=np.full(n, 1 / (1 + (k - 1) * epsilon)), planted_optimal=True)


def layered_packing(
    rng: Rng,
    n: Items,
    k: LayerSparsity,
    growth: Growth = None,
) -> Packing:
    """Levels of items whose conflict graph has many layers; x = 1 is feasible, and planted.

    Each item is big in a row of its own, and tiny in the rows of k-1 items of the level above.
    """
    require_room(n, n, n * k)
    bounds = level_bounds(n, k, growth)
    columns = [np.arange(bounds[1])[:, None]]
    for first, start, stop in zip(bounds, bounds[1:], bounds[2:], strict=False):
        above_rows = first + distinct_draws(rng, stop - start, min(k - 1, start - first), start - first)
        columns.append(np.column_stack([above_rows, np.arange(start, stop)]))
    counts = np.concatenate([np.full(len(level), level.shape[1]) for level in columns])
    rows, starts = (
        np.concatenate([level.ravel() for level in columns]),
        np.concatenate([[0], counts.cumsum()]),
    )
    sizes = np.full(len(rows), tiny_size(k, np.bincount(rows).max(initial=1)))
    sizes[starts[1:] - 1] = 0.75
    matrix = csc_array(
        (sizes, rows.astype(_index_type(len(rows))), starts.astype(_index_type(len(rows)))), shape=(n, n)
    )
    return Packing(np.ones(n), matrix, np.ones(n), planted=np.ones(n), planted_optimal=True)


def staircase_packing(
    rng: Rng,
    n: Items,
    k: Annotated[int, Field(ge=3, le=10**6, description="constraints per item")],
    growth: Annotated[
        float | None,
        Field(gt=1, description="from level to level; by default just enough for α = k and d = k - 1"),
    ] = None,
) -> Packing:
    """Levels of cliques, in which each item points to k-1 others; x = 1 is feasible, and planted.

    At most n items. Each is big in a row of its own, and tiny in k-1 of its clique and the level above.
    """
    inside, above = (k - 1) // 2, k // 2
    clique = 2 * inside + 1
    if n < clique:
        raise InputError(f"a staircase with k = {k} needs at least {clique} items")
    require_room(n, n, n * k)
    # With above + 3 children, an item has one neighbour more than the 2d+2 that let it join a layer.
    sizes, ratio = [clique], growth or (above + 3) / above
    size = math.ceil(ratio + 1) * clique  # the top has more, in place of parents, or it would peel first
    while sum(sizes) + size <= n:
        sizes.append(size)
        size = math.ceil(size * ratio / clique - 1e-9) * clique
    if len(sizes) > 1:
        sizes[-1] += (n - sum(sizes)) // clique * clique
    starts = np.cumsum([0, *sizes])
    items = np.arange(starts[-1])[:, None]
    rows = items - items % clique + (items + np.arange(inside + 1)) % clique
    parents = [np.full((sizes[0], above), -1)]
    for start, width, size in zip(starts, sizes, sizes[1:], strict=False):
        turns = np.arange(size * above).reshape(size, above) % width
        parents.append(start + rng.permutation(width)[turns[rng.permutation(size)]])
    rows = np.column_stack([rows, np.concatenate(parents)])
    name = rng.permutation(len(items))  # in order of level, ids would spare the helper colouring its work
    columns, rows = name[items.repeat(k, axis=1)[rows >= 0]], name[rows[rows >= 0]]
    entries = np.where(rows == columns, 0.75, tiny_size(k, np.bincount(rows).max()))
    ones = np.ones(len(name))
    matrix = csc_array((entries, (rows, columns)), shape=(len(name), len(name)))
    return Packing(ones, matrix, ones, planted=ones, planted_optimal=True)


def projective_plane(
    rng: Rng,
    order: Annotated[int, Field(ge=2, le=10**6, description="a prime; every line has order+1 points")],
) -> Packing:
    """The lines of a projective plane. Any two meet, and the LP reaches k-1+1/k: matching's worst case."""
    if any(order % factor == 0 for factor in range(2, int(order**0.5) + 1)):
        raise InputError(f"the order must be a prime, and {order} is not")
    n, k = order**2 + order + 1, order + 1
    require_room(n, n, n * k)
    line, across = np.arange(order**2)[:, None], np.arange(order)
    slope, intercept = np.divmod(line, order)
    sloped = np.column_stack([across * order + (slope * across + intercept) % order, order**2 + slope])
    upright = np.column_stack([line.reshape(order, order), np.full(order, n - 1)])
    rows = np.vstack([sloped, upright, order**2 + np.arange(k)])
    packing = uniform_columns(np.ones(n), rows, np.ones(n * k), np.ones(n))
    return replace(packing, planted=np.full(n, 1 / k), planted_optimal=True)


def row_count(n: int, k: int, m: int | None) -> int:
    m = max(k, n // 2) if m is None else m
    if m < k:
        raise InputError(f"an item cannot be in k = {k} of m = {m} constraints")
    return m


def level_bounds(n: int, k: int, growth: float | None) -> list[int]:
    """Where each level of a layered packing starts, from the smallest on, and n."""
    growth = growth or (12 if k <= 4 else 6 if k <= 16 else 5)
    ends = [n]
    while (above := int(ends[-1] / growth)) >= k:
        ends.append(above)
    return [0, *reversed(ends)]


def tiny_size(k: int, longest_row: float) -> float:
    """All tiny items of a row fit beside its big one, and none is medium for any ℓ of the paper's."""
    return min(0.25 / longest_row, 1 / (100 * np.log(k) + 3))


def require_room(n: int, m: int, nonzeros: float) -> None:
    require_memory(
        (n + m + nonzeros) * _BYTES_PER_ENTRY, f"a program with {n:,} items and {nonzeros:,.0f} non-zeros"
    )


def distinct_draws(rng: Rng, count: int, k: int, choices: int) -> np.ndarray:
    """`count` rows, each a uniform k-subset of range(choices), rising."""
    if choices < 2 * k:
        return np.sort(rng.random((count, choices)).argsort(axis=1)[:, :k], axis=1)
    rows = np.sort(rng.integers(choices, size=(count, k), dtype=_index_type(choices)), axis=1)
    unsure = np.arange(count)
    while len(unsure := unsure[(np.diff(rows[unsure], axis=1) == 0).any(axis=1)]):
        redrawn = rows[unsure]
        repeats = np.diff(redrawn, axis=1, prepend=-1) == 0
        redrawn[repeats] = rng.integers(choices, size=repeats.sum())
        rows[unsure] = np.sort(redrawn, axis=1)
    return rows


def uniform_columns(
    weights: np.ndarray, rows: np.ndarray, sizes: np.ndarray, capacities: np.ndarray
) -> Packing:
    (n, k), kind = rows.shape, _index_type(rows.size + len(capacities))
    arrays: tuple[np.ndarray, ...] = (
        sizes,
        rows.ravel().astype(kind, copy=False),
        np.arange(n + 1, dtype=kind) * k,
    )
    return Packing(weights, csc_array(arrays, shape=(len(capacities), n)), capacities)


def draw_weights(rng: Rng, n: int, kind: str) -> np.ndarray:
    if kind == "unit":
        return np.ones(n)
    return rng.uniform(1, 10, n) if kind == "uniform" else 10 ** rng.uniform(-3, 3, n)


def draw_sizes(rng: Rng, count: int, kind: str | float) -> np.ndarray:
    if kind == "unit" or not isinstance(kind, str):
        return np.full(count, 1.0 if kind == "unit" else kind)
    sizes = 1 - rng.random(count)
    if kind == "mixed":
        third = rng.integers(3, size=count, dtype=np.int8)
        sizes *= np.array([0.5, 0.5, 0.002])[third]
        sizes[third == 0] += 0.5
    return sizes


def _index_type(size: int) -> type:
    return np.int32 if size < 2**30 else np.int64
