"""MPS and LP files, whose model must be a packing program after sign changes."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from distsim import InputError, InputFile

from ..fit import most_load
from ..instance import Packing
from .building import build_packing, count
from .linear_model import LinearModel
from .lp_syntax import restate_lp
from .mps_syntax import mps_model

Sense = Annotated[
    Literal["max", "min"] | None, Field(description="The objective's direction, in place of the file's own.")
]
Constant = Annotated[
    Literal["refuse", "drop"], Field(description="What becomes of a constant in the objective.")
]


def read_mps(file: InputFile, sense: Sense = None, constant: Constant = "refuse") -> Packing:
    """A 0/1 packing program in free or fixed MPS format."""
    return _Program(**vars(mps_model(file))).packing(sense, constant)


def read_lp(file: InputFile, sense: Sense = None, constant: Constant = "refuse") -> Packing:
    """A 0/1 packing program in the LP format of CPLEX, Gurobi and PuLP."""
    return _Program(**vars(restate_lp(file).model())).packing(sense, constant)


class _Program(LinearModel):
    """A linear model, checked step by step for what makes it a packing program."""

    def packing(self, sense: str | None, constant: str) -> Packing:
        left_out = self.remove_helper_columns() + self.offset
        fixed = self._columns_fixed_to_zero()
        rows, items = self.entries.row, self.entries.col
        sizes, capacities = self._as_capacity_rows(fixed)
        self._require_binary(sizes, capacities)
        if self.offset and constant == "refuse":
            raise self.file.error(
                f"the objective has the constant {self.offset:g}; "
                "set `input.constant: drop`, and add it to the results",
                self.offset_line,
            )
        weights = self._weights(sense, fixed)
        if left_out:
            self.file.notice(f"the objective's constant {left_out:g} is left out of every value")

        # A row that limits nothing stays a row, so that m is as read.
        capacities = np.where(np.isinf(capacities), np.bincount(rows, sizes, len(capacities)), capacities)
        row_names = self.row_names
        if fixed.any():
            # A Packing has no bounds, but it never selects an item that is too large for a row.
            if not row_names:
                row_names, capacities = ["fixed"], np.zeros(1)
            unlisted = np.setdiff1d(np.flatnonzero(fixed), items)
            rows, items = np.append(rows, np.zeros_like(unlisted)), np.append(items, unlisted)
            sizes = np.where(
                fixed[items], 2 * capacities[rows] + 1, np.append(sizes, np.zeros(len(unlisted)))
            )
            self.file.notice(
                f"{count(int(fixed.sum()), 'column')} fixed to 0, first "
                f"'{self.column_names[fixed.argmax()]}': kept as too large to fit"
            )
        return build_packing(
            weights, capacities, rows, items, sizes, item_names=self.column_names, row_names=row_names
        )

    def _columns_fixed_to_zero(self) -> np.ndarray:
        integer = self.kinds == "kInteger"
        self.lower = np.where(integer, np.ceil(self.lower - 1e-9), self.lower)
        self.upper = np.where(integer, np.floor(self.upper + 1e-9), self.upper)
        fixed = (self.lower == 0) & (self.upper == 0)
        for column in np.flatnonzero(~fixed & (~integer | (self.lower != 0) | (self.upper < 0)))[:1]:
            low, high = self.lower[column], self.upper[column]
            if low == high:
                cause = f"is fixed to {low:g}; take it out, and its sizes off the capacities"
            elif not integer[column]:
                kind = "continuous" if self.kinds[column] == "kContinuous" else "semi-continuous"
                cause = f"is {kind}, not binary"
            else:
                cause = f"has the bounds {low:g} and {high:g}, not 0 and 1"
            raise self._column_error(column, cause)
        return fixed

    def _as_capacity_rows(self, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sizes and capacities, with each row of negative entries multiplied by -1."""
        rows, m = self.entries.row, len(self.row_lower)
        values = np.where(fixed[self.entries.col], 0, self.entries.data)
        positive, negative = np.bincount(rows, values > 0, m) > 0, np.bincount(rows, values < 0, m) > 0
        floors = np.where(negative, -self.row_upper, self.row_lower)
        capacities = np.where(negative, -self.row_lower, self.row_upper)
        for row in np.flatnonzero((positive & negative) | (floors > 0) | (capacities < 0))[:1]:
            if floors[row] == capacities[row]:
                cause = "is an equality"
            elif positive[row] and negative[row]:
                column = self.column_names[self.entries.col[(rows == row) & (values < 0)][0]]
                cause = f"has both positive and negative coefficients, such as that of '{column}'"
            elif floors[row] > 0:
                cause = f"has a positive lower bound: it demands a load of at least {floors[row]:g}"
            else:
                cause = f"has the negative capacity {capacities[row]:g}"
            raise self.file.error(
                f"not a packing program: row '{self.row_names[row]}' {cause}",
                self.row_lines[row],
            )
        return np.abs(values), capacities

    def _require_binary(self, sizes: np.ndarray, capacities: np.ndarray) -> None:
        """A general integer is binary all the same if some row has no room for two of it."""
        blocking = 2 * sizes > most_load(capacities)[self.entries.row]
        blocked = np.bincount(self.entries.col, blocking, len(self.upper)) > 0
        for column in np.flatnonzero((self.upper > 1) & ~blocked)[:1]:
            raise self._column_error(column, "is an integer that can reach 2, not binary")

    def _weights(self, sense: str | None, fixed: np.ndarray) -> np.ndarray:
        written = self.sense
        direction = sense or written or "min"
        if written and direction != written:
            self.file.notice(f"`input.sense: {sense}` overrides the file, which says {written}")
        weights = self.costs if direction == "max" else -self.costs
        weights = np.where(fixed, np.maximum(weights, 0), weights)
        if (weights < 0).any() and not (weights > 0).any():
            sign, other = ("negative", "min") if direction == "max" else ("positive", "max")
            stated = f"asks to {direction}imise" if sense or written else "gives no sense, so it minimises"
            raise self.file.error(
                f"the program {stated} {sign} costs: as written, the optimum is 0. "
                f"If you mean to {other}imise, set `input.sense: {other}`"
            )
        for column in np.flatnonzero(weights < 0)[:1]:
            raise self._column_error(
                column, f"has the cost {self.costs[column]:g}, of the wrong sign for {direction}imising"
            )
        return weights

    def _column_error(self, column: int, cause: str) -> InputError:
        return self.file.error(
            f"not a packing program: column '{self.column_names[column]}' {cause}",
            self.column_lines[column],
        )
