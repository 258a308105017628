"""What a figure shows, as plain data, and the figures of one point. `figures` draws them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from distsim.report import wording
from distsim.report.wording import Record

T = TypeVar("T")
MOST_ROWS = 16
MOST_COLORS = 8
_MOST_COURSES, _MOST_PANELS = 10, 4


class Estimate(NamedTuple):
    mean: float
    low: float | None = None
    high: float | None = None
    span: tuple[float, float] | None = None  # the least and the most, in place of a missing interval

    @classmethod
    def of(cls, stats: Record | None) -> "Estimate | None":
        if not stats or stats["mean"] is None:
            return None
        is_spread = stats["low"] is None and stats.get("min") != stats.get("max")
        span = (stats["min"], stats["max"]) if is_spread else None
        return cls(stats["mean"], stats["low"], stats["high"], span)


@dataclass(frozen=True)
class Series:
    """Measurements by position, and the curves to compare them with, by name."""

    label: str
    values: dict[float, Estimate]
    guides: dict[str, dict[float, float]]
    panel: str = ""


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str


@dataclass(frozen=True)
class Trend(Chart):
    """A measure along a swept key. With `categories`, the positions are indices into them."""

    key: str
    measure: str
    series: list[Series]
    categories: list[str] | None
    is_share: bool
    log: str = "auto"
    width: float = 3.3  # inches


@dataclass(frozen=True)
class Bars(Chart):
    """Labelled bars. Those after the first `measured` are there for comparison."""

    measure: str
    rows: list[tuple[str, Estimate]]
    measured: int = MOST_ROWS
    shows_shares: bool = False  # of the bar before
    is_log: bool = False


@dataclass(frozen=True)
class Stacks(Chart):
    measure: str
    rows: list[str]
    parts: dict[str, list[float]]


@dataclass(frozen=True)
class Timeline(Chart):
    """Panels of values that each hold from one of the `bounds` to the next."""

    bounds: list[float]
    panels: dict[str, list[float]]


@dataclass(frozen=True)
class Trajectory(Chart):
    """A measure as the rounds pass, and levels to compare it with. The axis starts near `floor`."""

    measure: str
    label: str
    rounds: list[float]
    values: list[float]
    levels: dict[str, float]
    floor: float


@dataclass(frozen=True)
class Courses(Chart):
    """A panel for each watched number, with a line for each trial: rounds, and the values from then on."""

    panels: dict[str, list[tuple[list[float], list[float]]]]


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` items, evenly spaced, with the first and the last among them."""
    return [items[at] for at in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def largest_parts(sizes: Mapping[str, float], most: int) -> list[str]:
    """The names in their own order. If they are too many, one place stays free for the rest."""
    kept = set(sorted(sizes, key=lambda name: -sizes[name])[: most if len(sizes) <= most else most - 1])
    return [name for name in sizes if name in kept]


def quality_chart(point: Record) -> Iterator[Chart]:
    quality = point["summary"].get("quality")
    if estimate := Estimate.of(quality):
        others = [(name, Estimate(each)) for name, each in quality["yardsticks"].items() if each is not None]
        caption = "The measured ratio, above the values to compare it with."
        caption += " The whisker is its 95% interval." * (estimate.low != estimate.high)
        rows = [(point["protocol"], estimate), *others][:MOST_ROWS]
        yield Bars("quality", quality["label"], caption, quality["label"], rows, measured=1)


def trajectory_chart(point: Record) -> Iterator[Chart]:
    trajectory = point["summary"].get("trajectory")
    if trajectory and trajectory["values"]:
        label, values = trajectory["label"], trajectory["values"]
        levels = {name: each for name, each in trajectory["yardsticks"].items() if each is not None}
        # A low start would flatten all that follows.
        floor = min([*(each for each in values if each >= min(values[-1], values[-1] / 2)), *levels.values()])
        caption = f"Trial {trajectory['trial']}{_place(point)}, measured {len(values)} times."
        if min(values) < floor:
            caption += f" It starts from {wording.mean_text(values[0])}, below the axis."
        title = f"{label[:1].upper()}{label[1:]} against rounds"
        yield Trajectory(
            "trajectory",
            title,
            caption,
            label,
            point["protocol"],
            trajectory["rounds"],
            values,
            levels,
            floor,
        )


def phase_chart(point: Record) -> Iterator[Chart]:
    rounds = {phase["name"]: phase["rounds"] for phase in point["summary"]["phases"]}
    if len(rounds) > 1 and any(rounds.values()):
        rows = [(name, Estimate(rounds[name])) for name in largest_parts(rounds, MOST_ROWS)]
        if len(rows) < len(rounds):
            rows.append(("all others", Estimate(sum(rounds.values()) - sum(each.mean for _, each in rows))))
        caption = "Means per trial. A round counts under the earliest phase that some node is still in."
        yield Bars("phases", "Rounds by phase", caption, "rounds", rows)


def funnel_chart(point: Record) -> Iterator[Chart]:
    steps = point["summary"].get("funnel") or {}
    if rows := [(step, Estimate(left)) for step, left in steps.items() if left is not None][:MOST_ROWS]:
        caption = (
            f"Means per trial{_place(point)}. A percentage is the share that is left of the step before."
        )
        yield Bars(
            "funnel",
            "What is left after each step",
            caption,
            "number left",
            rows,
            shows_shares=True,
            is_log=True,
        )


def per_round_chart(point: Record) -> Iterator[Chart]:
    trial = point["trials"][0]
    series = trial.get("per_round")
    if series and any(series["messages"] + series["awake"]):
        span = series["span"]
        ends = np.minimum(span * np.arange(len(series["messages"]) + 1), trial["rounds"])
        panels = {
            label: (series[key] / np.diff(ends)).tolist()
            for key, label in (("messages", "messages"), ("awake", "awake nodes"))
        }
        caption = f"Trial {trial['trial']}{_place(point)}"
        caption += f", as means over {span:,} rounds at a time" * (span > 1)
        caption += ". In an array program, the nodes that send count as awake."
        yield Timeline(
            "per-round", "Messages and awake nodes per round", caption, (ends + 0.5).tolist(), panels
        )


def watch_chart(point: Record) -> Iterator[Chart]:
    trials = [trial for trial in point["trials"] if trial.get("series")][:_MOST_COURSES]
    panels: dict[str, list[tuple[list[float], list[float]]]] = {}
    for trial in trials:
        for name, series in trial["series"].items():
            rounds, values = [*series["rounds"], trial["rounds"]], [*series["values"], series["values"][-1]]
            drawable = [np.nan if each is None or abs(each) > 1e300 else float(each) for each in values]
            panels.setdefault(name, []).append((list(map(float, rounds)), drawable))
    if panels:
        caption = f"Trial {trials[0]['trial']}{_place(point)}, after each round"
        caption += f", with the next {len(trials) - 1} in a lighter colour" * (len(trials) > 1) + "."
        caption += f" Shown: the first {_MOST_PANELS} of {len(panels):,} series." * (
            len(panels) > _MOST_PANELS
        )
        yield Courses(
            "watched", "Watched over the rounds", caption, dict(list(panels.items())[:_MOST_PANELS])
        )


def _place(point: Record) -> str:
    return f" at {wording.settings(point['sweep'])}" if point["sweep"] else ""
