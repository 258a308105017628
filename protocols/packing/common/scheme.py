"""What all rounding schemes share: the LP before the trials, and the findings after them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from distsim import Findings, InputError, Kept, Nodes, Outcome, Protocol, Setup, array_program

from ..lp.highs import solve_exactly
from ..lp.relaxation import Fractional
from ..lp.source import FractionalSource
from ..problem.greedy import greedy_by_density
from ..problem.instance import AnyPacking, Packing
from ..problem.kind import PACKINGS
from .findings import conclusion_of, facts_of, notes_of, quality_of
from .objective import Linear, Objective
from .selection import Selection
from .tally import Tally


class Scheme(Protocol):
    """`held` has x and the weights on the shards. `packing`, `objective` and `x` need the whole program."""

    input_kind = PACKINGS
    strengthened: ClassVar[bool] = True
    has_fixed_sizes: ClassVar[bool] = True
    funnel_steps: ClassVar[Mapping[str, str]] = {"sampled": "sampled", "chosen": "chosen"}  # metrics by label
    expectation: ClassVar[str] = "of the rounding"
    headline: tuple[str, ...] = ("value",)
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
        self.program = packing
        source = FractionalSource(
            packing, self.strengthened, setup, fractional, x_file, lp_iterations, lp_gap
        )
        oversize, first = source.oversize()
        if oversize:
            setup.notice(
                f"{oversize:,} of the items, such as '{packing.item_name(first)}', alone exceed a capacity "
                "and are fixed to 0"
            )
        self._own_objective = self.objective_for(setup)
        self.is_linear = self._own_objective is None
        if exact and not (self.is_linear and self.has_fixed_sizes):
            raise InputError(
                "params.exact: HiGHS finds the optimum only for fixed sizes and a linear objective"
            )
        relaxation = source.relaxation("params.exact", "HiGHS") if exact else None
        self._find_x(source, setup)
        if self.lp.method == "distributed" and lp_gap and self.lp.value < (1 - lp_gap) * self.lp.bound:
            setup.notice(
                f"the LP did not reach its gap of {lp_gap:g} in {lp_iterations:,} iterations: "
                f"value / bound is {self.lp.value / self.lp.bound:.4f}. "
                "x is feasible, and params.lp_iterations allows more"
            )
        self.optimum = solve_exactly(relaxation, exact) if relaxation else None

    def _find_x(self, source: FractionalSource, setup: Setup) -> None:
        def solve() -> tuple[np.ndarray | Kept, dict[str, Any]]:
            facts = dict(vars(self.fractional_from(source)))
            x = facts.pop("x")
            return x if isinstance(x, Kept) else np.pad(x, (0, self.program.m)), facts

        x, facts = solve() if self.is_linear and source.needs_no_solver else setup.remember("x", solve)
        self.held = setup.observe(self.program.network, _hold, inputs={"x": x}, keep=True)
        self.lp = Fractional(source.items_of(x) if self.program.whole else None, **facts)

    @property
    def packing(self) -> Packing:
        return self.program.needed_whole("input", "this protocol")

    @cached_property
    def objective(self) -> Objective:
        return self._own_objective or Linear(self.packing.weights)

    @cached_property
    def x(self) -> np.ndarray:
        return self.packing.at_items(self.lp.x)

    def objective_for(self, setup: Setup) -> Objective | None:
        """None for the program's own weights."""
        return None

    def fractional_from(self, source: FractionalSource) -> Fractional:
        return source.find()

    def yardsticks(self) -> Mapping[str, float | None]:
        """The ratios to show beside the measured one."""
        return {}

    def promised(self) -> np.ndarray | float | None:
        """The proven lower bound on Pr[j chosen] / x_j, if there is one at finite k."""
        return None

    def remarks(self, means: Mapping[str, float]) -> tuple[dict[str, str], list[str]]:
        """The scheme's own facts and notes."""
        return {}, []

    @staticmethod
    def next_step(means: Mapping[str, float], is_linear: bool) -> str | None:
        """What to try for a better packing."""
        return None

    def outcome(
        self,
        selected: np.ndarray | Selection,
        problem: str | None,
        metrics: Mapping[str, Any],
        reference: Mapping[str, Any],
        candidates: tuple[np.ndarray | Selection, float] | None = None,
        output: Mapping[str, Any] | None = None,
    ) -> Outcome:
        """`candidates` are the items that a last coin chooses from, and each one's chance."""

        def ids(items: Any) -> Any:
            return items.ids if isinstance(items, Selection) else items

        value = selected.value if isinstance(selected, Selection) else self.objective.value(selected)
        measured = {"value": value, **metrics}
        measured.setdefault("expected_value", measured["value"])
        measured |= {"chosen": len(selected), "lp_value": self.lp.value, "lp_bound": self.lp.bound}
        evidence = {"value": measured["value"]}
        if self.program.whole:
            items, chance = candidates or (None, 1.0)
            evidence |= {"selected": ids(selected), "candidates": ids(items), "chance": chance}
        outcome = Outcome(
            problem, measured, reference, lambda: {"selected": ids(selected), **(output or {})}, evidence
        )
        if isinstance(selected, Selection) and not isinstance(self.program, Packing):
            return replace(outcome, score=value, parts=lambda: selected.parts(self.held["weight"]))
        return outcome

    def reference_for(self, selected: list[int]) -> dict[str, float]:
        return dict.fromkeys(("value", "expected_value"), self.objective.value(selected))

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        whole = self.program.whole
        tally = Tally(whole, evidence)
        if not tally.trials:
            return Findings()
        means = {name: stats["mean"] for name, stats in summary["metrics"].items()}
        details: dict[str, Any] = {
            "lp": {"method": self.lp.method, **self.lp.details},
            "best": {"trial": tally.best_trial, "value": tally.best_value},
        }
        if whole and self.is_linear and self.has_fixed_sizes:
            details["greedy"] = self.objective.value(greedy_by_density(whole))
        if self.optimum:
            details["exact"] = self.optimum
        if whole and (worst := tally.worst_items(self.lp.x, self.promised())):
            details["worst_items"] = worst
        facts, notes = self.remarks(means)
        return Findings(
            facts | facts_of(summary, details, self.lp, self.expectation),
            notes + notes_of(summary, is_whole=whole is not None),
            funnel={"items": self.program.n}
            | {label: means[name] for label, name in self.funnel_steps.items() if name in means},
            quality=quality_of(self.lp.value, summary, self.yardsticks()),
            headline=self.headline,
            valid_means="feasible",
            details=details,
            solution=tally.solution_rows(with_weights=self.is_linear),
            conclusion=conclusion_of(summary, self.lp),
            next_step=self.next_step(means, self.is_linear),
        )


@array_program
def _hold(nodes: Nodes) -> dict[str, np.ndarray]:
    return {"x": np.array(nodes.input["x"]), "weight": nodes.input["weight"]}
