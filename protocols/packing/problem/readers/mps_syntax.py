"""Reads an MPS file into a linear model. Where the format leaves a choice, this follows HiGHS."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from distsim import InputError, InputFile

from .building import last_line
from .linear_model import INFINITE, LinearModel
from .mps_entries import FREE, OBJECTIVE, Entries, EntryLines

# Data sections come in this order. Lazy constraints and user cuts are rows like any other.
_RANKS = {"ROWS": 1, "USERCUTS": 1, "LAZYCONS": 1, "COLUMNS": 2, "RHS": 3, "RANGES": 3, "BOUNDS": 3}
_NOT_LINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS"}
_NOT_LINEAR |= {"GENCONS", "PWLOBJ"}
_SENSE = re.compile(r"(max|min)(imi[sz]e|imum)?", re.IGNORECASE)
_PULP_SENSE = re.compile(r"^\*\s*SENSE:\s*(max|min)", re.IGNORECASE | re.MULTILINE)
_GIVEN = object()  # stands for the number on the line
# The sides that each type of bound sets, and the kind of column that it makes.
_BOUNDS: dict[str, tuple[dict[str, object], str | None]] = {
    "UP": ({"upper": _GIVEN}, None),
    "LO": ({"lower": _GIVEN}, None),
    "FX": ({"lower": _GIVEN, "upper": _GIVEN}, None),
    "PL": ({"upper": np.inf}, None),
    "MI": ({"lower": -np.inf}, None),
    "FR": ({"lower": -np.inf, "upper": np.inf}, None),
    "BV": ({"lower": 0, "upper": 1}, "kInteger"),
    "UI": ({"upper": _GIVEN}, "kInteger"),
    "LI": ({"lower": _GIVEN}, "kInteger"),
    "SC": ({"upper": _GIVEN}, "kSemiContinuous"),
    "SI": ({"upper": _GIVEN}, "kSemiInteger"),
}
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")


def mps_model(file: InputFile) -> LinearModel:
    try:
        return _MpsReader(file, is_fixed=False).read()
    except InputError:
        # Names with spaces can be read only by their position on the line.
        with suppress(InputError):
            return _MpsReader(file, is_fixed=True).read()
        raise


def _fixed_fields(text: str) -> list[str]:
    fields = _FIXED_FIELDS.fullmatch(text.ljust(61))
    return [field.strip() for field in fields.groups() if field.strip()] if fields else text.split()


class _MpsReader:
    def __init__(self, file: InputFile, is_fixed: bool) -> None:
        self.file, self.split = file, _fixed_fields if is_fixed else str.split
        self.section, self.line, self.section_line = "", 0, 0
        self.sense: str | None = None
        self.objective: str | None = None
        self.offset_line: int | None = None
        self.set_names: dict[str, str] = {}

        self.rows: dict[str, int] = {}  # each one's position, or OBJECTIVE or FREE
        self.row_types: list[str] = []
        self.row_lines: list[int] = []
        self.sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}  # by row

        self.entry_lines = EntryLines(file, splits_at_spaces=not is_fixed)
        self.entries: Entries | None = None  # once COLUMNS has ended
        self.columns: dict[str, int] = {}
        self.markers = {0: False}  # by line: whether the columns below are integers
        self.bounds: dict[str, dict[int, Any]] = {"lower": {}, "upper": {}}
        self.kinds: dict[int, str] = {}

    def read(self) -> LinearModel:
        if hint := _PULP_SENSE.search(self.file.text[:4096]):
            self.sense = hint[1].lower()
        handlers = {"OBJSENSE": self._sense, "OBJNAME": self._objective_name, "COLUMNS": self._column}
        handlers |= dict.fromkeys(["ROWS", "USERCUTS", "LAZYCONS"], self._row)
        handlers |= {"RHS": self._sides, "RANGES": self._sides, "BOUNDS": self._bound}
        texts = zip(self.file.text.split("\n"), self.entry_lines.is_plain, strict=True)
        for line, (text, is_plain) in enumerate(texts, 1):
            if is_plain and self.section == "COLUMNS":
                continue  # these are read together, at the section's end
            self.line, fields = line, self.split(text)
            if "$" in text:
                fields = self._without_comment(fields)
            if not fields or fields[0][0] == "*":
                continue
            if self.section == "ENDATA":
                raise self._error("there is more after ENDATA")
            if self._starts_section(fields, indented=text[0].isspace()):
                continue
            if self.section not in handlers:
                raise self._error(f"expected a section such as NAME or ROWS, not '{fields[0][:40]}'")
            handlers[self.section](fields)
        if self.section != "ENDATA":
            raise self.file.error("cut short: ENDATA is missing", last_line(self.file))
        if not self.entries or not self.columns:
            raise self.file.error("the program has no columns")
        if OBJECTIVE not in self.rows.values():
            raise self.file.error(f"ROWS lacks the objective, an N row {self.objective or ''}".rstrip())
        if free := [name for name, row in self.rows.items() if row == FREE]:
            self.file.notice(
                f"'{self.objective}' is the objective; other N rows, as '{free[0]}', are ignored"
            )
        return self._model(self.entries)

    def _model(self, entries: Entries) -> LinearModel:
        names, lines, rows, columns, values = entries
        row_names = [name for name, row in self.rows.items() if row >= 0]
        stored = (rows >= 0) & (values != 0)
        lower, upper, kinds = self._column_bounds(lines)
        row_lower, row_upper = self._row_bounds(row_names)
        return LinearModel(
            file=self.file,
            sense=self.sense,
            entries=coo_array(
                (values[stored], (rows[stored], columns[stored])), (len(row_names), len(names))
            ),
            costs=np.bincount(columns, values * (rows == OBJECTIVE), len(names)),
            offset=-self.sides["RHS"].get(self.objective or "", 0.0),
            offset_line=self.offset_line,
            column_names=names,
            column_lines=lines,
            lower=_unbounded(lower),
            upper=_unbounded(upper),
            kinds=kinds,
            row_names=row_names,
            row_lines=self.row_lines,
            row_lower=_unbounded(row_lower),
            row_upper=_unbounded(row_upper),
        )

    def _column_bounds(self, lines: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A column between integer markers is binary, unless BOUNDS says anything about it."""
        is_marked = np.array(list(self.markers.values()))[np.searchsorted(list(self.markers), lines) - 1]
        lower, upper = np.zeros(len(lines)), np.where(is_marked, 1, np.inf)
        kinds = np.where(is_marked, "kInteger", "kContinuous").astype(object)
        upper[list(self.bounds["lower"])] = np.inf
        for values, given in (
            (lower, self.bounds["lower"]),
            (upper, self.bounds["upper"]),
            (kinds, self.kinds),
        ):
            values[list(given)] = list(given.values())
        return lower, upper, kinds

    def _row_bounds(self, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """A range widens a row away from its right-hand side. For an equation, its sign says which way."""
        types = np.array(self.row_types, dtype=str)
        sides = np.array([self.sides["RHS"].get(name, 0.0) for name in names])
        ranges = np.array([self.sides["RANGES"].get(name, np.nan) for name in names])
        widths = np.where(np.isnan(ranges), np.where(types == "E", 0, np.inf), abs(ranges))
        goes_down = (types == "L") | ((types == "E") & (ranges < 0))
        return np.where(goes_down, sides - widths, sides), np.where(goes_down, sides, sides + widths)

    def _without_comment(self, fields: list[str]) -> list[str]:
        """A field that starts with $ opens a comment, unless it is a row's, a column's or a set's name."""
        for index, field in enumerate(fields):
            if field[0] != "$":
                continue
            is_known = field in self.rows or field in self.columns
            names_row = index == 1 and _RANKS.get(self.section) == 1 and len(fields[0]) == 1
            following = "".join(fields[index + 1 : index + 2])
            owns_entry = following in (self.columns if self.section == "BOUNDS" else self.rows)
            if field == "$" or not (
                is_known or names_row or (index == (self.section == "BOUNDS") and owns_entry)
            ):
                return fields[:index]
        return fields

    def _starts_section(self, fields: list[str], indented: bool) -> bool:
        word, rank = fields[0].upper(), _RANKS.get(self.section, 0)
        if word == "NAME" and not rank:
            self._enter(word)
        elif word in ("OBJSENSE", "OBJSENS", "OBJNAME") and len(fields) < 3 and (not rank or not indented):
            self._enter("OBJNAME" if word == "OBJNAME" else "OBJSENSE")
            if fields[1:]:
                (self._objective_name if word == "OBJNAME" else self._sense)(fields[1:])
        elif word in _NOT_LINEAR and (len(fields) == 1 or not indented):
            raise self._error(f"not a packing program: it has a {word} section")
        elif len(fields) > 1 or (word not in _RANKS and word != "ENDATA"):
            return False
        else:
            if _RANKS.get(word, 3) < rank:
                raise self._error(f"{word} must come before {self.section}")
            self._enter(word)
        return True

    def _enter(self, section: str) -> None:
        if section == self.section:
            return
        if section == "COLUMNS" and self.entries:
            raise self._error("there is a second COLUMNS section")
        if self.section == "COLUMNS":
            self.entries = self.entry_lines.read(range(self.section_line, self.line), self.rows, self._number)
            self.columns = {name: column for column, name in enumerate(self.entries.column_names)}
        self.section, self.section_line = section, self.line

    def _sense(self, fields: list[str]) -> None:
        if not (sense := _SENSE.fullmatch(" ".join(fields))):
            raise self._error(f"OBJSENSE must be MAX or MIN, not '{' '.join(fields)[:40]}'")
        self.sense = sense[1].lower()

    def _objective_name(self, fields: list[str]) -> None:
        if self.rows:
            raise self._error("OBJNAME must come before ROWS")
        self.objective = fields[0]

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if len(fields) != 2 or kind not in ("N", "L", "G", "E"):
            raise self._error("expected a row's type (N, L, G or E) and its name")
        name = fields[1]
        if name in self.rows:
            raise self._error(f"row '{name}' is declared twice")
        if kind == "N":
            self.objective = self.objective or name
            self.rows[name] = OBJECTIVE if name == self.objective else FREE
        else:
            self.rows[name] = len(self.row_types)
            self.row_types.append(kind)
            self.row_lines.append(self.line)

    def _column(self, fields: list[str]) -> None:
        if len(fields) == 3 and fields[1].upper() == "'MARKER'":
            if fields[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise self._error(f"a marker must be 'INTORG' or 'INTEND', not {fields[2][:40]}")
            self.markers[self.line] = fields[2].upper() == "'INTORG'"
            return
        if len(fields) < 3 or len(fields) % 2 == 0:
            raise self._error("expected a column's name, then pairs of a row and a number")
        self.columns.setdefault(fields[0], 0)  # until the section ends, only to tell its name from a comment
        self.entry_lines.add(self.line, fields)

    def _sides(self, fields: list[str]) -> None:
        if len(fields) < 2:
            raise self._error(f"expected pairs of a row and a number in {self.section}")
        if len(fields) % 2:
            self._one_set(fields.pop(0))
        given = self.sides[self.section]
        for row, token in zip(fields[::2], fields[1::2], strict=True):
            if row not in self.rows:
                raise self._error(f"row '{row[:40]}' is not declared in ROWS")
            if row in given:
                raise self._error(f"'{self.section}' has a second entry for row '{row}'")
            is_objective = self.rows[row] == OBJECTIVE
            what = f"the {self.section} value of row '{row}'"
            given[row] = self._number(token, what, self.line, infinite=not is_objective)
            if is_objective and self.section == "RHS":
                self.offset_line = self.line

    def _bound(self, fields: list[str]) -> None:
        sides, kind = _BOUNDS.get(fields[0].upper(), ({}, None))
        rest, needs_value = fields[1:], _GIVEN in sides.values()
        if len(rest) == 3 or (len(rest) == 2 and not needs_value and rest[1] in self.columns):
            self._one_set(rest.pop(0))
        if not sides or not 1 + needs_value <= len(rest) <= 2:
            raise self._error("expected a bound's type (such as UP, LO, FX or BV), set, column and number")
        name = rest[0]
        if (column := self.columns.get(name)) is None:
            raise self._error(f"column '{name}' is not in COLUMNS")
        given = (
            self._number(rest[1], f"the bound of '{name}'", self.line, infinite=True) if rest[1:] else None
        )
        for side, value in sides.items():
            if column in self.bounds[side]:
                raise self._error(f"column '{name}' has a second {side} bound")
            self.bounds[side][column] = given if value is _GIVEN else value
        if kind:
            self.kinds[column] = kind

    def _one_set(self, name: str) -> None:
        if self.set_names.setdefault(self.section, name) != name:
            raise self._error(f"'{name}' starts a second {self.section} set; keep only one")

    def _number(self, token: str, what: str, line: int, infinite: bool = False) -> float:
        if infinite and token.lower().lstrip("+-") in ("inf", "infinity"):
            return -1e30 if token[0] == "-" else 1e30
        if "D" in token or "d" in token:  # Fortran's exponent
            token = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d+$)", "e", token)
        return self.file.number(token, what, line)

    def _error(self, cause: str) -> InputError:
        return self.file.error(cause, self.line)


def _unbounded(bounds: np.ndarray) -> np.ndarray:
    return np.where(abs(bounds) >= INFINITE, np.copysign(np.inf, bounds), bounds)
