"""What an x is worth, whether it is feasible, and what a dual proves: worked out on the shards."""

from collections.abc import Generator, Mapping
from typing import Any

import numpy as np

from distsim import Inbox, Nodes, RunError, Setup, array_program

from ..problem.fit import SAFETY
from ..problem.instance import AnyPacking
from ..problem.shards import added, earliest, exact_sum
from .products import Products

_TOLERANCE = 1e-9


def certify(setup: Setup, packing: AnyPacking, state: Mapping[str, Any]) -> tuple[float, float]:
    """The value of `x`, and the bound that the dual proves: `level` and `big_level`, or a simple one."""
    answers = setup.observe(packing.network, _assess, inputs=state)
    if found := earliest(fault for _, fault in answers):
        (name,) = packing.network.labels_of([found[0]])
        raise RunError(
            f"the LP's x is not feasible: '{name}' is at {found[1]:.7g}, outside 0 to {found[2]:g}"
        )
    sums = added(sums for sums, _ in answers)
    return sums["value"], min(sums["dual"], sums["everything"]) * SAFETY


@array_program
def _assess(nodes: Nodes) -> Generator[None, Inbox, tuple[dict[str, Any], Any]]:
    """Weak duality: any dual ≥ 0 proves its bound, however it was found."""
    given = nodes.input
    products: Products = given["products"]
    split, upper = products.split, products.upper
    x, weight = given["x"][:split], given["weight"][:split]
    nodes.broadcast(x, at=products.items)
    levels, limits = products.per_node(x, np.maximum(*products.loads((yield)))), products.per_node(upper, 1)
    faults = np.flatnonzero(~((levels >= 0) & (levels <= limits + _TOLERANCE)))
    if "level" in given:
        duals = np.maximum(given["level"][split:], 0), np.maximum(given["big_level"][split:], 0)
    else:  # each row charges what its best item pays per unit of size
        nodes.broadcast(weight * upper / np.maximum(products.total_share, 1e-300), at=products.items)
        duals = (yield).max(0.0)[split:], np.zeros(len(products.rows))
    products.announce(nodes, duals)
    profit = np.maximum(weight - products.prices((yield)), 0) * upper
    sums = {
        "value": exact_sum(weight * x),
        "dual": sum(map(exact_sum, (*duals, profit))),
        "everything": exact_sum(weight * upper),
    }
    return sums, earliest((int(nodes.ids[at]), float(levels[at]), float(limits[at])) for at in faults[:1])
