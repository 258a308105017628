"""What kcs-pip and bkns share: the constants, the comparison with the reference, and completion."""

import math
from collections.abc import Generator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.sparse import csc_array

from distsim import Inbox, Kept, Nodes, Setup, Trial, array_program

from ..common.selection import Selection
from ..common.solved_lp import SolvedLp
from ..improve.completion import complete
from ..problem.audit import selection_problem
from ..problem.instance import Packing
from ..problem.shards import added, exact_sum
from . import reference

_MOST_FOR_REFERENCE = 2_000_000  # entries of the sampled items, on average, of a packing that is not at hand
_SETS = "r0", "r1", "r2"

Alpha = Annotated[float | None, Field(gt=0, le=1e4, description="items are sampled with probability α·x/k")]
Ell = Annotated[
    float | None, Field(ge=2, description="sizes below 1/ℓ are tiny; max(3, 80 ln(k/α)) by default")
]
Discard = Annotated[
    Literal["paper", "overload"], Field(description="overload spares a row whose sampled small items all fit")
]
Complete = Annotated[bool, Field(description="afterwards add items until the packing is maximal")]


def constants_for(k: int, alpha: float, ell: float | None, d: int, discard: str) -> dict[str, Any]:
    ell = max(3.0, 80 * math.log(k / alpha)) if ell is None else ell
    return {"k": k, "alpha": alpha, "ell": ell, "d": d, "only_overload": discard == "overload"}


class Sampling:
    """What step 1 gives on average, and the reference's sets wherever those fit in this process."""

    def __init__(self, lp: SolvedLp, setup: Setup, constants: Mapping[str, Any]) -> None:
        self._lp, self._rate = lp, constants["alpha"] / constants["k"]
        self._rule = (
            constants["ell"],
            constants["d"],
            constants["only_overload"],
            constants.get("monotone", False),
        )
        self.means = added(setup.observe(lp.packing.network, _means, {"rate": self._rate}, inputs=lp.held))

    def reference_sets(self, trial: Trial) -> reference.Sets | None:
        lp = self._lp
        if lp.packing.whole:
            sampled = reference.sample(lp.packing.whole, self._rate * lp.x, trial.coins.uniform)
        elif self.means["entries"] <= _MOST_FOR_REFERENCE:
            sampled = self._fetch(trial)
        else:
            return None
        return reference.discard(*sampled, *self._rule)

    def metrics(
        self, trial: Trial, found: Mapping[str, Kept], expected: reference.Sets | None
    ) -> dict[str, Any]:
        sets = {name: Selection(trial, self._lp.packing, found[name]) for name in _SETS}
        if expected is None:
            return {name: len(each) for name, each in sets.items()}
        agree = all(np.array_equal(each.ids, getattr(expected, name)) for name, each in sets.items())
        return {**{name: len(each.ids) for name, each in sets.items()}, "matches_reference": agree}

    def _fetch(self, trial: Trial) -> tuple[np.ndarray, Packing]:
        lp = self._lp
        answers = trial.observe(lp.packing.network, _columns, {"rate": self._rate}, inputs=lp.held)
        items, weights, counts, neighbors, sizes, rows, capacities = map(
            np.concatenate, zip(*answers, strict=True)
        )
        del answers
        # Each shard has a run of the items and one of the rows, so both are in order.
        columns = sizes, _ranks(rows, neighbors), np.append(0, counts.cumsum())
        return items, Packing(weights, csc_array(columns, shape=(len(rows), len(items))), capacities)


def _ranks(rising: np.ndarray, values: np.ndarray) -> np.ndarray:
    if not len(rising) or rising[-1] > 4 * len(values):
        return rising.searchsorted(values).astype(np.int32)
    table = np.empty(rising[-1] + 1, dtype=np.int32)  # far quicker, where it is no larger than the entries
    table[rising] = np.arange(len(rising))
    return table[values]


def finish(
    lp: SolvedLp, trial: Trial, chosen: Kept, completing: bool
) -> tuple[Selection, str | None, dict[str, Any]]:
    """The final set, the checker's verdict, and their metrics."""
    packing, rounded = lp.packing, Selection(trial, lp.packing, chosen)
    metrics = {"rounded": len(rounded)}
    if not completing:
        return rounded, selection_problem(trial, packing, chosen), metrics
    inputs = {**lp.held, "chosen": chosen}
    chosen = trial.run(packing.network, complete, inputs=inputs, name="completion", apart=True, keep=True)[
        "output"
    ]
    selected, problem = (
        Selection(trial, packing, chosen),
        selection_problem(trial, packing, chosen, maximal=True),
    )
    return selected, problem, {**metrics, "completed": len(selected), "rounded_value": rounded.value}


@array_program
def _means(nodes: Nodes, rate: float) -> dict[str, Any]:
    chances = np.minimum(1, rate * nodes.input["x"])
    return {
        "value": exact_sum(chances * nodes.input["weight"]),
        "entries": exact_sum(chances * nodes.degrees),
    }


@array_program
def _columns(nodes: Nodes, rate: float) -> Generator[None, Inbox, tuple[np.ndarray, ...]]:
    items = np.flatnonzero(nodes.random("sample") < rate * nodes.input["x"])
    nodes.broadcast(True, at=items)
    rows, ports = (yield).any(), nodes.ports_of(items)
    of_items = nodes.ids[items], nodes.input["weight"][items], nodes.degrees[items]
    of_entries = nodes.neighbors_of(ports), nodes.port_input["size"][ports]
    return *of_items, *of_entries, nodes.ids[rows], nodes.input["capacity"][rows]
