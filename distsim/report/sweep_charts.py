"""Chooses the figures of a result. A figure appears when its data does, whatever the protocol."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from distsim.experiment.summary import BOUNDS
from distsim.experiment.sweep import Setting, settings_of, short_names, varying
from distsim.report import charts
from distsim.report.charts import MOST_COLORS, MOST_ROWS, Chart, Stacks, spread
from distsim.report.trends import axes_of, layout_of, trend, usual_guides
from distsim.report.wording import Record
from distsim.scenario.figures import FigureOptions

_MOST_AXES = 3


def charts_of(result: Record, own: Sequence[Chart] = ()) -> list[Chart]:
    """The most telling come first, after the user's `own`, which replace any others of the same name."""
    points = [point for point in result["points"] if point["summary"]["trials"]]
    if len(points) == 1:
        draws = charts.trajectory_chart, charts.quality_chart, charts.phase_chart
        found = [chart for draw in draws for chart in draw(points[0])]
    else:
        found = [*_trends(settings_of(points)), *_phases(points)]
    for draw in (charts.funnel_chart, charts.watch_chart, charts.per_round_chart):
        found += islice((chart for point in points for chart in draw(point)), 1)
    taken = {chart.name for chart in own}
    return list(_named_apart([*own, *(chart for chart in found if chart.name not in taken)]))


def _trends(settings: Sequence[Setting]) -> Iterator[Chart]:
    for x in axes_of(settings)[:_MOST_AXES]:
        layout = layout_of(settings, x)
        for y, having in _quantities(settings):
            if any(setting.stats(y) for setting in having):
                figure = FigureOptions.model_validate({"y": y})
                yield trend(having, layout, figure, usual_guides(y), fits_bound=y in BOUNDS)


def _quantities(settings: Sequence[Setting]) -> Iterator[tuple[str, Sequence[Setting]]]:
    """What is worth a figure, each with the settings to draw."""
    points = [point for setting in settings for point in setting.points]
    if any(point["faulty"] or point["summary"]["failures"] for point in points):
        yield "failure_rate", settings
    yield "rounds", settings
    labels = [(setting.summary.get("quality") or {}).get("label") for setting in settings]
    if first := next(filter(None, labels), None):
        yield "quality", [each for each, label in zip(settings, labels, strict=True) if label == first]
    yield "messages", settings
    for name in dict.fromkeys(name for each in settings for name in each.summary.get("measures", ())):
        yield name, settings
    for name in dict.fromkeys(name for each in settings for name in each.summary.get("headline", ())):
        if len({stats["mean"] for each in settings if (stats := each.stats(f"metrics.{name}"))}) > 1:
            yield f"metrics.{name}", settings
            break


def _phases(points: Sequence[Record]) -> Iterator[Chart]:
    shown = spread(points, MOST_ROWS)
    rounds = [{phase["name"]: phase["rounds"] for phase in point["summary"]["phases"]} for point in shown]
    totals: Counter[str] = Counter()
    for each in rounds:
        totals.update(each)
    if len(totals := +totals) > 1:
        kept = charts.largest_parts(totals, MOST_COLORS)
        parts = {name: [each.get(name, 0) for each in rounds] for name in kept}
        if len(kept) < len(totals):
            parts["all others"] = [sum(each[name] for name in each if name not in kept) for each in rounds]
        caption = "Means per trial. A round counts under the earliest phase that some node is still in."
        caption += f" Shown: {len(shown)} of {len(points):,} points, evenly spaced." * (
            len(shown) < len(points)
        )
        sweeps = [point["sweep"] for point in shown]
        labels = short_names(sweeps, list(varying(sweeps)))
        yield Stacks("phases", "Rounds by phase", caption, "rounds", labels, parts)


def _named_apart(found: Sequence[Chart]) -> Iterator[Chart]:
    seen: Counter[str] = Counter()
    for chart in found:
        seen[chart.name] += 1
        yield chart if seen[chart.name] == 1 else replace(chart, name=f"{chart.name}-{seen[chart.name]}")
