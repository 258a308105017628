"""Numbers as people and programs write them in a cell."""

import re

from distsim.text.tables.columns import EXACT_FLOATS

EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or thousands
# As pandas, Arrow, R and Spark write a float. Without a point or a sign, as in 12e4, it may well be a name.
AS_FLOAT = re.compile(r"-?[0-9]+(\.[0-9]+([eE][-+]?[0-9]+)?|[eE][-+][0-9]+)")

_LONGEST_NUMBER = 1000
_AS_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'’ \xa0\u202f])\d{3}(\1\d{3})*(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'’ \xa0\u202f])\d{3}(\1\d{3})*(,\d*)?"),
}


def parse_number(token: str) -> float | None:
    """A finite number in plain or scientific notation, without Python's extras such as 1_0."""
    try:
        number = float(token.replace("−", "-"))
    except ValueError:
        return None
    return number if number - number == 0 and "_" not in token else None


def parse_id(cell: str) -> int | None:
    """The whole number that this cell names exactly. 7.0 names 7, but 007 is a name of its own."""
    if _AS_INTEGER.fullmatch(cell):
        return int(cell)
    if AS_FLOAT.fullmatch(cell) and (number := float(cell)).is_integer() and abs(number) < EXACT_FLOATS:
        return int(number)
    return None


def is_number(cell: str) -> bool:
    if len(cell) > _LONGEST_NUMBER:
        return False
    return parse_number(cell) is not None or any(with_mark(cell, mark) is not None for mark in ".,")


def with_mark(cell: str, mark: str) -> float | None:
    """The cell's value where `mark` is the decimal mark, and thousands may be separated."""
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    return None if mark == "," and "." in cell else parse_number(cell.replace(mark, "."))


def decimal_mark(cell: str) -> str | None:
    """The only decimal mark with which this cell is a number, if there is just one."""
    if "," not in cell and "." not in cell:
        return None
    marks = [mark for mark in ".," if with_mark(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None
