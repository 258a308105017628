"""Hypergraph matching by non-uniform attenuation. docs/hypergraph-matching.md explains it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from distsim import InputError, Outcome, Setup, Trial

from .common.findings import Claims
from .common.ordered_greedy import add_in_order
from .common.outcome import outcome_of, reference_of
from .common.scheme import Scheme
from .problem.checks import feasibility_problem
from .problem.greedy import first_fit
from .problem.instance import Packing


class HypergraphMatching(Scheme):
    """Matches each hyperedge e with probability at least x_e (1 - e^(-k_e)) / k_e."""

    strengthened = False
    packing: Packing

    def __init__(
        self,
        packing: Packing,
        setup: Setup,
        attenuation: Annotated[
            Literal["g", "alpha"] | None,
            Field(description="sample with x(1 - x/2), or with α·x; g unless `alpha` is given"),
        ] = None,
        alpha: Annotated[float | None, Field(gt=0, le=1, description="not used by g; 1 by default")] = None,
        **shared: Any,
    ) -> None:
        _require_hypergraph(packing)
        super().__init__(packing, setup, **shared)
        self.alpha = {"g": None, "alpha": alpha or 1, None: alpha}[attenuation]
        x = self.lp.x
        self.probability = x * (1 - x / 2) if self.alpha is None else self.alpha * x
        self.round_bound = "log2 n", packing.log_n

    def run(self, trial: Trial) -> Outcome:
        packing = self.packing
        inputs = {
            "probability": packing.at_items(self.probability),
            "room": packing.at_rows(packing.capacities),
        }
        result = trial.run(packing.network, add_in_order, inputs=inputs, name="matching")
        matched = np.flatnonzero(result["added_in"])

        sampled = np.flatnonzero(trial.coins.uniform("sample", np.arange(packing.n)) < self.probability)
        order = sampled[np.argsort(trial.coins.uniform("order", sampled), kind="stable")]
        expected = first_fit(packing, order.tolist())
        metrics = {"sampled": result["sampled"].sum(), "matches_reference": matched.tolist() == expected}
        reference = reference_of(self.lp.objective.value(expected))
        return outcome_of(self.lp, matched, feasibility_problem(packing, matched), metrics, reference)

    def claims(self, means: Mapping[str, float]) -> Claims:
        promised = self.promised()
        floor = self.lp.objective.extension(self.lp.x * promised)
        return Claims({"guarantee": self.lp.value / floor, "k": self.packing.k} if floor else {}, promised)

    def promised(self) -> np.ndarray:
        sizes = np.maximum(np.diff(self.packing.sizes.indptr), 1)
        if self.alpha is not None:
            return (1 - (1 - self.alpha) ** (sizes + 1)) / (sizes + 1)
        # The paper's bound is false for one-vertex edges, where x = 1 is sampled only half the time.
        return np.minimum((1 - np.exp(-sizes)) / sizes, 0.5)


def _require_hypergraph(packing: Packing) -> None:
    sizes = packing.sizes
    if len(odd := np.flatnonzero(sizes.data != 1)):
        item, row = int(sizes.indptr.searchsorted(odd[0], "right")) - 1, sizes.indices[odd[0]]
        raise InputError(
            f"input: a matching needs sizes of 0 or 1, but '{packing.item_name(item)}' has size "
            f"{sizes.data[odd[0]]:g} in '{packing.row_name(row)}'. kcs-pip takes any sizes"
        )
    if len(odd := np.flatnonzero((packing.capacities != 1) & (packing.capacities != 0))):
        raise InputError(
            f"input: a matching needs capacities of 1, but '{packing.row_name(odd[0])}' has "
            f"{packing.capacities[odd[0]]:g}. kcs-pip takes any capacities"
        )
