"""Finds the user's own line in a traceback or a paused program."""

import inspect
import linecache
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_OWN_FOLDER = str(Path(__file__).parent / "_")[:-1]
_NOT_THE_USERS = _OWN_FOLDER, *LIBRARY_FOLDERS, "<frozen", "<string>"
_CYTHON = ".pyx", ".pxi"

Line = tuple[str, int]  # a file, and a line's number in it
Frame = tuple[FrameType, int]  # with its line; lists of them start at the outermost


def users_line(error: BaseException) -> str:
    """The innermost line of a traceback that is neither distsim's nor, if possible, a library's."""
    frames = [each for each in frames_of(error) if not _file(each).startswith(_OWN_FOLDER)]
    return own_line(frames) or (show_line(_file(frames[-1]), frames[-1][1]) if frames else "")


def users_lines(error: BaseException) -> str:
    """That line, and below it each of the user's lines that led to it."""
    return _with_callers([users_line(error), *_own_lines(frames_of(error))])


def own_line(frames: list[Frame]) -> str:
    """The innermost line that the user wrote, if there is one."""
    return next(_own_lines(frames), "")


def _own_lines(frames: list[Frame]) -> Iterator[str]:
    for frame in reversed(frames):
        name = _file(frame)
        if not name.startswith(_NOT_THE_USERS) and not name.endswith(_CYTHON):
            yield show_line(name, frame[1] or 0)


def _with_callers(lines: Iterable[str]) -> str:
    return "\n  called from ".join(dict.fromkeys(lines))  # a recursion's lines stand once


def frames_of(error: BaseException) -> list[Frame]:
    return list(traceback.walk_tb(error.__traceback__))


def stacks() -> list[list[Frame]]:
    """Where each thread of this process is."""
    return [list(traceback.walk_stack(frame))[::-1] for frame in sys._current_frames().values()]


def raised_in(error: BaseException, package: str) -> bool:
    frames = frames_of(error)
    return bool(frames) and str(frames[-1][0].f_globals.get("__name__")).partition(".")[0] == package


def is_interruption(error: BaseException) -> bool:
    """Ctrl-C, or Ray ending a worker from its signal handler: no fault of the code that was running."""
    return isinstance(error, KeyboardInterrupt) or (isinstance(error, SystemExit) and raised_in(error, "ray"))


def explain(error: BaseException) -> str:
    cause = "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
    line = users_lines(error)
    return cause + (f"\n  at {line}" if line else "")


def paused_line(generator: Any) -> str:
    lines = []
    while frame := getattr(generator, "gi_frame", None):
        if not frame.f_code.co_filename.startswith(_OWN_FOLDER):
            lines.append(show_line(frame.f_code.co_filename, frame.f_lineno))
        generator = generator.gi_yieldfrom
    return _with_callers(reversed(lines))


def calling_line() -> Line | None:
    """The line of the program that is calling one of its node's methods, unless an adapter is."""
    frame: Any = sys._getframe(2)
    while frame.f_code.co_filename.startswith(_OWN_FOLDER):
        if frame.f_code.co_flags & inspect.CO_GENERATOR:
            return None
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno


def show_line(filename: str, number: int) -> str:
    source = linecache.getline(filename, number).strip()
    return f"{filename}, line {number}" + (f": {source}" if source else "")


def _file(frame: Frame) -> str:
    return frame[0].f_code.co_filename
