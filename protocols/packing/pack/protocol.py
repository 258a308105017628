"""Runs `pack` for a scenario."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from distsim import Findings, Kept, Outcome, Setup, Trial

from ..common.objective import Objective
from ..common.outcome import outcome_of
from ..common.scheme import Scheme
from ..common.selection import Selection
from ..common.solved_lp import SolvedLp
from ..improve.completion import complete
from ..improve.search import Timetable, local_search, shares_of, values_at_marks
from ..lp.source import FractionalSource
from ..problem.audit import selection_problem
from ..problem.instance import AnyPacking
from ..problem.shards import added
from ..rounding import theory
from ..rounding.protocols import run_rounding
from ..rounding.scheme import constants_for
from .findings import findings_of
from .sol_file import sol_lines

Trajectory = list[tuple[int, float]]  # rounds so far, and the value then


def default_steps(nonzeros: int) -> int:
    return min(max(400, round(20 * math.sqrt(nonzeros))), 2000)


def discount_for(packing: AnyPacking) -> float:
    """How far local search trusts the LP's prices: they say most where all items share the same rows."""
    return 0.45 + 0.3 * packing.nonzeros / max(1, packing.n * packing.m)


class Pack(Scheme):
    """Finds a good packing by local messages: the LP, the paper's rounding, completion, then annealing."""

    takes_sharded = True
    payoffs = "value", "rounded_value", "completed_value"

    def __init__(
        self,
        packing: AnyPacking,
        setup: Setup,
        steps: Annotated[
            int | None,
            Field(ge=0, le=90_000, description="of local search; 20·√nonzeros by default, from 400 to 2,000"),
        ] = None,
        fractional: Annotated[
            Literal["auto", "highs", "distributed", "planted", "file"],
            Field(description="where x comes from"),
        ] = "distributed",
        **shared: Any,
    ) -> None:
        self.steps = default_steps(packing.nonzeros) if steps is None else steps
        super().__init__(packing, setup, fractional, **shared)
        alpha = theory.paper_alpha(packing.k)
        self._rounding = constants_for(packing.k, alpha, None, theory.out_degree_limit(alpha), "overload")

    def solve_lp(self, source: FractionalSource, objective: Objective | None) -> SolvedLp:
        self._guides = source.setup.run(self.packing.network, shares_of, name="lp", rounds=1, keep=True)
        if self.steps:
            self._guides["price"] = source.prices()
        return super().solve_lp(source, objective)

    def run(self, trial: Trial) -> Outcome:
        trajectory: Trajectory = []

        def reached(chosen: Kept) -> Selection:
            selection = Selection(trial, self.packing, chosen)
            trajectory.append((trial.rounds, selection.value))
            return selection

        rounded = reached(run_rounding(trial, self.lp, self._rounding)["chosen"])
        final = completed = reached(self._complete(trial, rounded.mask, "completion"))
        if self.steps:
            searched = self._search(trial, completed.mask, trajectory)
            final = reached(self._complete(trial, searched, "last completion"))
        problem = selection_problem(trial, self.packing, final.mask, maximal=True)
        metrics = {"rounded_value": rounded.value, "completed_value": completed.value, "steps": self.steps}
        outcome = outcome_of(self.lp, final, problem, metrics, {})
        return replace(outcome, evidence={**outcome.evidence, "trajectory": trajectory})

    def _complete(self, trial: Trial, chosen: Kept, name: str) -> Kept:
        network, inputs = self.packing.network, {**self.lp.held, **self._guides, "chosen": chosen}
        return trial.run(network, complete, {"small_first": True}, inputs=inputs, name=name, keep=True)[
            "output"
        ]

    def _search(self, trial: Trial, chosen: Kept, trajectory: Trajectory) -> Kept:
        network, timetable, start = self.packing.network, Timetable(self.steps), trial.rounds
        found = trial.run(
            network,
            local_search,
            {"steps": self.steps, "discount": discount_for(self.packing)},
            inputs={**self._guides, "chosen": chosen},
            name="local search",
            rounds=timetable.rounds_after(self.steps),
            keep=True,
        )
        values = added(trial.observe(network, values_at_marks, {"count": len(timetable.marks)}, inputs=found))
        trajectory += zip(
            (start + timetable.rounds_after(mark) for mark in timetable.marks), values.values(), strict=True
        )
        return found["chosen"]

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        return findings_of(self.lp, self.steps, summary, evidence)

    def solution_files(self, rows: Callable[[], Iterable[Sequence[Any]]]) -> Mapping[str, Iterable[str]]:
        return {"sol": sol_lines(rows)}
