"""The errors that reach a user. Each message stands on its own, without a traceback."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any


class InputError(ValueError):
    """A scenario, a file or an argument is wrong. The command exits with status 2."""


class TooLarge(InputError):
    """It would not fit in this machine's memory."""


class RunError(RuntimeError):
    """A run failed: a program raised or broke the model, or the back end gave up. Exit status 1.

    From `simulate(..., trace=True)` it has a `replay()`, like that of a `Run`, which goes up to the error.
    """

    trial: int | None = None  # of a scenario, if one of its trials raised this
    replay: Callable[..., Any]


class Stall(RunError):
    """The nodes would never halt, or passed `max_rounds`. Under faults this is a finding."""

    def __init__(self, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.reason = reason or message  # the part that is the same for every sharding


class WorkerLost(RunError):
    """An actor or its machine died. The trial can be replayed from its seed."""


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or lists them all when none is close."""
    known = sorted(choices)
    close = difflib.get_close_matches(str(word).lower(), known, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "There are none to choose from."
