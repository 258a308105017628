"""Runs `pack` for a scenario."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from distsim import Findings, InputError, Kept, Outcome, Setup, Trial

from ..common.objective import Objective
from ..common.outcome import outcome_of
from ..common.scheme import Scheme
from ..common.selection import Selection
from ..common.solved_lp import SolvedLp
from ..common.tally import Tally
from ..improve.completion import complete
from ..improve.search import Timetable, local_search, shares_of, values_at_marks
from ..improve.style import Style
from ..lp.source import FractionalSource
from ..problem.audit import selection_problem
from ..problem.instance import AnyPacking
from ..problem.shards import added
from ..rounding import theory
from ..rounding.protocols import run_rounding
from ..rounding.scheme import constants_for
from .findings import findings_of
from .proof import Proof
from .searches import STYLES, Done, next_search, opening_steps
from .sol_file import sol_lines

Trajectory = list[tuple[int, float]]  # rounds so far, and the value then
_LP_ITERATIONS = 2000


def default_steps(nonzeros: int) -> int:
    return min(max(400, round(20 * math.sqrt(nonzeros))), 2000)


def lp_iterations_within(seconds: float, nonzeros: int) -> int:
    """About a tenth of the time, at a usual machine's pace."""
    return int(min(max(50, 0.1 * seconds / (5e-4 + 1e-8 * nonzeros)), _LP_ITERATIONS))


def discount_for(packing: AnyPacking) -> float:
    """How far local search trusts the LP's prices: they say most where all items share the same rows."""
    return 0.45 + 0.3 * packing.nonzeros / max(1, packing.n * packing.m)


