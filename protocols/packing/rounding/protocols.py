"""Runs kcs-pip and bkns for a scenario."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import InputError, Kept, Nodes, Outcome, Setup, Trial, array_program

from ...coloring.arb_color import Epsilon
from ...coloring.common import Schedule
from ..common.findings import Claims
from ..common.outcome import outcome_of, reference_of
from ..common.scheme import Scheme
from ..common.selection import Selection
from ..common.solved_lp import SolvedLp
from ..problem.audit import classes_problem
from ..problem.constants import out_degree_limit, paper_alpha
from ..problem.instance import AnyPacking, Packing
from ..submodular.scheme import SubmodularScheme
from . import reference, theory
from . import scheme as alteration
from .bkns import sample_and_alter
from .colorings import Coloring, Palette, Recoloring, Unfinished, coloring_for
from .wording import alteration_claims


class KcsPip(SubmodularScheme):
    """Rounds a k-column-sparse packing LP to within 2k + o(k): sample, discard, colour, take one colour."""

    takes_sharded = True
    counting_revision = 3
    bound_caveat = "Õ hides constants and factors of polylog k"

    def __init__(
        self,
        packing: AnyPacking,
        setup: Setup,
        coloring: Coloring = "arb-color",
        epsilon: Epsilon = 0.5,
        discard: alteration.Discard = "paper",
        complete: alteration.Complete = False,
        alpha: alteration.Alpha = None,
        ell: alteration.Ell = None,
        d: Annotated[
            int | None,
            Field(ge=0, le=10**5, description="an item may point to this many; ⌊α + √(α ln α)⌋ by default"),
        ] = None,
        schedule: Schedule = "adaptive",
        palette: Palette = None,
        unfinished: Unfinished = None,
        **shared: Any,
    ) -> None:
        if complete and shared.get("objective", "linear").lower() != "linear":
            raise InputError(
                "params.complete: completion ranks items by weight, so it needs a linear objective"
            )
        self.round_bound = theory.round_bound(packing.k, alpha, packing.log_n, d)
        self.alpha = alpha = paper_alpha(packing.k) if alpha is None else alpha
        self.d = out_degree_limit(alpha) if d is None else d
        self.coloring = coloring_for(coloring, self.d, epsilon, schedule, palette, unfinished)
        if isinstance(self.coloring, Recoloring) and isinstance(packing, Packing):
            self.coloring.require_room(packing)
        super().__init__(packing, setup, **shared)
        self.constants = alteration.constants_for(packing.k, alpha, ell, self.d, discard)
        if not self.lp.is_linear:  # the guarantee then needs that a larger sample never helps an item
            self.constants["monotone"] = True
        self.sampling = alteration.Sampling(self.lp, setup, self.constants)
        self.palette, self.bound, self.completing = self.coloring.palette, self.round_bound[1], complete

    def run(self, trial: Trial) -> Outcome:
        lp, found = self.lp, self.round(trial)
        colored, of_coloring, series = self.coloring.measure(trial, lp, found)
        selected: Any
        selected, problem, metrics = alteration.finish(lp, trial, found["chosen"], self.completing)
        problem = problem or classes_problem(trial, self.packing, colored, found["color"], self.palette)
        if not lp.is_linear:
            selected = lp.objective.pruned(selected.ids)
            metrics["rounded"] = len(selected)
        candidates, sets = Selection(trial, self.packing, colored), self.sampling.reference_sets(trial)
        metrics |= self.sampling.metrics(trial, found, sets)
        metrics |= (
            self._measure(trial, candidates, found["color"]) | of_coloring | {"round_bound": self.bound}
        )
        reference = self._reference(trial, sets) if sets else {}
        outcome = outcome_of(lp, selected, problem, metrics, reference, (candidates, 1 / self.palette))
        return replace(outcome, series=series)

    def round(self, trial: Trial) -> dict[str, Kept]:
        return self.coloring.run(trial, self.lp, self.constants)

    def claims(self, means: Mapping[str, float]) -> Claims:
        lp = self.lp
        value = lp.value if lp.is_linear else self.packing.needed_whole("input", "kcs-pip").weights @ lp.x
        finite_k = theory.finite_k_value(value, self.sampling.means["value"], self.palette)
        return replace(
            alteration_claims(means, self.constants, lp.is_linear),
            yardsticks={"2k": 2 * self.packing.k, "finite-k value": finite_k},
            facts=self.coloring.facts(means),
            expectation=self.coloring.expectation,
            headline=(self.coloring.headline, "value" if self.completing else "expected_value"),
        )

    def _measure(self, trial: Trial, colored: Selection, color: Kept) -> dict[str, Any]:
        inputs = {"colored": colored.mask, "color": color}
        used = set().union(*trial.observe(self.packing.network, _colors_used, inputs=inputs))
        total = colored.value
        if not self.lp.is_linear:
            total = sum(self._class_values(colored.ids, color.gather()[colored.ids], self.palette))
        return {"expected_value": total / self.palette, "palette": self.palette, "colors_used": len(used)}

    def _reference(self, trial: Trial, sets: reference.Sets) -> dict[str, Any]:
        choices = self.coloring.choices
        colors, palette = reference.colors(sets, trial.coins.uniform, choices), 2 * self.d + choices
        if self.lp.is_linear:
            values = np.bincount(colors, sets.weights, palette).tolist()
        else:
            values = self._class_values(sets.r2, colors, palette)
        return {
            "value": float(values[int(trial.coins.shared("color") * palette)]),
            "expected_value": sum(values) / palette,
            "palette": palette,
            "colors_used": len(np.unique(colors)),
        }

    def _class_values(self, items: np.ndarray, colors: np.ndarray, palette: int) -> list[float]:
        return [
            self.lp.objective.value(self.lp.objective.pruned(items[colors == color]))
            for color in range(palette)
        ]


def run_rounding(
    trial: Trial, lp: SolvedLp, constants: Mapping[str, Any], coloring: Coloring = "arb-color"
) -> dict[str, Kept]:
    """The rounding as a stage of another protocol, with the colouring's default settings."""
    return coloring_for(coloring, constants["d"]).run(trial, lp, constants)


