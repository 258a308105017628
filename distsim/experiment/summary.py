"""What can be said of any point's trials, whatever the protocol."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from distsim.engine.measures import BY_PHASE, COUNTS
from distsim.experiment.statistics import mean_interval, share_interval

BOUNDS = {"rounds": "bound", "messages": "message_bound"}  # where a summary has each count's bound
_STOPPED_EARLY = re.compile(r"stalled:|after round \d+, the invariant fails")


def summarize(
    trials: Sequence[Mapping[str, Any]],
    bound: Mapping[str, Any] | None,
    payoffs: Sequence[str] = (),
    message_bound: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Counts cover all trials, and metrics those that have them. A failed trial's payoffs count as 0."""
    if not trials:
        return {"trials": 0}
    failed = [trial for trial in trials if not trial["valid"]]
    unearned = {name: 0 for name in payoffs if any(name in trial["metrics"] for trial in trials)}
    trials = [
        trial if trial["valid"] else {**trial, "metrics": trial["metrics"] | unearned} for trial in trials
    ]
    summary = {
        "trials": len(trials),
        "valid": len(trials) - len(failed),
        "failure_rate": share_interval(len(failed), len(trials)),
        "failures": [{"trial": trial["trial"], "reason": trial["reason"]} for trial in failed[:3]],
        **_counts(trials),
        "bound": _mean_bound(bound, trials, "bound"),
        "phases": _mean_phases(trials, "phases"),
        "apart": _mean_phases(trials, "apart"),
        "assumptions": list(dict.fromkeys(each for trial in trials for each in trial["assumptions"])),
        **{key: _intervals(trials, key) for key in ("metrics", "reference", "faults")},
    }
    if measures := _intervals(trials, "measures"):
        summary["measures"] = measures
    if message_bound:
        summary["message_bound"] = _mean_bound(message_bound, trials, "message_bound")
    if "setup" in trials[0]:
        summary["setup_phases"] = _mean_phases([trial["setup"] for trial in trials], "phases")
    return beside_bounds(summary, trials)


def has_finished(trial: Mapping[str, Any]) -> bool:
    return not _STOPPED_EARLY.match(trial.get("reason", ""))


def beside_bounds(summary: Mapping[str, Any], trials: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The summary with its ratios to the bounds. Those leave out any trial that stopped early."""
    summary = {key: value for key, value in summary.items() if not key.endswith("_per_bound")}
    finished = list(filter(has_finished, trials))
    if len(finished) < len(trials):
        summary |= {"unfinished": len(trials) - len(finished), "finished": {}}
    for count, key in BOUNDS.items() if finished else ():
        if "finished" in summary:
            summary["finished"][count] = mean_interval([trial[count] for trial in finished])
        # A trial with an input of its own has a bound of its own.
        pairs = ((trial[count], trial.get(key, summary.get(key))) for trial in finished)
        if ratios := [value / bound["value"] for value, bound in pairs if bound and bound["value"]]:
            summary[f"{count}_per_bound"] = mean_interval(ratios)
    return summary


def _mean_bound(bound: Mapping[str, Any] | None, trials: Sequence[Mapping[str, Any]], key: str) -> Any:
    values = [trial[key]["value"] for trial in trials if trial.get(key)]
    return {**bound, "value": mean_interval(values)["mean"]} if bound and values else bound


def _counts(trials: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Those that all the trials have; one that an earlier release ran may lack some."""
    return {
        name: (max if count.is_peak else mean_interval)([trial[name] for trial in trials])
        for name, count in COUNTS.items()
        if all(name in trial for trial in trials)
    }


def _mean_phases(trials: Sequence[Mapping[str, Any]], key: str) -> list[dict[str, Any]]:
    totals: dict[str, Counter[str]] = {}
    for trial in trials:
        for phase in trial[key]:
            totals.setdefault(phase["name"], Counter()).update({count: phase[count] for count in BY_PHASE})
    return [
        {"name": name, **{count: total[count] / len(trials) for count in BY_PHASE}}
        for name, total in totals.items()
    ]


def _intervals(trials: Sequence[Mapping[str, Any]], key: str) -> dict[str, Any]:
    values: dict[str, list[float]] = {}
    for trial in trials:
        for name, value in trial.get(key, {}).items():
            if isinstance(value, int | float):
                values.setdefault(name, []).append(value)
    return {name: mean_interval(numbers) for name, numbers in values.items()}
