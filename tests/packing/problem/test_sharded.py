"""Inputs that the shards make or read in parts."""

import csv
import json
import math
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distsim
from distsim import InputError
from distsim.engine import kept, loop
from distsim.engine.backend import LocalBackend
from distsim.experiment.runner import Listener
from distsim.network import sharded as sharded_networks
from distsim_protocols.packing.lp import source
from distsim_protocols.packing.lp.relaxation import Relaxation
from distsim_protocols.packing.problem import checks, sharded
from distsim_protocols.packing.problem.generators import random_packing
from distsim_protocols.packing.problem.shards import exact_sum
from distsim_protocols.packing.rounding import scheme
from support import point, run, without_timing

RANDOM = {"generator": "random-packing", "n": 300, "k": 4, "m": 90, "sharded": True}
LAYERED = {"generator": "layered-packing", "n": 700, "k": 5, "sharded": True}
BY_MESSAGES = {"fractional": "distributed", "lp_iterations": 30, "complete": True, "alpha": 3}
SCENARIOS = {
    "lp": {"protocol": "kcs-pip", "input": RANDOM, "params": BY_MESSAGES, "trials": 3, "report": False},
    "layers": {"protocol": "kcs-pip", "input": LAYERED, "trials": 2, "report": False},
    "planted": {"protocol": "bkns", "input": RANDOM, "params": {"fractional": "planted"}, "trials": 2},
    "faulty": {"protocol": "bkns", "input": LAYERED, "faults": {"loss": 0.1, "crash": {"share": 0.1}}},
    "gathered": {"protocol": "hypergraph-matching", "input": {**RANDOM, "sizes": "unit"}},
}


def made(generator, shards=1, **options):
    program = generator(np.random.default_rng(0), **options)
    LocalBackend(shards).place(program.network)
    return program


def into(folder, scenario, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return distsim.run_scenario({**scenario, "keep_outputs": True}, out=folder, **options)


@pytest.mark.parametrize("name", SCENARIOS)
def test_results_are_identical_on_1_2_and_7_shards(name):
    one, two, seven = (without_timing(run(SCENARIOS[name], engine__shards=count)) for count in (1, 2, 7))
    assert one == two == seven


def test_every_shard_has_its_share_of_the_items_and_of_the_rows():
    for program in (
        sharded.layered_packing(np.random.default_rng(0), 5000, 8),
        random_packing(np.random.default_rng(0), 5000, 8),
    ):
        backend = LocalBackend(4)
        backend.place(program.network)
        for part in backend._placed[program.network][1]:
            for side in (part.ids < program.n, part.ids >= program.n):
                work = (part.local.degrees + 1)[side].sum()
                assert work == pytest.approx((program.nonzeros + 5000) / 4, rel=0.1)


def test_the_generators_make_what_they_promise():
    packing = made(sharded.random_packing, n=2000, k=6).whole
    assert (np.diff(packing.sizes.indptr) == 6).all() and packing.sizes.has_canonical_format
    assert np.bincount(packing.sizes.indices).std() == pytest.approx(math.sqrt(12), rel=0.1)  # Poisson
    assert (packing.sizes.data > 0.5).mean() == pytest.approx(1 / 3, abs=0.02)
    assert len(set(packing.weights)) == 2000 and 1 <= packing.weights.min() < packing.weights.max() <= 10
    layers = made(sharded.layered_packing, n=2000, k=6).whole
    assert Relaxation(layers).problem(np.ones(2000), 0) is None and layers.k == 6
    assert (layers.sizes.diagonal() == 0.75).all() and (layers.sizes.data > 0.5).sum() == 2000


def test_gathered_it_passes_the_ordinary_checker_and_equals_the_reference():
    packing = made(sharded.random_packing, n=300, k=4, m=90).whole
    for trial in point(SCENARIOS["lp"], engine__shards=7)["trials"]:
        selected = np.array(trial["output"]["selected"])
        assert checks.feasibility_problem(packing, selected) is None
        assert checks.maximality_problem(packing, selected) is None
        assert trial["metrics"]["matches_reference"] and trial["metrics"]["r2"] > 0
        assert trial["metrics"]["value"] == math.fsum(packing.weights[selected])


@pytest.mark.parametrize("name", ["lp", "layers"])
def test_a_program_too_large_to_gather_gives_the_same_trials_and_says_what_was_skipped(name, monkeypatch):
    small = point(SCENARIOS[name])
    monkeypatch.setattr(sharded_networks, "MOST_WHOLE", 0)
    large = point(SCENARIOS[name], engine__shards=3)
    assert [{**each, "timing": 0} for each in large["trials"]] == [
        {**each, "timing": 0} for each in small["trials"]
    ]
    assert "greedy" in small["summary"]["details"] and "greedy" not in large["summary"]["details"]
    assert "Skipped, as too large for one process: sequential greedy" in " ".join(large["summary"]["notes"])
    monkeypatch.setattr(scheme, "_MOST_FOR_REFERENCE", 0)
    larger = point(SCENARIOS[name])
    assert "the sequential reference" in " ".join(larger["summary"]["notes"])
    assert (
        larger["trials"][0]["reference"] == {}
        and larger["trials"][0]["output"] == small["trials"][0]["output"]
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"params__fractional": "highs"}, "params.fractional: HiGHS needs the whole program"),
        ({"params__exact": 1}, "params.exact: HiGHS needs the whole program"),
        ({"params__objective": "cut"}, "params.objective: an objective that is not linear needs"),
        ({"protocol": "hypergraph-matching"}, "input.sharded: hypergraph-matching needs its whole input"),
        ({"trace": True}, "trace: a sharded input is traced only"),
        (
            {"input__generator": "integrality-gap"},
            "cannot be made in shards; random-packing, layered-packing can",
        ),
        ({"input__n": 10**13}, "even in shards"),
    ],
)
def test_what_needs_the_whole_program_is_refused_by_name(change, cause, monkeypatch):
    monkeypatch.setattr(sharded_networks, "MOST_WHOLE", 0)
    with pytest.raises(InputError, match=cause):
        run(SCENARIOS["layers"], **change)


