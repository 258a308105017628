"""Runs one trial of a prepared protocol, and makes its journal entry."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from distsim.engine.trace import TraceWriter
from distsim.engine.trial import execution_of
from distsim.errors import InputError, RunError, Stall, WorkerLost
from distsim.experiment.across_inputs import findings_alone, worth_keeping
from distsim.experiment.preparation import Prepared
from distsim.experiment.protocol import Outcome
from distsim.plain import plain
from distsim.user_code import explain, is_interruption, raised_in

Params = Mapping[str, Any] | None  # those that a time budget chose for one trial
_MOST_SAMPLES = 1000


@dataclass
class TrialRunner:
    """Picklable, so that actors can run whole trials, each on a back end of its own."""

    prepared: Prepared
    keep_outputs: bool
    offer: Callable[[int, Outcome], None] | None = None  # takes a valid trial while the shards still hold it

    def __call__(self, index: int, trace: TraceWriter | None = None, params: Params = None) -> dict[str, Any]:
        notices: list[str] = []
        with _naming(index), protocol_code():  # even showing a user's value runs their code, in its `repr`
            prepared = self.prepared.for_trial(index, notices.append)
            entry = self._entry(prepared, index, trace, params)
            if prepared.input_record:
                entry["record"] |= plain(prepared.input_record | prepared.bounds_and_setup(), digest=True)
                entry["findings"] = worth_keeping(findings_alone(prepared.protocol, entry))
                entry["notices"] = notices + entry.get("notices", [])
        return entry

    def _entry(
        self, prepared: Prepared, index: int, trace: TraceWriter | None, params: Params
    ) -> dict[str, Any]:
        trial = prepared.new_trial(index, trace)
        execution, start = execution_of(trial), time.perf_counter()
        try:
            outcome = prepared.run(trial, params)
        except Stall as stall:
            if execution.conditions.faults is None:
                raise
            outcome = Outcome(problem=f"stalled: {stall.reason}")
        kept = {"output": plain(outcome.output())} if self.keep_outputs else {}
        is_rival = outcome.problem is None and prepared is self.prepared  # and not on an input of its own
        if is_rival and (outcome.parts or outcome.score):
            kept["score"] = outcome.score
            if self.offer:
                self.offer(index, outcome)
        if execution.conditions.faults:
            kept["effects"] = sorted(execution.effects)
        if execution.coin_use.notice:
            kept["notices"] = [execution.coin_use.notice]
        record = {"trial": index, "valid": outcome.problem is None, **execution.record()}
        if outcome.problem is not None:
            record["reason"] = outcome.problem
        if outcome.series:
            record["series"] = outcome.series
        if "per_round" in record:
            record["per_round"] = _sampled(record["per_round"], record["rounds"])
        timing = {"seconds": time.perf_counter() - start, "engine_seconds": execution.seconds}
        record |= {"metrics": outcome.metrics, "reference": outcome.reference, "timing": timing}
        return {"record": plain(record, digest=True), "evidence": plain(outcome.evidence), **kept}


@contextmanager
def _naming(trial: int) -> Iterator[None]:
    try:
        yield
    except RunError as error:
        error.trial = None if isinstance(error, WorkerLost) else trial
        raise


@contextmanager
def protocol_code() -> Iterator[None]:
    """Whatever a protocol's central code raises, even by `sys.exit`, is reported at its own line."""
    try:
        yield
    except (InputError, RunError):
        raise
    except BaseException as error:
        is_results_disk = isinstance(error, OSError) and not error.filename and raised_in(error, "distsim")
        if is_results_disk or is_interruption(error):
            raise
        raise RunError(explain(error)) from error


def _sampled(per_round: list[tuple[int, int, int]], rounds: int) -> dict[str, Any]:
    """Totals over equal spans of rounds, so that a long run's series stays small."""
    span = max(1, -(-rounds // _MOST_SAMPLES))
    messages, awake = [0] * -(-rounds // span), [0] * -(-rounds // span)
    for when, sent, woken in per_round:  # in Python's integers, since sleepers can pass 2^63 rounds
        messages[(when - 1) // span] += sent
        awake[(when - 1) // span] += woken
    return {"span": span, "messages": messages, "awake": awake}
