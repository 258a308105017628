"""What all figures share: colours, scales, ticks, labels and the legend."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from distsim.report.charts import Estimate
from distsim.report.terminal import printable
from distsim.report.wording import number

# Okabe and Ito's palette, which stays distinct under colour blindness. Markers and dashes also differ.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442", "#444444")
DASHES: tuple[Any, ...] = ((0, (1, 1.6)), (0, (7, 3)), (0, (6, 2, 1, 2)), (0, (3, 2, 1, 2, 1, 2)))
INK, GREY = "#222222", "#666666"
LARGE = 1e5  # a log scale that reaches this shows powers of ten


def with_errors(estimates: Iterable[Estimate]) -> np.ndarray:
    """Means, and how far their intervals reach below and above. An open end has no whisker."""
    means, lows, highs = np.array([each[:3] for each in estimates], dtype=float).T
    if means.min() >= 0:
        lows = np.maximum(lows, 0)
    return np.array([means, *np.nan_to_num([means - lows, highs - means]).clip(min=0)])


def scale_values(axis: Axis, text: str, values: Any, is_log: bool | None = None) -> None:
    """By default the scale is logarithmic if the values are far apart. A linear one starts at 0."""
    low, high, letter = min(values), max(values), "x" if axis is axis.axes.xaxis else "y"
    if 0 < 25 * low < high if is_log is None else is_log and high > 0:
        low = min(value for value in values if value > 0)
        slack = min(1.6, max(high / low, 2) ** 0.15)
        axis.axes.set(**{f"{letter}scale": "log", f"{letter}lim": (low / slack, high * slack)})
        finish(axis, f"{label(text)} (log scale)", log_ticks([low, high]))
    else:
        if low >= 0:
            top = max(axis.get_view_interval()[1], 1.06 * high) if high else 1
            axis.axes.set(**{f"{letter}lim": (0, top)})
        finish(axis, label(text), even_ticks(high, 5))
    axis.grid(True)


def even_ticks(high: float, most: int) -> Any:
    return MaxNLocator(max(most, 2), integer=high >= 3, steps=[1, 2, 2.5, 5, 10])


def log_ticks(values: Sequence[float], most: int = 7) -> Any:
    has_room = 3 * math.log10(values[-1] / values[0]) < most
    return LogLocator(subs=(1, 2, 5) if has_room else (1,), numticks=max(most, 3))


def finish(axis: Axis, text: str, ticks: Any) -> None:
    axis.set_label_text(text)
    axis.set_major_locator(ticks)
    axis.set_minor_locator(NullLocator())

    def shown(value: float, _: Any) -> str:
        return tick(value, as_power=axis.get_scale() == "log" and max(axis.get_view_interval()) >= LARGE)

    axis.set_major_formatter(FuncFormatter(shown))


def tick(value: float, as_power: bool) -> str:
    power = round(math.log10(value)) if as_power and value >= 100 else 0
    if power and math.isclose(value, 10.0**power):
        return "10" + str(power).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return number(round(value, 12))


def add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """Below the plot, where it covers nothing. The figure grows to make room."""
    room = int(16.5 * figure.get_figwidth())  # in characters, of which a line's sample takes about 8
    labels = [label(text, width=room - 10) for _, text in entries]

    def fits(columns: int) -> bool:
        return sum(max(map(len, column)) + 8 for column in np.array_split(labels, columns)) <= room

    columns = max(filter(fits, range(1, len(labels) + 1)), default=1)
    rows = math.ceil(len(labels) / columns)
    columns = next(filter(fits, range(math.ceil(len(labels) / rows), columns)), columns)  # evenly filled
    handles = [handle for handle, _ in entries]
    # Older versions of matplotlib drop a label that starts with an underscore, so the texts come afterwards.
    legend = figure.legend(
        handles, ["-"] * len(labels), loc="outside lower center", ncols=columns, columnspacing=1.2
    )
    for shown, text in zip(legend.get_texts(), labels, strict=True):
        shown.set_text(text)
    figure.set_figheight(figure.get_figheight() + 0.18 * rows)


def label(text: str, width: int = 40, lines: int = 1) -> str:
    """A user's text, short enough to leave room for the plot. A long one loses its middle."""
    text, room = printable(" ".join(text.split())), lines * width - 4 * (lines - 1)
    if len(text) > room:
        text = f"{text[: room // 2]}…{text[1 - room // 2 :]}"
    return textwrap.fill(text, width, break_on_hyphens=False)
