import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distsim
from distsim.experiment.growth import fit_growth
from distsim.experiment.statistics import mean_interval, share_interval, slope_interval
from distsim.report import wording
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
    xs, ys = np.arange(6.0), rng.normal(size=6)
    found, fit = mean_interval(ys), stats.linregress(xs, ys)
    assert (found["low"], found["high"]) == pytest.approx(stats.ttest_1samp(ys, 0).confidence_interval())
    assert slope_interval(xs, ys)["high"] == pytest.approx(fit.slope + stats.t.ppf(0.975, 4) * fit.stderr)
    for hits in (0, 3, 20):
        found = share_interval(hits, 20)
        assert (found["low"], found["high"]) == pytest.approx(stats.binomtest(hits, 20).proportion_ci())
    assert mean_interval([4])["low"] is None


def points_with(rounds_of, ks):
    def one(n, k):
        rounds, bound = rounds_of(n, k), k**0.4 * np.log2(n)
        summary = {"rounds": {"mean": rounds}, "rounds_per_bound": {"mean": rounds / bound}}
        summary["bound"] = {"label": "the bound", "value": bound, "caveat": "it hides polylog k"}
        return {"sweep": {"input.n": n, "input.k": k}, "input": {"n": n}, "summary": summary}

    return [one(n, k) for n in (16, 256) for k in ks]


@pytest.mark.parametrize(
    ("exponent", "words"), [(0.2, "more slowly"), (0.4, "cannot be told"), (1, "faster than")]
)
def test_growth_recovers_known_laws_and_says_what_it_cannot_show(exponent, words):
    fits = fit_growth(points_with(lambda n, k: 3 * k**exponent * np.log2(n), (1, 4, 16, 64)))
    in_n, in_k = fits[0], fits[-1]
    assert in_n["slope"] == pytest.approx(3) and in_n["low"] is None and "too few" in in_n["verdict"]
    assert in_k["slope"] == pytest.approx(exponent) and in_k["where"] == {"input.n": 256}
    assert (
        words in in_k["verdict"]
        and "neither proves nor refutes" in in_k["verdict"]
        and "polylog" in in_k["verdict"]
    )


def test_a_narrow_terminal_splits_the_table_and_breaks_no_number(capsys, monkeypatch):
    result = run(
        BASE, protocol="kcs-pip", sweep={"input.n": [100, 200, 400, 800]}, params__fractional="planted"
    )
    for name, value in (("COLUMNS", "70"), ("FORCE_COLOR", "1")):
        monkeypatch.setenv(name, value)
    print_summary(result)
    out = capsys.readouterr().out
    assert all(cell in out for row in wording.sweep_table(result["points"])[1] for cell in row)
    assert "(k^0.4·log2" in out and "rounds per doubling of n" in out
