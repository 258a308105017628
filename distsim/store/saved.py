"""Arrays that a point's set-up took long to find, so that resuming or replaying need not find them again."""

import itertools
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from distsim.store.export import replacing
from distsim.version import VERSION

SAVED = "setup"
_UNREADABLE = OSError, ValueError, EOFError


class Saved:
    """`is_current` says that the journal has this point's set-up, and so that its arrays were all written.

    The journal cannot vouch for a checkpoint, which therefore names the version and the files it came from.
    """

    def __init__(self, results: Path, point: int, is_current: bool, digests: Mapping[str, str]) -> None:
        self._folder, self._point, self._is_current = results / SAVED, point, is_current
        self._origin = {"version": VERSION, "is_current": is_current}
        self._digests = digests

    def load(self, name: str) -> tuple[np.ndarray, dict[str, Any]] | None:
        """The array is mapped, not read."""
        values, facts = self._paths(name)
        try:
            return (
                (np.load(values, mmap_mode="r"), json.loads(facts.read_bytes())) if self._is_current else None
            )
        except _UNREADABLE:
            return None

    def save(self, name: str, pieces: Iterable[np.ndarray], length: int, facts: Mapping[str, Any]) -> None:
        values, path = self._paths(name)
        _write(values, (length,), pieces)
        with replacing(path) as text:
            json.dump(facts, text)

    def load_checkpoint(self, name: str) -> tuple[dict[str, np.ndarray], dict[str, Any]] | None:
        try:
            table = np.load(self._checkpoint(name), mmap_mode="r")
            with self._checkpoint(name).open("rb") as stream:
                stream.seek(table.offset + table.nbytes)
                origin, digests, names, facts = json.load(stream)
        except _UNREADABLE:
            return None
        is_unchanged = all(self._digests.get(file, digest) == digest for file, digest in digests.items())
        return (
            (dict(zip(names, table, strict=True)), facts) if origin == self._origin and is_unchanged else None
        )

    def save_checkpoint(
        self, name: str, arrays: Mapping[str, Iterable[np.ndarray]], length: int, facts: Mapping[str, Any]
    ) -> None:
        """The facts follow the arrays in one file, so that a kill leaves the old checkpoint or the new."""
        path = self._checkpoint(name)
        partial, about = path.with_suffix(".partial"), [self._origin, self._digests, list(arrays), facts]
        try:
            _write(partial, (len(arrays), length), itertools.chain(*arrays.values()), json.dumps(about))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def drop_checkpoints(self) -> None:
        for path in self._folder.glob(f"unfinished-{self._point}-*"):
            path.unlink()
        with suppress(OSError):  # unless it holds something else
            self._folder.rmdir()

    def _paths(self, name: str) -> tuple[Path, Path]:
        return self._folder / f"{name}-{self._point}.npy", self._folder / f"{name}-{self._point}.json"

    def _checkpoint(self, name: str) -> Path:
        return self._folder / f"unfinished-{self._point}-{name}.checkpoint"


def has_checkpoint(results: Path) -> bool:
    return any((results / SAVED).glob("*.checkpoint"))


def _write(path: Path, shape: tuple[int, ...], pieces: Iterable[np.ndarray], after: str = "") -> None:
    """In NumPy's format, a piece at a time."""
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for piece in pieces:
            stream.write(piece.astype("<f8").tobytes())
        stream.write(after.encode())
        stream.flush()
        os.fsync(stream.fileno())
