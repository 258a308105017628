"""Limits on input, all well above real use. docs/formats.md lists them for users."""

import ctypes
import math
import os
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from distsim.errors import TooLarge

MAX_FILE_BYTES = 2 * 2**30  # of an input file, after unpacking
MAX_UNPACK_RATIO = 250  # unpacked bytes per gzipped byte, once past UNPACK_RATIO_FROM_BYTES
UNPACK_RATIO_FROM_BYTES = 32 * 2**20
MEMORY_PER_FILE_BYTE = 50  # what parsing may take, for text that is all short numbers
MAX_SCENARIO_BYTES = 2**20
MAX_NESTING = 64
MAX_ALIASES = 100
MAX_SCENARIO_VALUES = 1_000_000  # with aliases expanded
MAX_SWEEP_POINTS = 10_000
MAX_TRIALS = 1_000_000  # over all points

_CONTROL_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_rehearsing = ContextVar("rehearsing", default=False)


class _Fits(BaseException):
    """Ends a rehearsal."""


def memory_bytes() -> int:
    """This machine's memory, or its container's share when that is smaller."""
    import psutil

    total: int = psutil.virtual_memory().total
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            total = min(total, int(Path(path).read_text()))
    return total


def usable_cpus() -> int:
    """Those that this process may run on, or its container's CPU quota when that is smaller."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(allowed, _cpu_quota(_CONTROL_GROUPS, _OWN_GROUPS))))


@cache
def _cpu_quota(root: Path, own_groups: Path) -> float:
    """The smallest that this process's control group, or one above it, has. Linux has two formats."""
    groups, quota = [Path()], math.inf
    with suppress(OSError):
        groups += [Path(line.partition(":/")[2]) for line in own_groups.read_text().splitlines()]
    for group in {each for own in groups for each in (own, *own.parents)}:
        old = root / "cpu" / group
        for files in [root / group / "cpu.max"], [old / "cpu.cfs_quota_us", old / "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):  # no limit is written as "max", or as -1
                time, period = (int(word) for file in files for word in file.read_text().split())
                quota = min(quota, time / period) if time > 0 else quota
    return quota


def return_freed_memory() -> None:
    """glibc keeps what many small arrays have freed, and then cannot use it for large ones."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def require_memory(needed_bytes: float, what: str) -> None:
    """Refuse an input before allocating it, if it cannot fit in this machine's memory.

    Args:
        needed_bytes: About how much it needs.
        what: What it is, for the error, as in "a graph of 10^9 nodes".

    Raises:
        InputError: It does not fit.
    """
    available = memory_bytes()
    if needed_bytes > available:
        needed = min(needed_bytes, 10**300) / 2**30
        raise TooLarge(
            f"{what} needs about {needed:.3g} GiB of memory, and this machine has {available / 2**30:.3g} GiB"
        )
    if _rehearsing.get():
        raise _Fits


def rehearse(build: Callable[[], object]) -> None:
    """Run `build` as far as its first `require_memory`: it meets its refusals and allocates nothing."""
    before = _rehearsing.set(True)
    try:
        with suppress(_Fits):
            build()
    finally:
        _rehearsing.reset(before)
