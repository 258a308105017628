"""What node programs and array programs have in common: sleeping, and the ways to break the model."""

import operator
from typing import NamedTuple

# What one round may hold, so that a loop without a `yield` ends before memory does.
MOST_SENDS, SENDS_PER_NEIGHBOR = 1_000_000, 10  # of one node
MOST_CALLS, MOST_RECORDS, RECORDS_PER_PORT = 100_000, 50_000_000, 100  # of an array program on one shard


class Sleep(NamedTuple):
    """Yielded by a program: wake at the first message, or after round `until` if that is sooner."""

    until: int | None
    waiting: object = None
    is_idle: bool = False  # its nodes only pass messages on, which keeps no run alive
    is_deaf: bool = False  # messages do not wake it, and are lost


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
