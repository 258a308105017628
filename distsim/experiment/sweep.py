"""A finished sweep as the fits, the comparison and the figures read it: its settings and their names."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from distsim.experiment.statistics import mean_interval
from distsim.experiment.summary import has_finished

Record = Mapping[str, Any]
_SEEDS = ("seed", "input.seed")
_GROUPS = ("measures", "metrics", "reference", "faults")  # of a summary; a name may leave out the first two


@dataclass(frozen=True)
class Setting:
    """The points that differ only in a swept seed. Usually that is a single point."""

    sweep: dict[str, Any]  # without the seeds
    points: list[Record]

    @property
    def summary(self) -> Record:
        return self.points[0]["summary"]

    @property
    def covers_inputs(self) -> bool:
        """Whether its observations come from many inputs, and not only from many coins."""
        return len(self.points) > 1 or "input_per_trial" in self.points[0]

    def stats(self, name: str) -> Record | None:
        """A quantity's mean and spread, with the `count` of observations behind them.

        Trials that share a graph say nothing about other graphs, so each seed is one observation.
        """
        found = [stats for point in self.points if (stats := stats_in(point["summary"], name))]
        if len(found) > 1:
            return {**mean_interval([stats["mean"] for stats in found]), "count": len(found)}
        return found[0] if found else None

    def observations(self, count: str) -> dict[Any, float]:
        """The finished trials' values by trial, or their means by seed."""
        if len(self.points) == 1:
            return {trial["trial"]: trial[count] for trial in self.points[0]["trials"] if has_finished(trial)}
        return {
            identity(point["sweep"], _SEEDS): stats["mean"]
            for point in self.points
            if (stats := stats_in(point["summary"], count))
        }

    def size_along(self, key: str) -> float:
        """The size that was really built, where a generator only comes near the n that was asked for."""
        sizes = self.points[0]["input"] if key == "input.n" else {}
        return sizes.get("n", sizes.get("nodes", self.sweep[key]))


def settings_of(points: Iterable[Record], apart: Iterable[str | None] = ()) -> list[Setting]:
    """Those that have trials. Seeds are pooled, unless they are to stay `apart` or nothing else varies."""
    points = [point for point in points if point["summary"].get("trials", 1)]
    sweeps = list(_told_apart(point["sweep"] for point in points))
    pooled = set() if set(varying(sweeps)) <= set(_SEEDS) else set(_SEEDS).difference(apart)
    settings: dict[str, Setting] = {}
    for point, sweep in zip(points, sweeps, strict=True):
        sweep = {key: value for key, value in sweep.items() if key not in pooled or type(value) is not int}
        settings.setdefault(json.dumps(sweep), Setting(sweep, [])).points.append(point)
    return list(settings.values())


def _told_apart(sweeps: Iterable[Record]) -> Iterator[Record]:
    """A result records a Python function by its name alone, so two protocols can look the same."""
    seen: Counter[str] = Counter()
    for sweep in sweeps:
        seen[text := json.dumps(sweep)] += 1
        is_repeat = seen[text] > 1 and "protocol" in sweep
        yield {**sweep, "protocol": f"{sweep['protocol']} ({seen[text]})"} if is_repeat else sweep


def stats_in(summary: Record, name: str) -> Record | None:
    """A count, measure or metric by name. Rounds and messages are those of the trials that finished."""
    if name in ("rounds", "messages") and summary.get("unfinished"):
        stats, count = summary["finished"].get(name), summary["trials"] - summary["unfinished"]
    else:
        stats, count = quantities(summary).get(name), summary.get("trials", 1)
    return {**stats, "count": count} if stats and stats["mean"] is not None else None


def quantities(summary: Record) -> dict[str, Record]:
    """Everything in a summary that has a mean, under each name that it answers to."""
    found = {name: each for name, each in summary.items() if isinstance(each, Mapping) and "mean" in each}
    if "largest_message" in summary:
        found["largest_message"] = {"mean": summary["largest_message"], "low": None, "high": None}
    for group in _GROUPS:
        for name, stats in summary.get(group, {}).items():
            found[f"{group}.{name}"] = stats
            if group in _GROUPS[:2]:
                found.setdefault(name, stats)
    return found


def identity(sweep: Record, keys: Iterable[str]) -> str:
    """The values of these keys in a form that can be compared and hashed."""
    return json.dumps([sweep.get(key) for key in keys])


def varying(sweeps: Sequence[Record]) -> dict[str, list[str]]:
    """The keys that take several values. Linked keys count as one, so the first of them lists them all."""
    columns: dict[tuple[str, ...], list[str]] = {}
    for key in dict.fromkeys(key for sweep in sweeps for key in sweep):
        values = tuple(identity(sweep, [key]) for sweep in sweeps)
        if len(set(values)) > 1:
            columns.setdefault(values, []).append(key)
    return {linked[0]: linked for linked in columns.values()}


def grouped(settings: Iterable[Setting], keys: Sequence[str]) -> list[list[Setting]]:
    """The settings in groups that agree on these keys."""
    groups: dict[str, list[Setting]] = {}
    for setting in settings:
        groups.setdefault(identity(setting.sweep, keys), []).append(setting)
    return list(groups.values())


def is_numeric(settings: Iterable[Setting], key: str) -> bool:
    values = (setting.sweep.get(key) for setting in settings)
    return all(type(value) in (int, float) and abs(value) < 1e300 for value in values)  # type: ignore[arg-type]


def algorithm_keys(settings: Sequence[Setting]) -> list[str]:
    """The swept keys that choose between algorithms: the protocol, and parameters that are not numbers."""
    return [
        key
        for key in varying([setting.sweep for setting in settings])
        if key.split(".")[0] in ("protocol", "params")
        and not is_numeric((each for each in settings if each.sweep[key] is not None), key)
    ]


def short_key(key: str) -> str:
    return key.removeprefix("input.").removeprefix("params.")


def settings_text(sweep: Record) -> str:
    return ", ".join(dict.fromkeys(f"{short_key(key)} = {value}" for key, value in sweep.items()))


def short_names(sweeps: Sequence[Record], keys: Sequence[str], labels: Record | None = None) -> list[str]:
    """What to call each sweep's values of these keys: `luby` for `mis.py:luby`, and `k = 8` for a number.

    `labels` has the user's own words for keys and values. Two choices never get the same name by default.
    """
    columns = []
    for key in keys:
        values = {identity(sweep, [key]): sweep.get(key) for sweep in sweeps}
        names = {each: _short_name(key, value, labels or {}) for each, value in values.items()}
        if len(set(names.values())) < len(names):
            names = {each: (labels or {}).get(str(value), str(value)) for each, value in values.items()}
        columns.append([names[identity(sweep, [key])] for sweep in sweeps])
    return [", ".join(column[index] for column in columns) for index in range(len(sweeps))]


def key_name(key: str, labels: Record) -> str:
    return labels.get(key, labels.get(short_key(key), short_key(key)))


def _short_name(key: str, value: Any, labels: Record) -> str:
    if isinstance(value, Mapping):
        name = " + ".join(_short_name(*pair, labels) for pair in value.items()) or f"default {key}"
    elif isinstance(value, str):
        name = labels.get(value) or re.sub(r"^.*\.py:|^<(?=\w+>)|(?<=\w)>(?=$| \()", "", value)
        if not (key == "protocol" or key.startswith(("params.", "input.")) or "." not in key):
            name = f"{key_name(key.rpartition('.')[2], labels)} = {name}"  # `random` alone would say little
    else:
        name = f"{key_name(key, labels)} = {f'{value:,}' if type(value) is int else json.dumps(value)}"
    return labels.get(name, name)
