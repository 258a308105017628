"""Runs a plan point by point, writing each finished trial to the journal."""

import json
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from distsim.engine.backend import Backend, LocalBackend
from distsim.engine.trace import TraceWriter
from distsim.errors import RunError, WorkerLost
from distsim.experiment.across_inputs import averaged
from distsim.experiment.budget import Budget, seconds_of
from distsim.experiment.preparation import prepare
from distsim.experiment.protocol import Findings, Protocol, returned
from distsim.experiment.result import assemble
from distsim.experiment.solutions import BestSolution
from distsim.experiment.summary import summarize
from distsim.experiment.trials import Params, TrialRunner, protocol_code
from distsim.plain import plain
from distsim.scenario.idle_faults import idle_notices
from distsim.scenario.plan import Plan, Point
from distsim.scenario.schema import Engine
from distsim.store.export import TRACE, write_result
from distsim.store.journal import Journal
from distsim.store.saved import Saved

T = TypeVar("T")
_MOST_NOTICES = 3
_SMALL_INPUT = 2_000_000  # in each of an input's sizes: such an input fits on every actor


class Listener:
    """Hears how a run goes. This one stays silent."""

    def begin(self, total: int, done: int) -> None: ...

    def expect(self, total: int) -> None: ...

    def status(self, text: str) -> None: ...

    def trial_done(self) -> None: ...

    def notice(self, text: str) -> None: ...


def open_backend(engine: Engine) -> Backend:
    if engine.backend == "local":
        return LocalBackend(engine.shards or 1)
    from distsim.engine.ray.backend import RayBackend

    return RayBackend(engine.shards, engine.address, engine.timeout)


def with_replays(work: Callable[[], T], backend: Backend, retries: int, notice: Callable[[str], None]) -> T:
    """Generators cannot be checkpointed, so after a lost worker the work starts again from its seed."""
    for attempt in range(1, retries + 1):
        try:
            return work()
        except WorkerLost as loss:
            notice(f"{loss}; replaying from the seed on new actors ({attempt} of {retries})")
            backend.recover()
    try:
        return work()
    except WorkerLost as loss:
        raise RunError(f"{loss}, and {retries} replays did not get through (engine.retries)") from None


