"""Finds a point's first failing attempt, and shrinks its faults."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from distsim.engine.backend import Backend, LocalBackend
from distsim.errors import InputError
from distsim.experiment import runner
from distsim.experiment.preparation import prepare
from distsim.experiment.shrinking import minimal
from distsim.experiment.trials import protocol_code
from distsim.network.graph import Network
from distsim.scenario.plan import Point
from distsim.scenario.schema import FaultOptions
from distsim.search.attempts import Attempts
from distsim.search.patterns import Patterns
from distsim.search.simpler import simpler
from distsim.search.spelling import REORDER, Fault, as_section, spelt_out


class Shrunk(NamedTuple):
    trial: int
    reason: str
    met: int = 0  # faults, before any was left out
    faults: list[Fault] | None = None  # None if they cannot be spelt out


def attempts_of(point: Point, notice: Callable[[str], None]) -> Attempts:
    scenario, document = point.scenario, point.document
    if point.input.is_sharded:
        raise document.error(("input", "sharded"), "a search for a counterexample needs the whole input")
    with protocol_code():
        instance = point.input.build(notice)
        prepared = prepare(point, instance, LocalBackend(), notice)
    faults = scenario.faults or FaultOptions.model_validate({})
    attempts = Attempts(prepared, scenario.model, faults, scenario.trial_numbers)
    if scenario.exhaustive:
        network = instance if isinstance(instance, Network) else attempts.first_network()
        try:
            attempts.patterns = Patterns(network, scenario.model, scenario.exhaustive)
        except InputError as error:
            raise document.error(("exhaustive",), str(error)) from None
    return attempts


def first_failure(point: Point, attempts: Attempts, listener: runner.Listener) -> tuple[int | None, set[str]]:
    """The lowest number that fails, however the batches are shared out; and the settings that struck."""
    starts, engine = range(0, attempts.total, attempts.batch_size), point.scenario.engine

    def scan(backend: Backend) -> tuple[int | None, set[str]]:
        listener.begin(len(starts), 0)
        early: dict[int, int | None] = {}
        due, effects = 0, set()
        for start, failure, struck in backend.spread(attempts, starts):
            listener.trial_done()
            early[start] = failure
            effects |= struck
            while due in early:
                if (failure := early.pop(due)) is not None:
                    return failure, effects
                due += starts.step
        return None, effects

    listener.status(f"searching {attempts.total:,} runs, {starts.step:,} at a time")
    with closing(runner.open_backend(engine)) as backend:
        return runner.with_replays(lambda: scan(backend), backend, engine.retries, listener.notice)


def shrink(attempts: Attempts, number: int, status: Callable[[str], None]) -> Shrunk:
    index, given = attempts.conditions(number)
    first = attempts.run(index, given, logs_faults=True)

    def problem(faults: list[Fault]) -> str | None:
        status(f"shrinking: trying {len(faults):,} faults")
        attempt = attempts.run(index, attempts.checked(as_section(faults, given)))
        # An exception leaves no replay, so it must not take the place of a wrong output.
        return None if attempt.has_raised and not first.has_raised else attempt.problem

    try:
        met = faults = spelt_out(first.trial, given, attempts.model)
        is_repeated = problem(faults) is not None
    except (InputError, LookupError):  # a later stage has nodes or edges that `faults` cannot name
        is_repeated = False
    if not is_repeated:
        return Shrunk(index, first.problem or "")
    smaller: list[Fault] | None = faults
    while smaller is not None:
        faults = minimal(smaller, lambda some: problem(some) is not None)
        smaller = next((each for each in simpler(faults, given) if problem(each) is not None), None)
    return Shrunk(index, problem(faults) or "", len(met) - (REORDER in met), faults)
