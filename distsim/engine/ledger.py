"""The one account of rounds, messages and bits."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from distsim.engine.job import Report


@dataclass
class Ledger:
    """Totals by phase, in the phases' order: as declared, or else as first seen.

    A message counts under the phase in which it was sent. A round counts under the earliest phase that
    some node is still in, so the phases' rounds add up to the whole even when they overlap.
    """

    phases: dict[str, Counter[str]] = field(default_factory=dict)
    rounds: int = 0
    quiet_rounds: int = 0  # in which no message travels
    sends: int = 0  # several on one edge in one round are one message
    largest_message: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    struck: list[Any] = field(default_factory=list)
    interrupted: set[int] = field(default_factory=set)
    effects: set[str] = field(default_factory=set)
    per_round: list[tuple[int, int, int]] | None = None  # round, messages, awake nodes; idle rounds absent

    @property
    def messages(self) -> int:
        return sum(phase["messages"] for phase in self.phases.values())

    @property
    def bits(self) -> int:
        return sum(phase["bits"] for phase in self.phases.values())

    def declare(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.phases:
                self.phases[name] = Counter()

    def earliest(self, names: set[str]) -> str:
        self.declare(sorted(names))
        return next(name for name in self.phases if name in names)

    def add_rounds(self, phase: str, rounds: int, quiet: int) -> None:
        self.phases[phase]["rounds"] += rounds
        self.quiet_rounds += quiet
        self.rounds += rounds

    def add_traffic(self, reports: Sequence[Report], round: int) -> None:
        total = awake = 0
        for report in reports:
            awake += report.awake
            self.sends += report.sends
            self.struck += report.struck
            self.largest_message = max(self.largest_message, 8 * report.largest)
            if report.faults:
                self.faults.update(report.faults)
            for name, (messages, size) in report.traffic.items():
                self.phases[name]["messages"] += messages
                self.phases[name]["bits"] += 8 * size
                total += messages
        if self.per_round is not None and (total or awake):
            self.per_round.append((round, total, awake))

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"name": name, **{key: phase[key] for key in ("rounds", "messages", "bits")}}
            for name, phase in self.phases.items()
        ]
