"""What the LP's bound proves about a packing. Every figure is rounded so that the claim stays true."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal

from distsim import Nodes, RunError, Setup, array_program

from ..common.solved_lp import SolvedLp

_DIGITS = 7


@dataclass(frozen=True)
class Proof:
    bound: float
    has_whole_weights: bool

    @classmethod
    def of(cls, lp: SolvedLp, setup: Setup) -> "Proof":
        return cls(lp.bound, all(setup.observe(lp.packing.network, _has_whole_weights)))

    def require_within(self, value: float) -> None:
        if value > self.bound:
            raise RunError(
                f"a feasible packing is worth {value!r}, more than the LP's bound of {self.bound!r}. "
                "This is a fault in distsim"
            )

    def is_optimal(self, value: float) -> bool:
        """With whole weights, a better packing would be worth at least 1 more."""
        return self.bound < value + 1 if self.has_whole_weights else self.bound <= value

    def gap(self, value: float) -> float:
        """The share of the optimum that may be missing. It is 0 only if none is."""
        return 0.0 if self.is_optimal(value) else (self.bound - value) / self.bound

    def gap_text(self, value: float) -> str:
        return f"{math.ceil(1e4 * self.gap(value)) / 100:g}%"

    @property
    def bound_text(self) -> str:
        """With at least two decimals, which show how it compares with a whole value."""
        digits = max(_DIGITS, Decimal(self.bound).adjusted() + 3)
        upwards = Context(prec=digits, rounding=ROUND_CEILING)
        return f"{upwards.normalize(Decimal(self.bound)):,f}"


@array_program
def _has_whole_weights(nodes: Nodes) -> bool:
    return not (nodes.input["weight"] % 1).any()
