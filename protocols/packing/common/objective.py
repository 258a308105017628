"""What a chosen set is worth."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Items = Sequence[int] | np.ndarray


class Objective(ABC):
    monotone = True
    is_exact = True  # whether `extension` and `gains` are computed, not sampled

    @abstractmethod
    def value(self, items: Items) -> float: ...

    @abstractmethod
    def extension(self, x: np.ndarray) -> float:
        """The multilinear extension: the mean value when each item is taken with its probability."""

    @abstractmethod
    def gains(self, x: np.ndarray) -> np.ndarray:
        """How much the extension rises when each item's probability is set to 1."""

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """The gradient of the extension. Only an objective that is not monotone is asked for it."""
        raise NotImplementedError

    def pruned(self, items: Items) -> np.ndarray:
        """Unless monotone, drop in a fixed order each item that would lower the value."""
        if self.monotone:
            return np.asarray(items, dtype=int)
        kept: list[int] = []
        best = self.value(kept)
        for item in sorted(items):
            if (value := self.value([*kept, item])) >= best:
                kept.append(item)
                best = value
        return np.array(kept, dtype=int)


@dataclass
class Linear(Objective):
    weights: np.ndarray

    def value(self, items: Items) -> float:
        return float(self.weights[np.asarray(items, dtype=int)].sum())

    def extension(self, x: np.ndarray) -> float:
        return float((self.weights * x).sum())

    def gains(self, x: np.ndarray) -> np.ndarray:
        return self.weights * (1 - x)
