"""A sweep's points and its fits of growth as tables, as both the terminal and the page show them."""

from collections import Counter
from collections.abc import Sequence

from distsim.engine.measures import LABELS
from distsim.experiment.estimates import rough
from distsim.experiment.growth_verdict import listed, pace_of, shape_text
from distsim.experiment.laws import LAWS
from distsim.experiment.sweep import short_key, stats_in
from distsim.report.wording import (
    Record,
    Table,
    interval,
    mean_text,
    ratio_text,
    setting_cells,
    with_spread,
)

_MOST_METRICS = 5  # beyond this, the table has only those that the protocol puts first
_PACES = {1: "faster than", -1: "slower than", 0: "may be like"}


def sweep_table(points: Sequence[Record]) -> Table:
    points = [point for point in points if point["summary"]["trials"]]
    one_bound = len({(point["bound"] or {}).get("label") for point in points} - {None}) <= 1
    any_faults = any(point["faulty"] for point in points)
    quiet = [point["summary"].get("quiet_rounds") for point in points]
    any_quiet = all(quiet) and any(each["mean"] for each in quiet)
    metrics = _shown_metrics(points)
    rows = [_sweep_row(point, one_bound, any_faults, any_quiet, metrics) for point in points]
    return _table(rows)


def left_out(points: Sequence[Record]) -> str:
    """A sentence that names the metrics for which the table has no column."""
    shown = _shown_metrics(points)
    if not (names := [name for name in _metrics(points) if name not in shown]):
        return ""
    return f"The table leaves out the metric{'s' * (len(names) > 1)} {listed(names)}; see trials.csv."


def growth_table(result: Record) -> Table:
    """A row for each fit."""
    rows = []
    fits = _fits(result)
    has_several_sizes = len({fit["key"] for fit in fits}) > 1
    for fit in fits:
        name, rate = short_key(fit["key"]), interval({**fit, "mean": fit["slope"]})
        row = setting_cells(fit["where"]) | {
            "count": f"{fit['measure']} along {name}" if has_several_sizes else fit["measure"],
            "goes from": f"{rough(fit['first'])} to {rough(fit['last'])}",
            "grows like": shape_text(fit, name),
            "rate": f"exponent {rate}" if fit["model"].startswith("exponent") else f"{rate} per doubling",
        }
        if "beside_bound" in fit:
            row["beside the bound"] = _beside(fit)
        rows.append(row)
    return _table(rows, first=[name for fit in fits for name in setting_cells(fit["where"])])


def growth_note(result: Record) -> str:
    models = listed(list(dict.fromkeys(f"the {fit['model']}" for fit in _fits(result))), "or")
    return (
        "“Grows like” covers every law that the trials leave possible. Those tried are "
        f"{listed(list(LAWS))}, each with any factor and any added constant. The rate is {models}. "
        "A sweep over a finite range neither proves nor refutes a bound."
    )


def _fits(result: Record) -> list[Record]:
    return [*result["growth"], *result.get("message_growth", ())]


def _table(rows: Sequence[dict[str, str]], first: Sequence[str] = ()) -> Table:
    header = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    return header, [[row.get(name, "–") for name in header] for row in rows]


def _beside(fit: Record) -> str:
    beside, pace = fit["beside_bound"], pace_of(fit)
    if pace is None:
        return f"{rough(beside['first_ratio'], 2)} to {rough(beside['last_ratio'], 2)} × {beside['label']}"
    return f"{_PACES[pace]} {beside['label']}"


def _metrics(points: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(name for point in points for name in point["summary"].get("metrics", ())))


def _shown_metrics(points: Sequence[Record]) -> list[str]:
    names = _metrics(points)
    if len(names) <= _MOST_METRICS:
        return names
    headlines = Counter(name for point in points for name in point["summary"].get("headline", ()))
    return [name for name, _ in headlines.most_common(_MOST_METRICS) if name in names]


def _sweep_row(
    point: Record, one_bound: bool, any_faults: bool, any_quiet: bool, metrics: Sequence[str]
) -> dict[str, str]:
    summary = point["summary"]
    rounds, messages = stats_in(summary, "rounds"), stats_in(summary, "messages")
    row = setting_cells(point["sweep"])
    row["valid"] = f"{summary['valid']}/{summary['trials']}"
    if any_faults:
        row["failure rate"] = interval(summary["failure_rate"])
    if "unfinished" in summary:
        row["did not finish"] = f"{summary['unfinished']:,}"
    row["rounds"] = with_spread(rounds) if rounds else "–"
    if any_quiet:
        row["quiet rounds"] = rough(summary["quiet_rounds"]["mean"]) if "unfinished" not in summary else "–"
    if "rounds_per_bound" in summary:
        bound, ratio = summary["bound"]["label"], f"{summary['rounds_per_bound']['mean']:.3g}"
        row |= {f"rounds / ({bound})": ratio} if one_bound else {"bound": bound, "rounds / bound": ratio}
    row["messages"] = with_spread(messages) if messages else "–"
    if "messages_per_bound" in summary:
        ratio = f"{summary['messages_per_bound']['mean']:.3g}"
        row["messages beside their bound"] = f"{ratio} × {summary['message_bound']['label']}"
    for name, stats in summary.get("measures", {}).items():
        row[LABELS.get(name, name)] = interval(stats).partition(" [")[0]
    for name in metrics:
        if name in summary["metrics"]:
            heading = name.replace("_", " ")
            mean = interval(summary["metrics"][name]).partition(" [")[0]
            row[f"metric {heading}" if heading in row else heading] = mean
    if quality := summary.get("quality"):
        row[quality["label"]] = "–" if quality["mean"] is None else ratio_text(quality)
        row |= {name: mean_text(value) for name, value in list(quality["yardsticks"].items())[:2]}
    return row
