"""The paper's rounding for k-column-sparse packing, as it runs on a network. docs/kcs-pip.md explains it."""

import math
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np

from distsim import Inbox, InputError, Network, Nodes, Outcome, Setup, Trial, array_program

from ..coloring.arb_color import Colored, Coloring, Epsilon, choices_for, color_graph, palette_for, phases_for
from ..coloring.checks import coloring_problem
from . import alteration, reference
from .checks import classes_problem
from .discarding import discard_medium_and_tiny, drop_crowded, find_conflicts, sample
from .instance import Packing
from .scheme import SubmodularScheme


@array_program
def sample_and_discard(
    nodes: Nodes, k: int, alpha: float, ell: float, d: int, only_overload: bool
) -> Generator[None, Inbox, dict[str, np.ndarray]]:
    """Steps 1, 2, 3a and 3b, between items and constraints."""
    r0 = sample(nodes, alpha / k)
    r1 = yield from discard_medium_and_tiny(nodes, r0, ell, only_overload)
    r2 = yield from drop_crowded(nodes, r1, d)
    item, rival = yield from find_conflicts(nodes, r2)
    return {"r0": nodes.ids[r0], "r1": nodes.ids[r1], "r2": nodes.ids[r2], "item": item, "rival": rival}


@array_program
def color_and_choose(nodes: Nodes, coloring: str, n: int, d: int, choices: int, shared_color: int) -> Colored:
    """Steps 3c and 3d, on the conflict graph of R2."""
    result = yield from color_graph(nodes, coloring, n, d, choices, shown=shared_color)
    return {**result, "chosen": result["color"] == shared_color}


class KcsPip(SubmodularScheme):
    """Rounds a k-column-sparse packing LP to within 2k + o(k): sample, discard, colour, take one colour."""

    funnel_steps = alteration.FUNNEL
    expectation = "of the rounding, over the colour drawn"
    bound_caveat = "Õ hides constants and factors of polylog k"

    def __init__(
        self,
        packing: Packing,
        setup: Setup,
        coloring: Coloring = "arb-color",
        epsilon: Epsilon = 0.5,
        discard: alteration.Discard = "paper",
        complete: alteration.Complete = False,
        alpha: alteration.Alpha = None,
        ell: alteration.Ell = None,
        **shared: Any,
    ) -> None:
        if complete and shared.get("objective", "linear").lower() != "linear":
            raise InputError(
                "params.complete: completion ranks items by weight, so it needs a linear objective"
            )
        super().__init__(packing, setup, **shared)
        self.alpha = alpha = packing.k**0.4 if alpha is None else alpha
        self.d = math.floor(alpha + math.sqrt(alpha * max(math.log(alpha), 0)) + 1e-9)
        self.constants = alteration.constants_for(packing.k, alpha, ell, self.d, discard)
        self.coloring, self.completing = coloring, complete
        self.headline = "layers", "value" if complete else "expected_value"
        self.choices = choices_for(coloring, self.d, epsilon)
        self.palette = palette_for(self.d, self.choices)
        self.bound = packing.k**0.4 * packing.log_n
        self.round_bound = "k^0.4·log2 n", self.bound

    def run(self, trial: Trial) -> Outcome:
        packing = self.packing
        found = trial.run(
            packing.network, sample_and_discard, self.constants, inputs={"x": self.x}, name="sample", rounds=6
        )
        r2 = found["r2"]
        real = np.isin(found["item"], r2) & np.isin(found["rival"], r2)  # a late message can pass for an id
        ends = r2.searchsorted(found["item"][real]), r2.searchsorted(found["rival"][real])
        conflicts = Network.from_edges(len(r2), *ends, ids=r2, labels=packing.network.labels)

        trial.assume("all items share the coin that draws the colour; without it, that costs a broadcast")
        coin = trial.coins.shared("color")
        constants = {"coloring": self.coloring, "n": packing.n, "d": self.d, "choices": self.choices}
        constants["shared_color"] = int(coin * self.palette)
        # A conflict edge passes through a constraint, so each of these rounds counts as two.
        colored = trial.run(
            conflicts, color_and_choose, constants, name="coloring", phases=phases_for(self.coloring), relay=2
        )

        colors = colored["color"]
        classes = [r2[colors == color] for color in range(self.palette)]
        selected, problem, metrics = alteration.finish(
            self, trial, self.objective.pruned(r2[colored["chosen"]]), self.completing
        )
        sets = alteration.reference_sets(self, trial, self.constants)
        metrics |= alteration.set_metrics(found, sets) | {
            "expected_value": sum(map(self._worth, classes)) / self.palette,
            "palette": self.palette,
            "colors_used": len(np.unique(colors)),
            "layers": colored["layer"].max(initial=0),
            "round_bound": self.bound,
        }
        problem = (
            problem or coloring_problem(conflicts, colors, self.palette) or classes_problem(packing, classes)
        )
        return self.outcome(
            selected, problem, metrics, self._reference(trial, sets, coin), (r2, 1 / self.palette)
        )

    def yardsticks(self) -> dict[str, float]:
        k = self.packing.k
        return {"2k": 2 * k, "finite-k value": k * self.palette / self.alpha}

    def remarks(self, means: Mapping[str, float]) -> tuple[dict[str, str], list[str]]:
        palette = "2d+3" if self.choices == 1 else f"2d+2+{self.choices}"
        layers = f"{means['layers']:.3g} layer{'' if means['layers'] == 1 else 's'}"
        facts = {"colours": f"{means['colors_used']:.3g} used of {palette} = {self.palette}, in {layers}"}
        return facts, alteration.discard_notes(means, self.constants)

    def _reference(self, trial: Trial, sets: reference.Sets, coin: float) -> dict[str, Any]:
        classes = reference.color_classes(sets, trial.coins.uniform, self.d, self.choices)
        values = [self._worth(members) for members in classes]
        return {
            "value": values[int(coin * len(classes))],
            "expected_value": sum(values) / len(classes),
            "palette": len(classes),
            "colors_used": sum(map(bool, classes)),
        }

    def _worth(self, items: Any) -> float:
        return self.objective.value(self.objective.pruned(items))
