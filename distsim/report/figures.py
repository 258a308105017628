"""Draws a chart as a matplotlib figure, and as SVG and PDF, without pyplot."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator

from distsim.report import drawing
from distsim.report.charts import Bars, Chart, Courses, Stacks, Timeline, Trajectory, Trend
from distsim.report.drawing import COLORS, DASHES, GREY, INK
from distsim.report.trend_figure import draw_trend
from distsim.report.wording import mean_text, number

_WIDTH = 4.4  # inches, for the figures that have long labels beside them
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,  # a user's `$x_1$` stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "distsim",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class StyledFigure(Figure):
    """A figure that keeps its style when it is saved later, and that a notebook shows without pyplot."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with _styled():
            super().savefig(*args, **options)

    def _repr_svg_(self) -> str:
        stream = io.StringIO()
        self.savefig(stream, format="svg")
        return stream.getvalue()


def draw(chart: Chart) -> Figure:
    with _styled():
        figure = StyledFigure(figsize=(_WIDTH, 2.7), layout="constrained")
        match chart:
            case Trend():
                draw_trend(figure, chart)
            case Bars():
                _draw_bars(figure, chart)
            case Stacks():
                _draw_stacks(figure, chart)
            case Timeline():
                _draw_timeline(figure, chart)
            case Trajectory():
                _draw_trajectory(figure, chart)
            case Courses():
                _draw_courses(figure, chart)
    return figure


def render(chart: Chart) -> dict[str, bytes]:
    """The files' contents by suffix."""
    figure, files = draw(chart), {}
    for suffix, metadata in _UNDATED.items():
        stream = io.BytesIO()
        figure.savefig(stream, format=suffix, metadata=metadata)
        figure.set_layout_engine("none")  # laid out once, for both
        files[suffix] = stream.getvalue()
    return files


