"""What the readers share: assembling a Packing, and reading runs of numbers with their lines."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from distsim import InputError, InputFile, require_memory

from ..instance import AnyPacking, Packing

_BYTES_PER_ITEM_OR_ROW = 200


def build_packing(
    weights: ArrayLike,
    capacities: ArrayLike,
    rows: ArrayLike,
    items: ArrayLike,
    sizes: ArrayLike = 1.0,
    *,
    item_names: Sequence[str] | None = None,
    row_names: Sequence[str] | None = None,
) -> Packing:
    """Entry e gives item `items[e]` the size `sizes[e]` in row `rows[e]`. Zeros are dropped."""
    weights, capacities = np.array(weights, dtype=float), np.array(capacities, dtype=float)
    rows, items = np.asarray(rows, dtype=np.int64), np.asarray(items, dtype=np.int64)
    entries = np.broadcast_to(np.asarray(sizes, dtype=float), rows.shape).copy()
    matrix = csc_array((entries, (rows, items)), shape=(len(capacities), len(weights)))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    # Adding 0 turns the -0.0 of a sign change into 0.0.
    return Packing(weights + 0.0, matrix, capacities + 0.0, item_names, row_names)


def set_packing(
    file: InputFile,
    weights: ArrayLike,
    capacities: ArrayLike,
    rows: ArrayLike,
    items: ArrayLike,
    *,
    item_names: Sequence[str],
    row_names: Sequence[str],
) -> Packing:
    """A packing of sets: every size is 1, also where the file repeats a member."""
    packing = build_packing(weights, capacities, rows, items, item_names=item_names, row_names=row_names)
    if repeats := int(packing.sizes.data.sum()) - packing.sizes.nnz:
        file.notice(f"a set lists a member again in {count(repeats, 'place')}; each member counts once")
        packing.sizes.data[:] = 1
    return packing


def repeated_entry(source: str, packing: AnyPacking, item: int, row: int) -> str:
    return f"{source}: item {packing.item_name(item)} has more than one entry in row {packing.row_name(row)}"


def require_room(file: InputFile, items_and_rows: int, line: int) -> None:
    try:
        require_memory(items_and_rows * _BYTES_PER_ITEM_OR_ROW, "a program of the size in this header")
    except InputError as error:
        raise file.error(str(error), line) from None


def indices(file: InputFile, tokens: list[str], what: str, line: int, low: int, high: int) -> list[int]:
    return [file.integer(token, what, line, low=low, high=high) for token in tokens]


def numbered(prefix: str, amount: int, start: int = 1) -> list[str]:
    return [f"{prefix}{number}" for number in range(start, start + amount)]


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def last_line(file: InputFile) -> int:
    return file.text.rstrip().count("\n") + 1


class NumberStream:
    """The tokens of a format in which line breaks mean nothing."""

    def __init__(self, file: InputFile, lines: Iterable[tuple[int, str]]) -> None:
        self.file = file
        self._tokens: list[str] = []
        self._lines: list[int] = []
        self._position = 0
        for line, text in lines:
            tokens = text.split()
            self._tokens += tokens
            self._lines += [line] * len(tokens)

    def __len__(self) -> int:
        return len(self._tokens) - self._position

    @property
    def line(self) -> int:
        """The line of the token read last."""
        return self._lines[max(0, self._position - 1)] if self._lines else 1

    def _take(self, amount: int, what: str) -> Iterable[tuple[str, int]]:
        if amount > len(self):
            raise self.file.error(
                f"cut short: {count(amount, 'number')} for {what} expected, but {len(self):,} left",
                self._lines[-1] if self._lines else 1,
            )
        start, self._position = self._position, self._position + amount
        return zip(self._tokens[start : self._position], self._lines[start : self._position], strict=True)

    def integer(self, what: str) -> int:
        [(token, line)] = self._take(1, what)
        return self.file.integer(token, what, line)

    def integers(self, amount: int, what: str, low: int, high: int) -> list[int]:
        tokens, one = self._take(amount, what), f"one of {what}"
        return [self.file.integer(token, one, line, low=low, high=high) for token, line in tokens]

    def amounts(self, amount: int, what: str) -> np.ndarray:
        """Numbers that may not be negative."""
        tokens, each = self._take(amount, what), f"each of {what}"
        return np.array([self.file.number(token, each, line, low=0) for token, line in tokens])

    def expect_end(self, what: str) -> None:
        if len(self):
            token, line = self._tokens[self._position], self._lines[self._position]
            raise self.file.error(f"'{token[:40]}' follows the end of {what}; is a count too small?", line)
