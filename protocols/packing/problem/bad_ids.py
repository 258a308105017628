"""A packing whose order of columns, and so whose ids, make `arb-color` wait as long as we can manage.

The colouring's last step goes down the layers, and inside a layer down the helper colours, which the ids
decide. So each level of items holds a path through all helper colours, and the levels' paths are joined.
The generator never sees the coins: a place on the path is a group of items, of which a few are sampled.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.sparse import csc_array

from ...coloring.arb_color import palette_for
from ...coloring.linial import linial_schedule
from .constants import out_degree_limit, paper_alpha
from .generators import Items, Rng, distinct_draws, require_room, tiny_size
from .instance import Packing

# Found by search, and counted in sampled items, on average.
_NARROWEST, _WIDEST = 2, 10  # a group
_LINKS, _BYPASSES = 2, 0.8  # an item's targets in the group before its own, and in the one before that
_NOBODY = np.zeros(0, dtype=np.int64)


def bad_ids_packing(
    rng: Rng,
    n: Items,
    k: Annotated[int, Field(ge=2, le=10**6, description="constraints per item")],
    growth: Annotated[
        float | None,
        Field(ge=1.5, description="the least from level to level; by default enough for a layer each"),
    ] = None,
) -> Packing:
    """The columns are in an order that slows arb-color at the paper's α; x = 1 is feasible, and planted.

    Each item is big in a row of its own, and tiny in the rows of up to k-1 others.
    """
    require_room(n, n + k, n * min(k, n))
    rate, helpers = paper_alpha(k) / k, palette_for(out_degree_limit(paper_alpha(k)), 1)
    # A level peels after the one below if its items have over 2d+2 sampled neighbours, with room for chance.
    growth = growth or 0.5 + (helpers + 2 * math.sqrt(helpers)) / (0.92 * (k - 1) * rate)
    pools = _ids_by_color(rng, n, helpers)
    sizes = _level_sizes(n, len(pools) / rate, growth)
    paths = _paths(pools, sizes, helpers, round(_WIDEST / rate))
    others = rng.permutation(
        np.setdiff1d(np.arange(n), np.concatenate([np.concatenate(path) for path in paths]))
    )

    items, rows = [np.arange(n)], [np.arange(n)]

    def point(sources: np.ndarray, targets: np.ndarray, count: int) -> None:
        if count := min(count, len(targets)):
            items.append(sources.repeat(count))
            rows.append(targets[distinct_draws(rng, len(sources), count, len(targets))].ravel())

    links = min(k - 1, round(_LINKS / rate))
    bypasses = min(k - 1 - links, round(_BYPASSES / rate))
    above = last = before_last = _NOBODY
    for size, path in zip(sizes, paths, strict=True):
        for group in path:
            point(group, last, links)
            point(group, before_last, bypasses)
            point(group, above, k - 1 - links - bypasses)
            last, before_last = group, last
        fillers, others = np.split(others, [size - sum(map(len, path))])
        point(fillers, above, k - 1)
        above = np.concatenate([*path, fillers])
    return _packing(n, k, np.concatenate(items), np.concatenate(rows))


def _ids_by_color(rng: Rng, n: int, helpers: int) -> list[np.ndarray]:
    """For each colour, the ids to which Linial's reduction gives it, unless a neighbour gets in the way."""
    ids = colors = rng.permutation(n)
    primes = [prime for prime, _ in linial_schedule(n, helpers - 1)] or [2 * helpers]
    for prime in primes:
        colors = colors % prime
    return [ids[colors == color] for color in range(min(primes[-1], 3 * helpers))]


def _level_sizes(n: int, items_per_width: float, growth: float) -> list[int]:
    """From the top down: as many levels as fit, and then as wide a path on top as is of any use."""
    below = int(math.log(max(1, n / (_NARROWEST * items_per_width)), growth))
    if not below:
        return [n]
    top = min(n / growth**below, _WIDEST * items_per_width)
    return np.diff(np.geomspace(top, n, below + 1).round().astype(int), prepend=0).tolist()


def _paths(pools: list[np.ndarray], sizes: list[int], helpers: int, widest: int) -> list[list[np.ndarray]]:
    """Each level's groups, taken out of the pools in the order in which they wait for one another.

    The top level starts with the colours that must be halved, since those wait in rising order.
    """
    paths = []
    for level, size in enumerate(sizes):
        colors = [*range(helpers, helpers if level else len(pools)), *reversed(range(helpers))]
        path = []
        for color in colors:
            width = min(widest, size // len(colors), len(pools[color]) // (len(sizes) - level))
            group, pools[color] = np.split(pools[color], [width])
            path.append(group)
        paths.append(path)
    return paths


def _packing(n: int, k: int, items: np.ndarray, rows: np.ndarray) -> Packing:
    """α and d go by the longest column, so item 0 gets further rows of its own until it has k."""
    pattern = csc_array((np.ones(len(items), dtype=bool), (rows, items)), shape=(n, n)).tocoo()
    spare = k - int(np.count_nonzero(pattern.col == 0)) if n else 0
    items, rows = np.append(pattern.col, np.zeros(spare, int)), np.append(pattern.row, n + np.arange(spare))
    sizes = np.where(items == rows, 0.75, tiny_size(k, np.bincount(rows).max(initial=1)))
    matrix = csc_array((sizes, (rows, items)), shape=(n + spare, n))
    return Packing(np.ones(n), matrix, np.ones(n + spare), planted=np.ones(n), planted_optimal=True)
