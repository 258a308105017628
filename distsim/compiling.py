"""Loops that Numba compiles, and threads share, once their arrays are large. Small runs never load it."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial, wraps
from itertools import pairwise
from typing import Any, TypeVar, overload

import numpy as np

from distsim.limits import usable_cpus
from distsim.user_code import frames_of

Function = TypeVar("Function", bound=Callable[..., Any])

_OWN_PACKAGES = "distsim", "distsim_protocols"
LARGE = 2**19  # entries; below this, loading Numba takes longer than it saves


@overload
def compiled(function: Function) -> Function: ...
@overload
def compiled(*, least: int) -> Callable[[Function], Function]: ...


def compiled(function: Any = None, *, least: int | None = None) -> Any:
    """Have Numba compile a loop over arrays.

    Compiled code can round and overflow differently from NumPy, so your function is compiled at every size.
    A wrong index in it is an `IndexError` that names your line.

    Args:
        function: It takes and returns only arrays and numbers.
        least: Only for the loops of distsim itself, whose tests show that they give the same either way.
            They run as plain Python until an array has this many entries.
    """
    if function is None:
        return partial(compiled, least=least)
    if str(function.__module__).partition(".")[0] not in _OWN_PACKAGES:
        from distsim.user_loops import UserLoop

        return UserLoop(function)

    @wraps(function)
    def run(*args: Any) -> Any:
        return (machine_code(function) if _pays_to_compile(args, least) else function)(*args)

    return run


def _pays_to_compile(args: tuple[Any, ...], least: int | None) -> bool:
    large = least or (LARGE // 16 if "numba" in sys.modules else LARGE)
    return any(isinstance(each, np.ndarray) and each.size >= large for each in args)


@cache
def machine_code(function: Callable[..., Any]) -> Callable[..., Any]:
    """For distsim's own loops. It is kept on disk, unless that cache cannot be read or written."""
    from numba import njit

    code = uncached = njit(function, nogil=True)
    with suppress(RuntimeError, OSError):  # there is no folder to keep it in
        code = njit(function, nogil=True, cache=True)

    def run(*args: Any) -> Any:
        nonlocal code
        try:
            return code(*args)
        except Exception as error:
            if all(frame.f_globals.get("__name__") != "numba.core.caching" for frame, _ in frames_of(error)):
                raise
        code = uncached  # the loop had not begun
        return code(*args)

    return run


def cores() -> int:
    """Those that this process may use. Ray and batch systems say so through OMP_NUM_THREADS."""
    available, allowed = usable_cpus(), os.environ.get("OMP_NUM_THREADS", "")
    return min(available, int(allowed)) if allowed.isdecimal() and int(allowed) else available


def on_all_cores(kernel: Callable[..., Any], offsets: np.ndarray, *args: Any) -> None:
    """`kernel(first, last, *args)`, compiled, over runs that have about the same share of `offsets`."""
    code, count = machine_code(kernel), min(cores(), 1 + 4 * int(offsets[-1] - offsets[0]) // LARGE)
    shares = [int(offsets[0]) + int(offsets[-1] - offsets[0]) * run // count for run in range(1, count)]
    own, *others = pairwise([0, *offsets.searchsorted(np.array(shares, offsets.dtype)), len(offsets) - 1])
    pending = [_threads(os.getpid()).submit(code, int(first), int(last), *args) for first, last in others]
    code(int(own[0]), int(own[1]), *args)
    for each, (first, last) in zip(pending, others, strict=True):
        if each.cancel():  # its thread has not woken yet, and waiting for it would take longer
            code(int(first), int(last), *args)
        else:
            each.result()


@cache
def _threads(_process: int) -> ThreadPoolExecutor:
    """A forked process inherits no threads, so it needs a pool of its own."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="distsim")
