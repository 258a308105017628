"""The paper's rounding for k-column-sparse packing, as it runs on a network. docs/kcs-pip.md explains it."""

from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Inbox, Nodes, array_program, relayed

from ...coloring.arb_color import color_graph
from ...coloring.common import Says
from .steps import discard_medium_and_tiny, drop_crowded, find_conflicts, marks, sample


@array_program
def kcs_pip(
    nodes: Nodes,
    k: int,
    alpha: float,
    ell: float,
    d: int,
    only_overload: bool,
    shared_color: int,
    monotone: bool = False,
    **coloring: Any,
) -> Generator[Any, Inbox, dict[str, np.ndarray]]:
    r0 = sample(nodes, alpha / k)  # step 1
    r1 = yield from discard_medium_and_tiny(nodes, r0, ell, only_overload)  # step 2
    r2 = yield from drop_crowded(nodes, r1, d, counted=r0 if monotone else r1)  # step 3a
    ports, rivals = yield from find_conflicts(nodes, r2)  # step 3b
    # Step 3c. Two rivals talk through a constraint that they share.
    colored = yield from relayed(
        nodes, color_graph, r2, ports, rivals, tags=Says, d=d, shown=shared_color, **coloring
    )
    chosen = r2[colored["color"] == shared_color]  # step 3d

    color, layer = np.zeros((2, len(nodes)), dtype=np.int32)
    color[r2], layer[r2] = colored["color"], colored["layer"]
    return {**marks(nodes, r0=r0, r1=r1, r2=r2, chosen=chosen), "color": color, "layer": layer}
