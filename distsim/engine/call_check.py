"""Checks that the two ends of each edge agree about a call. The simulator does so, at no cost."""

from collections.abc import Callable, Iterable
from typing import Any

from distsim.engine.job import Job, ProgramError
from distsim.model.context import Call
from distsim.user_code import show_line

Moment = tuple[str, int, int]  # the derived graph or "", the program's own round, and the depth of calls


class CallCheck:
    def __init__(self, job: Job, name_of: Callable[[int], str]) -> None:
        self._job, self._name_of = job, name_of
        self._unanswered: dict[tuple[Moment, int, int], Call] = {}  # by caller and partner
        self._callers: set[tuple[Moment, int]] = set()

    def add(self, calls: Iterable[Iterable[Any]]) -> None:
        for call in map(Call._make, calls):
            self._callers.add((call.moment, call.id))
            for partner in call.partners:
                if self._unanswered.pop((call.moment, partner, call.id), None) is None:
                    self._unanswered[call.moment, call.id, partner] = call

    def require_agreement(self, now: int) -> None:
        """A node that has crashed, or lies, is excused. So are all nodes of a derived graph then."""
        if not self._callers:
            return
        faults = self._job.faults
        last = self._job.clock.trial_round(now + 1)
        faulty = {each.node for each in faults.crashes if each.round <= last} if faults else set()
        faulty.update(faults.liars.nodes if faults and faults.liars else ())
        for (moment, id, partner), call in sorted(self._unanswered.items()):
            if not faulty or (not moment[0] and faulty.isdisjoint((id, partner))):
                raise self._disagreement(call, partner)
        self._unanswered, self._callers = {}, set()

    def _disagreement(self, call: Call, partner: int) -> ProgramError:
        graph = call.moment[0]
        one, other = (f"{id} of the {graph}" if graph else self._name_of(id) for id in (call.id, partner))
        if (call.moment, partner) in self._callers:
            cause = (
                f"the ends of an edge disagree about `among` in the call of {call.program}: "
                f"node {one} includes {other}, but node {other} leaves {one} out"
            )
        else:
            cause = (
                f"node {one} begins a call of {call.program}, but its neighbour {other} does not. "
                "Neighbours must begin a call in the same round, so put `yield from node.barrier()` "
                "before it. Leave neighbours that take no part out of `among`"
            )
        return ProgramError(cause, show_line(*call.line) if call.line else "", None if graph else call.id)
