"""`figures`, `result.plot`, `--report` with changed figures, and `result.node_rows`."""

import json
import math
import re

import pandas as pd
import pytest

from distsim import InputError, run_scenario
from distsim.engine.measures import LABELS
from distsim.report.sweep_charts import charts_of
from distsim.report.sweep_tables import sweep_table
from distsim.scenario.formula import Formula
from support import run

SWEEP = {"protocol": ["luby-mis", "ghaffari-mis"], "input.n": [16, 32], "input.degree": [2, 3, 4, 6]}
MIS = {"input": {"generator": "random-regular"}, "trials": 3, "sweep": SWEEP}
RINGS = {"protocol": "luby-mis", "input": {"generator": "cycle"}, "sweep": {"input.n": [6, 12]}}


@pytest.fixture(scope="module")
def result():
    return run(MIS)


def curves(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines if line.get_label()[0] != "_"}


def test_every_panel_has_every_algorithm_and_shows_the_spread(result):
    chart = charts_of(result)[0]
    assert chart.name == "rounds-vs-n"
    assert [(each.panel, each.label) for each in chart.series] == [
        (f"degree = {degree}", name) for degree in SWEEP["input.degree"] for name in SWEEP["protocol"]
    ]
    rounds = [trial["rounds"] for trial in result["points"][8]["trials"]]
    assert chart.series[1].values[16].span == (min(rounds), max(rounds)) and "pale bar" in chart.caption


def test_plot_draws_what_pandas_finds(result, tmp_path):
    labels = {"luby-mis": "Luby", "size": "set size", "input.degree": "Δ"}
    figure = result.plot(
        "n", "size", "protocol", "input.degree", labels=labels, log="both", reference="n / degree"
    )
    means = pd.DataFrame(result.rows()).groupby(["input.degree", "protocol", "input.n"])["size"].mean()
    assert [axes.get_title() for axes in figure.axes] == [f"Δ = {each}" for each in SWEEP["input.degree"]]
    for axes, degree in zip(figure.axes, SWEEP["input.degree"], strict=True):
        assert dict(curves(axes)["Luby"]) == pytest.approx(means[degree]["luby-mis"].to_dict())
        assert axes.lines[-1].get_ydata() == pytest.approx([16 / degree, 32 / degree])
        assert (axes.get_xscale(), axes.get_yscale(), axes.get_ylim()) == (
            "log",
            "log",
            figure.axes[0].get_ylim(),
        )
    luby, ghaffari = (line for line in figure.axes[0].lines if line.get_label()[0] != "_")
    assert luby.get_marker() != ghaffari.get_marker() and luby.get_linestyle() != ghaffari.get_linestyle()
    assert figure.get_figwidth() <= 3.5 and figure.get_supylabel() == "set size (log scale)"
    figure.savefig(tmp_path / "mine.pdf")
    assert b"/Type3" not in (tmp_path / "mine.pdf").read_bytes()


def test_a_measure_has_a_column_and_a_figure():
    result = run(RINGS, measures=["finish"])
    means = [point["summary"]["measures"]["finish_mean"]["mean"] for point in result["points"]]
    assert result.plot(y="finish_mean").axes[0].lines[-1].get_ydata().tolist() == means
    assert "finish-mean-vs-n" in [chart.name for chart in charts_of(result)]
    assert LABELS["finish_mean"] in sweep_table(result["points"])[0]


def test_where_picks_points_and_a_function_is_a_reference(result):
    (axes,) = result.plot("degree", "largest_message", where={"n": 32}, reference=math.sqrt).axes
    assert list(curves(axes)) == SWEEP["protocol"] and axes.lines[-1].get_ydata()[2] == 2


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"x": "input.m"}, "x: 'input.m' is not swept. Did you mean 'input.n'?"),
        ({"y": "round"}, "y: the result has no 'round'. Did you mean 'rounds'?"),
        ({"x": "n", "lines": "input.n"}, "lines: 'input.n' has another role"),
        ({"where": {"n": 7}}, "input.n is never 7"),
        ({"reference": "k^2"}, "reference: the formula has no value for 'k'"),
        ({"reference": "open('x')"}, "reference: expected bound, or a formula"),
        ({"y": "messages", "reference": "bound"}, "declares no bound on messages"),
        ({"log": "z"}, "log: unknown choice"),
    ],
)
def test_a_mistake_is_named(result, wrong, said):
    with pytest.raises(InputError, match=re.escape(said)):
        result.plot(**wrong)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3 log n", 12),
        ("2n log2(n)", 128),
        ("n^0.5·log2 n", 16),
        ("log log n", 2),
        ("√n − 1e-1", 3.9),
        ("1/(n-16)", None),
    ],
)
def test_formulas(text, value):
    assert Formula(text).at({"n": 16}) == value