class Pack(Scheme):
    """Finds a good packing by local messages: the LP, the paper's rounding, completion, then annealing."""

    takes_sharded = True
    counting_revision = 2
    payoffs = "value", "rounded_value", "completed_value"
    noun: ClassVar[str] = "packing"
    usual_style: ClassVar[Style] = Style()
    usual_coloring: ClassVar[str] = "arb-color"

    def __init__(
        self,
        packing: AnyPacking,
        setup: Setup,
        seconds: Annotated[
            float | None, Field(gt=0, description="wall time for the LP and as many searches as fit")
        ] = None,
        steps: Annotated[
            int | None,
            Field(ge=0, le=90_000, description="of local search; 20·√nonzeros by default, from 400 to 2,000"),
        ] = None,
        hottest: Annotated[float | None, Field(gt=0, le=10, description="the first temperature")] = None,
        coolest: Annotated[float | None, Field(gt=0, le=10, description="the last temperature")] = None,
        rest: Annotated[
            int | None, Field(ge=0, le=1000, description="a victim stays out for up to this many steps")
        ] = None,
        exponent: Annotated[
            float | None,
            Field(gt=0, le=1, description="weights count to this power; below 1 favours light items"),
        ] = None,
        heirs: Annotated[
            float | None,
            Field(ge=0, le=1, description="above 0, two items can enter for one: how much the second counts"),
        ] = None,
        coloring: Annotated[
            Literal["arb-color", "recolor"] | None,
            Field(description="of the rounding; recolor by default with seconds or on a graph"),
        ] = None,
        fractional: Annotated[
            Literal["auto", "highs", "distributed", "planted", "file"],
            Field(description="where x comes from"),
        ] = "distributed",
        lp_iterations: Annotated[
            int | None,
            Field(
                ge=1, le=400_000, description="the distributed LP's limit; 2,000, or fewer to suit seconds"
            ),
        ] = None,
        **shared: Any,
    ) -> None:
        if seconds and steps == 0:
            raise InputError("params.steps: 0 leaves out the search that params.seconds is for")
        settings = Style(hottest, coolest, rest, exponent, heirs)._asdict()  # type: ignore[arg-type]
        given = {name: value for name, value in settings.items() if value is not None}
        styles = STYLES if seconds else [self.usual_style]
        self._styles = list(dict.fromkeys(style._replace(**given) for style in styles))
        self._given_steps = steps
        self.steps = default_steps(packing.nonzeros) if steps is None else steps
        self._coloring: Any = coloring or ("recolor" if seconds else self.usual_coloring)
        affordable = lp_iterations_within(seconds, packing.nonzeros) if seconds else _LP_ITERATIONS
        self._lp_iterations = lp_iterations or affordable
        super().__init__(packing, setup, fractional, lp_iterations=self._lp_iterations, **shared)
        self._proof = Proof.of(self.lp, setup)
        alpha = theory.paper_alpha(packing.k)
        self._rounding = constants_for(packing.k, alpha, None, theory.out_degree_limit(alpha), "overload")

    def solve_lp(self, source: FractionalSource, objective: Objective | None) -> SolvedLp:
        self._guides = source.setup.run(self.packing.network, shares_of, name="lp", rounds=1, keep=True)
        if self.steps:
            self._guides["price"] = source.prices()
        return super().solve_lp(source, objective)

    def next_params(self, done: Sequence[Mapping[str, Any]], seconds_left: float) -> dict[str, Any] | None:
        searches = [
            Done(
                _style_in(trial["params"]),
                trial["params"]["steps"],
                trial["metrics"]["value"] if trial["valid"] else 0,
                trial["timing"]["seconds"],
            )
            for trial in done
        ]
        if not searches:
            steps = opening_steps(self.packing.nonzeros, seconds_left)
            search: tuple[Style, int] | None = self._styles[0], steps
        elif self._proof.is_optimal(max(each.value for each in searches)):
            return None
        elif self._given_steps:
            search = self._styles[len(searches) % len(self._styles)], self._given_steps
        else:
            search = next_search(self._styles, searches, seconds_left)
        if search is None:
            return None
        shared = {"coloring": self._coloring, "lp_iterations": self._lp_iterations}
        return {"steps": self._given_steps or search[1], **search[0]._asdict(), **shared}

    def run(self, trial: Trial, **params: Any) -> Outcome:
        steps, style = (params["steps"], _style_in(params)) if params else (self.steps, self._styles[0])
        trajectory: Trajectory = []

        def reached(chosen: Kept) -> Selection:
            selection = Selection(trial, self.packing, chosen)
            trajectory.append((trial.rounds, selection.value))
            return selection

        rounded = reached(run_rounding(trial, self.lp, self._rounding, self._coloring)["chosen"])
        final = completed = reached(self._complete(trial, rounded.mask, "completion"))
        if steps:
            searched = self._search(trial, completed.mask, steps, style, trajectory)
            final = reached(self._complete(trial, searched, "last completion"))
        problem = selection_problem(trial, self.packing, final.mask, maximal=True)
        if problem is None:
            self._proof.require_within(final.value)
        metrics = {"rounded_value": rounded.value, "completed_value": completed.value, "steps": steps}
        outcome = outcome_of(self.lp, final, problem, metrics, {})
        evidence = {**outcome.evidence, "trajectory": trajectory, "params": params}
        return replace(outcome, evidence=evidence, score=final.value)

    def _complete(self, trial: Trial, chosen: Kept, name: str) -> Kept:
        network, inputs = self.packing.network, {**self.lp.held, **self._guides, "chosen": chosen}
        return trial.run(network, complete, {"small_first": True}, inputs=inputs, name=name, keep=True)[
            "output"
        ]

    def _search(self, trial: Trial, chosen: Kept, steps: int, style: Style, trajectory: Trajectory) -> Kept:
        network, timetable, start = self.packing.network, Timetable(steps, style), trial.rounds
        found = trial.run(
            network,
            local_search,
            {"steps": steps, "discount": discount_for(self.packing), **style._asdict()},
            inputs={**self._guides, "chosen": chosen},
            name="local search",
            rounds=timetable.rounds_after(steps),
            keep=True,
        )
        values = added(trial.observe(network, values_at_marks, {"count": len(timetable.marks)}, inputs=found))
        trajectory += zip(
            (start + timetable.rounds_after(mark) for mark in timetable.marks), values.values(), strict=True
        )
        return found["chosen"]

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        best = max(evidence, key=lambda each: each[1]["value"], default=None)
        if best is None:
            return Findings(valid_means="feasible and maximal")
        findings = findings_of(self.lp, self._proof, self.noun, summary, *best)
        return replace(findings, solution=self.solution_of(best[1]))

    def solution_of(self, evidence: Any) -> Sequence[Sequence[Any]]:
        return Tally(self.packing.whole, [(0, evidence)]).solution_rows(with_weights=True)

    def solution_files(self, rows: Callable[[], Iterable[Sequence[Any]]]) -> Mapping[str, Iterable[str]]:
        return {"sol": sol_lines(rows, self.packing.item_names or ())}


def _style_in(params: Mapping[str, Any]) -> Style:
    return Style(*(params[name] for name in Style._fields))