def test_a_refusal_for_lack_of_memory_names_the_key():
    with pytest.raises(InputError, match=r"GiB\. With input\.sharded: true"):
        run(SCENARIOS["layers"], input__sharded=False, input__n=10**13)


def test_the_best_solution_is_written_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(kept, "PIECE", 128)
    (found,) = into(tmp_path, {**SCENARIOS["lp"], "engine": {"shards": 2}, "report": True})["points"]
    files = sorted((tmp_path / found["summary"]["solution"]).iterdir())
    rows = [row for file in files for row in csv.DictReader(file.read_text().splitlines())]
    best = max(found["trials"], key=lambda trial: trial["metrics"]["value"])
    assert [file.name for file in files] == ["part-00000.csv", "part-00001.csv", "part-00002.csv"]
    assert [int(row["position"]) for row in rows] == best["output"]["selected"]
    assert math.fsum(float(row["weight"]) for row in rows) == best["metrics"]["value"]


@pytest.mark.parametrize("is_sharded", [False, True])
def test_resuming_does_not_solve_the_lp_again(is_sharded, tmp_path, monkeypatch):
    scenario = {**SCENARIOS["lp"], "input": {**RANDOM, "sharded": is_sharded}}
    expected = into(tmp_path, scenario)
    solution = {path.name: path.read_text() for path in tmp_path.glob("solution*/*")}
    journal = tmp_path / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:3]))
    assert json.loads(lines[2])["type"] == "trial"
    with monkeypatch.context() as patched:
        patched.delattr(source, "solve_by_messages")
        resumed = into(tmp_path, {**scenario, "engine": {"shards": 3}}, resume=True)
    assert without_timing(resumed) == without_timing(expected)
    assert solution == {path.name: path.read_text() for path in tmp_path.glob("solution*/*")}
    journal.write_text("".join(lines[:3]))
    (tmp_path / "setup" / "x-0.npy").write_bytes(b"damaged")
    assert without_timing(into(tmp_path, scenario, resume=True)) == without_timing(expected)


def test_the_progress_line_shows_the_gap(monkeypatch):
    lines = []
    monkeypatch.setattr(Listener, "status", lambda _, text: lines.append(text))
    monkeypatch.setattr(loop, "_SECONDS_BETWEEN_NEWS", 0)
    run(SCENARIOS["lp"], params__lp_iterations=60, trials=1)
    assert any(line.startswith("LP, gap ") and line.endswith("%, round 110") for line in lines)
    assert "discard, round 2" in lines


def write_tables(folder, packing, shuffle=False):
    entries = packing.sizes.tocoo()
    table = pd.DataFrame({"item": entries.col, "row": entries.row, "Size": entries.data})
    (folder / "entries").mkdir(parents=True)
    table = table.sample(frac=1, random_state=0) if shuffle else table
    table[:100].to_parquet(folder / "entries" / "a.parquet", row_group_size=30)
    table[100:].to_parquet(folder / "entries" / "b.parquet", row_group_size=170)
    pd.DataFrame({"item": range(packing.n), "weight": packing.weights}).to_parquet(
        folder / "items.parquet", row_group_size=25
    )
    pd.DataFrame({"capacity": packing.capacities}).to_parquet(folder / "rows.parquet")


