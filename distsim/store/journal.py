"""journal.jsonl: every finished piece of a run, on disk at once. All other results are derived from it."""

import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distsim.errors import InputError

FORMAT = 1
JOURNAL = "journal.jsonl"
_SECONDS_BETWEEN_SYNCS = 1.0


class Journal:
    """Holds the small parts in memory, and the offset of each trial's output and evidence."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL
        self.header: dict[str, Any] = {}
        self.points: dict[int, dict[str, Any]] = {}
        self.summaries: dict[int, dict[str, Any]] = {}
        self.trials: dict[int, dict[int, dict[str, Any]]] = {}
        self.digests: dict[str, str] = {}
        self.repeats: list[dict[str, Any]] = []
        self.error: dict[str, Any] | None = None  # the point, trial and message of a traced trial that raised
        self._offsets: dict[tuple[int, int], int] = {}
        self._end = 0
        self._synced = time.monotonic()
        if self.path.exists():
            self._read()

    def append(self, **entry: Any) -> None:
        line = json.dumps(entry, allow_nan=False, separators=(",", ":")).encode() + b"\n"
        with self.path.open("ab") as stream:
            if stream.tell() != self._end:
                stream.truncate(self._end)  # drops a last line that a crash or a full disk cut short
            stream.write(line)
            stream.flush()
            # The system keeps what is flushed through a kill; a power cut can cost the last second.
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(stream.fileno())
                self._synced = time.monotonic()
        self._take(entry, len(line))

    @property
    def is_finished(self) -> bool:
        return len(self.summaries) == self.header["points"]

    def trials_expected(self, under_way: int = 0) -> int:
        """As planned, or more if a time budget has added some."""
        return max(self.header["trials"], sum(map(len, self.trials.values())) + under_way)

    def records(self, point: int) -> list[dict[str, Any]]:
        return [record for _, record in sorted(self.trials.get(point, {}).items())]

    def entries(self, point: int) -> Iterator[dict[str, Any]]:
        """Each trial in full and in order, one at a time."""
        with self.path.open("rb") as stream:
            for trial in sorted(self.trials.get(point, {})):
                stream.seek(self._offsets[point, trial])
                yield json.loads(stream.readline())

    def _read(self) -> None:
        with self.path.open("rb") as stream:
            for number, line in enumerate(stream, 1):
                try:
                    if not line.endswith(b"\n"):
                        return
                    self._take(json.loads(line), len(line))
                except InputError:
                    raise
                except (ValueError, KeyError, TypeError):
                    if not stream.read(1):
                        return
                    raise InputError(f"{self.path}, line {number}: this record is damaged") from None

    def _take(self, entry: dict[str, Any], length: int) -> None:
        kind = entry["type"]
        if kind == "run":
            check_format(entry["format"], self.path)
            self.header = entry
        elif kind == "point":
            self.points[entry["point"]] = entry["record"]
        elif kind == "trial":
            point, record = entry["point"], entry["record"]
            self.trials.setdefault(point, {})[record["trial"]] = record
            self._offsets[point, record["trial"]] = self._end
            self.error = None  # the run has been resumed, and got further
        elif kind == "error":
            self.error = entry["record"]
        elif kind == "summary":
            self.summaries[entry["point"]] = entry["record"]
        elif kind == "repeat":
            self.repeats.append(entry["record"])
            for point in entry["record"]["points"]:
                for records in (self.points, self.trials, self.summaries):
                    records.pop(point, None)
        self.digests.update(entry.get("files", {}))
        self._end += length


def header_of(folder: Path) -> dict[str, Any]:
    """The first record alone, or nothing if it cannot be read."""
    try:
        with (folder / JOURNAL).open("rb") as stream:
            return json.loads(stream.readline())
    except (OSError, ValueError):
        return {}


def check_format(number: Any, path: Path) -> None:
    if number != FORMAT:
        raise InputError(f"{path} has format {number}, and this distsim reads format {FORMAT}: upgrade it")
