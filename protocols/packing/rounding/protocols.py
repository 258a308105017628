"""Runs kcs-pip and bkns for a scenario."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import InputError, Kept, Nodes, Outcome, Setup, Trial, array_program

from ...coloring.arb_color import Coloring, Epsilon, choices_for, palette_for, phases_for
from ...coloring.common import Schedule
from ..common.findings import Claims
from ..common.outcome import outcome_of, reference_of
from ..common.scheme import Scheme
from ..common.selection import Selection
from ..common.solved_lp import SolvedLp
from ..problem.audit import classes_problem
from ..problem.instance import AnyPacking
from ..submodular.scheme import SubmodularScheme
from . import reference, theory
from . import scheme as alteration
from .bkns import sample_and_alter
from .kcs_pip import kcs_pip
from .wording import alteration_claims, color_facts


class KcsPip(SubmodularScheme):
    """Rounds a k-column-sparse packing LP to within 2k + o(k): sample, discard, colour, take one colour."""

    takes_sharded = True
    counting_revision = 2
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
        **shared: Any,
    ) -> None:
        if complete and shared.get("objective", "linear").lower() != "linear":
            raise InputError(
                "params.complete: completion ranks items by weight, so it needs a linear objective"
            )
        super().__init__(packing, setup, **shared)
        self.round_bound = theory.round_bound(packing.k, alpha, packing.log_n, d)
        self.alpha = alpha = theory.paper_alpha(packing.k) if alpha is None else alpha
        self.d = theory.out_degree_limit(alpha) if d is None else d
        self.constants = alteration.constants_for(packing.k, alpha, ell, self.d, discard)
        self.sampling = alteration.Sampling(self.lp, setup, self.constants)
        self.coloring, self.schedule, self.completing = coloring, schedule, complete
        self.choices = choices_for(coloring, self.d, epsilon)
        self.palette = palette_for(self.d, self.choices)
        self.bound = self.round_bound[1]

    def run(self, trial: Trial) -> Outcome:
        found = self.round(trial)
        selected: Any
        selected, problem, metrics = alteration.finish(self.lp, trial, found["chosen"], self.completing)
        problem = problem or classes_problem(trial, self.packing, found["r2"], found["color"], self.palette)
        if not self.lp.is_linear:
            selected = self.lp.objective.pruned(selected.ids)
            metrics["rounded"] = len(selected)
        r2, sets = Selection(trial, self.packing, found["r2"]), self.sampling.reference_sets(trial)
        metrics |= self.sampling.metrics(trial, found, sets) | self._measure(trial, found, r2)
        reference = self._reference(trial, sets) if sets else {}
        return outcome_of(self.lp, selected, problem, metrics, reference, (r2, 1 / self.palette))

    def round(self, trial: Trial) -> dict[str, Kept]:
        return run_rounding(trial, self.lp, self.constants, self.coloring, self.choices, self.schedule)

    def claims(self, means: Mapping[str, float]) -> Claims:
        lp = self.lp
        value = lp.value if lp.is_linear else self.packing.needed_whole("input", "kcs-pip").weights @ lp.x
        finite_k = theory.finite_k_value(value, self.sampling.means["value"], self.palette)
        return replace(
            alteration_claims(means, self.constants, lp.is_linear),
            yardsticks={"2k": 2 * self.packing.k, "finite-k value": finite_k},
            facts=color_facts(means, self.choices, self.palette),
            expectation="of the rounding, over the colour drawn",
            headline=("layers", "value" if self.completing else "expected_value"),
        )

    def _measure(self, trial: Trial, found: Mapping[str, Kept], r2: Selection) -> dict[str, Any]:
        layers, colors = zip(*trial.observe(self.packing.network, _extent, inputs=found), strict=True)
        total = r2.value
        if not self.lp.is_linear:
            total = sum(self._class_values(r2.ids, found["color"].gather()[r2.ids], self.palette))
        return {
            "expected_value": total / self.palette,
            "palette": self.palette,
            "colors_used": len(set().union(*colors)),
            "layers": max(layers),
            "round_bound": self.bound,
        }

    def _reference(self, trial: Trial, sets: reference.Sets) -> dict[str, Any]:
        colors, palette = reference.colors(sets, trial.coins.uniform, self.choices), 2 * self.d + self.choices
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
    trial: Trial,
    lp: SolvedLp,
    constants: Mapping[str, Any],
    coloring: Coloring = "arb-color",
    choices: int = 1,
    schedule: Schedule = "adaptive",
) -> dict[str, Kept]:
    trial.assume("all items share the coin that draws the colour; without it, that costs a broadcast")
    color = int(trial.coins.shared("color") * palette_for(constants["d"], choices))
    constants = {**constants, "coloring": coloring, "n": lp.packing.n, "choices": choices}
    constants |= {"schedule": schedule, "shared_color": color}
    phases = "sample", "discard", "conflicts", *phases_for(coloring)
    return trial.run(
        lp.packing.network,
        kcs_pip,
        constants,
        inputs=lp.held,
        name="sample",
        phases=phases,
        keep=True,
    )


@array_program
def _extent(nodes: Nodes) -> tuple[int, list[int]]:
    """The highest layer, and the colours used."""
    return int(nodes.input["layer"].max(initial=0)), np.unique(
        nodes.input["color"][nodes.input["r2"]]
    ).tolist()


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
