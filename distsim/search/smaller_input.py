"""For a failure that needs no fault: the smallest n, and a seed, at which a generated input still fails."""

from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, NamedTuple

from distsim.errors import InputError, RunError
from distsim.scenario.plan import Point, lone_point
from distsim.search.attempts import Attempt, attempts_of

EVERY_N_UP_TO = 32  # beyond it n doubles, and a bisection follows
_FEWEST_SEEDS, _MOST_SEEDS = 20, 200


class Smaller(NamedTuple):
    """`scenario` and `reason` are None if no smaller input fails."""

    original_n: int
    seeds: int  # tried at each n up to EVERY_N_UP_TO, and fewer beyond
    scenario: dict[str, Any] | None = None
    reason: str | None = None


def smallest_input(
    point: Point, scenario: dict[str, Any], failure: Attempt, status: Callable[[str], None]
) -> Smaller | None:
    """None unless a generator with an `n` makes the input."""
    source = {key.lower(): value for key, value in scenario["input"].items() if key.lower() != "seed"}
    if "generator" not in source or not isinstance(source.get("n"), Real):
        return None
    original_n = int(source["n"])
    trials = scenario["first_trial"] - point.scenario.first_trial + 1
    seeds = min(max(3 * trials, _FEWEST_SEEDS), _MOST_SEEDS)  # a rare failure needs more of them

    def failing(n: int) -> Smaller | None:
        status(f"shrinking: trying n = {n:,}")
        for seed in range(max(2, seeds * EVERY_N_UP_TO // max(n, EVERY_N_UP_TO))):
            candidate = scenario | {"input": source | {"n": n}, "seed": seed}
            if reason := _fails_alike(point, candidate, failure):
                return Smaller(original_n, seeds, candidate, reason)
        return None

    passes, fails, smallest = 0, original_n, Smaller(original_n, seeds)
    for n in _rising_sizes(original_n):
        if found := failing(n):
            fails, smallest = n, found
            break
        passes = n
    while fails - passes > 1:
        n = (passes + fails) // 2
        if found := failing(n):
            fails, smallest = n, found
        else:
            passes = n
    return smallest


def _rising_sizes(below: int) -> Iterator[int]:
    n = 1
    while n < below:
        yield n
        n = n + 1 if n < EVERY_N_UP_TO else 2 * n


def _fails_alike(point: Point, scenario: dict[str, Any], failure: Attempt) -> str | None:
    """A tiny input may be refused, or break the program in some other way. Neither shows the same bug."""
    try:
        attempts = attempts_of(lone_point(scenario, point.files), lambda text: None)
        max_rounds = attempts.model.max_rounds
        if max_rounds is None and failure.kind != "stall":  # a spinning run should not take a million rounds
            max_rounds = 1000 + 10 * failure.trial.program_rounds
        attempt = attempts.run(attempts.trials[0], attempts.faults, max_rounds=max_rounds)
    except (InputError, RunError):
        return None
    return attempt.problem if (attempt.kind, attempt.line) == (failure.kind, failure.line) else None
