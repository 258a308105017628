"""Which search to run next within `params.seconds`. Styles compete, and the best get longer searches."""

from collections.abc import Sequence
from typing import NamedTuple

from ..improve.style import Style

WITH_HEIRS = Style(hottest=0.13, coolest=0.02, rest=1, heirs=0.8)
# The first one leads until another has done better.
STYLES = (
    WITH_HEIRS,
    Style(hottest=0.11, coolest=0.06, rest=1),  # drifts among packings of equal value
    Style(hottest=0.14, coolest=0.08, rest=4, exponent=0.5),  # seeks packings of many light items
    Style(),
)
_FIRST_HEAT, _LAST_OPEN_HEAT = 250, 1000  # steps of each search; after the latter, only finalists go on
_FINALISTS = 2
_FEWEST_STEPS, _MOST_STEPS = 10, 80_000  # the latter stay within the default of model.max_rounds
_SECONDS_PER_NONZERO = 1.5e-7  # of a step, on the safe side
_RESERVE = 3  # a heat starts only if there is time for it this many times over
_CAUTION = 0.85  # the share of the time left that a search plans to take


class Done(NamedTuple):
    """A finished search."""

    style: Style
    steps: int
    value: float
    seconds: float


def opening_steps(nonzeros: int, seconds_left: float) -> int:
    """The first search is short. It puts a packing on disk, and shows how long a step takes.

    If even that would take much of the time, it is as long as a guess at the pace allows.
    """
    short = min(max(_FEWEST_STEPS, 10**7 // max(nonzeros, 1)), 100)
    affordable = int(seconds_left / (_SECONDS_PER_NONZERO * max(nonzeros, 1)))
    return short if affordable > 5 * short else max(affordable, _FEWEST_STEPS)


def next_search(
    styles: Sequence[Style], done: Sequence[Done], seconds_left: float
) -> tuple[Style, int] | None:
    """A style and its steps. In each *heat*, several styles run equally long, and twice as long as before.

    When no time is left for another heat, the best style gets the rest.
    """
    first, steps = 1, _FIRST_HEAT  # of the present heat
    while True:
        heat = _ranked(styles, done[:first])[: None if steps <= _LAST_OPEN_HEAT else _FINALISTS]
        if len(done) < first + len(heat):
            break
        first, steps = first + len(heat), min(2 * steps, _MOST_STEPS)
    waiting = heat[len(done) - first :]
    style = waiting[0]
    needed = steps * len(waiting) * (_RESERVE if len(done) == first else 1)
    if _steps_within(seconds_left, style, done) < needed:
        style = _ranked(styles, done)[0]
        steps = min(_steps_within(seconds_left, style, done), _MOST_STEPS)
    return (style, steps) if steps >= done[0].steps else None


def _ranked(styles: Sequence[Style], done: Sequence[Done]) -> list[Style]:
    """By the best value of each, and then by its latest."""

    def merit(style: Style) -> tuple[float, float]:
        values = [each.value for each in done if each.style == style] or [0]
        return max(values), values[-1]

    return sorted(styles, key=merit, reverse=True)


def _steps_within(seconds: float, style: Style, done: Sequence[Done]) -> int:
    """At the pace of the style's longest search, or else of the longest of all."""
    longest = max(done, key=lambda each: (each.style == style, each.steps))
    return int(_CAUTION * seconds * longest.steps / longest.seconds)
