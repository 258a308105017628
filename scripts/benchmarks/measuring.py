"""Timing and rows, for all sections."""

import gc
import os
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from numpy.typing import ArrayLike

from distsim import Protocol, Setup, Trial
from distsim.engine.backend import Backend, LocalBackend
from distsim.engine.conditions import Conditions
from distsim.model.coins import Coins
from distsim.scenario.user_files import UserFiles

FEWEST_RUNS = 5


class Median(float):
    """The median of several runs, which remembers them.

    Arithmetic goes run by run, so `ours / theirs` is the median of the ratios of the runs that took
    turns, and a row can give their range.
    """

    runs: np.ndarray

    def __new__(cls, runs: ArrayLike) -> "Median":
        values = np.asarray(runs, dtype=float)
        if len(values) < FEWEST_RUNS:
            raise ValueError(f"a published figure needs at least {FEWEST_RUNS} runs, not {len(values)}")
        median = super().__new__(cls, np.median(values))
        median.runs = values
        return median

    def __add__(self, other: float) -> "Median":
        return Median(self.runs + _runs_of(other))

    def __sub__(self, other: float) -> "Median":
        return Median(self.runs - _runs_of(other))

    def __mul__(self, other: float) -> "Median":
        return Median(self.runs * _runs_of(other))

    def __truediv__(self, other: float) -> "Median":
        return Median(self.runs / _runs_of(other))

    def __rtruediv__(self, other: float) -> "Median":
        return Median(other / self.runs)

    def __pow__(self, other: float) -> "Median":  # type: ignore[override]
        return Median(self.runs**other)

    __radd__, __rmul__ = __add__, __mul__


def _runs_of(figure: float) -> np.ndarray | float:
    return figure.runs if isinstance(figure, Median) else figure


class Row(NamedTuple):
    what: str
    target: str
    measured: str
    met: bool | None
    figures: str


def at_least(what: str, ratio: float, target: float, figures: str, unit: str = " ×") -> Row:
    return Row(what, f"≥ {target:g}{unit}", _worded(ratio, unit), bool(ratio >= target), figures)


def at_most(what: str, ratio: float, target: float, figures: str, unit: str = " ×") -> Row:
    return Row(what, f"≤ {target:g}{unit}", _worded(ratio, unit), bool(ratio <= target), figures)


def no_target(what: str, ratio: float, figures: str, unit: str = " ×") -> Row:
    return Row(what, "none", _worded(ratio, unit), None, figures)


def _worded(figure: float, unit: str) -> str:
    def number(value: float) -> str:
        return np.format_float_positional(value, 3 if unit else 4, fractional=False, trim="-")

    if not isinstance(figure, Median):
        return f"{number(figure)}{unit}"
    runs = figure.runs
    return f"{number(figure)}{unit} ({number(runs.min())} to {number(runs.max())}, {len(runs)} runs)"


def one_thread() -> Any:
    return mock.patch.dict(os.environ, OMP_NUM_THREADS="1")


def in_turns(*measurements: Callable[[], Any], repeats: int = FEWEST_RUNS) -> list[Median]:
    """The median of each figure that they return. They take turns, so that a slow spell hits all alike."""
    table = [np.hstack([measure() for measure in measurements]) for _ in range(repeats)]
    return [Median(runs) for runs in zip(*table, strict=True)]


def seconds_of(job: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    gc.collect()
    start = clock()
    job()
    return clock() - start


def medians(
    *jobs: Callable[[], Any], repeats: int = 7, clock: Callable[[], float] = time.perf_counter
) -> list[Median]:
    """Each job's seconds, after a warm-up."""
    for job in jobs:
        job()
    return in_turns(*(partial(seconds_of, job, clock) for job in jobs), repeats=repeats)


def peak_gigabytes() -> float:
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )


def new_trial(backend: Backend, index: int = 1) -> Trial:
    return Trial(backend, Coins(0, index), Conditions())


def new_setup() -> Setup:
    return Setup(LocalBackend(), 0, Conditions(), UserFiles(Path()), print)


def trials_of(protocol: Protocol, count: int, backend: Backend) -> None:
    for index in range(count):
        assert protocol.run(new_trial(backend, index)).problem is None
