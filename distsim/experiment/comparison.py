"""Which of a sweep's algorithms takes fewer rounds and messages, and by what ratio."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from distsim.experiment.statistics import CONFIDENCE, student
from distsim.experiment.sweep import (
    Record,
    Setting,
    algorithm_keys,
    identity,
    settings_of,
    short_names,
    varying,
)

COUNTS = ("rounds", "messages")
_FEWEST_PAIRS = 5  # fewer trials than this can agree by luck, and would then give an interval of no width
Runs = Mapping[str, Setting]  # one algorithm's, by the values of the other keys


class _Ratio(NamedTuple):
    """The logarithm of a ratio of means, and how far each trial pulls it from there.

    Trials with the same number may share an input, so their pulls are added before they are squared.
    """

    log: float
    pulls: Mapping[Any, float]
    pairs: int

    def reach(self, tests: int = 1) -> float | None:
        """Half of its interval. With several `tests`, the intervals hold for all of them at once."""
        count = len(self.pulls)
        if count < 2 or self.pairs < _FEWEST_PAIRS:
            return None
        error = math.sqrt(sum(pull**2 for pull in self.pulls.values()) * count / (count - 1))
        return error * student(count - 1, 1 - (1 - CONFIDENCE) / tests)


def compare(points: Sequence[Record]) -> dict[str, Any] | None:
    """For each count, the algorithm that takes the fewest against each of the others."""
    settings = settings_of(points)
    if not (keys := algorithm_keys(settings)):
        return None
    sweeps = [setting.sweep for setting in settings]
    others = [key for key in varying(sweeps) if key not in keys]
    runs: dict[str, dict[str, Setting]] = defaultdict(dict)
    for name, setting in zip(short_names(sweeps, keys), settings, strict=True):
        runs[name][identity(setting.sweep, others)] = setting
    return {
        "keys": keys,
        "algorithms": list(runs),
        **{count: _against_the_leader(runs, others, count) for count in COUNTS},
    }


def _against_the_leader(runs: Mapping[str, Runs], others: list[str], count: str) -> list[dict[str, Any]]:
    """The closest rival comes first."""
    names = [
        name for name in runs if any(any(each.observations(count).values()) for each in runs[name].values())
    ]
    if not names:
        return []
    leader = names[0]
    for name in names[1:]:
        if (ratios := _ratios(runs[leader], runs[name], count)) and _overall(ratios).log < 0:
            leader = name
    tests = math.comb(len(names), 2)  # any of the algorithms could have come out in the lead
    pairs = []
    for rival in names:
        if rival != leader and (ratios := _ratios(runs[leader], runs[rival], count)):
            by_setting = [
                {
                    "where": {key: runs[leader][place].sweep[key] for key in others},
                    **_judged(ratio, leader, rival, tests * len(ratios)),
                }
                for place, ratio in ratios.items()
            ]
            pairs.append(
                {
                    "leader": leader,
                    "rival": rival,
                    **_judged(_overall(ratios), leader, rival, tests),
                    "order_changes": {leader, rival} <= {each["fewer"] for each in by_setting},
                    "settings": by_setting,
                }
            )
    return sorted(pairs, key=lambda pair: pair["ratio"]["mean"])


def _ratios(leader: Runs, rival: Runs, count: str) -> dict[str, _Ratio]:
    """The rival's mean over the leader's at each setting, from the trials that both finished."""
    ratios = {}
    for place in leader:
        if place not in rival:
            continue
        below, above = leader[place].observations(count), rival[place].observations(count)
        shared = [trial for trial in below if trial in above]
        lower, upper = (np.array([each[trial] for trial in shared], dtype=float) for each in (below, above))
        if lower.any() and upper.any():
            pulls = dict(zip(shared, upper / upper.sum() - lower / lower.sum(), strict=True))
            ratios[place] = _Ratio(math.log(upper.sum() / lower.sum()), pulls, len(shared))
    return ratios


def _overall(ratios: Mapping[str, _Ratio]) -> _Ratio:
    """The geometric mean over the settings, so that a large input counts no more than a small one."""
    pulls: dict[Any, float] = defaultdict(float)
    for ratio in ratios.values():
        for trial, pull in ratio.pulls.items():
            pulls[trial] += pull / len(ratios)
    logs, _, pairs = zip(*ratios.values(), strict=True)
    return _Ratio(sum(logs) / len(logs), pulls, sum(pairs))


def _judged(ratio: _Ratio, leader: str, rival: str, tests: int) -> dict[str, Any]:
    reach, needed = ratio.reach(), ratio.reach(tests)
    low, high = (None if reach is None else math.exp(ratio.log + side * reach) for side in (-1, 1))
    is_clear = needed is not None and abs(ratio.log) > needed + 1e-12
    return {
        "ratio": {"mean": math.exp(ratio.log), "low": low, "high": high},
        "fewer": (leader if ratio.log > 0 else rival) if is_clear else None,
    }
