"""The two ways in which kcs-pip gets from R2 to a packing: how each is started, measured and worded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from distsim import InputError, Kept, Nodes, Trial, array_program, require_memory

from ...coloring.arb_color import choices_for, palette_for, phases_for
from ...coloring.common import Schedule
from ..common.solved_lp import SolvedLp
from ..problem.instance import Packing
from .kcs_pip import kcs_pip
from .recolor import RECOLORING, conflict_bound, pieces_of, round_by_recoloring, rounds_after, steps_for

Coloring = Annotated[
    Literal["arb-color", "arb-random", "near-negative", "recolor"],
    Field(
        description="deterministic; by random tries; uniform among the smallest free colours; "
        "or with 2d+1 colours and small messages, in rounds that do not depend on n"
    ),
]
Palette = Annotated[
    int | None, Field(ge=1, le=10**6, description="recolor's number of colours; at least 2d+1, the default")
]
Unfinished = Annotated[
    float | None,
    Field(gt=0, lt=1, description="recolor lets an item drop out with at most this chance; 0.01 by default"),
]
IN_CONFLICT = "share of R2 in conflict"
_UNFINISHED = 0.01
_FIRST_PHASES = "sample", "discard", "conflicts"


class Measured(NamedTuple):
    colored: Kept  # the items that have a colour at the end, and so might have been chosen
    metrics: dict[str, Any]
    series: dict[str, Any]


@dataclass(frozen=True)
class Relayed:
    """The paper's way: colour the conflict graph through the constraints, and draw one colour for all."""

    name: str
    d: int
    choices: int
    schedule: Schedule
    headline = "layers"
    expectation = "the mean over every colour that could be drawn"

    @property
    def palette(self) -> int:
        return palette_for(self.d, self.choices)

    def run(self, trial: Trial, lp: SolvedLp, constants: Mapping[str, Any]) -> dict[str, Kept]:
        trial.assume("all items share the coin that draws the colour; without it, that costs a broadcast")
        trial.assume(
            "a constraint relays the colouring until the simulator sees that all is quiet; "
            "it does not know when the rounding is over"
        )
        constants = {**constants, "coloring": self.name, "n": lp.packing.n, "choices": self.choices}
        constants |= {
            "schedule": self.schedule,
            "shared_color": int(trial.coins.shared("color") * self.palette),
        }
        phases = *_FIRST_PHASES, *phases_for(self.name)
        return trial.run(
            lp.packing.network, kcs_pip, constants, inputs=lp.held, name="sample", phases=phases, keep=True
        )

    def measure(self, trial: Trial, lp: SolvedLp, found: Mapping[str, Kept]) -> Measured:
        layers = max(trial.observe(lp.packing.network, _highest_layer, inputs=found))
        return Measured(found["r2"], {"layers": layers}, {})

    def facts(self, means: Mapping[str, float]) -> dict[str, str]:
        formula = "2d+3" if self.choices == 1 else f"2d+2+{self.choices}"
        layers = f"{means['layers']:.3g} layer{'' if means['layers'] == 1 else 's'}"
        return {"colours": f"{means['colors_used']:.3g} used of {formula} = {self.palette}, in {layers}"}


@dataclass(frozen=True)
class Recoloring:
    """Our way: a fixed number of steps of random recolouring, after which colour 0 is chosen."""

    d: int
    palette: int
    steps: int
    choices = 1  # of the sequential reference, which takes the smallest free colour
    headline = "dropped_out"
    expectation = "the mean over all colour classes"

    def require_room(self, packing: Packing) -> None:
        masks, history = 8 * packing.nonzeros * pieces_of(self.palette), packing.n * self.steps
        require_memory(
            masks + history,
            f"params.coloring: recolor with {self.palette:,} colours and {self.steps:,} steps",
        )

    def run(self, trial: Trial, lp: SolvedLp, constants: Mapping[str, Any]) -> dict[str, Kept]:
        return trial.run(
            lp.packing.network,
            round_by_recoloring,
            {**constants, "palette": self.palette, "steps": self.steps},
            inputs=lp.held,
            name="sample",
            phases=(*_FIRST_PHASES, RECOLORING),
            rounds=rounds_after(self.d, self.palette, self.steps),
            keep=True,
        )

    def measure(self, trial: Trial, lp: SolvedLp, found: Mapping[str, Kept]) -> Measured:
        r2, *in_conflict = np.sum(
            trial.observe(lp.packing.network, _conflicts, inputs=found), axis=0
        ).tolist()
        rounds = [rounds_after(self.d, self.palette, step) for step in range(self.steps + 1)]
        series = {IN_CONFLICT: {"rounds": rounds, "values": [count / max(r2, 1) for count in in_conflict]}}
        metrics = {"colored": r2 - in_conflict[-1], "dropped_out": in_conflict[-1]}
        return Measured(found["colored"], metrics, series)

    def facts(self, means: Mapping[str, float]) -> dict[str, str]:
        formula = "2d+1 = " if self.palette == 2 * self.d + 1 else ""
        share = means["dropped_out"] / means["r2"] if means["r2"] else 0
        bound = conflict_bound(self.d, self.palette, self.steps)
        return {
            "colours": f"{means['colors_used']:.3g} used of {formula}{self.palette}",
            "dropped out": f"{100 * share:.2g}% of R2 was still in conflict after {self.steps:,} "
            f"step{'s' * (self.steps != 1)}; the bound on the expected share is {100 * bound:.2g}%",
        }


def coloring_for(
    name: str,
    d: int,
    epsilon: float = 0.5,
    schedule: Schedule = "adaptive",
    palette: int | None = None,
    unfinished: float | None = None,
) -> Relayed | Recoloring:
    if name != "recolor":
        for key, value in {"palette": palette, "unfinished": unfinished}.items():
            if value is not None:
                raise InputError(f"params.{key}: it needs coloring: recolor, and the colouring is {name}")
        return Relayed(name, d, choices_for(name, d, epsilon), schedule)
    palette = palette or 2 * d + 1
    if palette < 2 * d + 1:
        raise InputError(
            f"params.palette: an item may point to d = {d} others, so recolor needs "
            f"at least 2d+1 = {2 * d + 1} colours, not {palette}"
        )
    return Recoloring(d, palette, steps_for(d, palette, unfinished or _UNFINISHED))


@array_program
def _highest_layer(nodes: Nodes) -> int:
    return int(nodes.input["layer"].max(initial=0))


@array_program
def _conflicts(nodes: Nodes) -> np.ndarray:
    """The size of R2, and then how many of its items are in conflict after each step."""
    r2 = nodes.input["r2"]
    return np.append(r2.sum(), nodes.input["in_conflict"][r2].sum(axis=0))
