"""The protocols on the public corpus."""

import csv

import pytest

from support import CORPUS, needs_corpus, point, run

pytestmark = needs_corpus


def table(name):
    return (
        list(csv.DictReader((CORPUS / name).read_text().splitlines(), delimiter="\t"))
        if CORPUS.is_dir()
        else []
    )


def on(file, protocol="kcs-pip"):
    return {"protocol": protocol, "input": {"file": str(CORPUS / file)}}


@pytest.mark.parametrize(("file", "count"), [("orlib/mknap1.txt", 7), ("orlib/mknap2.txt", 48)])
def test_all_knapsack_problems_run_and_are_bounded(file, count):
    optima = [
        float(row["optimum_or_best_known"])
        for row in table("ORLIB_OPTIMA.tsv")
        if row["problem"].startswith(file)
    ]
    points = run(on(file), sweep={"input.problem": range(count)}, params__complete=True)["points"]
    for each, optimum in zip(points, optima, strict=True):
        (trial,) = each["trials"]
        assert (
            trial["valid"]
            and trial["metrics"]["value"] <= optimum + 1e-6 <= trial["metrics"]["lp_bound"] + 1e-6
        )


@pytest.mark.slow
def test_completion_nears_the_best_known_values_and_beats_greedy():
    """The best of 4 trials here, from a rough x; docs/results.md has the best of 32."""
    ours, greedy = [], []
    params = {"complete": True, "discard": "overload", "fractional": "distributed", "lp_iterations": 100}
    for row in table("MANIFEST.tsv"):
        if row["is_packing"].startswith("yes") and row["optimum_or_best_known"][-1:].isdigit():
            best_known = abs(float(row["optimum_or_best_known"]))
            summary = point(on(row["file"]), trials=4, params=params)["summary"]
            assert summary["valid"] == 4 and summary["metrics"]["lp_bound"]["mean"] >= best_known
            ours.append(summary["details"]["best"]["value"] / best_known)
            greedy.append(summary["details"]["greedy"] / best_known)
    assert len(ours) == 16 and sum(ours) > max(0.9 * len(ours), sum(greedy))


def test_a_published_lp_bound():
    assert point(on("mps/m100n500k4r1.mps.gz"))["trials"][0]["metrics"]["lp_bound"] == pytest.approx(25)


@pytest.mark.parametrize(
    "file",
    [
        "hgr/ISPD98_ibm01.hgr",
        "hif/real/diseasome.json",
        "hif/real/lesmis.hif.json",
        "hif/real/publications.hif.json",
    ],
)
def test_matching_on_real_hypergraphs(file):
    summary = point(on(file, "hypergraph-matching"), trials=5)["summary"]
    assert summary["valid"] == 5 and summary["metrics"]["matches_reference"]["min"] == 1
    assert summary["quality"]["mean"] < summary["quality"]["yardsticks"]["guarantee"]


def test_what_is_no_packing_program_exits_with_status_2(command, tmp_path):
    refused = [
        row["file"]
        for row in table("MANIFEST.tsv")
        if row["is_packing"] == "no" or "non-compliant" in row["file"]
    ]
    assert len(refused) > 25
    for file in refused:
        (tmp_path / "s.yaml").write_text(str(on(file)))
        status, _, err = command("s.yaml")
        assert status == 2 and file in err and "Traceback" not in err
    assert not list(tmp_path.glob("results/*"))
