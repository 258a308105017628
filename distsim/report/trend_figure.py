"""Draws a quantity along a sweep, in panels with shared axes, so that it can be read in greyscale."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter

from distsim.report import drawing
from distsim.report.charts import Series, Trend
from distsim.report.drawing import DASHES, GREY

Legend = dict[str, Any]  # a sample of each line by its name
_COLORS = [color for color in drawing.COLORS if color != "#f0e442"]  # a yellow line hardly shows on white
_MARKERS = "osD^vP"
_LINES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1)), (0, (8, 1.5)))
_GUIDE_MARKERS = "|x+1"
_FEW = 24  # positions that can each have a marker and a whisker
_NARROWEST_PANEL = 1.6  # inches
_SPAN_STYLE: dict[str, Any] = {"linewidth": 4, "alpha": 0.25}
_WHISKER_SAMPLE: dict[str, Any] = {"linestyle": "none", "marker": "|", "markersize": 8}


def draw_trend(figure: Figure, chart: Trend) -> None:
    panels = list(dict.fromkeys(series.panel for series in chart.series))
    lines = list(dict.fromkeys(series.label for series in chart.series))
    grid = _panel_grid(figure, chart, len(panels), len(lines))
    samples: Legend = {}
    guides: Legend = {}
    for axes, panel in zip(grid, panels, strict=True):
        members = {lines.index(each.label): each for each in chart.series if each.panel == panel}
        for index, series in members.items():
            samples[series.label] = _plot_series(axes, chart, series, index, len(lines))
        guides |= _plot_guides(axes, chart, members, len(lines))
        if panel:
            room = _characters(_panel_width(figure, axes))
            axes.set_title(drawing.label(panel, width=room, lines=2), fontsize="medium", pad=3)
    _scale_axes(figure, grid, chart)
    legend = {
        name: samples[name] for name in lines if len(lines) > 1 or guides or name != "measured"
    } | guides
    values = [value for series in chart.series for value in series.values.values()]
    if any(value.span for value in values):
        if any(value.low != value.high for value in values):
            legend["95% interval"] = Line2D([], [], color=GREY, **_WHISKER_SAMPLE)
        legend["range of the trials"] = Line2D([], [], color=GREY, solid_capstyle="butt", **_SPAN_STYLE)
    if legend:
        drawing.add_legend(figure, [(sample, name) for name, sample in legend.items()])


def _panel_grid(figure: Figure, chart: Trend, panels: int, lines: int) -> list[Axes]:
    is_rows = chart.categories is not None
    columns = min(panels, max(1, int(chart.width / _NARROWEST_PANEL / (1 + is_rows))))
    rows = math.ceil(panels / columns)
    columns = math.ceil(panels / rows)
    height = min(0.68 * chart.width / columns, 3) + 0.25 * (panels > 1)
    if chart.categories is not None:
        height = 0.3 + len(chart.categories) * (0.2 + 0.08 * lines)
    figure.set_size_inches(chart.width, max(rows * height + 0.25, 0 if is_rows else 2))
    grid = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    for index in range(panels, len(grid)):  # the panel above an empty place shows the numbers instead
        grid[index].remove()
        grid[index - columns].tick_params(axis="x", labelbottom=True)
    return grid[:panels]


def _panel_width(figure: Figure, axes: Axes) -> float:
    """In inches, roughly, since the layout comes later."""
    return (figure.get_figwidth() - 0.6) / axes.get_gridspec().ncols  # type: ignore[union-attr]


def _characters(inches: float) -> int:
    return int(16 * inches)


def _plot_series(axes: Axes, chart: Trend, series: Series, index: int, lines: int) -> Line2D:
    color, is_rows = _COLORS[index % len(_COLORS)], chart.categories is not None
    at, (means, below, above) = np.array(list(series.values)), drawing.with_errors(series.values.values())
    has_span = np.array([value.span is not None for value in series.values.values()])
    spans = np.array([value.span for value in series.values.values() if value.span]).reshape(-1, 2).T
    style: dict[str, Any] = {
        "color": color,
        "linewidth": 1.1,
        "linestyle": "none" if is_rows else _LINES[index % len(_LINES)],
        "marker": _MARKERS[index % len(_MARKERS)] if len(at) <= _FEW else "",
        "markersize": 3.4,
        "markeredgewidth": 0.8,
        "markerfacecolor": "white" if index % 2 else color,
    }
    has_interval = below + above > 0
    errors = below[has_interval], above[has_interval]
    whiskers: dict[str, Any] = {
        "fmt": "none",
        "color": color,
        "elinewidth": 0.8,
        "capsize": 2,
        "capthick": 0.8,
    }
    if is_rows:
        at = at + _offset(index, lines)
        axes.hlines(at[has_span], *spans, color=color, **_SPAN_STYLE)
        axes.errorbar(means[has_interval], at[has_interval], xerr=errors, **whiskers)
    elif len(at) <= _FEW:
        axes.vlines(at[has_span], *spans, color=color, **_SPAN_STYLE)
        axes.errorbar(at[has_interval], means[has_interval], yerr=errors, **whiskers)
    else:
        axes.vlines(at[has_span], *spans, color=color, linewidth=1, alpha=0.25)
        axes.fill_between(at, means - below, means + above, color=color, alpha=0.2, linewidth=0)
    axes.plot(*((means, at) if is_rows else (at, means)), zorder=3, label=series.label, **style)
    return Line2D([], [], **style)


def _plot_guides(axes: Axes, chart: Trend, members: dict[int, Series], lines: int) -> Legend:
    """A curve that all lines share is drawn once, in grey; any other takes its line's colour."""
    legend = {}
    names = list(dict.fromkeys(name for series in chart.series for name in series.guides))[:8]
    for name, dashes, marker in zip(names, cycle(DASHES), cycle(_GUIDE_MARKERS)):
        curves = {index: each.guides[name] for index, each in members.items() if name in each.guides}
        union = {at: value for curve in curves.values() for at, value in curve.items()}
        is_shared = len(curves) == len(members) and all(
            each.items() <= union.items() for each in curves.values()
        )
        style: dict[str, Any] = {"linestyle": dashes, "linewidth": 0.9}
        if chart.categories is not None or len(union) == 1:
            style = {"linestyle": "none", "marker": marker, "markersize": 7}
        for index, curve in ({0: dict(sorted(union.items()))} if is_shared else curves).items():
            at, values = np.array(list(curve)), list(curve.values())
            color = GREY if is_shared else _COLORS[index % len(_COLORS)]
            if chart.categories is None:
                axes.plot(at, values, color=color, **style)
            else:
                axes.plot(values, at + (0 if is_shared else _offset(index, lines)), color=color, **style)
            legend[name] = Line2D([], [], color=color if len(curves) == 1 else GREY, **style)
    return legend