@pytest.mark.parametrize("shards", [1, 7])
def test_parquet_in_parts_gives_the_results_of_the_same_program_whole(shards, tmp_path):
    packing = random_packing(np.random.default_rng(3), 120, 4)
    packing.capacities[::3] = [0.4, 2.5] * 10
    write_tables(tmp_path, packing, shuffle=True)
    whole = {"w": packing.weights, "matrix": packing.sizes, "b": packing.capacities}
    expected = point({**SCENARIOS["lp"], "input": whole})
    found = point(
        {**SCENARIOS["lp"], "input": {"file": str(tmp_path), "sharded": True}}, engine__shards=shards
    )
    assert [{**each, "timing": 0} for each in found["trials"]] == [
        {**each, "timing": 0} for each in expected["trials"]
    ]
    assert found["setup"] == expected["setup"] and "alone exceed a capacity" in found["notices"][0]


@pytest.mark.parametrize(
    ("name", "columns", "cause"),
    [
        (
            "entries",
            {"item": [0, 2], "row": [0, 0], "size": [1, 1]},
            "entries.parquet, row 2: column 'item' holds '2', which is not in items.parquet",
        ),
        (
            "entries",
            {"item": [0, 1], "row": [0, 0], "size": [1, -1]},
            "row 2: column 'size' holds -1, which is less than 0",
        ),
        ("entries", {"item": [0, 1], "row": [0, 0], "size": [1, None]}, "row 2: column 'size' is empty"),
        (
            "entries",
            {"item": [1, 1], "row": [0, 0], "size": [1, 1]},
            "item x1 has more than one entry in row r0",
        ),
        (
            "entries",
            {"item": ["a", "b"], "row": [0, 0], "size": [1, 1]},
            "items.parquet has no column of ids",
        ),
        ("items", {"item": [0, 0], "weight": [1, 2]}, "items.parquet, row 2: .* holds '0' a second time"),
        ("rows", {"capacty": [1]}, "no column 'capacity'"),
        ("rows", None, "is a folder that holds entries.parquet"),
    ],
)
def test_a_bad_table_is_named_with_its_row(name, columns, cause, tmp_path):
    tables = {
        "entries": {"item": [0], "row": [0], "size": [1]},
        "items": {"weight": [1, 2]},
        "rows": {"capacity": [1]},
    }
    for each, table in {**tables, name: columns}.items():
        if table:
            pd.DataFrame(table).to_parquet(tmp_path / f"{each}.parquet")
    with pytest.raises(InputError, match=cause):
        run({"protocol": "bkns", "input": {"file": str(tmp_path), "sharded": True}}, engine__shards=2)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)))
def test_sums_are_exact(values):
    assert exact_sum(np.array(values)) == sum(map(Fraction, values))


def test_entries_need_their_items_and_rows(tmp_path):
    tables = {
        "entries": {"item": [0], "row": [0], "size": [1]},
        "items": {"weight": [1]},
        "rows": {"capacity": []},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_parquet(tmp_path / f"{name}.parquet")
    with pytest.raises(InputError, match=r"rows\.parquet: this table is empty"):
        run({"protocol": "bkns", "input": {"file": str(tmp_path), "sharded": True}})


def test_among_equal_trials_the_solution_is_the_one_that_the_summary_names(tmp_path):
    given = {"generator": "random-packing", "n": 40, "k": 2, "m": 2, "sizes": "unit", "weights": "unit"}
    scenario = {"protocol": "bkns", "input": {**given, "sharded": True}, "trials": 4, "report": False}
    params = {"complete": True, "fractional": "planted"}
    (found,) = into(tmp_path, {**scenario, "params": params, "trace": {"trial": 3}})["points"]
    first, *_, traced = found["trials"]
    assert first["metrics"]["value"] == traced["metrics"]["value"] and first["output"] != traced["output"]
    rows = csv.DictReader((tmp_path / "solution" / "part-00000.csv").read_text().splitlines())
    assert found["summary"]["details"]["best"]["trial"] == 0
    assert [int(row["position"]) for row in rows] == first["output"]["selected"]


def test_a_folder_named_like_a_solution_in_parts_is_left_alone(tmp_path):
    (tmp_path / "solution-1").mkdir()
    with pytest.raises(InputError, match="already holds results"):
        into(tmp_path, {**SCENARIOS["layers"], "sweep": {"input.n": [20, 30]}})


def test_points_that_run_again_keep_their_earlier_solutions_in_parts(tmp_path):
    scenario = {**SCENARIOS["layers"], "sweep": {"input.n": [20, 30]}}
    into(tmp_path, scenario)
    journal = tmp_path / "journal.jsonl"
    unfinished = "".join(journal.read_text().splitlines(keepends=True)[:-1])
    journal.write_text(unfinished.replace('"counting_revision":', '"counting_revision":9'))
    into(tmp_path, scenario, resume=True)
    assert (tmp_path / "earlier-1" / "solution-0" / "part-00000.csv").is_file()
