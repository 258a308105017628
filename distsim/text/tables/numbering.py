"""Positions from 0 for the integer ids that a table's blocks name."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from distsim.limits import require_memory

ONLY_INTEGERS = (
    ". A sharded input needs integer ids, since one process would have to hold all others to number them. "
    "Without `input.sharded`, the same file or folder is read whole, with any ids"
)

_PIECE = 2**20
_BYTES_PER_ID = 40  # while they are sorted


class Numbering(Sequence[int]):
    """The different ids in rising order. Consecutive ones take no memory, and others 8 bytes each."""

    def __init__(self, blocks: Iterable[np.ndarray], count: int) -> None:
        """`count` says how many ids the blocks hold, with repeats."""
        # Marking is far quicker than sorting, so it serves for all the ids that are small enough.
        is_named, runs = np.zeros(0, dtype=bool), [np.zeros(0, dtype=np.int64)]
        for ids in blocks:
            is_small = (ids >= 0) & (ids <= count)
            small = ids[is_small].astype(np.int64)
            if (highest := small.max(initial=-1)) >= len(is_named):
                is_named = np.pad(is_named, (0, max(highest + 1 - len(is_named), len(is_named) // 2)))
            is_named[small] = True
            runs.append(ids[~is_small])
            if sum(map(len, runs)) > 2 * len(runs[0]):
                runs = [_sorted_once(runs)]
        others, marked = _sorted_once(runs), int(np.count_nonzero(is_named))
        first = int(is_named.argmax()) if marked else 0
        self._ids: Any = range(first, first + marked)
        if len(others) or not is_named[first : first + marked].all():
            self._ids = ids = _sorted_once([others, np.flatnonzero(is_named)])
            if ids.dtype != object and int(ids[-1]) - int(ids[0]) + 1 == len(ids):
                self._ids = range(int(ids[0]), int(ids[-1]) + 1)

    @property
    def counts_from_zero(self) -> bool:
        """Then each id is its own position."""
        return isinstance(self._ids, range) and self._ids.start == 0

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, position: Any) -> Any:
        return int(self._ids[position])

    def pieces(self) -> Iterator[np.ndarray]:
        """All the ids, a few at a time."""
        for start in range(0, len(self), _PIECE):
            ids = self._ids[start : start + _PIECE]
            yield ids.start + np.arange(len(ids)) if isinstance(ids, range) else ids

    def find(self, ids: np.ndarray) -> np.ndarray:
        """Each id's position, or -1 for one that is not among these."""
        if isinstance(self._ids, range):
            is_known = (ids >= self._ids.start) & (ids < self._ids.stop)
            return np.where(is_known, ids - self._ids.start, -1).astype(np.int64)
        positions = np.minimum(self._ids.searchsorted(ids), len(self) - 1)
        return np.where(self._ids[positions] == ids, positions, -1)


def _sorted_once(runs: list[np.ndarray]) -> np.ndarray:
    count = sum(map(len, runs))
    require_memory(count * _BYTES_PER_ID, f"sorting {count:,} ids that are not numbered from 0")
    ids = np.sort(np.concatenate(runs))
    return ids[np.append(True, ids[1:] != ids[:-1])] if count else ids