class Runner:
    def __init__(self, plan: Plan, journal: Journal, listener: Listener) -> None:
        self._plan, self._journal, self._listener = plan, journal, listener
        self._folder: Path = journal.path.parent
        self._input: tuple[Any, Any, list[str]] | None = None  # the last identity, instance and notices
        self._reading = ""  # how its file was read

    def run(self) -> dict[str, Any]:
        """Run whatever the journal lacks, and write result.json and trials.csv."""
        journal = self._journal
        for text in self._plan.notices:
            self._listener.notice(text)
        self._listener.begin(journal.trials_expected(), sum(map(len, journal.trials.values())))
        missing = [point for point in self._plan.points if point.index not in journal.summaries]
        while missing:
            engine = missing[0].scenario.engine
            with closing(open_backend(engine)) as backend:
                while missing and missing[0].scenario.engine == engine:
                    self._run_point(missing.pop(0), backend)
                    backend.forget_all()
        self._input = None
        result = assemble(journal)
        write_result(journal, result, self._folder)
        return result

    def _run_point(self, point: Point, backend: Backend) -> None:
        where, retries, notice = _where(point), point.scenario.engine.retries, self._listener.notice
        seconds = seconds_of(point)
        stem = "solution" if len(self._plan.points) == 1 else f"solution-{point.index}"
        best = BestSolution(self._folder / stem, self._journal.entries(point.index))
        backend.status = lambda text: self._listener.status(
            " ".join(filter(None, (where, best.headline, text or point.definition.name)))
        )
        backend.status("reading the input")
        instance, notices = self._instance(point)
        try:
            if point.input.is_sharded:
                with_replays(
                    lambda: backend.place(getattr(instance, "network", instance)), backend, retries, notice
                )
            sizes = point.definition.input_kind.describe(instance)
            spreads = not seconds and self._spreads_trials(point, sizes)
            home = LocalBackend() if spreads else backend
            home.status = backend.status
            budget = Budget(seconds, self._journal.records(point.index)) if seconds else None
            trials = _Trials(
                partial(self._prepare, point, instance, sizes, notices, home, best), backend, spreads
            )
            with_replays(trials.prepare, backend, retries, notice)
            self._run_trials(point, trials, backend, best, budget)
            self._summarize(point, trials.protocol, best)
        except RunError as error:
            message = f"at {where}: {error}" if where else str(error)
            raise RunError(message + _how_to_repeat(point, error.trial)) from error.__cause__

    def _run_trials(
        self, point: Point, trials: "_Trials", backend: Backend, best: BestSolution, budget: Budget | None
    ) -> None:
        traces_failure = point.scenario.trace == "first-failure" and self._has_the_trace(point)
        entries = (
            self._within_budget(point, budget, trials, backend)
            if budget
            else self._trials(point, trials, backend)
        )
        try:
            for entry in entries:
                best.offer(trials.protocol, entry)
                self._journal.append(type="trial", point=point.index, **entry)
                self._listener.trial_done()
        except RunError as error:
            if traces_failure and error.trial is not None:
                with suppress(RunError):  # the same one again
                    self._traced(point, trials, error.trial, backend)
            raise
        if traces_failure and (failed := self._first_failure(point)) is not None:
            self._traced(point, trials, failed, backend)

    def _instance(self, point: Point) -> tuple[Any, list[str]]:
        if self._input is None or self._input[0] != point.input.identity:
            self._input = None  # frees the old instance first
            notices: list[str] = []
            with protocol_code():
                self._input = point.input.identity, point.input.build(notices.append), notices
            self._reading = "; ".join(point.input.reading)
            for text in notices:
                self._listener.notice(text)
        return self._input[1], self._input[2]

    def _spreads_trials(self, point: Point, sizes: dict[str, int]) -> bool:
        engine = point.scenario.engine
        if engine.backend != "ray":
            return False
        if point.input.is_sharded:
            if engine.spread == "trials":
                raise point.document.error(
                    ("engine", "spread"), "each trial of a sharded input needs all actors"
                )
            return False
        if engine.spread != "auto":
            return engine.spread == "trials"
        is_small = max(sizes.values(), default=0) <= _SMALL_INPUT
        return is_small and engine.shards is None and point.scenario.trials > 1

    def _prepare(
        self,
        point: Point,
        instance: Any,
        sizes: dict[str, int],
        read_notices: list[str],
        backend: Backend,
        best: BestSolution,
    ) -> TrialRunner:
        scenario = point.scenario
        is_new = point.index not in self._journal.points
        notices: list[str] = []
        saved = Saved(self._folder, point.index, not is_new, self._plan.files.digests)
        backend.status("setting up")
        with protocol_code():
            prepared = prepare(point, instance, backend, notices.append, saved)
        protocol = prepared.protocol
        backend.forget(but=[getattr(instance, "network", instance)] * point.input.is_sharded)
        backend.status("")
        for text in notices:
            self._listener.notice(text)
        if is_new:
            asked = scenario.trace if scenario.traced_trial is None else scenario.traced_trial
            record = {
                "sweep": point.sweep,
                "protocol": point.definition.name,
                "counting_revision": point.definition.counting_revision,
                "params": point.params,
                "seed": point.seed,
                "input": sizes,
                **({"input_per_trial": True} if point.has_input_per_trial else {}),
                **({"reading": self._reading} if self._reading else {}),
                "faulty": prepared.conditions.faults is not None,
                **({"trace": asked} if asked else {}),
                "notices": read_notices + notices,
                "payoffs": protocol.payoffs,
                **prepared.bounds_and_setup(),
            }
            files = self._plan.files.digests
            new_files = {name: files[name] for name in files if name not in self._journal.digests}
            self._journal.append(
                type="point", point=point.index, record=plain(record, digest=True), files=new_files
            )
        saved.drop_checkpoints()
        offer = partial(best.offer_parts, protocol) if point.input.is_sharded else None
        return TrialRunner(prepared, scenario.keep_outputs, offer)

    def _within_budget(
        self, point: Point, budget: Budget, trials: "_Trials", backend: Backend
    ) -> Iterator[dict[str, Any]]:
        scenario, notice = point.scenario, self._listener.notice

        def run(done: int, params: Params) -> dict[str, Any]:
            index = scenario.first_trial + done
            self._listener.expect(self._journal.trials_expected(under_way=1))
            return with_replays(
                lambda: trials.prepare()(index, params=params), backend, scenario.engine.retries, notice
            )

        if scenario.trials > 1:
            notice("params.seconds decides how many trials there are, so `trials` has no effect")
        yield from budget.entries(trials.protocol, backend, run)
        if scenario.traced_trial in self._journal.trials[point.index] and self._has_the_trace(point):
            self._traced(point, trials, scenario.traced_trial, backend)  # afterwards, since a trace is slow

    def _trials(self, point: Point, trials: "_Trials", backend: Backend) -> Iterator[dict[str, Any]]:
        done, retries = self._journal.trials.get(point.index, {}), point.scenario.engine.retries
        missing = dict.fromkeys(index for index in point.scenario.trial_numbers if index not in done)
        traced = point.scenario.traced_trial
        if traced is not None and traced in missing and self._has_the_trace(point):
            yield self._traced(point, trials, traced, backend)
            del missing[traced]
        while missing:
            entry = with_replays(lambda: trials.next(missing), backend, retries, self._listener.notice)
            del missing[entry["record"]["trial"]]
            yield entry

    def _has_the_trace(self, point: Point) -> bool:
        """A run has one, of the first point with a trial to show."""
        return not any(
            each.scenario.traced_trial is not None
            or (each.scenario.trace and self._first_failure(each) is not None)
            for each in self._plan.points[: point.index]
        )

    def _first_failure(self, point: Point) -> int | None:
        return next((each["trial"] for each in self._journal.records(point.index) if not each["valid"]), None)

    def _trial_notices(self, point: Point) -> list[str]:
        """What the trials and their own inputs gave notice of, beyond what the point itself did."""
        known, trials = self._journal.points[point.index]["notices"], dict[str, int]()
        for entry in self._journal.entries(point.index):
            for text in entry.get("notices", ()):
                if text not in known:
                    trials.setdefault(text, entry["record"]["trial"])
        where = f"at {_where(point)}, " * bool(point.sweep)
        texts = [f"{where}in trial {trial}: {text}" for text, trial in trials.items()]
        more = [f"{where}later trials gave {len(texts) - _MOST_NOTICES:,} more notices; the journal has them"]
        return texts[:_MOST_NOTICES] + more * (len(texts) > _MOST_NOTICES)

    def _idle_notices(self, point: Point) -> list[str]:
        effects: set[str] = set()
        for entry in self._journal.entries(point.index) if point.scenario.faults else ():
            if "effects" not in entry:  # no fault is set, or an earlier release ran it
                return []
            effects.update(entry["effects"])
        where = _where(point)
        return [
            f"at {where}: {text}" if where else text for text in idle_notices(point.scenario.faults, effects)
        ]

    def _traced(self, point: Point, trials: "_Trials", index: int, backend: Backend) -> dict[str, Any]:
        params = self._journal.trials.get(point.index, {}).get(index, {}).get("params")

        def run() -> dict[str, Any]:
            with (self._folder / TRACE).open("wb") as stream:
                return trials.prepare()(index, TraceWriter(stream), params)

        try:
            return with_replays(run, backend, point.scenario.engine.retries, self._listener.notice)
        except RunError as error:
            if error.trial is not None:
                record = {"point": point.index, "trial": index, "message": str(error)}
                self._journal.append(type="error", record=record)
            raise

    def _summarize(self, point: Point, protocol: Protocol, best: BestSolution) -> None:
        journal = self._journal
        bound, message_bound = map(journal.points[point.index].get, ("bound", "message_bound"))
        summary = plain(summarize(journal.records(point.index), bound, protocol.payoffs, message_bound))
        valid = (entry for entry in journal.entries(point.index) if entry["record"]["valid"])
        with protocol_code():
            if point.has_input_per_trial:
                findings = averaged(protocol, summary, journal.entries(point.index))
            else:
                evidence = ((entry["record"]["trial"], entry["evidence"]) for entry in valid)
                findings = protocol.summarize(summary, evidence)
        returned(findings, Findings, "summarize")
        summary |= {key: value for key, value in vars(findings).items() if key != "solution"}
        if name := best.write(protocol, findings.solution):
            summary["solution"] = name
        for text in [*self._trial_notices(point), *self._idle_notices(point)]:
            summary.setdefault("notices", []).append(text)
            self._listener.notice(text)
        journal.append(type="summary", point=point.index, record=plain(summary))


