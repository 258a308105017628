"""What a Byzantine node makes of the honest program's message: its numbers and truth values change."""

import dataclasses
from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np

from distsim.model.encoding import attributes, refilled


def equivocated(payload: Any, side: int) -> Any:
    """A receiver always hears its own side, 0 or 1, for a bit; any other number is raised by its side."""
    return _altered(payload, lambda value: type(value)(side) if _is_bit(value) else value + side)


def randomized(payload: Any, coin: Callable[[], float]) -> Any:
    """A bit is tossed; any other number is drawn from 0 to twice itself."""

    def draw(value: Any) -> Any:
        if _is_bit(value):
            return type(value)(coin() < 0.5)
        return 2 * value * coin() if isinstance(value, float) else (2 * value + 1) * int(coin() * 2**53) >> 53

    return _altered(payload, draw)


def _is_bit(value: Any) -> bool:
    return not isinstance(value, float) and value in (0, 1)


def _altered(value: Any, change: Callable[[Any], Any]) -> Any:
    """Text and enums usually say what kind of message it is, so they stay, as do a dict's keys."""
    if isinstance(value, Enum):
        return value
    if isinstance(value, np.generic | np.ndarray):
        return np.asarray(_altered(value.tolist(), change)).astype(value.dtype)[()]
    if isinstance(value, int | float):
        return change(value)
    if isinstance(value, tuple | list | set | frozenset):
        items = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        return refilled(value, [_altered(each, change) for each in items])
    if isinstance(value, dict) or dataclasses.is_dataclass(type(value)):
        named = value if isinstance(value, dict) else attributes(value)
        return refilled(value, {key: _altered(each, change) for key, each in named.items()})
    return value
