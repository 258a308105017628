"""Links that carry a fixed number of bits a round, first in, first out."""

import numpy as np


class Queues:
    """The links out of one shard during one stage. The caller numbers them as it likes, from 0."""

    def __init__(self, bandwidth: int) -> None:
        self._bandwidth = bandwidth
        self._last_round = np.zeros(0, dtype=np.int64)  # in which each link has carried a bit, or will
        self._bits_then = np.zeros(0, dtype=np.int64)  # and how many it carries in that round

    def waits(self, links: np.ndarray, bits: np.ndarray, round: int) -> np.ndarray:
        """Queue a message on each of these distinct links. Returns the extra rounds until its last bit."""
        self._last_round, self._bits_then = grown(self._last_round, links), grown(self._bits_then, links)
        rounds_behind = self._last_round[links] - round
        backlog = np.where(rounds_behind < 0, 0, rounds_behind * self._bandwidth + self._bits_then[links])
        waits, last_bit = np.divmod(backlog + bits - 1, self._bandwidth)
        self._last_round[links], self._bits_then[links] = round + waits, last_bit + 1
        return waits


def grown(per_link: np.ndarray, links: np.ndarray) -> np.ndarray:
    """With a zero for each of these links that it has no entry for."""
    lacking = links.max(initial=0) + 1 - len(per_link)
    return np.pad(per_link, (0, max(lacking, len(per_link)))) if lacking > 0 else per_link
