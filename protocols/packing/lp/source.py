"""Chooses where the fractional solution x comes from."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distsim import Inbox, InputError, Kept, Nodes, RunError, Setup, array_program, require_memory

from ..problem.instance import AnyPacking, Packing
from ..problem.readers import read_fractional
from .certificate import certify
from .highs import solve_lp
from .primal_dual import prices_by_messages, solve_by_messages
from .products import lay_out
from .relaxation import Fractional, Relaxation

# HiGHS's time grows with the cube of the smaller dimension. Within these it needs a few seconds at most.
_HIGHS_DIMENSION, _HIGHS_NONZEROS, _HIGHS_ITERATIONS = 1100, 200_000, 5000
_FILE_TOLERANCE = 1e-5  # solvers print about six digits
_BYTES_PER_NONZERO = 100
_PRICE_ITERATIONS = 200


@dataclass(frozen=True)
class FractionalSource:
    packing: AnyPacking
    strengthened: bool
    setup: Setup
    method: str
    file: str | None
    iterations: int
    gap: float

    @property
    def is_given(self) -> bool:
        return self.method in ("planted", "file") or self.file is not None

    @property
    def needs_no_solver(self) -> bool:
        """For the packing's own weights."""
        return self.is_given or (self.method == "auto" and self.packing.planted_optimal)

    def find(self, weights: np.ndarray | None = None) -> Fractional:
        """For the packing's own weights, or for others."""
        if self.file is not None or self.method == "file":
            return self._from_file(weights)
        if self.method == "planted" or (weights is None and self.needs_no_solver):
            return self._planted(weights)
        if self.method == "highs" or (self.method == "auto" and self._suits_highs()):
            relaxation = self.relaxation("params.fractional", "HiGHS")
            limit = None if self.method == "highs" else _HIGHS_ITERATIONS
            if answer := solve_lp(
                relaxation, relaxation.packing.weights if weights is None else weights, limit
            ):
                if problem := relaxation.problem(answer.x, 1e-9):
                    raise RunError(f"the LP's x is not feasible: {problem}")
                return answer
            if self.method == "highs":
                raise RunError("HiGHS did not solve the LP; try params.fractional: distributed")
        if isinstance(self.packing, Packing):
            what = "params.fractional: without input.sharded, the distributed LP"
            require_memory(_BYTES_PER_NONZERO * self.packing.nonzeros, what)
        given = self._given(weights)
        return solve_by_messages(
            self.packing, given, self.strengthened, self.setup, self.iterations, self.gap
        )

    def prices(self) -> Kept:
        """What each item's room costs under a rough dual, found by messages wherever x comes from."""
        iterations = min(self.iterations, _PRICE_ITERATIONS)
        return prices_by_messages(self.packing, self._products, self.strengthened, self.setup, iterations)

    def items_of(self, x: np.ndarray | Kept) -> np.ndarray:
        return (x.gather() if isinstance(x, Kept) else np.asarray(x))[: self.packing.n]

    def relaxation(self, key: str, by: str) -> Relaxation:
        return Relaxation(self.packing.needed_whole(key, by), self.strengthened)

    def notice_oversize(self) -> None:
        answers = self.setup.observe(self.packing.network, _oversize, inputs=self._products)
        if oversize := sum(count for count, _ in answers):
            name = self.packing.item_name(min(first for _, first in answers))
            self.setup.notice(
                f"{oversize:,} of the items, such as '{name}', alone exceed a capacity and are fixed to 0"
            )

    def notice_missed_gap(self, lp: Fractional) -> None:
        if lp.method == "distributed" and self.gap and lp.value < (1 - self.gap) * lp.bound:
            self.setup.notice(
                f"the LP did not reach its gap of {self.gap:g} in {self.iterations:,} iterations: "
                f"value / bound is {lp.value / lp.bound:.4f}. "
                "x is feasible, and params.lp_iterations allows more"
            )

    @cached_property
    def _products(self) -> dict[str, Kept]:
        return self.setup.observe(
            self.packing.network, lay_out, {"strengthened": self.strengthened}, keep=True
        )

    def _given(self, weights: np.ndarray | None, **of_items: np.ndarray) -> dict[str, Any]:
        arrays = of_items if weights is None else {"weight": weights, **of_items}
        return self._products | {name: np.pad(values, (0, self.packing.m)) for name, values in arrays.items()}

    def _suits_highs(self) -> bool:
        if self.packing.nonzeros > _HIGHS_NONZEROS or self.packing.whole is None:
            return False
        rows = Relaxation(self.packing.whole, self.strengthened).solver_rows()[1]
        return min(self.packing.n, len(rows)) <= _HIGHS_DIMENSION

    def _planted(self, weights: np.ndarray | None) -> Fractional:
        packing = self.packing
        if isinstance(packing, Packing) and packing.planted is not None:
            x, state = packing.planted, self._given(weights, x=packing.planted)
        elif getattr(packing, "has_planted", False):
            x = self.setup.observe(packing.network, _plant, inputs=self._products, keep=True)["x"]
            state = {**self._given(weights), "x": x}
        else:
            raise InputError(
                "params.fractional: this input has no planted x; choose auto, highs or distributed"
            )
        return Fractional(x, *certify(self.setup, packing, state), "planted")

    def _from_file(self, weights: np.ndarray | None) -> Fractional:
        if self.file is None:
            raise InputError("params.fractional: `file` needs params.x_file, the path of your x")
        if self.method not in ("auto", "file"):
            raise InputError(f"params.x_file: it is not used with fractional: {self.method}")
        file, relaxation = self.setup.open(self.file), self.relaxation("params.x_file", "reading x")
        x = read_fractional(file, relaxation.packing)
        if problem := relaxation.problem(x, _FILE_TOLERANCE):
            raise file.error(f"this x is not feasible for the LP: {problem}")
        x = relaxation.repaired(x)
        return Fractional(x, *certify(self.setup, self.packing, self._given(weights, x=x)), "file")


@array_program
def _oversize(nodes: Nodes) -> tuple[int, int]:
    """How many items alone exceed a capacity, and the first of them."""
    ids = nodes.ids[np.flatnonzero(nodes.input["products"].upper == 0)]
    return len(ids), int(ids.min(initial=2**62))


@array_program
def _plant(nodes: Nodes) -> Generator[None, Inbox, dict[str, np.ndarray]]:
    products = nodes.input["products"]
    return {"x": products.per_node((yield from products.shrunk(nodes, products.upper)))}
