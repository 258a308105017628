"""Which faults a trial meets. Every choice is a coin, so no sharding changes it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from distsim.engine.clock import NEVER
from distsim.errors import InputError
from distsim.model.coins import Coins

LOST, CUT = -1, -2  # in place of a message's delay
NO_COPY = -1


class Cut(NamedTuple):
    """From round `first` to `last`, nothing passes along `arcs`, or out of `side` (and into it)."""

    first: int
    last: int
    one_way: bool
    arcs: tuple[tuple[int, int], ...] = ()
    side: tuple[int, ...] = ()
    key: str = ""  # under `faults` in the scenario, to tell whether it took effect

    def blocks(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        blocked = self._blocks_forward(senders, receivers)
        return blocked if self.one_way else blocked | self._blocks_forward(receivers, senders)

    def _blocks_forward(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        if self.side:
            return np.isin(tails, self.side) & ~np.isin(heads, self.side)
        keys = [tail << 32 | head for tail, head in self.arcs]
        return np.isin(tails.astype(np.int64) << 32 | heads, keys)


class Crash(NamedTuple):
    """`node` misses the rounds from `round` on: for good, or for `rounds_down` of them."""

    round: int
    node: int
    reaches: (
        tuple[int, ...] | None
    ) = ()  # who still gets its messages of `round`; None tosses a coin for each
    rounds_down: int | None = None
    is_afresh: bool = False
    key: str = ""

    def gets_out_to(self, receivers: np.ndarray, coins: Coins) -> np.ndarray:
        if self.reaches is None:
            return coins.uniform("fault: partial", receivers, self.node, self.round) < 0.5
        return np.isin(receivers, self.reaches)


class Lottery(NamedTuple):
    """A `share` of the nodes, or `exactly` so many, crash like `example` at a round that each draws."""

    share: float
    exactly: int
    rounds: tuple[int, int]
    example: Crash


class Liars(NamedTuple):
    """Byzantine nodes: those named, or `exactly` so many that each trial draws."""

    nodes: tuple[int, ...]
    exactly: int
    behavior: str
    program: Callable[..., Any] | None = None


class Fate(NamedTuple):
    """Of one message: how late it is, or LOST; and how late a second copy is, if there is one."""

    delay: int
    copy: int = NO_COPY
    key: str = ""


@dataclass(frozen=True)
class Faults:
    """Nodes are ids here, and rounds count from the start of the trial."""

    loss: float = 0.0
    delay: tuple[int, int] = (0, 0)
    reorder: bool = False
    duplicate: float = 0.0
    crashes: tuple[Crash, ...] = ()
    lottery: Lottery | None = None
    liars: Liars | None = None
    cuts: tuple[Cut, ...] = ()
    fates: Mapping[tuple[int, int, int], Fate] = field(default_factory=dict)  # by round, sender and receiver

    def with_counts_drawn(self, ids: np.ndarray, coins: Coins) -> "Faults":
        """Whatever strikes exactly so many nodes now names them. No liar is among the crashes."""
        faults, liars, lottery = self, self.liars, self.lottery
        if liars and liars.exactly:
            liars = liars._replace(
                nodes=tuple(_lowest(ids, liars.exactly, coins, "byzantine").tolist()), exactly=0
            )
            faults = replace(faults, liars=liars)
        if lottery and lottery.exactly:
            others = np.setdiff1d(
                ids, [*(liars.nodes if liars else ()), *(each.node for each in self.crashes)]
            )
            drawn = _crashes(lottery, _lowest(others, lottery.exactly, coins, "crash"), coins)
            faults = replace(faults, crashes=(*self.crashes, *drawn), lottery=None)
        return faults

    def with_shares_drawn(self, pieces: Iterable[np.ndarray], coins: Coins) -> "Faults":
        """The crashes among these ids, all named and in order of round."""
        crashes = []
        for ids in pieces:
            named = np.isin([each.node for each in self.crashes], ids).tolist()
            crashes += [each for each, is_here in zip(self.crashes, named, strict=True) if is_here]
            if self.lottery:
                crashes += _crashes(
                    self.lottery, ids[coins.uniform("fault: crash", ids) < self.lottery.share], coins
                )
        return replace(self, crashes=tuple(sorted(crashes, key=lambda each: each[:2])), lottery=None)

    def up_to(self, round: int) -> "Faults":
        """Of drawn faults, for a run that ends with this round."""
        return replace(self, crashes=tuple(each for each in self.crashes if each.round <= round))

    def first_crashes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of drawn faults: the rising ids of the nodes that crash, and the first round that each misses."""
        first = {each.node: min(each.round, NEVER) for each in reversed(self.crashes)}
        ids, rounds = np.array(sorted(first.items()), dtype=np.int64).reshape(-1, 2).T
        return ids, rounds


def _lowest(ids: np.ndarray, count: int, coins: Coins, key: str) -> np.ndarray:
    if count > len(ids):
        raise InputError(
            f"faults.{key}: count is {count:,}, and there are only {len(ids):,} nodes to choose from"
        )
    return np.sort(ids[np.argsort(coins.uniform(f"fault: {key}", ids), kind="stable")[:count]])


def _crashes(lottery: Lottery, ids: np.ndarray, coins: Coins) -> list[Crash]:
    rounds = between(lottery.rounds, coins.uniform("fault: crash round", ids)).tolist()
    return [
        Crash(round, node, *lottery.example[2:]) for round, node in zip(rounds, ids.tolist(), strict=True)
    ]


def between(span: tuple[int, int], coins: np.ndarray) -> np.ndarray:
    return span[0] + (coins * (span[1] - span[0] + 1)).astype(np.int64)
