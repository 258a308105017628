"""What node programs and array programs have in common: sleeping, and the ways to break the model."""

import inspect
import operator
from collections.abc import Callable, Generator
from types import MappingProxyType
from typing import Any, NamedTuple

# What one round may hold, so that a loop without a `yield` ends before memory does.
MOST_SENDS, SENDS_PER_NEIGHBOR = 1_000_000, 10  # of one node
MOST_CALLS, MOST_RECORDS, RECORDS_PER_PORT = 100_000, 50_000_000, 100  # of an array program on one shard


RELEASED: Any = MappingProxyType({})  # the empty inbox with which a node goes on from a barrier


class Barrier(NamedTuple):
    """Where a node waits. Once all nodes do, the greatest barrier is released, unless it is closed."""

    depth: int  # of calls within calls
    is_closed: bool = False  # the node is in a call of fixed length, so only barriers inside that may open


class Sleep(NamedTuple):
    """Yielded by a program: wake at the first message, or after round `until` if that is sooner."""

    until: int | None
    waiting: object = None
    is_idle: bool = False  # its nodes only pass messages on, which keeps no run alive
    is_deaf: bool = False  # messages do not wake it, and are lost
    barrier: Barrier | None = None  # its release wakes it too


class BrokenRule(Exception):
    """A program did what the model forbids. The engine adds the round and the program's line."""

    def __init__(self, cause: str, *, node: int | None = None, neighbor: int | None = None) -> None:
        super().__init__(cause)
        self.node, self.neighbor = node, neighbor


def wake_round(until: int | None, now: int, deaf: bool = False) -> int | None:
    if until is None and deaf:
        raise BrokenRule(
            "no message can wake a deaf sleeper, so say when it wakes: sleep(until=..., deaf=True)"
        )
    if until is not None and operator.index(until) <= now:
        raise BrokenRule(f"cannot sleep until round {until}, since round {now} is already over")
    return None if until is None else int(until)


def most_sends(max_sends: int | None, degree: int) -> int:
    """How many sends one node may make in one round."""
    return max_sends or MOST_SENDS + SENDS_PER_NEIGHBOR * degree


def endless(limit: str) -> BrokenRule:
    return BrokenRule(
        f"more than {limit} in one round. Does a loop lack its `yield`? "
        "If they are all meant, model.max_sends raises the limit"
    )


def check_array_outbox(calls: int, records: int, ports: int, max_sends: int | None) -> None:
    if calls > (most := max(MOST_CALLS + ports, max_sends or 0)):
        raise endless(f"{most:,} sends")
    if records > (most := max(MOST_RECORDS + RECORDS_PER_PORT * ports, max_sends or 0)):
        raise endless(f"{most:,} records")


def bad_yield(value: Any) -> str:
    if inspect.isgenerator(value):
        return f"`yield` does not run {value.__name__}; write `yield from {value.__name__}(...)`"
    return "a program yields nothing, or `sleep(...)`; messages go out by `send` and `broadcast`"


def as_generator(program: Callable[..., Any]) -> Callable[..., Generator[Any, Any, Any]]:
    """Let a function that never yields, or that returns a generator, serve as a program."""
    if inspect.isgeneratorfunction(program):
        return program

    def run(*args: Any, **constants: Any) -> Generator[Any, Any, Any]:
        result = program(*args, **constants)
        return (yield from result) if inspect.isgenerator(result) else result

    return run