class _Trials:
    """A point's trials, which go on after the loss of its actors."""

    def __init__(self, prepare: Callable[[], TrialRunner], backend: Backend, spreads: bool) -> None:
        self._prepare, self._backend, self._spreads = prepare, backend, spreads
        self._runner: TrialRunner | None = None
        self._held: list[Any] = []
        self._stream: Iterator[dict[str, Any]] | None = None

    def prepare(self) -> TrialRunner:
        """The set-up runs again if what it left on the shards is gone."""
        if self._runner is None or any(each not in self._backend.kept for each in self._held):
            self._runner, self._held = None, []
            self._runner = self._prepare()
            self._held = list(self._backend.kept)
        return self._runner

    @property
    def protocol(self) -> Protocol:
        return self.prepare().prepared.protocol

    def next(self, missing: Iterable[int]) -> dict[str, Any]:
        self._stream, stream = None, self._stream  # a stream that raises is not used again
        if stream is None:
            runner, indices = self.prepare(), list(missing)
            stream = self._backend.spread(runner, indices) if self._spreads else map(runner, indices)
        entry = next(stream)
        self._stream = stream
        return entry


def _how_to_repeat(point: Point, trial: int | None) -> str:
    """A sweep of this one point keeps the point's coins, which setting the swept keys would change."""
    if trial is None:
        return ""
    settings: dict[str, Any] = {"first_trial": trial, "trials": 1, "trace": True}
    if sweep := {key: [value] for key, value in point.sweep.items() if key not in settings}:
        settings["sweep"] = sweep
    flags = " ".join("--set " + shlex.quote(f"{key}={json.dumps(value)}") for key, value in settings.items())
    return f"\nThis is trial {trial}. To repeat it alone, with a replay, add {flags}"


def _where(point: Point) -> str:
    return ", ".join(f"{key}={value}" for key, value in point.sweep.items())
