"""The figure of one quantity along a sweep: which keys become its axis, its lines and its panels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from distsim.engine.measures import LABELS
from distsim.errors import did_you_mean
from distsim.experiment.curves import Means
from distsim.experiment.growth_verdict import line_text, listed
from distsim.experiment.summary import BOUNDS
from distsim.experiment.sweep import (
    Record,
    Setting,
    algorithm_keys,
    is_numeric,
    key_name,
    quantities,
    settings_of,
    short_names,
    varying,
)
from distsim.report.charts import MOST_ROWS, Estimate, Series, Trend, spread
from distsim.scenario.document import Document, Key
from distsim.scenario.figures import FigureOptions, checked_figure, fixed_keys
from distsim.scenario.formula import Formula

_MOST_LINES, _MOST_PANELS, _MOST_POSITIONS = 12, 12, 200
Guides = Callable[[Setting], Record]  # the values to compare a setting with, by name


@dataclass(frozen=True)
class Layout:
    x: str
    lines: list[str]
    panels: list[str]


def axes_of(settings: Sequence[Setting]) -> list[str]:
    """The keys that can be a figure's axis, the likeliest first. Beside numbers, choices become lines."""
    keys, algorithms = list(varying([each.sweep for each in settings])), algorithm_keys(settings)
    numeric = sorted((key for key in keys if is_numeric(settings, key)), key=lambda key: key != "input.n")
    return numeric or [key for key in keys if key not in algorithms] or keys


def layout_of(settings: Sequence[Setting], x: str, lines: Any = None, panels: Any = None) -> Layout:
    """Every key that varies gets a role, so that no two settings are ever averaged or drawn as one."""
    named = {x, *(lines or ()), *(panels or ())}
    groups = varying([each.sweep for each in settings])
    rest = [key for key, linked in groups.items() if named.isdisjoint(linked)]
    if lines is None:
        lines = [key for key in algorithm_keys(settings) if key in rest] or rest[:1]
    return Layout(x, lines, [*(panels or ()), *(key for key in rest if key not in lines)])


def own_trend(result: Record, data: Any, document: Document, key: Key = ()) -> Trend:
    """The figure that a user asked for. Raises `InputError` if the result lacks what it names."""
    points, fixed = result["points"], fixed_keys(result["scenario"])
    figure = checked_figure(data, points[0]["sweep"], fixed, document, key)
    taken = {*(figure.lines or ()), *(figure.panels or ())}
    named = {name: value for name, value in fixed.items() if name in {figure.x, *taken, *figure.where}}
    points = [{**point, "sweep": named | point["sweep"]} for point in points]
    for name, value in figure.where.items():
        values = value if isinstance(value, list) else [value]
        known = list(dict.fromkeys(str(point["sweep"][name]) for point in points))
        points = [point for point in points if point["sweep"][name] in [value, *values]]
        if not points:
            raise document.error((*key, "where"), f"{name} is never {value}. {did_you_mean(value, known)}")
    settings = settings_of(points, apart=[figure.x, *taken])
    if not any(setting.stats(figure.y) for setting in settings):
        names = {name for setting in settings for name in quantities(setting.summary)}
        names -= {name for name in names if name.partition(".")[2] in names and name.startswith("me")}
        cause = "no trial that finished has" if figure.y in names else "the result has no"
        raise document.error(
            (*key, "y"), f"{cause} '{figure.y}'. {did_you_mean(figure.y, names - {figure.y})}"
        )
    free = [name for name in (*axes_of(settings), *settings[0].sweep) if name not in taken]
    if not (figure.x or free):
        raise document.error((*key, "x"), "lines and panels leave no swept key for the axis")
    layout = layout_of(settings, figure.x or free[0], figure.lines, figure.panels)
    try:
        guides = _reference(figure, settings, layout.x)
    except ValueError as error:
        raise document.error((*key, "reference"), str(error)) from None
    return trend(settings, layout, figure, guides)


def usual_guides(y: str) -> Guides:
    """The bound on a count, the yardsticks of the quality, or the reference's value of a metric."""

    def guides(setting: Setting) -> Record:
        summary = setting.summary
        if y in BOUNDS:
            return {bound["label"]: bound["value"]} if (bound := summary.get(BOUNDS[y])) else {}
        if y == "quality":
            return summary["quality"]["yardsticks"]
        reference = setting.stats(f"reference.{y.removeprefix('metrics.')}")
        return {"reference": reference["mean"]} if reference else {}

    return guides


