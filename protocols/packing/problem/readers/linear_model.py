"""A linear model from a file, without the columns that its writer added for its own sake."""

import re
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from distsim import InputError, InputFile

from .building import count

# HiGHS drops entries up to the first, and takes numbers from the second on for infinity.
SMALLEST, INFINITE = 1e-12, 1e20

# Those of PuLP, Pyomo, Gurobi, OR-Tools and others. A user's own column that is fixed to 0 keeps its place.
_PLACEHOLDER = re.compile(r"_*dummy\w*|(one_var_|obj_?|x_)?constant\w*", re.IGNORECASE)


def is_out_of_range(values: Any, in_objective: Any) -> Any:
    """For one coefficient, or an array of them."""
    sizes = abs(values)
    return (sizes >= INFINITE) | ((sizes > 0) & (sizes <= SMALLEST) & np.logical_not(in_objective))


def range_error(file: InputFile, value: float, column: str, line: int) -> InputError:
    return file.error(
        f"the coefficient {value:g} of '{column}' is outside what HiGHS reads, "
        f"{SMALLEST:g} to {INFINITE:g}; change the units",
        line,
    )


@dataclass
class LinearModel:
    """Arrays, with the names and lines that errors need."""

    file: InputFile
    sense: str | None
    entries: coo_array  # without zeros
    costs: np.ndarray
    offset: float
    offset_line: int | None
    column_names: list[str]
    column_lines: list[int]
    lower: np.ndarray
    upper: np.ndarray
    kinds: np.ndarray  # as HiGHS calls them: kContinuous, kInteger, kSemiContinuous or kSemiInteger
    row_names: list[str]
    row_lines: list[int]
    row_lower: np.ndarray
    row_upper: np.ndarray

    def remove_helper_columns(self) -> float:
        """Move constants and ranges' slacks into the rows' bounds. Returns their part of the objective."""
        continuous = (self.kinds == "kContinuous") & (self.lower <= self.upper)
        if not continuous.any() or continuous.all():
            return 0
        pinned, defining_rows = self._pin_by_rows(continuous)
        constants = continuous & (self.lower == self.upper)
        for column in np.flatnonzero(constants & (self.lower == 0) & ~pinned):
            constants[column] = bool(_PLACEHOLDER.fullmatch(self.column_names[column]))
        helpers = constants | (continuous & (self.lower < self.upper) & self._could_be_slacks())
        if not helpers.any():
            return 0

        own = helpers[self.entries.col]
        rows, columns, values = self.entries.row[own], self.entries.col[own], self.entries.data[own]
        reach = np.array([values * self.lower[columns], values * self.upper[columns]])
        np.subtract.at(self.row_lower, rows, reach.max(axis=0))
        np.subtract.at(self.row_upper, rows, reach.min(axis=0))
        constant = float(self.costs[constants] @ self.lower[constants])
        self.file.notice(
            f"removed {count(int(helpers.sum()), 'helper column')} for a constant or a range, "
            f"first '{self.column_names[helpers.argmax()]}'"
        )
        self._keep(~defining_rows, ~helpers)
        return constant

    def _pin_by_rows(self, continuous: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fix each continuous column that an equation has alone. Returns those columns and rows as masks."""
        rows, columns = self.entries.row, self.entries.col
        pinned, defining = np.zeros_like(continuous), np.zeros(len(self.row_names), dtype=bool)
        is_lone_equation = (np.bincount(rows, minlength=len(defining)) == 1) & (
            self.row_lower == self.row_upper
        )
        for entry in np.flatnonzero(is_lone_equation[rows] & continuous[columns]):
            row, column = rows[entry], columns[entry]
            value = self.row_upper[row] / self.entries.data[entry]
            if not pinned[column] and self.lower[column] <= value <= self.upper[column]:
                self.lower[column] = self.upper[column] = value
                pinned[column] = defining[row] = True
        return pinned, defining

    def _could_be_slacks(self) -> np.ndarray:
        """The columns without a cost that stand in one row only, an equation."""
        n, is_equation = len(self.costs), self.row_lower == self.row_upper
        in_equations = np.bincount(self.entries.col, is_equation[self.entries.row], n)
        return (self.costs == 0) & (in_equations == 1) & (np.bincount(self.entries.col, minlength=n) == 1)

    def _keep(self, rows: np.ndarray, columns: np.ndarray) -> None:
        self.entries = csr_array(self.entries)[rows][:, columns].tocoo()
        self.row_lower, self.row_upper = self.row_lower[rows], self.row_upper[rows]
        self.row_names, self.row_lines = (
            list(compress(self.row_names, rows)),
            list(compress(self.row_lines, rows)),
        )
        self.costs, self.kinds = self.costs[columns], self.kinds[columns]
        self.lower, self.upper = self.lower[columns], self.upper[columns]
        self.column_names = list(compress(self.column_names, columns))
        self.column_lines = list(compress(self.column_lines, columns))
