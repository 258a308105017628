"""Tables that a person types: a packing program, and a fractional solution of one."""

import re
from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from distsim import InputFile

from ..instance import Packing
from .building import build_packing, count
from .three_tables import has_three_tables, read_three_tables

_WEIGHT_HEADINGS = ("weight", "value", "profit", "price", "benefit", "revenue", "utility", "score")
_CAPACITY_NAMES = ("capacity", "capacities", "limit", "limits")
_TOTAL_NAMES = ("total", "totals", "sum", "grand total")
_NAME_HEADINGS = ("name", "item", "variable", "column", "edge", "bid")
_SHARE_HEADINGS = ("value", "x", "fraction")
_SOLVER_TOLERANCE = 1e-9


def is_items_header(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(_names_weights, cells))


def _names_weights(heading: str) -> bool:
    """Also in the plural, and with a unit in brackets."""
    return heading.casefold().split("(")[0].split("[")[0].strip().removesuffix("s") in _WEIGHT_HEADINGS


def read_csv(
    file: InputFile,
    decimal: Annotated[
        Literal[".", ","] | None, Field(description="The decimal mark, where the numbers do not show it.")
    ] = None,
    weight: Annotated[
        str | int | None,
        Field(description="The heading of the weights to maximise, if it is an unusual one."),
    ] = None,
) -> Packing:
    """A table with a row for each item, a column for each constraint, and a row named `capacity`."""
    if has_three_tables(file.path):
        if decimal or weight:
            raise file.error("`input.decimal` and `input.weight` are not for a folder of three tables")
        return read_three_tables(file)
    stated = None if weight is None else str(weight).casefold()
    is_header = is_items_header if stated is None else lambda cells: len(cells) > 1 and stated in cells
    table = file.typed_table(is_header, comments="" if _numbers_with_hashes(file) else "#")
    if not table.header and stated:
        raise file.error(f"`input.weight` is '{weight}', and no header has that column")
    if not table.header:
        raise file.error(
            "expected a header such as `item,weight,budget`, with a column named weight, value or profit, "
            "or named by `input.weight`; "
            "for a list of hyperedges, set `input.format: hyperedges`",
            table.lines[0] if table.lines else None,
        )
    limits, name_column = _capacity_cell(file, table)
    names = _row_names(file, table, name_column)
    weight_column, constraints = _columns(file, table, limits, name_column, stated)
    file.read_as(f"names in column {name_column + 1}; weight '{table.header[weight_column]}'")

    # The weights' cell in the row of capacities may hold a dash, or a remark.
    numbers = table.without_cell(limits, weight_column).numbers(
        [weight_column, *constraints], blank=0, decimal=decimal
    )
    for row, column in np.argwhere(numbers < 0)[:1]:
        heading = table.header[[weight_column, *constraints][column]]
        raise file.error(f"column '{heading}' holds the negative {numbers[row, column]:g}", table.lines[row])
    kept = [row for row, name in enumerate(names) if row != limits and name.casefold() not in _TOTAL_NAMES]
    if len(kept) < len(names) - 1:
        file.notice(f"skipped {count(len(names) - 1 - len(kept), 'row')} named as a total")
    given = table.filled(weight_column)
    for row in kept:
        if not given[row]:
            raise file.error(f"'{names[row]}' has no {table.header[weight_column]}", table.lines[row])
    sizes = numbers[kept, 1:]
    items, rows = np.nonzero(sizes)
    return build_packing(
        numbers[kept, 0],
        numbers[limits, 1:],
        rows,
        items,
        sizes[items, rows],
        item_names=[names[row] for row in kept],
        row_names=[table.header[column] for column in constraints],
    )


def _numbers_with_hashes(file: InputFile) -> bool:
    """Sheets often number their items #1, #2, under the heading #. Then that mark starts no comment."""
    if file.container == "xlsx":
        return any(re.match(r"#(\d|$)", cells[0]) for cells in file.table(comments="").rows)
    return bool(file.container or re.search(r"^ *#[\d,;\t]", file.text, re.MULTILINE))


def _capacity_cell(file: InputFile, table: Any) -> tuple[int, int]:
    """The row of the capacities, and the column of the names: the first one in which that word stands."""
    for column in range(len(table.header)):
        rows = [
            row
            for row, cell in enumerate(table.column(column))
            if cell.casefold().rstrip(":") in _CAPACITY_NAMES
        ]
        if len(rows) > 1:
            raise file.error("there is a second row of capacities", table.lines[rows[1]])
        if rows:
            return rows[0], column
    raise file.error("a row named `capacity` is missing", max(table.lines, default=table.header_line))


def _row_names(file: InputFile, table: Any, column: int) -> list[str]:
    lines: dict[str, int] = {}
    for line, name in zip(table.lines, table.column(column), strict=True):
        if not name:
            raise file.error(f"this row has no name in column {column + 1}", line)
        if lines.setdefault(name, line) != line:
            raise file.error(f"'{name}' already has a row, on {file.place(lines[name])}", line)
    return list(lines)


