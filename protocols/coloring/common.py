"""What the colouring steps share."""

from enum import IntEnum

import numpy as np

from distsim import Nodes

NO_COLOR = -1


class Says(IntEnum):
    """The tags of their messages."""

    JOINED = 0
    HELPER = 1
    TRYING = 2
    COLOR = 3


def free_colors(nodes: Nodes, at: np.ndarray, ports: np.ndarray, heard: np.ndarray, count: int) -> np.ndarray:
    """For each of the rising positions `at`, which of the first `count` colours none of its `ports` heard."""
    free = np.ones((len(at), count), dtype=bool)
    relevant = (heard >= 0) & (heard < count)
    free[at.searchsorted(nodes.owners[ports[relevant]]), heard[relevant]] = False
    return free


def pick(free: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """In each row, the free colour that has `rank` free ones before it."""
    return (free.cumsum(axis=1, dtype=np.int32) > ranks[:, None]).argmax(axis=1)
