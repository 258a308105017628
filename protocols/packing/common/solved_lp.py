"""The solved LP that set-up leaves for a scheme's trials."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distsim import Kept, Nodes, array_program

from ..lp.relaxation import Fractional
from ..lp.source import FractionalSource
from ..problem.instance import AnyPacking
from .objective import Linear, Objective


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedLp(Fractional):
    """`x` is over the items, or None if the packing is never whole. `held` always has it."""

    packing: AnyPacking
    held: dict[str, Kept]  # x and the weights, on the shards
    own_objective: Objective | None = None  # None stands for the packing's weights
    optimum: dict[str, Any] | None = None  # the best packing that HiGHS found, if it was asked

    @property
    def is_linear(self) -> bool:
        return self.own_objective is None

    @cached_property
    def objective(self) -> Objective:
        return self.own_objective or Linear(self.packing.needed_whole("input", "this protocol").weights)


def solve_lp_once(
    source: FractionalSource, find: Callable[[], Fractional], objective: Objective | None = None
) -> SolvedLp:
    """Puts the x that `find` gives on the shards. One that took a solver is saved for `--resume`."""
    packing, setup = source.packing, source.setup

    def solve() -> tuple[np.ndarray | Kept, dict[str, Any]]:
        facts = dict(vars(find()))
        x = facts.pop("x")
        return x if isinstance(x, Kept) else np.pad(x, (0, packing.m)), facts

    x, facts = solve() if objective is None and source.needs_no_solver else setup.remember("x", solve)
    held = setup.observe(packing.network, _hold, inputs={"x": x}, keep=True)
    of_items = source.items_of(x) if packing.whole else None
    lp = SolvedLp(of_items, **facts, packing=packing, held=held, own_objective=objective)
    source.notice_missed_gap(lp)
    return lp


@array_program
def _hold(nodes: Nodes) -> dict[str, np.ndarray]:
    return {"x": np.array(nodes.input["x"]), "weight": nodes.input["weight"]}
