"""Keeps a point's best solution on disk, from its first valid trial on."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from distsim.experiment.protocol import Outcome, Protocol
from distsim.experiment.trials import protocol_code
from distsim.store.export import replacing, write_csv, write_parts

Rows = Sequence[Sequence[Any]]


class BestSolution:
    """`stem` is its path without a suffix. `earlier` are the point's entries in the journal."""

    def __init__(self, stem: Path, earlier: Iterable[Mapping[str, Any]]) -> None:
        self._stem = stem
        # The lowest trial wins a tie, as in the summary, though a traced one runs before it.
        ranks = ((entry["score"], -entry["record"]["trial"]) for entry in earlier if "score" in entry)
        self._best = max(ranks, default=(-math.inf, 0))

    @property
    def headline(self) -> str:
        """For the progress line."""
        return f"best {self._best[0]:,.12g}," if math.isfinite(self._best[0]) else ""

    def offer_parts(self, protocol: Protocol, trial: int, outcome: Outcome) -> None:
        """For a sharded input, while the shards still hold the trial's output."""
        if outcome.parts and (outcome.score, -trial) > self._best:
            write_parts(self._stem, outcome.parts())
            self._write_other_formats(protocol, outcome.parts)
            self._best = outcome.score, -trial

    def offer(self, protocol: Protocol, entry: Mapping[str, Any]) -> None:
        """For any finished trial, wherever it ran."""
        if "score" in entry and (rank := (entry["score"], -entry["record"]["trial"])) > self._best:
            with protocol_code():
                rows = protocol.solution_of(entry["evidence"])
            self.write(protocol, rows)
            self._best = rank

    def write(self, protocol: Protocol, rows: Rows) -> str | None:
        """Gives the name of the solution's file or folder. One that is in parts is there already."""
        if self._stem.is_dir():
            return self._stem.name
        if not rows:
            return None
        write_csv(self._stem.with_suffix(".csv"), rows)
        self._write_other_formats(protocol, lambda: [rows])
        return f"{self._stem.name}.csv"

    def _write_other_formats(self, protocol: Protocol, parts: Callable[[], Iterable[Rows]]) -> None:
        files = protocol.solution_files(lambda: (row for part in parts() for row in part[1:]))
        for suffix, lines in files.items():
            with replacing(self._stem.with_name(f"{self._stem.name}.{suffix}")) as stream:
                stream.writelines(f"{line}\n" for line in lines)