def trend(
    settings: Sequence[Setting],
    layout: Layout,
    figure: FigureOptions,
    guides: Guides,
    fits_bound: bool = False,
) -> Trend:
    """At least one of the settings must have the figure's `y`."""
    settings = [setting for setting in settings if setting.stats(figure.y)]
    sweeps, labels, omitted = [setting.sweep for setting in settings], figure.labels, []

    def shown(names: Sequence[Any], most: int, what: str) -> list[Any]:
        distinct = list(dict.fromkeys(names))
        if len(distinct) > most:
            omitted.append(f"{most} of {len(distinct):,} {what}")
        return spread(distinct, most)

    x_name, y_name = key_name(layout.x, labels), labels.get(figure.y) or _quantity_name(settings, figure.y)
    line_names, panel_names = (short_names(sweeps, keys, labels) for keys in (layout.lines, layout.panels))
    lines, panels = shown(line_names, _MOST_LINES, "lines"), shown(panel_names, _MOST_PANELS, "panels")
    positions: list[Any]
    if is_numeric(settings, layout.x):
        categories, positions = None, [float(setting.size_along(layout.x)) for setting in settings]
        kept = {at: at for at in shown(sorted(positions), _MOST_POSITIONS, f"values of {x_name}")}
    else:
        positions = short_names(sweeps, [layout.x], labels)
        categories = shown(positions, MOST_ROWS, "choices")
        kept = {choice: index for index, choice in enumerate(categories)}

    series = {(panel, line): Series(line or "measured", {}, {}, panel) for panel in panels for line in lines}
    rows = zip(settings, panel_names, line_names, positions, strict=True)
    for setting, panel, line, at in sorted(rows, key=lambda row: kept.get(row[3], 0)):
        if (panel, line) in series and at in kept:
            series[panel, line].values[kept[at]] = Estimate.of(setting.stats(figure.y)) or Estimate(0)
            for name, value in guides(setting).items():
                if value is not None:
                    series[panel, line].guides.setdefault(labels.get(name, name), {})[kept[at]] = value
    drawn = [each for each in series.values() if each.values]
    caption = _caption(settings, drawn, figure.y)
    if fits_bound and len(drawn) == 1 and categories is None and _add_fitted_bound(drawn[0]):
        caption += " The bound is also drawn with a fitted factor and intercept, to compare the shapes."
    caption += f" Shown: {listed(omitted)}, evenly spaced." * bool(omitted)
    return Trend(
        figure.name or f"{_slug(figure.y.removeprefix('metrics.'))}-vs-{_slug(layout.x.rpartition('.')[2])}",
        f"{y_name[:1].upper()}{y_name[1:]} {'by' if categories else 'against'} {x_name}",
        caption,
        x_name,
        y_name,
        drawn,
        categories,
        is_share=figure.y == "failure_rate",
        log=figure.log,
        width=figure.width,
    )


def _reference(figure: FigureOptions, settings: Sequence[Setting], x: str) -> Guides:
    given = figure.reference
    if given is None:
        return lambda setting: {}
    if given == "bound":
        guides = usual_guides(figure.y)
        if not any(guides(setting) for setting in settings if setting.stats(figure.y)):
            raise ValueError(f"the protocol declares no bound on {figure.y}; give a formula instead")
        return guides
    if not is_numeric(settings, x) and callable(given):
        raise ValueError(f"a function needs numbers on the axis, and {x} has none")
    if callable(given):
        name = getattr(given, "__name__", "<")
        return lambda setting: {"reference" if name[0] == "<" else name: float(given(setting.size_along(x)))}
    formula = Formula(given)
    for setting in settings:
        for name in formula.names.difference(known := _numbers(setting, x)):
            raise ValueError(f"the formula has no value for '{name}'. {did_you_mean(name, known)}")
    return lambda setting: {given: formula.at(_numbers(setting, x))}


def _numbers(setting: Setting, x: str) -> dict[str, float]:
    """What a formula may name: the parameters, the input's sizes, the swept keys, and `x`."""
    point = setting.points[0]
    named = {**point["params"], "n": point["input"].get("nodes"), **point["input"]}
    named |= {key.rpartition(".")[2]: setting.size_along(key) for key in setting.sweep}
    named["x"] = setting.size_along(x)
    return {name: value for name, value in named.items() if type(value) in (int, float)}


def _quantity_name(settings: Sequence[Setting], y: str) -> str:
    if y == "quality":
        return settings[0].summary["quality"]["label"]
    return LABELS.get(y.removeprefix("measures.")) or y.removeprefix("metrics.").replace("_", " ")


def _caption(settings: Sequence[Setting], series: Sequence[Series], y: str) -> str:
    values = [value for each in series for value in each.values.values()]
    is_pooled = any(len(setting.points) > 1 for setting in settings)
    over = "the seeds" if is_pooled else "the trials"
    leaves_out = y in BOUNDS and any(
        point["summary"].get("unfinished") for s in settings for point in s.points
    )
    caption = f"Means over {over}{', without trials that did not finish' * leaves_out}."
    if y == "largest_message" and not is_pooled:
        caption = "The largest in any trial, in bits."
    if any(value.low != value.high for value in values):
        caption += " Whiskers are 95% intervals."
    if any(value.low is not None and value.high is None for value in values):
        caption += " An interval without an upper half has no upper limit."
    if any(value.span for value in values):
        caption += f" Where a mean gets no interval, a pale bar spans {over} from least to most."
    if any(each.guides != other.guides for each in series for other in series if each.panel == other.panel):
        caption += " A curve to compare with has the colour of its line, or is grey if all lines share it."
    return caption


def _add_fitted_bound(series: Series) -> bool:
    """A bound hides a factor and an added constant, so add it with those that fit the measurements best."""
    for name, curve in series.guides.items():
        bounds, means = np.array(list(curve.values())), np.array([series.values[at].mean for at in curve])
        if len(set(bounds)) > 2 and means.min() > 0 and np.ptp(means):
            intercept, factor = Means.of([{"mean": mean} for mean in means]).fit(bounds).coefficients
            fitted = intercept + factor * bounds
            if factor > 0 and fitted.min() > 0 and not np.allclose(fitted, bounds, rtol=0.1):
                series.guides[line_text(intercept, factor, name)] = dict(zip(curve, fitted, strict=True))
                return True
    return False


def _slug(text: str) -> str:
    return re.sub("[^a-z0-9]+", "-", text.lower())[:40].strip("-") or "value"
