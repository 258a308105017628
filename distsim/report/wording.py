"""A result in words and small tables, as both the terminal and the page show it."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from distsim.engine.measures import LABELS
from distsim.experiment.estimates import format_estimate as interval
from distsim.experiment.estimates import number, rough
from distsim.experiment.summary import BOUNDS
from distsim.experiment.sweep import settings_text as settings
from distsim.experiment.sweep import short_key, stats_in

Record = Mapping[str, Any]
Table = tuple[list[str], list[list[str]]]  # header and rows
COMPARED_WITH = "  to compare"
_LONGEST_VALUE = 200
_FAULT_NAMES = {"byzantine": "Byzantine", "byzantine_messages": "messages from them (counted apart)"}


def mean_text(value: float | None) -> str:
    """A mean that is shown without an interval. A whole one may be an exact count, and keeps its digits."""
    return number(value) if value is None or value == int(value) else rough(value)


def setting_cells(sweep: Record) -> dict[str, str]:
    """A table's first columns, by heading."""
    return {short_key(key): _value_text(value) for key, value in sweep.items()}


def _value_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return settings(value) or "default"
    return number(value) if type(value) is int else str(value)


def title(point: Record) -> str:
    sizes = ", ".join(f"{name} = {number(size)}" for name, size in point["input"].items())
    if "input_per_trial" in point:
        return f"{point['protocol']} on a new input for each trial, the first with {sizes}"
    return f"{point['protocol']} on {sizes}"


def is_rejected(result: Record) -> bool:
    """Whether a checker rejected an output that no fault excuses."""
    return any(
        not trial["valid"] for point in result["points"] if not point["faulty"] for trial in point["trials"]
    )


def verdict(points: Sequence[Record]) -> str:
    summaries = [point["summary"] for point in points if point["summary"]["trials"]]
    total, valid = (sum(summary[key] for summary in summaries) for key in ("trials", "valid"))
    trials = f"{total:,} trial{'' if total == 1 else 's'}"
    if valid < total:
        rate = f"; failure rate {interval(summaries[0]['failure_rate'])}" if len(summaries) == 1 else ""
        return f"{total - valid:,} of {trials} FAILED{rate}"
    words = {summary.get("valid_means", "valid") for summary in summaries}
    if None in words:
        return f"{trials} ran to the end, unchecked: the program has no checker"
    word = words.pop() if len(words) == 1 else "valid"
    if not total:
        return "no trial has finished"
    rate = (
        f"; failure rate {interval(summaries[0]['failure_rate'])}"
        if len(points) == 1 and points[0]["faulty"]
        else ""
    )
    return f"{word} in {'its one trial' if total == 1 else f'all {trials}'}{rate}"


def answers(point: Record) -> list[tuple[str, str]]:
    """What a user wants to know of one point, by heading."""
    summary = point["summary"]
    rows = [("result", verdict([point]))]
    if not summary["trials"]:
        return rows
    rows += [(f"trial {failure['trial']}", failure["reason"]) for failure in summary["failures"]]
    rows.append(("rounds", "; ".join(filter(None, count_beside_bound(summary, "rounds")))))
    if summary.get("quiet_rounds", {}).get("mean"):
        rows.append(("quiet rounds", f"{interval(summary['quiet_rounds'])} of them carry no message"))
    if summary.get("message_bound"):
        rows.append(("messages", "; ".join(count_beside_bound(summary, "messages"))))
    if "sends" in summary and summary["sends"]["mean"] != summary["messages"]["mean"]:
        merged = "sends over the same edge in one round count as one message"
        rows.append(("sends", f"{interval(summary['sends'])}; {merged}"))
    rows.append(("largest message", f"{number(summary['largest_message'])} bits"))
    if summary.get("barriers", {}).get("mean"):
        rows.append(("barriers", f"{interval(summary['barriers'])}, which the simulator provides at no cost"))
    rows += [(LABELS.get(name, name), interval(stats)) for name, stats in summary.get("measures", {}).items()]
    if summary["faults"]:
        struck = summary["faults"].items()
        counts = (f"{mean_text(each['mean'])} {_FAULT_NAMES.get(kind, kind)}" for kind, each in struck)
        rows.append(("faults per trial", ", ".join(counts)))
    if summary.get("funnel"):
        steps = (f"{step} {mean_text(left)}" for step, left in summary["funnel"].items())
        rows.append(("left after each step", " → ".join(steps)))
    rows += summary.get("facts", {}).items()
    if quality := summary.get("quality"):
        rows.append((quality["label"], ratio_text(quality)))
        rows.append((COMPARED_WITH, yardsticks_text(quality)))
    return rows