@pytest.mark.parametrize("text", ["log n^2", "n.real", "", "[n]", "9" * 500])
def test_what_is_no_formula_or_has_two_meanings_is_refused(text):
    with pytest.raises(ValueError, match="expected bound, or a formula"):
        Formula(text)


@pytest.mark.slow
def test_report_draws_changed_figures_and_runs_nothing(command, tmp_path):
    def write(**figure):
        (tmp_path / "s.yaml").write_text(json.dumps({**RINGS, "figures": [figure]}, indent=1))

    write(y="sise")
    status, _, said = command("s.yaml", "--out", "out")
    assert status == 0 and "figures.0.y: the result has no 'sise'. Did you mean 'size'?" in said
    journal = (tmp_path / "out/journal.jsonl").read_bytes()
    write(y="bits", name="first")
    assert "s.yaml asks for now" in command("--report", "out")[2]
    page = (tmp_path / "out/report.html").read_text()
    assert re.findall('<figure id="(.*?)"', page)[0] == "first" and "name: first" in page
    assert command("--report", "out", "--set", "figures={y: sends, name: second}")[0] == 0
    write(y="bytes")
    status, _, said = command("s.yaml", "--report", "out")
    assert status == 2 and "s.yaml, line " in said
    assert (
        command("--report", "out")[0] == 0
        and "A figure is left out" in (tmp_path / "out/report.html").read_text()
    )
    assert command("--report", "out", "--set", "trials=3")[0] == 2
    write(y="bits", name="third")
    assert command("s.yaml", "--out", "out", "--resume")[0] == 0
    assert all((tmp_path / f"out/figures/{name}.pdf").exists() for name in ("first", "second", "third"))
    assert (tmp_path / "out/journal.jsonl").read_bytes() == journal


def test_a_figure_of_a_key_that_is_not_swept_stops_before_the_run():
    with pytest.raises(InputError, match=r"figures\.0\.panels: 'degree' is not swept"):
        run_scenario({**RINGS, "figures": [{"panels": "degree"}]})


def test_a_figure_survives_fixing_one_of_its_keys():
    result = run({**MIS, "figures": {"panels": "input.degree"}}, input__degree=3, trials=1)
    assert [axes.get_title() for axes in result.plot(panels="input.degree").axes] == ["degree = 3"]


def test_node_rows_are_typed(result):
    table = pd.DataFrame(result.node_rows())
    assert len(table) == 2 * 4 * 3 * (16 + 32) and (table["node"].dtype, table["output"].dtype) == (int, bool)
    assert table.groupby(["point", "trial"])["output"].sum().tolist() == [
        row["size"] for row in result.rows()
    ]


def test_node_rows_of_named_nodes_of_dicts_and_of_packings():
    rows = run({"protocol": "bfs-tree", "input": {"edges": [["007", "7"]]}}).node_rows()
    assert [(row["node"], row["depth"]) for row in rows] == [("007", 0), ("7", 1)]
    packing = run({"protocol": "bkns", "input": {"generator": "random-packing", "n": 90, "k": 2}})
    chosen = [row["node"] for row in packing.node_rows() if row["selected"]]
    assert (
        len(packing.node_rows()) == 90 and chosen == packing["points"][0]["trials"][0]["output"]["selected"]
    )
    with pytest.warns(UserWarning, match="keep_outputs"):
        assert run_scenario(RINGS).node_rows() == []
