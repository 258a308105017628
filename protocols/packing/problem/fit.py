"""When a load fits a capacity.

Fifty sizes of 0.02 add up to just over 1 in floats, so a row has a little slack. The slack stays
below 1 wherever a double holds every whole number, and so whole numbers are compared exactly.
"""

from typing import Any

import numpy as np

SAFETY = 1 + 1e-12  # a bound's factor, which covers the checker's slack and the bound's own rounding
_SLACK_SHARE = 4e-13  # of the capacity
_MOST_SLACK = 0.2
_LAST_EXACT = 2.0**53


def room_in(capacities: Any) -> Any:
    """What an algorithm may fill."""
    return capacities + _slack(capacities)


def most_load(capacities: Any) -> Any:
    """What the checker accepts, and so what a bound must allow for.

    It has twice the slack, since the checker adds the same sizes in another order.
    """
    return capacities + 2 * _slack(capacities)


def _slack(capacities: Any) -> Any:
    slack = _SLACK_SHARE * capacities
    return np.where(capacities <= _LAST_EXACT, np.minimum(slack, _MOST_SLACK), slack)
