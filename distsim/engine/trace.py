"""Writes one trial as a msgpack stream of changes. docs/report.md gives the format."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, BinaryIO

import numpy as np

from distsim.engine.clock import NEVER, Clock
from distsim.engine.job import Job, Report
from distsim.engine.traced_wiring import LinkLog, wiring_keys
from distsim.model.payload import new_packer
from distsim.network.graph import Network

TRACE_FORMAT = 1
FAULT = "fault"  # the key of the notes "byzantine", "recovered", "blamed" and "raised"
_MOST_EDGES = 500_000  # beyond this a replay draws only the edges that carried a message


class TraceWriter:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._packer = stream, new_packer()
        self._doomed: list[tuple[int, int]] = []  # the last round alive, and the id
        self._crashed: set[int] = set()
        self._write(type="trace", format=TRACE_FORMAT)

    def stage(self, name: str, network: Network, apart: bool, job: Job) -> None:
        clock, wiring = job.clock, job.wiring
        ids, self._doomed = network.node_ids, []
        edges = None
        if network.edge_count <= _MOST_EDGES and not wiring.is_complete:
            forward = network.owners < network.neighbors
            edges = ids[network.owners[forward]], ids[network.neighbors[forward]]
        labels = None if network.labels is None else [str(label) for label in network.labels_of(ids)]
        self._write(
            type="stage",
            name=name,
            start=clock.start,
            relay=clock.relay,
            apart=apart,
            ids=ids,
            labels=labels,
            kinds=network.kinds or None,
            edge_count=len(ids) * (len(ids) - 1) // 2 if wiring.is_complete else network.edge_count,
            edges=edges,
            **({"bandwidth": job.limit.bits, "overflow": job.limit.overflow} if job.limit else {}),
            **({} if edges is None else wiring_keys(network, wiring)),
        )
        self._links = LinkLog(edges, wiring, clock)

    def expect_crashes(self, ids: np.ndarray, rounds: np.ndarray, clock: Clock) -> None:
        """An array program computes on for a crashed node, so its shard cannot note the crash."""
        doomed = rounds < NEVER
        last_alive = clock.trial_round(0) + clock.relay * np.maximum(
            clock.stage_rounds(rounds[doomed]) - 1, 0
        )
        self._doomed = sorted(zip(last_alive.tolist(), ids[doomed].tolist(), strict=True))

    def step(
        self, clock: Clock, now: int, phase: str | None, reports: Sequence[Report], takes: int = 1
    ) -> None:
        """What the nodes noted after round `now`, then what they sent, if another round took place.

        `takes` is the number of real rounds that this one was stretched to.
        """
        for change in self._links.changes(now):
            self._write(type="links", **change)
        over = clock.trial_round(now)
        due = bisect_right(self._doomed, over, key=itemgetter(0))
        for round, crashes in groupby(self._doomed[:due], itemgetter(0)):
            ids = [id for _, id in crashes]
            self._crashed.update(ids)
            self._write(type="notes", round=round, notes=[(id, "state", "crashed") for id in ids])
        del self._doomed[:due]
        notes = [note for report in reports for note in report.notes if note[0] not in self._crashed]
        if notes:
            self._write(type="notes", round=over, notes=sorted(notes, key=itemgetter(0)))
        messages = [message for report in reports for message in report.messages]
        if messages and phase is not None:
            for change in self._links.changes(now + 1, has_messages=True):
                self._write(type="links", **change)
            messages.sort(key=itemgetter(0, 1))
            copies = sorted(each for report in reports for each in report.duplicates)
            head = {
                "round": clock.trial_round(now + 1),
                "phase": phase,
                **({"copies": copies} if copies else {}),
                **({"takes": takes} if takes > 1 else {}),
            }
            self._write(type="messages", **head, messages=messages)

    def blame(self, ids: Sequence[int], round: int) -> None:
        """The nodes whose outputs the checker rejects."""
        if ids:
            self._write(type="notes", round=round, notes=[(id, FAULT, "blamed") for id in ids])

    def error(self, clock: Clock, now: int, id: int | None) -> None:
        """The step after round `now` raised, at this node if that is known. Nothing of it was sent."""
        self.step(clock, now, None, [])
        if id is not None:
            self._write(type="notes", round=clock.trial_round(now), notes=[(id, FAULT, "raised")])

    def _write(self, **record: Any) -> None:
        self._stream.write(self._packer.pack(record))
