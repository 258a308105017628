"""Unsplittable flow of unit demands on a tree, with attenuation. docs/ufp-tree.md explains it."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import Outcome, Setup, Trial

from ..common.findings import Claims
from ..common.ordered_greedy import add_in_order
from ..common.outcome import outcome_of, reference_of
from ..common.simulation import Simulation
from ..problem.greedy import first_fit
from ..problem.instance import Packing
from ..submodular.scheme import SubmodularScheme
from .checks import congestion_problem
from .instance import TREE_FLOWS, TreeFlow

_PASSES = 4  # each shrinks the error of the estimates about fivefold, to below that of sampling


class UfpTree(SubmodularScheme):
    """Routes each unit demand on a tree with probability α·β·x, in order of its top node's depth."""

    input_kind = TREE_FLOWS
    strengthened = False
    counting_revision = 3
    packing: Packing

    def __init__(
        self,
        flow: TreeFlow,
        setup: Setup,
        alpha: Annotated[
            float, Field(gt=0, le=1, description="demands are sampled with probability α·x")
        ] = 1,
        beta: Annotated[
            float, Field(gt=0, le=1, description="and a sampled one is routed with this")
        ] = 0.113,
        samples: Annotated[
            int, Field(ge=1, le=10**6, description="simulated runs behind the attenuation")
        ] = 400,
        **shared: Any,
    ) -> None:
        super().__init__(flow.packing, setup, **shared)
        self.flow, self.rate, packing = flow, alpha * beta, flow.packing
        self.x = packing.at_items(self.lp.x)
        # Contention resolution must be monotone for a submodular objective, and plain greedy is not.
        self.monotone = not self.lp.is_linear
        self.inputs = {
            "probability": alpha * self.x,
            "rank": packing.at_items(flow.meeting_depths * packing.n + np.arange(packing.n)),
            "room": packing.at_rows(packing.capacities),
        }
        self.constants = {"n": packing.n, "alpha": alpha, "beta": beta}
        setup.declare(self.constants)
        setup.assume("the tree is rooted, and each demand knows its path and the depth of its top node")
        self.inputs["keep"] = self._attenuate(beta, samples, setup)
        self.round_bound = "log2 n", packing.log_n

    def run(self, trial: Trial) -> Outcome:
        packing = self.packing
        trial.declare(self.constants)
        result = trial.run(
            packing.network, add_in_order, {"monotone": self.monotone}, inputs=self.inputs, name="routing"
        )
        routed = self.lp.objective.pruned(np.flatnonzero(result["added_in"]))

        demands, coins = np.arange(packing.n), trial.coins.uniform
        sampled = coins("sample", demands) < self.inputs["probability"][demands]
        kept = demands[sampled & (coins("attenuate", demands) < self.inputs["keep"][demands])].tolist()
        order = sorted(kept, key=lambda demand: self.flow.meeting_depths[demand])
        expected = self.lp.objective.pruned(first_fit(packing, order, count_refused=self.monotone)).tolist()
        metrics = {"sampled": result["sampled"].sum(), "matches_reference": routed.tolist() == expected}
        metrics |= {"simulation_samples": self.samples}
        reference = reference_of(self.lp.objective.value(expected))
        return outcome_of(self.lp, routed, congestion_problem(self.flow, routed), metrics, reference)

    def claims(self, means: Mapping[str, float]) -> Claims:
        return Claims(
            yardsticks={
                "1/(αβ)": 1 / self.rate,
                "the paper's claim": 8.15,
                "provable": 8.85,
                "without attenuation": 27,
            },
            promised=self.rate if self.lp.objective.monotone else None,
            facts={"attenuation": f"from {self.samples:,} simulated runs, in {_PASSES} passes"},
        )

    def _attenuate(self, beta: float, samples: int, setup: Setup) -> np.ndarray:
        """Each demand's coin β/η, where η = Pr[it is safe] depends on the coins of the earlier ones."""
        simulation = Simulation(self.packing.network, samples, setup)
        self.samples = simulation.samples
        safe: Any = np.ones(len(self.x))
        for _ in range(_PASSES):
            inputs = {**self.inputs, "keep": beta / np.maximum(safe, beta)}
            runs = (
                simulation.run(inputs, draw=batch, monotone=self.monotone)
                for batch in range(simulation.batches)
            )
            safe = sum((run["rank"] <= run["safe_until"]).sum(axis=0) for run in runs) / np.float64(
                self.samples
            )
        if short := int(((safe < beta) & (self.x > 0)).sum()):
            setup.notice(
                f"{short:,} demands are safe less often than β = {beta:g}, so they fall short of α·β·x"
            )
        return beta / np.maximum(safe, beta)
