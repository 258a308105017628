"""Lost, late and cut messages, and crashed nodes. Every choice is a coin, so no sharding changes it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from distsim.model.coins import Coins
from distsim.model.part import Part

NEVER = np.iinfo(np.int64).max // 2
LOST, CUT = -1, -2  # in place of a message's delay


class Cut(NamedTuple):
    """From round `first` to `last`, nothing passes along `arcs`, or out of `side` (and into it)."""

    first: int
    last: int
    one_way: bool
    arcs: tuple[tuple[int, int], ...] = ()
    side: tuple[int, ...] = ()

    def blocks(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        blocked = self._blocks_forward(senders, receivers)
        return blocked if self.one_way else blocked | self._blocks_forward(receivers, senders)

    def _blocks_forward(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        if self.side:
            return np.isin(tails, self.side) & ~np.isin(heads, self.side)
        keys = [tail << 32 | head for tail, head in self.arcs]
        return np.isin(tails.astype(np.int64) << 32 | heads, keys)


@dataclass(frozen=True)
class Faults:
    """Nodes are ids here, and rounds count from the start of the trial."""

    loss: float = 0.0
    delay: tuple[int, int] = (0, 0)
    crashes: dict[int, int] = field(default_factory=dict)
    crash_share: float = 0.0
    crash_rounds: tuple[int, int] = (1, 1)
    cuts: tuple[Cut, ...] = ()

    def crash_round(self, ids: np.ndarray, coins: Coins) -> np.ndarray:
        """The first round in which each node neither sends nor receives."""
        rounds = np.full(len(ids), NEVER)
        if self.crash_share:
            doomed = coins.uniform("fault: crash", ids) < self.crash_share
            rounds[doomed] = _between(self.crash_rounds, coins.uniform("fault: crash round", ids[doomed]))
        for position in np.flatnonzero(np.isin(ids, list(self.crashes))):
            rounds[position] = min(rounds[position], self.crashes[int(ids[position])])
        return rounds


class Clock(NamedTuple):
    """Where a stage lies in its trial: after `start` rounds, with each of its own counting `relay`."""

    start: int = 0
    relay: int = 1

    def trial_round(self, stage_round: int) -> int:
        return self.start + self.relay * stage_round

    def stage_rounds(self, trial_rounds: np.ndarray) -> np.ndarray:
        return np.where(trial_rounds == NEVER, NEVER, -((self.start - trial_rounds) // self.relay))


class Links:
    """The faulty links out of one shard during one stage."""

    def __init__(self, faults: Faults, part: Part, coins: Coins, clock: Clock) -> None:
        self._faults, self._part, self._coins, self._clock = faults, part, coins, clock
        self.crash_round = clock.stage_rounds(faults.crash_round(part.ids, coins))
        self._last_arrival = np.zeros(len(part.neighbor_ids), dtype=np.int64)

    def delays(self, ports: np.ndarray, stage_round: int) -> np.ndarray:
        """How many rounds late the message on each of these distinct ports is, or LOST or CUT."""
        faults, now = self._faults, self._clock.trial_round(stage_round)
        senders = self._part.ids[self._part.local.owners[ports]]
        receivers = self._part.neighbor_ids[ports]
        delays = np.zeros(len(ports), dtype=np.int64)
        if faults.delay[1]:
            drawn = _between(faults.delay, self._coins.uniform("fault: delay", senders, receivers, now))
            # A link keeps its order and delivers one message a round, so an inbox keeps its shape.
            delays = np.maximum(drawn, self._last_arrival[ports] + 1 - stage_round)
        if faults.loss:
            delays[self._coins.uniform("fault: loss", senders, receivers, now) < faults.loss] = LOST
        for cut in faults.cuts:
            if cut.first <= now and now - self._clock.relay < cut.last:
                delays[cut.blocks(senders, receivers)] = CUT
        passed = delays >= 0
        self._last_arrival[ports[passed]] = stage_round + delays[passed]
        return delays


def _between(span: tuple[int, int], coins: np.ndarray) -> np.ndarray:
    return span[0] + (coins * (span[1] - span[0] + 1)).astype(np.int64)
