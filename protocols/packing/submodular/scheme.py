"""The base of the schemes that take a submodular objective."""

from typing import Annotated, Any

from pydantic import Field

from distsim import InputError, Setup

from ..common.objective import Objective
from ..common.scheme import Scheme
from ..common.solved_lp import SolvedLp, solve_lp_once
from ..lp.source import FractionalSource
from ..problem.instance import AnyPacking
from .building import make_objective
from .continuous_greedy import maximize


class SubmodularScheme(Scheme):
    """A scheme that is also a monotone contention resolution, and so takes submodular objectives."""

    def __init__(
        self,
        packing: AnyPacking,
        setup: Setup,
        objective: Annotated[
            str, Field(description="linear, coverage, cut, or a value oracle as my_file.py:f")
        ] = "linear",
        objective_file: Annotated[
            str | None, Field(description="what each item covers, or the cut's edges")
        ] = None,
        monotone: Annotated[
            bool, Field(description="promise that the oracle never falls as a set grows")
        ] = False,
        objective_steps: Annotated[int, Field(ge=1, le=10**4, description="of continuous greedy")] = 25,
        objective_samples: Annotated[int, Field(ge=1, le=10**5, description="per step, for an oracle")] = 30,
        **lp: Any,
    ) -> None:
        if objective_file is not None and objective.lower() not in ("coverage", "cut"):
            raise InputError("params.objective_file: it needs objective: coverage or objective: cut")
        self._objective = objective, objective_file, monotone, objective_samples
        self._steps = objective_steps
        super().__init__(packing, setup, **lp)

    def objective_for(self, setup: Setup) -> Objective | None:
        if self._objective[0].lower() == "linear":
            return super().objective_for(setup)
        packing = self.packing.needed_whole("params.objective", "an objective that is not linear")
        objective = make_objective(*self._objective, packing, setup)
        if not objective.monotone:
            setup.assume("pruning is central: the chosen items are put to the value oracle in a fixed order")
        return objective

    def solve_lp(self, source: FractionalSource, objective: Objective | None) -> SolvedLp:
        if objective is None:
            return super().solve_lp(source, objective)
        return solve_lp_once(source, lambda: maximize(objective, source, self._steps), objective)
