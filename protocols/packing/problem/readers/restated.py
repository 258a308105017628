"""A checked LP file, written again in the plain subset that HiGHS reads rightly.

Left to itself, HiGHS skips unknown rows, entries without a value and columns named like a keyword,
and its errors have no line. So it sees only aliases, c0 and r0 onwards, in order of first mention.
"""

import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from distsim import InputFile

from .linear_model import INFINITE, SMALLEST, LinearModel, is_out_of_range, range_error


@dataclass
class Restated:
    file: InputFile
    text: list[str] = field(default_factory=list)
    sense: str | None = None
    columns: dict[str, int] = field(default_factory=dict)
    column_lines: list[int] = field(default_factory=list)
    row_names: list[str] = field(default_factory=list)
    row_lines: list[int] = field(default_factory=list)
    binary: list[int] = field(default_factory=list)
    constant_line: int | None = None

    def column(self, name: str, line: int) -> str:
        """The column's alias. A new name makes a new column."""
        number = self.columns.setdefault(name, len(self.columns))
        if number == len(self.column_lines):
            self.column_lines.append(line)
        return f"c{number}"

    def new_row(self, name: str, line: int) -> str:
        self.row_names.append(name)
        self.row_lines.append(line)
        return f"r{len(self.row_names) - 1}"

    def coefficient(self, value: float, column: str, line: int, *, in_objective: bool) -> float:
        if not SMALLEST < abs(value) < INFINITE and is_out_of_range(value, in_objective):
            raise range_error(self.file, value, column, line)
        return value

    def model(self) -> LinearModel:
        model, shape = _read_with_highs(self), (len(self.row_names), len(self.columns))
        if (model.num_row_, model.num_col_) != shape:
            raise self.file.error(
                f"HiGHS found {model.num_row_} of its rows and {model.num_col_} of its columns"
            )
        stored = model.a_matrix_
        entries = csc_array((np.array(stored.value_), stored.index_, stored.start_), shape=shape).tocoo()
        entries.eliminate_zeros()
        lower, upper = np.array(model.col_lower_), np.array(model.col_upper_)
        lower[self.binary] = np.maximum(lower[self.binary], 0)
        upper[self.binary] = np.minimum(upper[self.binary], 1)
        return LinearModel(
            file=self.file,
            sense=self.sense,
            entries=entries,
            costs=np.array(model.col_cost_),
            offset=model.offset_,
            offset_line=self.constant_line,
            column_names=list(self.columns),
            column_lines=self.column_lines,
            lower=lower,
            upper=upper,
            kinds=np.array([kind.name for kind in model.integrality_] or ["kContinuous"] * shape[1]),
            row_names=self.row_names,
            row_lines=self.row_lines,
            row_lower=np.array(model.row_lower_),
            row_upper=np.array(model.row_upper_),
        )


def _read_with_highs(source: Restated) -> Any:
    import highspy

    with tempfile.TemporaryDirectory(prefix="distsim-") as folder:
        model, log = Path(folder, "model.lp"), Path(folder, "log")
        model.write_text("\n".join(source.text) + "\n", encoding="ascii")
        highs = highspy.Highs()
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", SMALLEST)
        highs.setOptionValue("large_matrix_value", np.inf)
        status = highs.readModel(str(model))
        highs.setOptionValue("log_file", "")
        # HiGHS may skip part of a file and still report success, so the log decides too.
        faults = [line for line in log.read_text().splitlines() if "ERROR" in line or "ignored" in line]
    if faults or status == highspy.HighsStatus.kError:
        names = {"c": list(source.columns), "r": source.row_names}
        fault = " ".join(faults[0].split()).removeprefix("ERROR: ") if faults else "no cause given"
        cause = re.sub(r"\b([cr])(\d+)\b", lambda alias: f"'{names[alias[1]][int(alias[2])]}'", fault)
        raise source.file.error(f"HiGHS cannot read it: {cause}")
    return highs.getLp()
