"""Counter-based coins: each is a function of (seed, trial, stream, node id, draw) and of nothing else."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

Drawn = dict[str, tuple[int, int]]  # the first and last draw of each stream
_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15


@dataclass(frozen=True)
class Coins:
    """All coins of one trial. Programs reach only their own, through `node.random`."""

    seed: int
    trial: int = 0
    scope: str = ""  # a stage or a call with coins of its own; it is part of every stream's name
    drawn: Drawn | None = field(default=None, compare=False, repr=False)  # a log, if anybody asks

    def within(self, scope: str) -> "Coins":
        return replace(self, scope=f"{self.scope}{scope}\n") if scope else self

    def uniform(self, stream: str, ids: Any, *draws: Any) -> Any:
        """A number in [0, 1) for each id. Ids and draws are integers, or arrays that broadcast."""
        stream = f"{self.scope}{stream}" if self.scope else stream
        if self.drawn is not None and np.size(ids):
            _log(self.drawn, stream, draws[0] if draws else 0)
        state: Any = _stream_key(self.seed, self.trial, stream)
        for counter in (ids, *(draws or (0,))):
            if isinstance(counter, np.ndarray):
                state = _scramble(state + (counter.astype(np.uint64) + 1) * _GOLDEN)
            else:
                state = _scramble((state + ((int(counter) + 1) * _GOLDEN & _MASK)) & _MASK)
        return (state >> 11) * 2.0**-53

    def shared(self, stream: str) -> float:
        """A coin that belongs to no node. Hand it to a program as a constant, so that it is declared."""
        return self.uniform(stream, -1)


def _log(drawn: Drawn, stream: str, draws: Any) -> None:
    low, high = (draws, draws) if isinstance(draws, int) else (int(np.min(draws)), int(np.max(draws)))
    known = drawn.get(stream, (low, high))
    drawn[stream] = min(known[0], low), max(known[1], high)


def stable_hash(*parts: object) -> int:
    """64 bits that depend only on the parts' text, in every process."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest())


@lru_cache(maxsize=256)
def _stream_key(seed: int, trial: int, stream: str) -> int:
    return stable_hash(int(seed), int(trial), stream)


def _scramble(bits: Any) -> Any:
    """The SplitMix64 output function, for Python integers and uint64 arrays alike."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9 & _MASK
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB & _MASK
    return bits ^ (bits >> 31)
