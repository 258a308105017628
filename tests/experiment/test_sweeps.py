import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distsim
from distsim.experiment.statistics import mean_interval, share_interval, slope_interval
from distsim.report.sweep_tables import sweep_table
from distsim.report.terminal import print_summary
from support import point, run, without_timing

BASE = {
    "protocol": "bkns",
    "input": {"generator": "random-packing", "n": 80, "k": 3},
    "trials": 3,
    "report": False,
}


def test_every_combination_runs_and_pandas_reads_the_rows(tmp_path):
    sweep = {"protocol": ["kcs-pip", "bkns"], "input.k, params.alpha": [2, 3]}
    result = distsim.run_scenario({**BASE, "sweep": sweep}, out=tmp_path)
    table = pd.read_csv(tmp_path / "trials.csv")
    assert table[["protocol", "k", "params.alpha"]].drop_duplicates().values.tolist() == [
        [protocol, k, k] for protocol in sweep["protocol"] for k in (2, 3)
    ]
    assert table["valid"].dtype == bool and table["value"].dtype == float and len(table) == 12
    pd.testing.assert_frame_equal(table, pd.DataFrame(result.rows()))


def test_points_get_independent_coins_but_the_engine_changes_none():
    first, second = run(BASE, sweep={"params.lp_gap": [0.1, 0.2]})["points"]
    assert [trial["output"] for trial in first["trials"]] != [trial["output"] for trial in second["trials"]]
    assert len({str(trial["output"]) for trial in first["trials"]}) == 3
    alone = point(BASE, seed=second["seed"], input__seed=0)
    assert [trial["output"] for trial in alone["trials"]] == [trial["output"] for trial in second["trials"]]
    one, two = without_timing(run(BASE, sweep={"engine.shards": [1, 2]}))
    assert one["trials"] == two["trials"]


def test_intervals_agree_with_scipy():
    rng = np.random.default_rng(0)
    xs, ys = np.arange(16.0), rng.normal(size=16)
    found, fit = mean_interval(ys), stats.linregress(xs, ys)
    assert (found["low"], found["high"]) == pytest.approx(stats.ttest_1samp(ys, 0).confidence_interval())
    assert slope_interval(xs, ys)["high"] == pytest.approx(fit.slope + stats.t.ppf(0.975, 14) * fit.stderr)
    for hits in (0, 3, 20):
        found = share_interval(hits, 20)
        assert (found["low"], found["high"]) == pytest.approx(stats.binomtest(hits, 20).proportion_ci())
    assert mean_interval([4])["low"] is None


def test_a_narrow_terminal_splits_the_table_and_breaks_no_number(capsys, monkeypatch):
    result = run(
        BASE, protocol="kcs-pip", sweep={"input.n": [100, 200, 400, 800]}, params__fractional="planted"
    )
    for name, value in (("COLUMNS", "70"), ("FORCE_COLOR", "1")):
        monkeypatch.setenv(name, value)
    print_summary(result)
    out = capsys.readouterr().out
    assert all(cell in out for row in sweep_table(result["points"])[1] for cell in row)
    assert "(k^0.4·log2" in out and "How the counts grow" in out
    assert not re.search(r" (\x1b\[[0-9;]*m)*$", out, re.MULTILINE)
