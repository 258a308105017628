"""Timing and rows, for all sections."""

import gc
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from distsim import Protocol, Setup, Trial
from distsim.engine.backend import Backend, LocalBackend
from distsim.engine.conditions import Conditions
from distsim.model.coins import Coins
from distsim.scenario.user_files import UserFiles


class Row(NamedTuple):
    what: str
    target: str
    measured: str
    met: bool | None
    figures: str


def at_least(what: str, ratio: float, target: float, figures: str, unit: str = " ×") -> Row:
    return Row(
        what, f"≥ {target:g}{unit}", f"{ratio:.{4 if not unit else 3}g}{unit}", bool(ratio >= target), figures
    )


def at_most(what: str, ratio: float, target: float, figures: str, unit: str = " ×") -> Row:
    return Row(what, f"≤ {target:g}{unit}", f"{ratio:.3g}{unit}", bool(ratio <= target), figures)


def no_target(what: str, ratio: float, figures: str, unit: str = " ×") -> Row:
    return Row(what, "none", f"{ratio:.3g}{unit}", None, figures)


def one_thread() -> Any:
    return mock.patch.dict(os.environ, OMP_NUM_THREADS="1")


def medians(*jobs: Callable[[], Any], repeats: int = 7) -> list[float]:
    """Each job's median seconds after a warm-up. They take turns, so a slow spell hits all alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats + 1):
        for job, taken in zip(jobs, times, strict=True):
            gc.collect()
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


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