def _columns(
    file: InputFile, table: Any, limits: int, name_column: int, stated: str | None
) -> tuple[int, list[int]]:
    """The weights are the column without a capacity: in a knapsack, the one headed `weight` is a size."""
    header = table.header
    for heading, times in Counter(heading.casefold() for heading in header if heading).items():
        if times > 1:
            raise file.error(f"the header has the column '{heading}' twice", table.header_line)
    weights, constraints = [], []
    for column, heading in enumerate(header):
        if column == name_column:
            continue
        has_numbers = any(map(_starts_like_number, table.distinct(column)))
        has_capacity = bool(table.part(limits, limits + 1).filled(column)[0].strip("-–—"))
        if heading.casefold() != stated and _labels_rows(table, column, name_column):
            if heading:
                file.notice(f"column '{heading}' numbers the rows, and is ignored")
        elif has_numbers and has_capacity:
            if not heading:
                raise file.error(f"column {column + 1} has a capacity but no heading", table.header_line)
            constraints.append(column)
        elif heading.casefold() == stated if stated else _names_weights(heading):
            weights.append(column)
        elif has_numbers:
            raise file.error(
                f"column '{heading}' has no capacity; only the weights' cell in this row stays empty",
                table.lines[limits],
            )
        elif heading:
            file.notice(f"column '{heading}' holds no numbers, and is ignored")
    if len(weights) != 1:
        raise file.error(
            f"exactly one column, the weights to maximise, must have an empty capacity; {len(weights)} do",
            table.lines[limits],
        )
    return weights[0], constraints


def _labels_rows(table: Any, column: int, name_column: int) -> bool:
    """An index or id. Its cell in the row of capacities would make it a constraint."""
    if table.is_index(column):
        return bool(table.header[column]) or column < name_column
    is_count = len(table.rows) > 2 and table.counts_rows(column)
    return column < name_column and is_count and not _names_weights(table.header[column])


def _starts_like_number(cell: str) -> bool:
    return cell.lstrip("+-−.,$€£ ")[:1].isdigit()


def read_fractional(file: InputFile, packing: Packing) -> np.ndarray:
    """A share from 0 to 1 for each item: `name,value` rows, with the rest 0, or n plain numbers."""
    position = {packing.item_name(item): item for item in range(packing.n)}

    def is_header(cells: list[str]) -> bool:
        named = len(cells) == 2 and cells[0] in _NAME_HEADINGS
        return (named or len(cells) == 1) and cells[-1] in _SHARE_HEADINGS

    comments = "" if any(name.startswith("#") for name in position) else "#"
    # Solvers separate name and value by a space, and their names may hold commas.
    first = [] if file.container else next(file.lines(comments), (0, ""))[1].split()
    spaced = len(first) == 2 and first[0] in position and first[1][0] not in ",;|"
    table = file.table(is_header, delimiter=" " if spaced else None, comments=comments)
    if len(table.header) == 3 and not table.header[0]:  # pandas' index
        table = replace(table, header=table.header[1:], rows=[cells[1:] for cells in table.rows])
    if not table.rows and packing.n:
        raise file.error("it holds no values")
    if table.rows and _has_names(file, table, position):
        items = _named_items(file, table, position)
        values, lines = table.numbers([1])[:, 0], table.lines
    else:
        lines = [line for line, cells in zip(table.lines, table.rows, strict=True) for _ in cells]
        cells = [cell for row in table.rows for cell in row]
        if (
            table.delimiter == ","
            and len(table.rows) == packing.n
            and all(len(row) < 3 for row in table.rows)
        ):
            cells, lines = (
                [".".join(row) for row in table.rows],
                table.lines,
            )  # one column, with decimal commas
        if len(cells) != packing.n:
            raise file.error(
                f"it holds {count(len(cells), 'number')} for {count(packing.n, 'item')}", lines[-1]
            )
        items = list(range(packing.n))
        pairs = zip(cells, lines, strict=True)
        values = np.array([file.number(cell.replace(",", "."), "each value", line) for cell, line in pairs])
    for row in np.flatnonzero((values < -_SOLVER_TOLERANCE) | (values > 1 + _SOLVER_TOLERANCE))[:1]:
        name = packing.item_name(items[row])
        raise file.error(f"'{name}' has the value {values[row]:g}, which is not from 0 to 1", lines[row])
    shares = np.zeros(packing.n)
    shares[items] = values.clip(0, 1)
    return shares


def _has_names(file: InputFile, table: Any, position: dict[str, int]) -> bool:
    if table.header:
        return len(table.header) == 2
    firsts = [cells[0] for cells in table.rows]
    if not all(map(_starts_like_number, firsts)):
        return any(len(cells) > 1 for cells in table.rows)
    named = all(len(cells) == 2 and cells[0] in position for cells in table.rows)
    if named and 2 * len(firsts) == len(position) and set(firsts) <= {"0", "1"}:
        raise file.error("these could be names or values; add the header `name,value`", table.lines[0])
    return named or any(first in position and first not in ("0", "1") for first in firsts)


def _named_items(file: InputFile, table: Any, position: dict[str, int]) -> list[int]:
    lines: dict[int, int] = {}
    for line, cells in zip(table.lines, table.rows, strict=True):
        if len(cells) != 2:
            raise file.error(f"expected a name and a value, found {count(len(cells), 'cell')}", line)
        if cells[0] not in position:
            close = [name for name in position if name.casefold() == cells[0].casefold()]
            hint = f"did you mean '{close[0]}'?" if close else f"names are like '{next(iter(position), '')}'"
            raise file.error(f"no item is named '{cells[0][:40]}'; {hint}", line)
        if lines.setdefault(position[cells[0]], line) != line:
            raise file.error(f"'{cells[0]}' already has a value, on line {lines[position[cells[0]]]}", line)
    return list(lines)