@array_program
def _colors_used(nodes: Nodes) -> list[int]:
    return np.unique(nodes.input["color"][nodes.input["colored"]]).tolist()


class Bkns(Scheme):
    """Rounds a packing LP to within ek + o(k) in four rounds, by deterministic alteration."""

    takes_sharded = True

    def __init__(
        self,
        packing: AnyPacking,
        setup: Setup,
        discard: alteration.Discard = "paper",
        complete: alteration.Complete = False,
        alpha: alteration.Alpha = 1,
        ell: alteration.Ell = None,
        **shared: Any,
    ) -> None:
        super().__init__(packing, setup, **shared)
        self.constants = alteration.constants_for(packing.k, alpha or 1, ell, 0, discard)
        self.sampling = alteration.Sampling(self.lp, setup, self.constants)
        self.completing = complete

    def run(self, trial: Trial) -> Outcome:
        network = self.packing.network
        found = trial.run(
            network, sample_and_alter, self.constants, inputs=self.lp.held, name="sample", rounds=4, keep=True
        )
        selected, problem, metrics = alteration.finish(self.lp, trial, found["chosen"], self.completing)
        r2, sets = Selection(trial, self.packing, found["r2"]), self.sampling.reference_sets(trial)
        metrics |= self.sampling.metrics(trial, found, sets) | {"expected_value": r2.value}
        reference = reference_of(math.fsum(sets.weights)) if sets else {}
        return outcome_of(self.lp, selected, problem, metrics, reference, (r2, 1.0))

    def claims(self, means: Mapping[str, float]) -> Claims:
        return replace(
            alteration_claims(means, self.constants, self.lp.is_linear),
            yardsticks={"2k": 2 * self.packing.k, "ek": math.e * self.packing.k},
            headline=("value" if self.completing else "expected_value",),
        )
