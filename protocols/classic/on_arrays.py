"""What the array forms of the classic protocols, and their checkers, have in common."""

from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Inbox, Nodes

Steps = Generator[Any, Inbox, Any]  # of an array program


def as_floats(values: np.ndarray, missing: float) -> np.ndarray:
    """With `missing` in place of None, which an array of numbers shows by a mask."""
    if values.dtype == object:
        return np.array([missing if value is None else value for value in values], dtype=float)
    return np.ma.filled(values.astype(float), missing)


def incoming_weights(nodes: Nodes) -> np.ndarray:
    """For each port, the weight of the edge along which its messages come."""
    weights = nodes.edge(incoming=True).get("weight")
    return np.broadcast_to(1.0, nodes.port_count) if weights is None else as_floats(weights, 1)


def distinct(rising: np.ndarray) -> np.ndarray:
    return rising[np.diff(rising, prepend=-1) > 0]


def reached_from(nodes: Nodes, is_start: np.ndarray, n: int, along: np.ndarray | None = None) -> Steps:
    """Which nodes a search from the starts reaches, if it enters a node only through the ports `along`."""
    is_reached, news = is_start.copy(), np.flatnonzero(is_start)
    end, left = nodes.round + n, len(nodes)
    while True:
        nodes.broadcast(True, at=news)
        left -= len(news)
        if not left or nodes.round >= end:
            return is_reached
        inbox = yield nodes.sleep(until=end)
        receivers = inbox.receivers if along is None else inbox.receivers[along[inbox.ports]]
        news = distinct(receivers[~is_reached[receivers]])
        is_reached[news] = True
