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
from distsim.search.attempts import Attempts
from distsim.search.hunt import Shrunk, attempts_of, first_failure, shrink
from distsim.search.scenario_file import as_yaml, scenario_of, seen_from
from distsim.search.spelling import REORDER
from distsim.store.export import COUNTEREXAMPLE, replacing
from distsim.store.folder import require_unused


@dataclass(frozen=True)
class Search:
    """`tried` counts runs up to the first failure. `scenario` repeats that, and is None if nothing fails."""

    verdict: str
    tried: int
    reason: str | None = None
    scenario: dict[str, Any] | None = None
    folder: Path | None = None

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
    """Find a scenario's first failing trial or pattern, and leave out its faults until each is needed.

    With `out`, that folder gets counterexample.yaml and its results, if something fails.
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
    tried, lines = 0, []
    for where, point in _places(plan):
        attempts = attempts_of(point, listener.notice)
        hooks = point.definition.hooks
        if not (point.definition.has_stages or hooks.check or hooks.invariant):
            listener.notice("the program has no checker, so only a stall or an exception can be found")
        number, effects = first_failure(point, attempts, listener)
        if number is not None:
            shrunk = shrink(attempts, number, listener.status)
            lines.append(where + _failed(attempts, number, shrunk))
            return Search("\n".join(lines), tried + number + 1, shrunk.reason, scenario_of(point, shrunk))
        for text in idle_notices(point.scenario.faults, effects):
            listener.notice(where + text)
        tried += attempts.total
        lines.append(where + _passed(point, attempts))
    return Search("\n".join(lines), tried)


def _places(plan: Plan) -> Iterator[tuple[str, Point]]:
    """Patterns of faults depend on the input, so a trial with an input of its own is searched apart."""
    for point in plan.points:
        where = f"at {settings(point.sweep)}: " * bool(point.sweep)
        if point.has_input_per_trial and point.scenario.exhaustive:
            for trial in point.scenario.trial_numbers:
                yield f"{where}on the input of trial {trial}: ", point.for_trial(trial)
        else:
            yield where, point


def _passed(point: Point, attempts: Attempts) -> str:
    trials, budget = len(attempts.trials), point.scenario.exhaustive
    if budget is None:
        return f"no counterexample in {_some(trials, 'trial')}; more trials or harsher faults may find one"
    crashes = _some(budget.crashes, "crash", "es") + (" (partial ones too)" if budget.partial else "")
    kinds = [crashes] * bool(budget.crashes) + [_some(budget.losses, "lost message")] * bool(budget.losses)
    coins = f", in each of {trials:,} trials" if trials > 1 else ""
    within = f"up to {' and '.join(kinds)} by round {budget.rounds:,}"
    return f"all {attempts.per_trial:,} patterns pass: {within}{coins}"


def _failed(attempts: Attempts, number: int, shrunk: Shrunk) -> str:
    what = f"trial {shrunk.trial}"
    if attempts.patterns:
        pattern = f"pattern {number % attempts.per_trial + 1:,} of {attempts.per_trial:,}"
        what = f"{pattern} in {what}" if len(attempts.trials) > 1 else pattern
    if shrunk.faults is None:
        return f"counterexample: {what} fails. Its faults stay as drawn: spelt out, they do not repeat it"
    if not shrunk.faults:
        least = attempts.faults.delays[0]
        return f"counterexample: {what} fails with no fault" + (
            f" but the least delay, {least}" if least else " at all"
        )
    left = len(shrunk.faults) - (REORDER in shrunk.faults)
    faults, origin = _some(left, "fault"), f", shrunk from {shrunk.met:,}" * (shrunk.met > left)
    return f"counterexample: {what} fails with {faults}{origin}; none can be left out"


def _some(count: int, noun: str, ending: str = "s") -> str:
    return f"{count:,} {noun}{ending * (count != 1)}"
