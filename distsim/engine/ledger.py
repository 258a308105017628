"""The one account of rounds, messages and bits."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from distsim.engine.job import Report
from distsim.engine.measures import BY_PHASE, COUNTS, Span


@dataclass
class Ledger:
    """The `totals` of all counts, and some by phase, in the phases' order: as declared, or as first seen.

    A message counts under the phase in which it was sent. A round counts under the earliest phase that
    some node is still in, so the phases' rounds add up to the whole even when they overlap.
    """

    totals: dict[str, int] = field(default_factory=lambda: dict.fromkeys(COUNTS, 0))
    phases: dict[str, Counter[str]] = field(default_factory=dict)
    stretched: int = 0  # the rounds that large messages added, which the programs do not see
    queued: int = 0  # the messages that waited for their link
    faults: Counter[str] = field(default_factory=Counter)
    struck: list[Any] = field(default_factory=list)
    sent: list[tuple[int, int, int]] = field(default_factory=list)
    interrupted: set[int] = field(default_factory=set)
    effects: set[str] = field(default_factory=set)
    per_round: list[tuple[int, int, int]] | None = None  # round, messages, awake nodes; idle rounds absent

    @property
    def rounds(self) -> int:
        return self.totals["rounds"]

    def declare(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.phases:
                self.phases[name] = Counter()

    def earliest(self, names: set[str]) -> str:
        if len(names) == 1 and (only := min(names)) in self.phases:  # as in nearly every round
            return only
        self.declare(sorted(names))
        return next(name for name in self.phases if name in names)

    def book(self, phase: str, span: Span) -> None:
        totals = self.totals
        for name, (_, of, is_peak) in COUNTS.items():
            if value := of(span):
                totals[name] = max(totals[name], value) if is_peak else totals[name] + value
        if span.rounds:
            self.phases[phase]["rounds"] += span.rounds
        awake = 0
        for report in span.reports:
            awake += report.awake
            self.queued += report.queued
            self.struck += report.struck
            self.sent += report.sent
            if report.faults:
                self.faults.update(report.faults)
            for name, (messages, size) in report.traffic.items():
                self.phases[name]["messages"] += messages
                self.phases[name]["bits"] += 8 * size
        if self.per_round is not None and (span.messages or awake):
            self.per_round.append((totals["rounds"], span.messages, awake))

    def book_node_faults(self, reports: Sequence[Report]) -> None:
        """These count even if no round follows the step."""
        for report in reports:
            self.interrupted.update(report.interrupted)
            self.effects.update(report.effects)
            self.faults["recovered"] += report.faults.pop("recovered", 0)

    def counts(self) -> dict[str, Any]:
        """All that a set-up books, as plain data for `restore`. It meets no faults."""
        return {name: getattr(self, name) for name in ("totals", "phases", "stretched", "queued")}

    def restore(self, counts: dict[str, Any]) -> None:
        vars(self).update(counts, phases={name: Counter(each) for name, each in counts["phases"].items()})

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"name": name, **{key: phase[key] for key in BY_PHASE}} for name, phase in self.phases.items()
        ]
