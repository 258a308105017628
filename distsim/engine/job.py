"""What the round loop gives a shard, and what it gets back after each step."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from distsim.engine.clock import Clock
from distsim.engine.faults import Faults
from distsim.engine.meters import Meter
from distsim.model.coins import Coins
from distsim.model.rules import BrokenRule
from distsim.model.wiring import Wiring
from distsim.user_code import users_lines

Mail = list[tuple[int, Any]]  # (round of arrival, a list of `Send` or of `Batch`)


Overflow = Literal["error", "queue", "stretch"]


class BitLimit(NamedTuple):
    """How many bits an edge carries each way in a round, and what happens to a larger message."""

    bits: int
    overflow: Overflow = "error"

    def rounds_for(self, size_bytes: int) -> int:
        return max(1, -(-8 * size_bytes // self.bits))


@dataclass(frozen=True)
class Job:
    """One stage, as every shard needs to know it."""

    program: Callable[..., Any]
    constants: Mapping[str, Any]
    coins: Coins  # of the faults
    node_coins: Coins
    phase: str = "main"
    clock: Clock = field(default_factory=Clock)
    limit: BitLimit | None = None
    max_sends: int | None = None
    known: Mapping[str, int] = field(default_factory=dict)  # `n` and `max_degree`, for sub-routines
    is_in_step: bool = True  # all nodes are in the same round of their program, as without the synchroniser
    faults: Faults | None = None
    wiring: Wiring = field(default_factory=Wiring)
    meters: tuple[type[Meter], ...] = ()
    trace: bool = False
    logs_faults: bool = False
    logs_messages_until: int = 0  # a round of the trial
    nodes_per_copy: int = 0  # if the network is made of copies that stand for runs one after another
    shuffle: int | None = None  # seeds another order of execution, for the locality check

    def overflows_by(self, overflow: Overflow) -> bool:
        return self.limit is not None and self.limit.overflow == overflow


@dataclass(slots=True)
class Report:
    """A shard's state after a step, and what it sent for the coming round."""

    halted: bool = False
    wake: int | None = None  # the next round after which it has work even without mail
    phases: list[str] = field(default_factory=list)  # of its live nodes, unless they only relay
    traffic: dict[str, tuple[int, int]] = field(default_factory=dict)  # messages and bytes, by phase
    has_timer: bool = False  # whether a node sleeps until some round
    barrier: tuple[int, bool] | None = None  # the greatest `Barrier` at which a node waits
    are_all_waiting: bool = False  # at some barrier
    calls: list[Any] = field(default_factory=list)  # each `Call` that a node has begun
    declared: dict[str, int] = field(default_factory=dict)  # the known constants that sub-routines took
    sends: int = 0
    largest: int = 0  # in bytes
    largest_lie: int = 0  # of a Byzantine program, which is held to the bit limit too
    queued: int = 0  # messages that cannot arrive in their own round, for lack of bandwidth
    awake: int = 0
    last_arrival: int = 0
    faults: dict[str, int] = field(default_factory=dict)
    struck: list[Any] = field(default_factory=list)  # round, sender, receiver and fate, if they are logged
    sent: list[Any] = field(default_factory=list)  # round, sender and receiver, if they are logged
    interrupted: list[int] = field(default_factory=list)  # ids that had returned when a crash cut their sends
    effects: list[str] = field(default_factory=list)  # the keys of the fault settings that have struck
    copies: dict[int, int] = field(default_factory=dict)  # the largest message of each copy that sent
    messages: list[Any] = field(default_factory=list)  # only when tracing, like the next two
    duplicates: list[Any] = field(default_factory=list)  # sender, receiver, and how late the duplicate is
    notes: list[Any] = field(default_factory=list)


class ProgramError(Exception):
    """A program's mistake, with ids that the round loop turns into labels."""

    def __init__(self, cause: str, place: str, node: int | None = None, neighbor: int | None = None) -> None:
        super().__init__(cause, place, node, neighbor)
        self.node = node

    @classmethod
    def caused_by(cls, error: BaseException, node: int | None = None, place: str = "") -> ProgramError:
        place = place or users_lines(error)
        if isinstance(error, BrokenRule):
            return cls(str(error), place, node if error.node is None else error.node, error.neighbor)
        return cls(f"{type(error).__name__}: {error}", place, node)
