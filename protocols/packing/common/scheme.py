"""The base of the rounding schemes: the parameters of their LP, which is solved once for all trials."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from distsim import Findings, InputError, Protocol, Setup

from ..lp.highs import solve_exactly
from ..lp.source import FractionalSource
from ..problem.instance import AnyPacking
from ..problem.kind import PACKINGS
from .findings import Claims, findings_of
from .objective import Objective
from .solved_lp import SolvedLp, solve_lp_once


class Scheme(Protocol):
    """A subclass rounds `self.lp` in `run`, measures that with `outcome_of`, and states its `claims`."""

    input_kind = PACKINGS
    needs = "ids", "own edges"
    strengthened: ClassVar[bool] = True
    has_fixed_sizes: ClassVar[bool] = True
    payoffs = "value", "expected_value", "rounded_value"

    def __init__(
        self,
        packing: AnyPacking,
        setup: Setup,
        fractional: Annotated[
            Literal["auto", "highs", "distributed", "planted", "file"],
            Field(description="where x comes from; auto: an optimal planted x, else highs if small"),
        ] = "auto",
        x_file: Annotated[str | None, Field(description="your own x, as rows of name and value")] = None,
        lp_iterations: Annotated[
            int, Field(ge=1, le=400_000, description="the distributed LP's limit")
        ] = 2000,
        lp_gap: Annotated[
            float, Field(ge=0, lt=1, description="it stops once value ≥ (1 - gap) · bound")
        ] = 0.005,
        exact: Annotated[float, Field(ge=0, description="seconds for HiGHS to seek the exact optimum")] = 0,
    ) -> None:
        self.packing = packing
        source = FractionalSource(
            packing, self.strengthened, setup, fractional, x_file, lp_iterations, lp_gap
        )
        source.notice_oversize()
        objective = self.objective_for(setup)
        if exact and (objective or not self.has_fixed_sizes):
            raise InputError(
                "params.exact: HiGHS finds the optimum only for fixed sizes and a linear objective"
            )
        relaxation = source.relaxation("params.exact", "HiGHS") if exact else None
        self.lp = self.solve_lp(source, objective)
        if relaxation:
            self.lp = replace(self.lp, optimum=solve_exactly(relaxation, exact))

    def objective_for(self, setup: Setup) -> Objective | None:
        """None for the packing's own weights."""
        return None

    def solve_lp(self, source: FractionalSource, objective: Objective | None) -> SolvedLp:
        return solve_lp_once(source, source.find)

    def claims(self, means: Mapping[str, float]) -> Claims:
        """What this scheme adds to the findings, given the means of its metrics."""
        return Claims()

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        return findings_of(self.lp, self.claims, summary, evidence, with_greedy=self.has_fixed_sizes)