@contextmanager
def _styled() -> Iterator[None]:
    """The user's own matplotlib settings are neither used nor changed."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _draw_bars(figure: Figure, chart: Bars) -> None:
    axes = figure.subplots()
    means, below, above = drawing.with_errors(estimate for _, estimate in chart.rows)
    rows = np.arange(len(means))
    colors = [COLORS[0] if row < chart.measured else "#b5b5b5" for row in rows]
    is_log = chart.is_log and means.min() >= 0 and means.max() > 0
    # On a log scale, bars start at a power of ten below the least, and 0 has none.
    start = 10.0 ** math.floor(math.log10(min(means[means > 0].min() / 2, 1))) if is_log else 0
    axes.barh(rows, np.where(means == 0, 0, means - start), left=start, height=0.62, color=colors)
    uncertain = below + above > 0
    if uncertain.any():
        errors = below[uncertain], above[uncertain]
        axes.errorbar(means[uncertain], rows[uncertain], xerr=errors, fmt="none", color=INK, capsize=3)
    for row, mean, end in zip(rows, means, means + above, strict=True):
        text = mean_text(mean)
        if chart.shows_shares and row and means[row - 1] > 0 and mean <= means[row - 1]:
            text += f"  ({number(float(f'{100 * mean / means[row - 1]:.3g}'))}%)"
        axes.annotate(text, (end or start, row), (4, 0), textcoords="offset points", va="center")
    _label_rows(axes, [label for label, _ in chart.rows])
    if is_log:
        axes.set(xscale="log", xlim=(start, means.max() * (means.max() / start) ** 0.25))
        drawing.finish(axes.xaxis, f"{drawing.label(chart.measure)} (log scale)", LogLocator(numticks=7))
        axes.xaxis.grid(True)
    else:
        axes.margins(x=0.16)
        drawing.scale_values(axes.xaxis, chart.measure, means, is_log=False)


def _draw_stacks(figure: Figure, chart: Stacks) -> None:
    axes = figure.subplots()
    rows, ends, legend = np.arange(len(chart.rows)), np.zeros(len(chart.rows)), []
    for (name, sizes), color in zip(chart.parts.items(), COLORS, strict=False):
        bars = axes.barh(rows, sizes, left=ends, height=0.7, color=color, edgecolor="white", linewidth=0.4)
        legend.append((bars[0], name))
        ends = ends + sizes
    _label_rows(axes, chart.rows)
    axes.set_xlim(0, 1.03 * ends.max())
    drawing.scale_values(axes.xaxis, chart.measure, ends, is_log=False)
    drawing.add_legend(figure, legend)


def _draw_timeline(figure: Figure, chart: Timeline) -> None:
    panels = figure.subplots(len(chart.panels), sharex=True)
    for axes, (label, values), color in zip(panels, chart.panels.items(), COLORS, strict=False):
        # The outline keeps one busy round among a thousand visible.
        style = {"facecolor": (color, 0.35), "edgecolor": color, "linewidth": 0.8}
        axes.fill_between(chart.bounds, [*values, values[-1]], step="post", **style)
        positive = [value for value in values if value > 0] or [1]
        if max(positive) > 200 * min(positive):
            floor = math.floor(math.log10(min(positive) / 2))
            axes.set_yscale("log")
            axes.set_ylim(min(positive) / 2.5, 1.5 * max(positive))
            powers = 10.0 ** np.arange(floor + 1, math.log10(1.5 * max(positive)))
            drawing.finish(axes.yaxis, f"{label}\n(log scale)", FixedLocator(powers.tolist(), nbins=4))
        else:
            axes.set_ylim(0, 1.1 * max(positive))
            drawing.finish(axes.yaxis, label, drawing.even_ticks(max(positive), 4))
        axes.yaxis.grid(True)
    panels[-1].set_xlim(chart.bounds[0], chart.bounds[-1])
    drawing.finish(
        panels[-1].xaxis, "round", MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    )
    figure.align_ylabels()


def _draw_trajectory(figure: Figure, chart: Trajectory) -> None:
    axes = figure.subplots()
    (line,) = axes.plot(chart.rounds, chart.values, color=COLORS[0], marker="o", markevery=[-1], zorder=3)
    legend = [(line, f"{chart.label}, ending at {mean_text(chart.values[-1])}")]
    for (name, level), dashes in zip(chart.levels.items(), DASHES, strict=False):
        guide = axes.axhline(level, color=GREY, linestyle=dashes, linewidth=1.2)
        legend.append((guide, f"{name} {mean_text(level)}"))
    top = max([*chart.values, *chart.levels.values()])
    margin = 0.06 * max(top - chart.floor, abs(top) / 100) or 1
    axes.set_ylim(chart.floor - margin, top + margin)
    drawing.finish(axes.xaxis, "round", drawing.even_ticks(chart.rounds[-1], 6))
    drawing.finish(axes.yaxis, drawing.label(chart.measure), MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.grid(True)
    drawing.add_legend(figure, legend)


def _draw_courses(figure: Figure, chart: Courses) -> None:
    figure.set_figheight(max(2.7, 1.3 * len(chart.panels)))
    panels = figure.subplots(len(chart.panels), sharex=True, squeeze=False)[:, 0]
    for axes, (name, courses), color in zip(panels, chart.panels.items(), COLORS, strict=False):
        for index, course in enumerate(courses):
            style = {"alpha": 0.3, "linewidth": 0.8} if index else {"linewidth": 1.6}
            axes.step(*course, where="post", color=color, **style)
        values = [value for _, course in courses for value in course if not math.isnan(value)]
        drawing.scale_values(axes.yaxis, name.replace("_", " "), values or [0])
    drawing.finish(
        panels[-1].xaxis, "round", MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    )
    figure.align_ylabels()


def _label_rows(axes: Axes, labels: Sequence[str]) -> None:
    texts = [drawing.label(label, width=26, lines=2) for label in labels]
    axes.set_yticks(range(len(texts)), texts)
    axes.set_ylim(len(texts) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    row_height = 0.32 if any("\n" in text for text in texts) else 0.25
    axes.figure.set_figheight(max(1.45, 0.6 + row_height * len(texts)))  # type: ignore[union-attr]
