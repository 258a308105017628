"""Runs kcs-pip and bkns for a scenario."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import InputError, Kept, Nodes, Outcome, Setup, Trial, array_program

from ...coloring.arb_color import Coloring, Epsilon, choices_for, palette_for, phases_for
from ...coloring.common import Schedule
from ..common.scheme import Scheme
from ..common.selection import Selection
from ..problem.audit import classes_problem
from ..problem.instance import AnyPacking
from ..submodular.scheme import SubmodularScheme
from . import reference, theory
from . import scheme as alteration
from .bkns import sample_and_alter
from .kcs_pip import kcs_pip
from .wording import FUNNEL, color_facts, discard_notes, next_step


class KcsPip(SubmodularScheme):
    """Rounds a k-column-sparse packing LP to within 2k + o(k): sample, discard, colour, take one colour."""

    funnel_steps = FUNNEL
    takes_sharded = True
    next_step = staticmethod(next_step)
    counting_revision = 2
    expectation = "of the rounding, over the colour drawn"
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
        self.sampling = alteration.Sampling(self, setup, self.constants)
        self.coloring, self.schedule, self.completing = coloring, schedule, complete
        self.headline = "layers", "value" if complete else "expected_value"
        self.choices = choices_for(coloring, self.d, epsilon)
        self.palette = palette_for(self.d, self.choices)
        self.bound = self.round_bound[1]

    def run(self, trial: Trial) -> Outcome:
        found = self.round(trial)
        selected: Any
        selected, problem, metrics = alteration.finish(self, trial, found["chosen"], self.completing)
        problem = problem or classes_problem(trial, self.program, found["r2"], found["color"], self.palette)
        if not self.is_linear:
            selected = self.objective.pruned(selected.ids)
            metrics["rounded"] = len(selected)
        r2, sets = Selection(trial, self.program, found["r2"]), self.sampling.reference_sets(trial)
        metrics |= self.sampling.metrics(trial, found, sets) | self._measure(trial, found, r2)
        reference = self._reference(trial, sets) if sets else {}
        return self.outcome(selected, problem, metrics, reference, (r2, 1 / self.palette))

    def round(self, trial: Trial) -> dict[str, Kept]:
        return run_rounding(trial, self, self.constants, self.coloring, self.choices, self.schedule)

    def yardsticks(self) -> Mapping[str, float | None]:
        value = self.lp.value if self.is_linear else self.packing.weights @ self.lp.x
        finite_k = theory.finite_k_value(value, self.sampling.means["value"], self.palette)
        return {"2k": 2 * self.program.k, "finite-k value": finite_k}

    def remarks(self, means: Mapping[str, float]) -> tuple[dict[str, str], list[str]]:
        return color_facts(means, self.choices, self.palette), discard_notes(means, self.constants)

    def _measure(self, trial: Trial, found: Mapping[str, Kept], r2: Selection) -> dict[str, Any]:
        layers, colors = zip(*trial.observe(self.program.network, _extent, inputs=found), strict=True)
        total = r2.value
        if not self.is_linear:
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
        if self.is_linear:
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
            self.objective.value(self.objective.pruned(items[colors == color])) for color in range(palette)
        ]


def run_rounding(
    trial: Trial,
    scheme: Scheme,
    constants: Mapping[str, Any],
    coloring: Coloring = "arb-color",
    choices: int = 1,
    schedule: Schedule = "adaptive",
) -> dict[str, Kept]:
    trial.assume("all items share the coin that draws the colour; without it, that costs a broadcast")
    color = int(trial.coins.shared("color") * palette_for(constants["d"], choices))
    constants = {**constants, "coloring": coloring, "n": scheme.program.n, "choices": choices}
    constants |= {"schedule": schedule, "shared_color": color}
    phases = "sample", "discard", "conflicts", *phases_for(coloring)
    return trial.run(
        scheme.program.network,
        kcs_pip,
        constants,
        inputs=scheme.held,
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

    funnel_steps = FUNNEL
    takes_sharded = True
    next_step = staticmethod(next_step)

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
        self.sampling = alteration.Sampling(self, setup, self.constants)
        self.completing, self.headline = complete, ("value" if complete else "expected_value",)

    def run(self, trial: Trial) -> Outcome:
        network = self.program.network
        found = trial.run(
            network, sample_and_alter, self.constants, inputs=self.held, name="sample", rounds=4, keep=True
        )
        selected, problem, metrics = alteration.finish(self, trial, found["chosen"], self.completing)
        r2, sets = Selection(trial, self.program, found["r2"]), self.sampling.reference_sets(trial)
        metrics |= self.sampling.metrics(trial, found, sets) | {"expected_value": r2.value}
        reference = dict.fromkeys(("value", "expected_value"), math.fsum(sets.weights)) if sets else {}
        return self.outcome(selected, problem, metrics, reference, (r2, 1.0))

    def yardsticks(self) -> dict[str, float]:
        return {"2k": 2 * self.program.k, "ek": math.e * self.program.k}

    def remarks(self, means: Mapping[str, float]) -> tuple[dict[str, str], list[str]]:
        return {}, discard_notes(means, self.constants)