def _offset(index: int, lines: int) -> float:
    return 0.7 * ((index + 0.5) / lines - 0.5)


def _scale_axes(figure: Figure, grid: Sequence[Axes], chart: Trend) -> None:
    """The panels share their scales and ticks, so it is enough to set those of the first."""
    first, estimates = grid[0], [each for series in chart.series for each in series.values.values()]
    log_x, log_y = (None if chart.log == "auto" else chart.log in (axis, "both") for axis in "xy")
    means, below, above = drawing.with_errors(estimates)
    values = [*(means - below), *(means + above), *(end for each in estimates for end in each.span or ())]
    values += [each for series in chart.series for curve in series.guides.values() for each in curve.values()]
    if chart.categories is None:
        positions = sorted({at for series in chart.series for at in series.values})
        _scale_positions(first, chart.key, positions, log_x, _characters(_panel_width(figure, first)))
    else:
        first.set_yticks(
            range(len(chart.categories)), [drawing.label(each, 20, 2) for each in chart.categories]
        )
        first.set(ylim=(len(chart.categories) - 0.4, -0.6), ylabel=drawing.label(chart.key))
    letter: Any = "y" if chart.categories is None else "x"
    value_axis = getattr(first, f"{letter}axis")
    if chart.is_share and not log_y:
        first.set(**{f"{letter}lim": (-0.03, 1.03), f"{letter}label": drawing.label(chart.measure)})
        value_axis.set_major_formatter(FuncFormatter(lambda share, _: f"{share:.0%}"))
    else:
        drawing.scale_values(value_axis, chart.measure, values, log_y)
    for axes in grid:
        axes.grid(True, axis=letter)
    if len(grid) > 1:
        _share_labels(figure, grid)


def _share_labels(figure: Figure, grid: Sequence[Axes]) -> None:
    """One label beside all the panels, and one below each column."""
    x_label, y_label = grid[0].get_xlabel(), grid[0].get_ylabel()
    columns = grid[0].get_gridspec().ncols  # type: ignore[union-attr]
    for index, axes in enumerate(grid):
        axes.set_xlabel(x_label if index >= len(grid) - columns else "")
    if len(grid) > columns:
        grid[0].set_ylabel("")
        figure.supylabel(y_label, fontsize="medium")


def _scale_positions(
    axes: Axes, key: str, positions: Sequence[float], is_log: bool | None, room: int
) -> None:
    """By default logarithmic if that spaces the positions more evenly. Each has a tick, if they have room."""
    gaps, positive = np.diff(np.asarray(positions, dtype=float)), [at for at in positions if at > 0]
    if is_log is None:
        is_wide = len(gaps) > 1 and 0 < 4 * positions[0] <= positions[-1]
        is_log = is_wide and _unevenness(np.diff(np.log(positions))) < _unevenness(gaps)
    if is_log := bool(is_log and positive):
        axes.set_xscale("log", nonpositive="mask")
        positions, gaps = positive, np.diff(np.log(positive))
    axes.margins(x=0.07)
    needed = (
        (1 + max(len(drawing.tick(at, is_log and positions[-1] >= drawing.LARGE)) for at in positions))
        * gaps.sum()
        / room
    )
    # Every position, or every second or third, is better than round numbers at which nothing was measured.
    step = next((step for step in (1, 2, 3) if step * gaps.min(initial=math.inf) >= needed), None)
    if step and (step == 1 or len(positions) > step):
        ticks = FixedLocator(positions[::step])
    else:
        ticks = (
            drawing.log_ticks(positions, room // 8)
            if is_log
            else drawing.even_ticks(positions[-1], room // 8)
        )
    drawing.finish(axes.xaxis, drawing.label(key) + " (log scale)" * is_log, ticks)


def _unevenness(gaps: np.ndarray) -> float:
    return float(gaps.max() / gaps.sum())
