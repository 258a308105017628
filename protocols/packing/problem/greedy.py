"""Sequential greedy packings, as references and yardsticks."""

import numpy as np
from numpy.typing import ArrayLike

from distsim import compiled

from .fit import room_in
from .instance import Packing


def first_fit(packing: Packing, order: ArrayLike, count_refused: bool = False) -> list[int]:
    """Add each item in turn if it fits. With `count_refused`, a refused item takes its room too."""
    sizes, room = packing.sizes, room_in(packing.capacities)
    fits = _fit_in_turn(
        sizes.indptr, sizes.indices, sizes.data, room, np.asarray(order, dtype=int), count_refused
    )
    return np.flatnonzero(fits).tolist()


def greedy_by_density(packing: Packing) -> list[int]:
    """The usual yardstick: in falling order of weight over total size."""
    bulk = packing.sizes.T @ (1 / np.maximum(packing.capacities, 1e-150))
    return first_fit(packing, np.argsort(-packing.weights / np.maximum(bulk, 1e-150), kind="stable"))


@compiled
def _fit_in_turn(
    starts: np.ndarray,
    rows: np.ndarray,
    sizes: np.ndarray,
    room: np.ndarray,
    order: np.ndarray,
    count_refused: bool,
) -> np.ndarray:
    chosen = np.zeros(len(starts) - 1, dtype=np.bool_)
    for item in order:
        entries, fits = range(starts[item], starts[item + 1]), True
        for entry in entries:
            if sizes[entry] > room[rows[entry]]:
                fits = False
                break
        chosen[item] = fits
        if fits or count_refused:
            for entry in entries:
                room[rows[entry]] -= sizes[entry]
    return chosen
