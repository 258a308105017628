"""Checkers for a chosen set, in the input's own units. Each returns None, or what is wrong."""

import numpy as np

from .fit import most_load
from .instance import Packing


def loads_of(packing: Packing, selected: np.ndarray) -> np.ndarray:
    entries = packing.sizes[:, selected]
    return np.bincount(entries.indices, entries.data, packing.m)


def is_overloaded(loads: np.ndarray, capacities: np.ndarray) -> np.ndarray:
    return loads > most_load(capacities)


def overload_wording(row: str, capacity: float, load: float) -> str:
    return f"expected a load of at most {capacity:.16g} in '{row}', got {load:.16g}"


def room_wording(item: str) -> str:
    return f"expected a maximal packing, but '{item}' still fits"


def overload_problem(packing: Packing, loads: np.ndarray) -> str | None:
    for row in np.flatnonzero(is_overloaded(loads, packing.capacities)).tolist():
        return overload_wording(packing.row_name(row), packing.capacities[row], loads[row])
    return None


def feasibility_problem(packing: Packing, selected: np.ndarray) -> str | None:
    if len(np.unique(selected)) < len(selected):
        return "an item is chosen twice"
    return overload_problem(packing, loads_of(packing, selected))


def maximality_problem(packing: Packing, selected: np.ndarray) -> str | None:
    room = packing.capacities - loads_of(packing, selected)
    left_out = ~packing.column_max(packing.sizes.data > room[packing.sizes.indices])
    left_out[selected] = False
    return room_wording(packing.item_name(int(left_out.argmax()))) if left_out.any() else None
