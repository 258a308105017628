"""What the items and the rows of local search share."""

from enum import IntEnum

import numpy as np

NOBODY = -1
COMPILE_FROM = 64  # ports: the loops run thousands of times, so Numba soon pays for its loading


class Says(IntEnum):
    BID = 0
    GRANT = 1
    PRESENT = 2
    EVICT = 3
    GONE = 4
    QUOTE = 5
    LEADER = 6
    GAIN = 7
    KEEP = 8
    HEIR = 9


def firsts(rising: np.ndarray) -> np.ndarray:
    """A mask of the first of each run of equal values."""
    is_first = np.ones(len(rising), dtype=bool)
    is_first[1:] = rising[1:] != rising[:-1]
    return is_first


def distinct(rising: np.ndarray) -> np.ndarray:
    return rising[firsts(rising)]
