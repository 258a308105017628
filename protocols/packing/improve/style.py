"""The settings of a local search, other than its length."""

from typing import NamedTuple


class Style(NamedTuple):
    """The params of `pack` with the same names describe these."""

    hottest: float = 0.15
    coolest: float = 0.045
    rest: int = 6
    exponent: float = 1.0
    heirs: float = 0.0
