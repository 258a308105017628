"""The findings of a point whose trials each have an input of their own.

A protocol's `summarize` speaks of one input. So we ask it about each trial, and average the answers.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from distsim.experiment.estimates import metric_facts
from distsim.experiment.protocol import Findings, Protocol, returned
from distsim.experiment.statistics import mean_interval
from distsim.experiment.summary import summarize
from distsim.plain import plain

Record = Mapping[str, Any]
_KEPT = ("quality", "funnel", "notes", "headline", "valid_means", "next_step")
_OVER_AN_EXPECTATION = re.compile(r".*/ *E\[.*\]")
_FEW_METRICS = 5


def findings_alone(protocol: Protocol, entry: Record) -> Findings:
    """What the protocol makes of this one trial of the journal."""
    record = entry["record"]
    summary = plain(summarize([record], record["bound"], protocol.payoffs, record.get("message_bound")))
    evidence = [(record["trial"], entry["evidence"])] * record["valid"]
    return returned(protocol.summarize(summary, iter(evidence)), Findings, "summarize")


def worth_keeping(findings: Findings) -> dict[str, Any]:
    """The part that still means something across inputs. The best trial and the worst item do not."""
    return plain({key: getattr(findings, key) for key in _KEPT})


def averaged(protocol: Protocol, summary: Record, entries: Iterable[Record]) -> Findings:
    """`protocol` is set up for the first trial's input, and the solution and trajectory are that trial's."""
    first, found = Findings(), []
    for index, entry in enumerate(entries):
        if entry["record"]["valid"]:
            first = first if index else findings_alone(protocol, entry)
            found.append(entry["findings"])
    if not found:
        return Findings()
    steps = {each["next_step"] for each in found}
    findings = Findings(
        notes=[note for note in found[0]["notes"] if all(note in each["notes"] for each in found)],
        funnel=_means([each["funnel"] for each in found]),
        quality=_quality([each["quality"] for each in found if each["quality"]], summary),
        headline=found[0]["headline"],
        valid_means=found[0]["valid_means"],
        solution=first.solution,
        next_step=steps.pop() if len(steps) == 1 else None,
        trajectory=first.trajectory,
    )
    if protocol.payoffs and summary["valid"] < summary["trials"]:
        findings = replace(findings, notes=[*findings.notes, "A failed trial's value counts as 0."])
    metrics = summary["metrics"]
    if len(metrics) > _FEW_METRICS:
        main = {*findings.headline, *protocol.payoffs, *summary["reference"]}
        metrics = {name: stats for name, stats in metrics.items() if name in main}
    return replace(findings, facts=metric_facts(metrics, summary["reference"]))


def _means(records: Sequence[Record]) -> dict[str, Any]:
    """Of each name for which every record has a number."""
    names = (name for name in records[0] if all(each.get(name) is not None for each in records))
    return {name: fmean(each[name] for each in records) for name in names}


def _quality(qualities: Sequence[Record], summary: Record) -> dict[str, Any] | None:
    if not qualities:
        return None
    label, ratios = qualities[0]["label"], [each["mean"] for each in qualities]
    yardsticks = [each["yardsticks"] for each in qualities]
    if not _OVER_AN_EXPECTATION.fullmatch(label):
        stats = mean_interval(known) if (known := [each for each in ratios if each is not None]) else {}
        limits = {key: stats.get(key) for key in ("mean", "low", "high")}
        return {"label": label, **limits, "yardsticks": _means(yardsticks)}
    # As on one input, the mean is taken below the line, where a trial that chose nothing or failed is 0.
    shares = mean_interval(
        [_inverse(each) or 0 for each in ratios] + [0] * (summary["trials"] - summary["valid"])
    )
    inverses = _means([{name: _inverse(value) or 0 for name, value in each.items()} for each in yardsticks])
    return {
        "label": label,
        "mean": _inverse(shares["mean"]),
        "low": _inverse(shares["high"]),
        "high": _inverse(shares["low"]),
        "yardsticks": {name: _inverse(value) for name, value in inverses.items()},
    }


def _inverse(value: float | None) -> float | None:
    return 1 / value if value is not None and value > 0 else None