def count_beside_bound(summary: Record, count: str) -> tuple[str, str]:
    """The rounds or messages of the trials that finished, and how they compare with the protocol's bound."""
    stats, bound = stats_in(summary, count), summary.get(BOUNDS[count])
    if stats is None:
        return "no trial finished", f"they stopped after {with_spread(summary[count])} {count}"
    text = with_spread(stats)
    if summary.get("unfinished"):
        text += f" in the {stats['count']:,} of {summary['trials']:,} trials that finished"
    if not bound:
        return text, ""
    value = f"the bound {bound['label']} = {number(bound['value'])}"
    ratio = summary.get(f"{count}_per_bound")
    return text, f"that is {ratio['mean']:.3g} times {value}" if ratio else f"compare {value}"


def with_spread(stats: Record) -> str:
    """A mean with its interval, or else with its least and its largest value."""
    if stats["low"] is not None or stats.get("min") == stats.get("max"):
        return interval(stats)
    return f"{interval(stats)} ({mean_text(stats['min'])} to {mean_text(stats['max'])})"


def yardsticks_text(quality: Record) -> str:
    known = {name: value for name, value in quality["yardsticks"].items() if value is not None}
    return ", ".join(f"{name} = {mean_text(value)}" for name, value in known.items())


def phase_table(point: Record) -> Table:
    """Means per trial. What the round bound does not cover stands below the total."""
    summary = point["summary"]
    total = {"name": "total", **{key: summary[key]["mean"] for key in ("rounds", "messages", "bits")}}
    phases = [*summary["phases"], total] if len(summary["phases"]) > 1 else [total]
    phases += [{**phase, "name": f"{phase['name']} (not in the total)"} for phase in summary["apart"]]
    setup, when = summary.get("setup_phases"), "set-up of each trial"
    if setup is None:
        setup, when = point["setup"]["phases"], "set-up, once for all trials"
    phases += [{**phase, "name": f"{phase['name']} ({when})"} for phase in setup]
    header = ["phase", "rounds", "messages", "bits"]
    return header, [[phase["name"], *(mean_text(phase[key]) for key in header[1:])] for phase in phases]


def notes(points: Sequence[Record]) -> list[str]:
    """The protocol's remarks, each once, with the points that it concerns unless that is all."""
    places: dict[str, list[Record]] = {}
    for point in points:
        failures = [
            f"the first failure: {each['reason']}"
            for each in point["summary"].get("failures", [])[:1]
            if len(points) > 1
        ]
        for text in [*failures, *point["summary"].get("notes", [])]:
            places.setdefault(text, []).append(point["sweep"])
    return [
        text
        if len(where) == len(points)
        else f"{'; '.join(map(settings, where[:3]))}{' …' * (len(where) > 3)}: {text}"
        for text, where in places.items()
    ]


def footnote(points: Sequence[Record]) -> str | None:
    if all(point["summary"]["trials"] <= 1 for point in points):
        return None
    fresh = ", each on an input of its own" * all("input_per_trial" in point for point in points)
    return (
        f"Numbers are means over the trials{fresh}, with a 95% interval in [square brackets]. "
        "Where the trials are too few or too alike for an interval, (round brackets) give their range."
    )


def constants(points: Sequence[Record]) -> str:
    """A sentence for each protocol on the constants that it gave to all nodes."""
    protocols: dict[str, list[Record]] = {}
    for point in points:
        protocols.setdefault(point["protocol"], []).extend([*_setups(point), *point["trials"]])
    given = {name: text for name, records in protocols.items() if (text := _constants_of(records))}
    if not given:
        return "The nodes were given no constants."
    places = {name: f" in {name}" * (len(protocols) > 1) for name in given}
    return " ".join(f"All nodes{places[name]} know these constants: {text}." for name, text in given.items())


def _constants_of(records: Sequence[Record]) -> str:
    values: dict[str, set[str]] = {}
    for record in records:
        for name, value in record["constants"].items():
            if value is not None:
                values.setdefault(name, set()).add(value_text(value))
    return ", ".join(
        f"{name} = {min(texts)}" if len(texts) == 1 else f"{name} (varies)" for name, texts in values.items()
    )


def value_text(value: Any) -> str:
    text = number(value) if type(value) is float else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def readings(points: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(point["reading"] for point in points if "reading" in point))


def assumptions(points: Sequence[Record]) -> list[str]:
    groups = (group for point in points for group in (*_setups(point), point["summary"]))
    return list(dict.fromkeys(text for group in groups for text in group.get("assumptions", [])))


def _setups(point: Record) -> list[Record]:
    return [point["setup"], *(trial["setup"] for trial in point["trials"] if "setup" in trial)]


def ratio_text(quality: Record) -> str:
    return "undefined: nothing was chosen" if quality["mean"] is None else interval(quality)
