"""The interface between the round loop and one shard, whichever style its program has."""

from __future__ import annotations

import inspect
import linecache
import sysconfig
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from distsim.engine.faults import CUT, LOST, Clock, Faults, Links
from distsim.model.coins import Coins
from distsim.model.part import Part
from distsim.model.rules import BrokenRule

NAMED_IN_A_STALL = 5
BAD_YIELD = "a program yields nothing, or `sleep(...)`; messages go out by `send` and `broadcast`"
LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_OWN_FOLDER = str(Path(__file__).parents[1] / "_")[:-1]

Mail = list[tuple[int, Any]]  # (round of arrival, the style's own bundle of messages)


@dataclass(frozen=True)
class Job:
    """One stage, as every shard needs to know it."""

    program: Callable[..., Any]
    constants: Mapping[str, Any]
    coins: Coins
    phase: str = "main"
    clock: Clock = field(default_factory=Clock)
    bandwidth: int | None = None
    faults: Faults | None = None
    trace: bool = False
    shuffle: int | None = None  # seeds another order of execution, for the locality check


@dataclass(slots=True)
class Report:
    """A shard's state after a step, and what it sent for the coming round."""

    halted: bool = False
    wake: int | None = None  # the next round after which it has work even without mail
    phases: list[str] = field(default_factory=list)  # of its live nodes
    traffic: dict[str, tuple[int, int]] = field(default_factory=dict)  # messages and bytes, by phase
    largest: int = 0
    awake: int = 0
    last_arrival: int = 0
    faults: dict[str, int] = field(default_factory=dict)
    messages: list[Any] = field(default_factory=list)  # only when tracing, like `notes`
    notes: list[Any] = field(default_factory=list)


class ProgramError(Exception):
    """A program's mistake, with ids that the round loop turns into labels."""

    def __init__(self, cause: str, place: str, node: int | None = None, neighbor: int | None = None) -> None:
        super().__init__(cause, place, node, neighbor)

    @classmethod
    def caused_by(cls, error: BaseException, node: int | None = None, place: str = "") -> ProgramError:
        place = place or users_line(error)
        if isinstance(error, BrokenRule):
            return cls(str(error), place, node if error.node is None else error.node, error.neighbor)
        return cls(f"{type(error).__name__}: {error}", place, node)


class Shard(ABC):
    """Runs a program on one part of the network, a step at a time."""

    def __init__(self, part: Part, job: Job) -> None:
        self.part, self.job = part, job
        self.links = Links(job.faults, part, job.coins, job.clock) if job.faults else None
        self._held: dict[int, list[tuple[int, Any]]] = {}

    def step(self, now: int, mail: Iterable[tuple[int, Mail]]) -> tuple[Report, dict[int, Mail]]:
        """Deliver round `now`, let the nodes compute, and return what they send to other shards."""
        for source, bundles in mail:
            self._hold(source, bundles)
        arrived = self._held.pop(now, [])
        arrived.sort(key=lambda entry: entry[0])
        report = Report()
        sent = self.compute(now, [bundle for _, bundle in arrived], report)
        self._hold(self.part.index, sent.pop(self.part.index, []))
        if report.traffic:
            report.last_arrival = max(report.last_arrival, now + 1)
        if self._held:
            report.wake = min(self._held) if report.wake is None else min(report.wake, *self._held)
        return report, sent

    @abstractmethod
    def compute(self, now: int, arrived: list[Any], report: Report) -> dict[int, Mail]:
        """Resume the nodes that are due or have mail, and account for what they send."""

    @abstractmethod
    def outputs(self) -> Any:
        """What the program returned for this shard's nodes."""

    @abstractmethod
    def waiting(self) -> tuple[list[int], bool]:
        """The first ids that have not halted, and whether that is known node by node."""

    def fates(self, links: Links, ports: np.ndarray, now: int, report: Report) -> np.ndarray:
        delays = links.delays(ports, now + 1)
        kinds = {"lost": delays == LOST, "cut": delays == CUT, "delayed": delays > 0}
        report.faults = {name: int(mask.sum()) for name, mask in kinds.items()}
        report.last_arrival = now + 1 + int(delays.max(initial=0))
        return delays

    def _hold(self, source: int, bundles: Mail) -> None:
        for arrival, bundle in bundles:
            self._held.setdefault(arrival, []).append((source, bundle))


def as_generator(program: Callable[..., Any]) -> Callable[..., Generator[Any, Any, Any]]:
    """Let a function that never yields, or that returns a generator, serve as a program."""
    if inspect.isgeneratorfunction(program):
        return program

    def run(*args: Any, **constants: Any) -> Generator[Any, Any, Any]:
        result = program(*args, **constants)
        return (yield from result) if inspect.isgenerator(result) else result

    return run


def users_line(error: BaseException) -> str:
    """The innermost line of a traceback that is neither distsim's nor, if possible, a library's."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(_OWN_FOLDER)
    ]
    own = [frame for frame in frames if not frame.filename.startswith((*LIBRARY_FOLDERS, "<frozen"))]
    own = [frame for frame in own if not frame.filename.endswith(".pyx")]
    return show_line((own or frames)[-1].filename, (own or frames)[-1].lineno or 0) if frames else ""


def paused_line(generator: Any) -> str:
    while getattr(generator.gi_yieldfrom, "gi_frame", None):
        generator = generator.gi_yieldfrom
    return show_line(generator.gi_frame.f_code.co_filename, generator.gi_frame.f_lineno)


def show_line(filename: str, number: int) -> str:
    source = linecache.getline(filename, number).strip()
    return f"{filename}, line {number}" + (f": {source}" if source else "")
