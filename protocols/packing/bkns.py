"""Bansal, Korula, Nagarajan and Srinivasan's rounding, which kcs-pip improves on."""

import math
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np

from distsim import Inbox, Nodes, Outcome, Setup, Trial, array_program

from . import alteration
from .discarding import discard_medium_and_tiny, drop_crowded, sample
from .instance import Packing
from .scheme import Scheme


@array_program
def sample_and_alter(
    nodes: Nodes, k: int, alpha: float, ell: float, d: int, only_overload: bool
) -> Generator[None, Inbox, dict[str, np.ndarray]]:
    """With d = 0, an item stays only if no other is big in any of its rows."""
    r0 = sample(nodes, alpha / k)
    r1 = yield from discard_medium_and_tiny(nodes, r0, ell, only_overload)
    r2 = yield from drop_crowded(nodes, r1, d)
    nodes.note(at=r2, state="chosen")
    return {"r0": nodes.ids[r0], "r1": nodes.ids[r1], "r2": nodes.ids[r2]}


class Bkns(Scheme):
    """Rounds a packing LP to within ek + o(k) in four rounds, by deterministic alteration."""

    funnel_steps = alteration.FUNNEL

    def __init__(
        self,
        packing: Packing,
        setup: Setup,
        discard: alteration.Discard = "paper",
        complete: alteration.Complete = False,
        alpha: alteration.Alpha = 1,
        ell: alteration.Ell = None,
        **shared: Any,
    ) -> None:
        super().__init__(packing, setup, **shared)
        self.constants = alteration.constants_for(packing.k, alpha or 1, ell, 0, discard)
        self.completing, self.headline = complete, ("value" if complete else "expected_value",)

    def run(self, trial: Trial) -> Outcome:
        found = trial.run(
            self.packing.network,
            sample_and_alter,
            self.constants,
            inputs={"x": self.x},
            name="sample",
            rounds=4,
        )
        selected, problem, metrics = alteration.finish(self, trial, found["r2"], self.completing)
        sets = alteration.reference_sets(self, trial, self.constants)
        metrics |= alteration.set_metrics(found, sets) | {"expected_value": self.objective.value(found["r2"])}
        return self.outcome(selected, problem, metrics, self.reference_for(sets.r2), (found["r2"], 1.0))

    def yardsticks(self) -> dict[str, float]:
        return {"2k": 2 * self.packing.k, "ek": math.e * self.packing.k}

    def remarks(self, means: Mapping[str, float]) -> tuple[dict[str, str], list[str]]:
        return {}, alteration.discard_notes(means, self.constants)
