"""Which figures a result gets, what they plot, and the files that they become."""

import math
from xml.etree import ElementTree

import matplotlib
import pytest

from distsim import run_scenario
from distsim.report.charts import Bars, Estimate, Series, Stacks, Trend, funnel_chart
from distsim.report.figures import render
from distsim.report.sweep_charts import charts_of

PACKING = {"protocol": "kcs-pip", "input": {"generator": "random-packing", "n": 200, "k": 4}, "trials": 3}
RING = {"protocol": "luby-mis", "input": {"generator": "cycle", "n": 12}}
AWKWARD = ["</script>", "$x_1$", "=1+1", r"$\frac{$", "_hidden", "日本語"]


def charts(scenario, **keys):
    result = run_scenario({**scenario, **keys})
    return result, {chart.name: chart for chart in charts_of(result)}


def texts(svg):
    return ["".join(each.itertext()) for each in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_one_point_gets_the_figures_that_it_has_data_for():
    result, found = charts(PACKING)
    summary = result["points"][0]["summary"]
    assert list(found) == ["quality", "phases", "funnel", "per-round"]
    assert {step: left.mean for step, left in found["funnel"].rows} == summary["funnel"]
    assert sum(each.mean for _, each in found["phases"].rows) == pytest.approx(summary["rounds"]["mean"])
    assert sum(found["per-round"].panels["messages"]) == result["points"][0]["trials"][0]["messages"]
    assert list(charts(RING)[1]) == ["per-round"]


def test_a_sweep_plots_the_summaries_beside_the_bound_and_the_yardsticks():
    result, found = charts(PACKING, sweep={"input.n": [200, 100], "input.k": [2, 4]})
    summaries = {tuple(point["sweep"].values()): point["summary"] for point in result["points"]}
    for series, k in zip(found["rounds-vs-n"].series, (2, 4), strict=True):
        assert series.label == f"k = {k}"
        assert list(series.values.items()) == [
            (n, Estimate.of(summaries[n, k]["rounds"])) for n in (100, 200)
        ]
        assert series.guides["k^0.4·log2 n"][200] == pytest.approx(k**0.4 * math.log2(200))
    assert found["expected-value-vs-k"].series[0].values[4] == Estimate.of(
        summaries[200, 4]["metrics"]["expected_value"]
    )
    guides = found["quality-vs-k"].series[0].guides
    assert guides["2k"] == {2: 4, 4: 8}
    assert {"reference", "finite-k value"} < set(guides)
    assert {"k", "rounds", "n = 100", "k^0.4·log2 n"} <= set(texts(render(found["rounds-vs-k"])["svg"]))


def test_linked_keys_are_one_axis_and_named_choices_are_lines():
    scenario = {"protocol": "arb-color", "input": {"generator": "staircase", "n": 60}}
    sweep = {"input.d, params.d": [2, 4], "params.coloring": ["arb-color", "arb-random"]}
    _, found = charts(scenario, sweep=sweep)
    assert [name for name in found if name.startswith("rounds")] == ["rounds-vs-d"]
    assert [each.label for each in found["rounds-vs-d"].series] == ["arb-color", "arb-random"]
    assert found["phases"].rows[0] == "d = 2, arb-color"


def test_a_sweep_over_protocols_has_a_row_for_each():
    _, found = charts(PACKING, sweep={"protocol": ["kcs-pip", "bkns"]})
    assert {"kcs-pip", "bkns", "2k"} <= set(texts(render(found["quality-vs-protocol"])["svg"]))


def test_a_sweep_over_loss_shows_the_failure_rate():
    scenario = {"protocol": "flood-max", "input": {"generator": "path", "n": 6}, "trials": 3}
    chart = charts(scenario, sweep={"faults.loss": [0, 1]})[1]["failure-rate-vs-loss"]
    assert {loss: rate.mean for loss, rate in chart.series[0].values.items()} == {0: 0, 1: 1}
    assert "100%" in texts(render(chart)["svg"])


def test_a_large_sweep_is_thinned_and_says_so():
    result = run_scenario(RING)
    (point,) = result["points"]
    result["points"] = [
        {**point, "sweep": {"params.x": x, "params.y": y}} for x in range(1, 301) for y in range(13)
    ]
    chart = next(each for each in charts_of(result) if each.name == "rounds-vs-x")
    assert [len(each.values) for each in chart.series] == [200] * 12
    assert {1, 300} <= set(chart.series[0].values)
    assert "12 of 13 lines and 200 of 300 values" in chart.caption
    assert len(render(chart)["svg"]) < 400_000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "chart",
    [
        Bars("", "", "", "rounds", [(label, Estimate(2, 1, None)) for label in AWKWARD]),
        Stacks("", "", "", "rounds", ["a\x00" + " long" * 500], {label: [1] for label in AWKWARD}),
        Trend("", "", "", "n", "$", [Series(each, {0: Estimate(0)}, {}) for each in AWKWARD], None, False),
    ],
    ids=["bars", "stacks", "trend"],
)
def test_labels_stay_text(chart):
    files = render(chart)
    assert set(AWKWARD) <= set(texts(files["svg"]))
    assert files["pdf"].startswith(b"%PDF")
    assert b"/Type3" not in files["pdf"]


def test_the_users_matplotlib_settings_are_neither_used_nor_changed():
    chart = Bars("", "", "", "rounds", [("a", Estimate(2, 1, 3))])
    expected = render(chart)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "svg.fonttype": "path"}):
        before = dict(matplotlib.rcParams.copy())
        assert render(chart) == expected
        assert dict(matplotlib.rcParams.copy()) == before


def test_the_funnel_has_a_log_scale_and_room_for_an_empty_step():
    funnel = {"items": 10_000, "sampled": 30, "chosen": 0.2, "lost": 0}
    (chart,) = funnel_chart({"sweep": {}, "summary": {"funnel": funnel}})
    assert {"number left (log scale)", "0.1", "10", "0  (0%)"} <= set(texts(render(chart)["svg"]))
