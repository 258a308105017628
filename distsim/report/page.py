"""report.html, one file that works offline, and the summary that a notebook shows."""

import base64
import io
import json
import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from distsim.engine.measures import COUNTS
from distsim.errors import InputError
from distsim.plain import plain
from distsim.report import sweep_tables, wording
from distsim.report.charts import Chart
from distsim.report.comparing import comparison_table
from distsim.report.opening import opening
from distsim.report.replay.reel import Replay, replay_of
from distsim.report.sweep_charts import charts_of
from distsim.report.terminal import printable
from distsim.report.trends import own_trend
from distsim.report.wording import Record, interval, number
from distsim.scenario.figures import AskedFigures
from distsim.scenario.plan import figures_in
from distsim.store.export import PAGE, RESULT, TRACE, TRIALS, replacing

FIGURES = "figures"
_LONGEST_TEXT, _LONGEST_SECTION = 1000, 10_000  # characters: of any one text, and of a key of the scenario
_MAIN_FIGURES = 2  # side by side, below the answer
_PIXELS_PER_POINT = 1.75


class _Headline(NamedTuple):
    heading: str
    value: str
    beside: str


class _Picture(NamedTuple):
    chart: Chart
    address: Markup  # of its SVG, to embed
    pixels: int  # its width on the page, so that the text in all figures has one size


def write_report(
    result: Record,
    folder: Path,
    asked: AskedFigures | None = None,
    notice: Callable[[str], None] | None = None,
) -> Path:
    """Write the page and its figures into a results folder, whether or not the run has finished.

    A figure that was `asked` for but cannot be drawn is an error, unless there is a `notice` to tell.
    """
    folder, points = Path(folder), result["points"]
    asked = asked or figures_in(result["scenario"], {})
    own, mistakes = _own_charts(result, asked, notice)
    pictures = [_save_figure(chart, folder / FIGURES) for chart in charts_of(result, own)]
    main = min(len(own) or _MAIN_FIGURES, _MAIN_FIGURES) if len(points) > 1 else 1
    scenario = {key: value for key, value in result["scenario"].items() if key != "figures"}
    scenario |= {"figures": plain(asked.data)} if asked.data else {}
    solutions = [point["summary"].get("solution") for point in points[:1]]
    files = [RESULT, TRIALS, *solutions, "solution.sol", TRACE]
    page = _render(
        "page.html",
        result,
        main_figures=pictures[:main],
        figures=pictures[main:],
        replay=replay_of(result, folder),
        scenario=_scenario_text(scenario),
        notices=[
            *mistakes,
            *(repeat["notice"] for repeat in result.get("repeats", ())),
            *dict.fromkeys(text for point in points for text in point["notices"]),
        ],
        files=[name for name in files if name and (folder / name).exists()],
    )
    with replacing(folder / PAGE) as stream:
        stream.write(page)
    return folder / PAGE


def _own_charts(
    result: Record, asked: AskedFigures, notice: Callable[[str], None] | None
) -> tuple[list[Chart], list[str]]:
    charts: list[Chart] = []
    mistakes = []
    for key, figure in asked.each() if any(point["trials"] for point in result["points"]) else ():
        try:
            charts.append(own_trend(result, figure, asked.document, key))
        except InputError as error:
            if notice is None:
                raise
            mistakes.append(
                f"A figure is left out: {error} Correct it, and --report draws it without a new run."
            )
            notice(mistakes[-1])
    return charts, mistakes


def summary_html(result: Record) -> str:
    """The terminal's summary as a fragment of HTML, without figures, scripts or style sheets."""
    return _render("summary.html", result)


def replay_html(protocol: str, replay: Replay) -> str:
    """A page with nothing but a replay."""
    return _environment().get_template("lone_replay.html").render(protocol=protocol, replay=replay)


def _render(template: str, result: Record, **content: Any) -> str:
    points = result["points"]
    is_single = len(points) == 1 and (result["finished"] or not points[0]["sweep"])
    return (
        _environment()
        .get_template(template)
        .render(
            result=result,
            points=points,
            single=points[0] if is_single else None,
            title=wording.title(points[0]) if is_single else _sweep_title(result),
            tone=_tone(result),
            done=sum(point["summary"]["trials"] for point in points),
            **content,
        )
    )


@cache
def _environment() -> Environment:
    loader = ChoiceLoader(
        [PackageLoader(package, "assets") for package in ("distsim.report", "distsim.report.replay")]
    )
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {
        "wording": wording,
        "tables": sweep_tables,
        "opening": opening,
        "comparison_table": comparison_table,
        "headlines": _headlines,
        "other_answers": _other_answers,
        "measurements": _measurements,
        "assignments": _assignments,
        "asset": lambda name: Markup(loader.get_source(environment, name)[0]),
    }
    return environment


