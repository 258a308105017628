"""A search's runs, cut into batches that actors can take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from distsim.search.attempts import Attempts
from distsim.search.branching import Sent, sent_in
from distsim.search.patterns import Patterns
from distsim.search.spelling import Fault

_MOST_IN_A_BATCH, _FEWEST_BATCHES = 200, 64


class Finding(NamedTuple):
    """What the driver needs to know of one run."""

    fails: bool
    effects: set[str]
    rounds: int
    hid_an_output: bool
    sent: Sent | None


class EveryTrial:
    """Each trial under each pattern, by number."""

    def __init__(self, trials: range, patterns: Patterns | None) -> None:
        self._trials, self._patterns = trials, patterns
        self.per_trial = patterns.size if patterns else 1

    def __len__(self) -> int:
        return self.per_trial * len(self._trials)

    def __getitem__(self, number: int) -> tuple[int, list[Fault]]:
        trial, pattern = divmod(number, self.per_trial)
        return self._trials[trial], self._patterns[pattern] if self._patterns else []


@dataclass
class Batches:
    """Each run is a trial and a pattern. Findings list the messages up to the round `logs_until`."""

    attempts: Attempts
    runs: EveryTrial | Sequence[tuple[int, list[Fault]]]
    logs_until: int = 0

    @property
    def starts(self) -> range:
        return range(0, len(self.runs), max(1, min(_MOST_IN_A_BATCH, len(self.runs) // _FEWEST_BATCHES)))

    def __call__(self, start: int) -> tuple[int, list[Finding]]:
        """The batch from `start`, up to its first failure."""
        findings = []
        for number in range(start, min(start + self.starts.step, len(self.runs))):
            findings.append(self._finding(*self.runs[number]))
            if findings[-1].fails:
                break
        return start, findings

    def _finding(self, index: int, pattern: list[Fault]) -> Finding:
        attempts = self.attempts
        attempt = attempts.run(index, attempts.joined_with(pattern), logs_messages_until=self.logs_until)
        trial, fails = attempt.trial, attempt.kind is not None
        sent = sent_in(trial, attempts.model) if self.logs_until and not fails else None
        return Finding(fails, trial.effects, trial.program_rounds, trial.casualties.hid_an_output, sent)
