"""A run's result, put together from its journal."""

import json
from pathlib import Path
from typing import Any

from distsim.errors import InputError
from distsim.experiment.comparison import compare
from distsim.experiment.growth import fit_growth
from distsim.experiment.summary import beside_bounds, has_finished, summarize
from distsim.plain import plain
from distsim.store.export import RESULT
from distsim.store.journal import FORMAT, Journal, check_format


def assemble(journal: Journal) -> dict[str, Any]:
    """The content of result.json without the trials' outputs, also for a run that is not finished."""
    points = []
    for index, point in sorted(journal.points.items()):
        trials = journal.records(index)
        summary = journal.summaries.get(index) or plain(
            summarize(trials, point["bound"], point.get("payoffs", ()), point.get("message_bound"))
        )
        summary = _without_stalls(summary, trials)
        notices = [*point["notices"], *summary.pop("notices", ())]
        points.append({**point, "notices": notices, "summary": summary, "trials": trials})
    header = journal.header
    return {
        "format": FORMAT,
        "scenario": header["scenario"],
        "versions": header["versions"],
        "files": journal.digests,
        "planned_trials": journal.trials_expected(),
        "finished": journal.is_finished,
        **({"repeats": journal.repeats} if journal.repeats else {}),
        **({"error": journal.error} if journal.error else {}),
        **_across(points),
        "points": points,
    }


def _without_stalls(summary: dict[str, Any], trials: list[dict[str, Any]]) -> dict[str, Any]:
    """A copy. Releases before 0.3.0 compared all trials with the bounds, and so do their journals."""
    return dict(summary) if all(map(has_finished, trials)) else plain(beside_bounds(summary, trials))


def _across(points: list[dict[str, Any]]) -> dict[str, Any]:
    """What the points show together."""
    return {
        "comparison": plain(compare(points)),
        "growth": plain(fit_growth(points)),
        "message_growth": plain(fit_growth(points, "messages")),
    }


def read_folder(folder: Path) -> dict[str, Any]:
    """A results folder as result.json has it, though the outputs may be absent."""
    journal = Journal(folder)
    if journal.header:
        return assemble(journal)
    try:
        result = json.loads((folder / RESULT).read_bytes())
        check_format(result["format"], folder / RESULT)
        for point in result["points"]:
            point["summary"] = _without_stalls(point["summary"], point["trials"])
        result |= _across(result["points"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} holds no results: it has no readable {journal.path.name} or {RESULT}"
        ) from None
    return result