def _shown(value: Any) -> Any:
    """Every text on its way into a template: a user's may be of any length, and hold any character."""
    if type(value) is not str:
        return value
    return printable(value[:_LONGEST_TEXT]) + "…" * (len(value) > _LONGEST_TEXT)


def _save_figure(chart: Chart, folder: Path) -> _Picture:
    from distsim.report.figures import render

    files = render(chart)
    folder.mkdir(exist_ok=True)
    for suffix, content in files.items():
        with replacing(folder / f"{chart.name}.{suffix}") as stream:
            stream.buffer.write(content)
    address = Markup(f"data:image/svg+xml;base64,{base64.b64encode(files['svg']).decode()}")
    points = float(re.findall(rb'width="([\d.]+)pt"', files["svg"])[0])
    return _Picture(chart, address, round(_PIXELS_PER_POINT * points))


def _sweep_title(result: Record) -> str:
    points = result["points"]
    names = ", ".join(dict.fromkeys(point["protocol"] for point in points))
    if not names:
        return str(result["scenario"].get("protocol", "A sweep"))
    if len(rivals := (result.get("comparison") or {}).get("algorithms", ())) == 2:
        is_one_protocol = len({point["protocol"] for point in points}) == 1
        names = f"{names}: " * is_one_protocol + " against ".join(rivals) + ","
    return f"{names} at {len(points):,} point{'s' * (len(points) != 1)}"


def _tone(result: Record) -> str:
    summaries = [point["summary"] for point in result["points"] if point["summary"]["trials"]]
    if any(summary["failures"] for summary in summaries):
        return "bad"
    is_checked = all(summary.get("valid_means", "valid") for summary in summaries)
    return "good" if result["finished"] and is_checked else "open"


def _headlines(point: Record) -> list[_Headline]:
    summary = point["summary"]
    headlines = [_Headline("rounds", *wording.count_beside_bound(summary, "rounds"))]
    if quality := summary.get("quality"):
        beside = wording.yardsticks_text(quality)
        headlines.append(
            _Headline(quality["label"], wording.ratio_text(quality), beside and f"to compare: {beside}")
        )
    largest = f"the largest has {number(summary['largest_message'])} bits"
    return [*headlines, _Headline("messages", wording.count_beside_bound(summary, "messages")[0], largest)]


def _other_answers(point: Record) -> list[tuple[str, str]]:
    """The terminal's answers, less those that the verdict and the headlines give."""
    given = {"result", "rounds", "largest message"}
    if quality := point["summary"].get("quality"):
        given |= {quality["label"], wording.COMPARED_WITH.strip()}
    return [(heading, answer) for heading, answer in wording.answers(point) if heading.strip() not in given]


def _measurements(summary: Record) -> wording.Table:
    counts = [name for name, count in COUNTS.items() if not count.is_peak]
    measured = [(name, summary[name], None) for name in counts if name in summary]
    measured += [(name, stats, None) for name, stats in summary.get("measures", {}).items()]
    measured += [(name, stats, summary["reference"].get(name)) for name, stats in summary["metrics"].items()]
    header = ["per trial", "mean", "least", "most", "reference"]
    rows = [
        [
            name,
            interval(stats),
            number(stats["min"]),
            number(stats["max"]),
            interval(beside) if beside else "",
        ]
        for name, stats, beside in measured
    ]
    is_used = [True, True, *[summary["trials"] > 1] * 2, any(row[-1] for row in rows)]
    header, *rows = (
        [cell for cell, used in zip(row, is_used, strict=True) if used] for row in [header, *rows]
    )
    return header, rows


def _assignments(*groups: Record) -> str:
    pairs: Sequence[tuple[str, Any]] = [pair for group in groups for pair in group.items()]
    return ", ".join(f"{name} = {wording.value_text(value)}" for name, value in pairs if value is not None)


def _scenario_text(scenario: Record) -> Markup:
    """YAML that runs again, unless a key is so long that it is left to result.json."""
    from ruamel.yaml import YAML

    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False  # a sweep's order is that of its points
    yaml.width = 100
    long = [key for key, value in scenario.items() if len(json.dumps(value)) > _LONGEST_SECTION]
    kept = {
        key: scenario[key] for key in ("protocol", "input", *scenario) if key in scenario and key not in long
    }
    yaml.default_flow_style = None if any(isinstance(each, dict) for each in kept.values()) else False
    yaml.dump(kept, stream)
    stream.writelines(
        f"# {key} is too long for this page; it is under 'scenario' in {RESULT}\n" for key in long
    )
    return escape(printable(stream.getvalue()))
