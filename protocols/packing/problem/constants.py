"""The paper's constants for a packing with k constraints per item. docs/kcs-pip.md has the symbols."""

import math


def paper_alpha(k: int) -> float:
    return k**0.4


def out_degree_limit(alpha: float) -> int:
    """d = ⌊α + √(α ln α)⌋."""
    return math.floor(alpha + math.sqrt(alpha * max(math.log(alpha), 0)) + 1e-9)
