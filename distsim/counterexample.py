"""The way in to a search: it says what was tried, and keeps what was found."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from distsim.api import Warner, execute
from distsim.errors import RunError
from distsim.experiment.runner import Listener
from distsim.report.wording import settings
from distsim.scenario.idle_faults import idle_notices
from distsim.scenario.plan import Plan, Point, Source, make_plan
from distsim.search import verdicts
from distsim.search.attempts import Attempts, attempts_of
from distsim.search.hunt import Failure, Tally, first_failure, shrink
from distsim.search.scenario_file import as_yaml, scenario_of, seen_from
from distsim.search.smaller_input import smallest_input
from distsim.store.export import COUNTEREXAMPLE, replacing
from distsim.store.folder import require_unused


@dataclass(frozen=True)
class Search:
    """What `find_counterexample` returns.

    Attributes:
        verdict: What was found, or else what was tried, in words.
        tried: The number of runs up to the first failure.
        reason: Why the failing run was rejected.
        scenario: A scenario for `run_scenario` that repeats the failure, or None if nothing fails.
        folder: Where that was written, if anywhere.
        stopped_at_limit: Nothing failed, but `exhaustive.limit` left some patterns untried.
    """

    verdict: str
    tried: int
    reason: str | None = None
    scenario: dict[str, Any] | None = None
    folder: Path | None = None
    stopped_at_limit: bool = False

    def __str__(self) -> str:
        lines = [self.verdict]
        if self.scenario:
            lines.append(f"reason: {self.reason}")
        if self.scenario and self.folder:
            lines += (
                as_yaml({"faults": self.scenario["faults"]}).splitlines() if "faults" in self.scenario else []
            )
            page = self.folder / "report.html"
            lines.append(
                f"Results: {self.folder / COUNTEREXAMPLE}"
                + f", and its replay in {page.name}" * page.exists()
            )
        return "\n".join(lines)


def find_counterexample(
    scenario: Source, *, overrides: Mapping[str, Any] | None = None, out: str | os.PathLike[str] | None = None
) -> Search:
    """Find a scenario's first failing trial or pattern of faults, and make that failure small.

    It removes the faults one at a time, and keeps a fault only if the run passes without it. If the failure
    needs none, a generated input is made smaller instead.

    Args:
        scenario: The path of a YAML file, or a dict with the same keys. In a dict, a function or a `Protocol`
            class can stand wherever `my_file.py:name` can.
        overrides: Values by dotted key, as with `--set`.
        out: A folder that gets counterexample.yaml and its results, if something fails.

    Returns:
        A `Search`.

    Examples:
        One round is too few for consensus if a node may crash:

        >>> import distsim
        >>> scenario = {"protocol": "floodset", "input": {"generator": "complete", "n": 3}}
        >>> budget = {"params.rounds": 1, "exhaustive": {"crashes": 1, "rounds": 1}}
        >>> distsim.find_counterexample(scenario, overrides=budget).scenario["faults"]
        {'crash': [{'nodes': [0], 'round': 1, 'reaches': [1]}]}
    """
    return search_and_keep(make_plan(scenario, overrides), None if out is None else Path(out), Warner())


def search_and_keep(plan: Plan, folder: Path | Callable[[], Path] | None, listener: Listener) -> Search:
    """A folder that has to be made for it is made only for a counterexample."""
    if isinstance(folder, Path):
        require_unused(folder)
        as_yaml({"scenario": plan.points[0].document.data})  # refuses what no file can hold
    found = _search(plan, listener)
    if found.scenario is None or folder is None:
        return found
    folder = folder if isinstance(folder, Path) else folder()
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / COUNTEREXAMPLE) as stream:
        stream.write(as_yaml(seen_from(folder, found.scenario, plan.files)))
    try:
        result = execute(make_plan(folder / COUNTEREXAMPLE), folder, False, listener)
    except RunError as error:
        raise RunError(f"{error}\n{found.verdict}\n{folder / COUNTEREXAMPLE} repeats it") from error.__cause__
    if result["points"][0]["trials"][0]["valid"]:
        raise RunError(f"{folder / COUNTEREXAMPLE} passes when it runs again; try distsim.check_locality")
    return replace(found, folder=folder)


def _search(plan: Plan, listener: Listener) -> Search:
    for text in plan.notices:
        listener.notice(text)
    lines: list[str] = []
    searched: list[tuple[Point, Tally]] = []
    for where, point in _places(plan):
        attempts = attempts_of(point, listener.notice)
        hooks = point.definition.hooks
        if not (point.definition.has_stages or hooks.check or hooks.invariant):
            listener.notice("the program has no checker, so only a stall or an exception can be found")
        tally = first_failure(point, attempts, listener)
        searched.append((point, tally))
        if tally.failure:
            found = _shrunk(point, attempts, tally.failure, tally.tried, listener)
            verdict = "\n".join([*lines, where + found.verdict])
            return replace(found, verdict=verdict, tried=sum(each.tried for _, each in searched))
        for text in idle_notices(point.scenario.faults, tally.effects):
            listener.notice(where + text)
        lines.append(where + verdicts.passed(point, attempts, tally))
    return Search(
        "\n".join([*lines, *verdicts.coverage(plan.points, searched)]),
        sum(each.tried for _, each in searched),
        stopped_at_limit=any(each.complete_up_to is not None for _, each in searched),
    )


def _shrunk(point: Point, attempts: Attempts, failure: Failure, tried: int, listener: Listener) -> Search:
    shrunk = shrink(attempts, failure, listener.status)
    verdict = verdicts.failed(attempts, failure, shrunk, point.scenario.exhaustive is not None)
    reason, scenario = shrunk.attempt.problem, scenario_of(point, shrunk)
    if shrunk.faults == [] and (smaller := smallest_input(point, scenario, shrunk.attempt, listener.status)):
        verdict += f"\n{verdicts.made_smaller(smaller)}"
        reason, scenario = smaller.reason or reason, smaller.scenario or scenario
    return Search(verdict, tried, reason, scenario)


def _places(plan: Plan) -> Iterator[tuple[str, Point]]:
    """Patterns of faults depend on the input, so a trial with an input of its own is searched apart."""
    for point in plan.points:
        where = f"at {settings(point.sweep)}: " * bool(point.sweep)
        if point.has_input_per_trial and point.scenario.exhaustive:
            for trial in point.scenario.trial_numbers:
                yield f"{where}on the input of trial {trial}: ", point.for_trial(trial)
        else:
            yield where, point
