"""`params.seconds`: which searches run, how the best is repeated, and what an interrupted run leaves."""

import csv
import itertools
import json
from types import SimpleNamespace

import networkx as nx
import pytest

import distsim
from distsim.api import execute
from distsim.engine import loop
from distsim.experiment import budget, trials
from distsim.experiment.runner import Listener
from distsim.scenario.plan import make_plan
from distsim_protocols.packing.improve.search import Timetable
from distsim_protocols.packing.pack.protocol import Pack
from distsim_protocols.packing.pack.searches import STYLES, Done, next_search
from support import point

pytestmark = pytest.mark.filterwarnings("ignore:the LP did not")
GIVEN = {"generator": "random-packing", "n": 60, "k": 3}
TIMED = {"protocol": "pack", "input": GIVEN, "params": {"seconds": 4, "steps": 8}, "report": False}


@pytest.fixture
def clock(monkeypatch):
    """Each search takes one second, and nothing else takes any time."""
    clock, run = SimpleNamespace(now=0.0), Pack.run

    def timed(*args, **params):
        outcome = run(*args, **params)
        clock.now += 1
        return outcome

    monkeypatch.setattr(Pack, "run", timed)
    for module in budget, trials:
        monkeypatch.setattr(
            module, "time", SimpleNamespace(monotonic=lambda: clock.now, perf_counter=lambda: clock.now)
        )
    return clock


def planned(seconds, pace, favourite):
    done = [Done(STYLES[0], 100, 1, 100 * pace)]
    while search := next_search(STYLES, done, seconds - sum(each.seconds for each in done)):
        style, steps = search
        done.append(Done(style, steps, steps + (style == favourite), steps * pace))
    return done


@pytest.mark.parametrize("favourite", STYLES)
def test_searches_vary_and_grow_and_the_best_style_gets_the_longest(favourite):
    done = planned(60, 0.002, favourite)
    longest = max(done, key=lambda each: each.steps)
    assert {each.style for each in done} == set(STYLES) and longest.style == favourite
    assert longest.steps > 10_000 and 59 < sum(each.seconds for each in done) <= 60


def test_the_longest_search_stays_within_the_usual_limit_on_rounds():
    longest = max(planned(10**4, 0.002, STYLES[0]), key=lambda each: each.steps)
    assert 800_000 < Timetable(longest.steps, longest.style).rounds_after(longest.steps) < 950_000


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"input__seed": "per-trial"}, "need the same input"),
        ({"engine__spread": "trials"}, "cannot run side by side"),
        ({"params__steps": 0}, "leaves out the search"),
    ],
)
def test_what_a_budget_cannot_do_is_refused(overrides, cause):
    with pytest.raises(distsim.InputError, match=cause):
        point(TIMED, **overrides)


def test_slow_steps_go_to_one_search():
    assert [(each.style, each.steps) for each in planned(60, 0.1, STYLES[1])] == [
        (STYLES[0], 100),
        (STYLES[0], 425),
    ]


@pytest.mark.parametrize("sharded", [False, True])
def test_the_result_says_how_to_repeat_the_best_search_without_a_clock(clock, sharded):
    found = point(TIMED, first_trial=3, input__sharded=sharded)
    assert [trial["trial"] for trial in found["trials"]] == [3, 4, 5, 6]
    best = found["summary"]["details"]["best"]
    assert best["value"] == max(trial["metrics"]["value"] for trial in found["trials"])
    (again,) = point({**TIMED, "params": best["params"]}, first_trial=best["trial"], input__sharded=sharded)[
        "trials"
    ]
    original = found["trials"][best["trial"] - 3]
    unkept = dict.fromkeys(["timing", "per_round"])  # only a run's first trial has the latter
    assert original.pop("params") == best["params"]
    assert again | unkept == original | unkept


class Interrupter(Listener):
    def __init__(self, after):
        self.lines, self._count, self._after = [], itertools.count(1), after

    def status(self, text):
        self.lines.append(text)

    def trial_done(self):
        if next(self._count) == self._after:
            raise KeyboardInterrupt


@pytest.mark.parametrize("scenario", [TIMED, {**TIMED, "params": {"steps": 8}, "trials": 4}])
def test_an_interrupted_run_leaves_the_best_packing_and_resumes(scenario, clock, tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "_SECONDS_BETWEEN_NEWS", -1)
    listener = Interrupter(after=3)
    with pytest.raises(KeyboardInterrupt):
        execute(make_plan(scenario), tmp_path, False, listener)
    journal = map(json.loads, (tmp_path / "journal.jsonl").read_text().splitlines())
    values = [entry["record"]["metrics"]["value"] for entry in journal if entry["type"] == "trial"]
    assert listener.lines[-1].startswith(f"best {max(values[:2]):,.12g},")
    rows = list(csv.DictReader((tmp_path / "solution.csv").read_text().splitlines()))
    assert sum(float(row["weight"]) for row in rows) == pytest.approx(max(values))
    assert (tmp_path / "solution.sol").read_text().splitlines()[1:] == [f"{row['item']} 1" for row in rows]

    clock.now += 1000
    result = distsim.run_scenario(scenario, out=tmp_path, resume=True)
    assert clock.now == 1004 and result["planned_trials"] == 4
    resumed, whole = (
        [trial["metrics"] for trial in each["trials"]] for each in (result["points"][0], point(scenario))
    )
    assert resumed == whole


def test_a_search_that_overruns_is_given_up_unless_it_is_the_first(monkeypatch):
    ticks = itertools.count()  # each look at the clock takes a second, and each round looks
    monkeypatch.setattr(loop, "_SECONDS_BETWEEN_NEWS", -1)
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    (first,) = point(TIMED, params__seconds=1)["trials"]
    (only,) = point(TIMED, params__seconds=first["timing"]["budget_spent"] + 20)["trials"]
    assert only["valid"]


def test_it_stops_at_a_proven_optimum():
    scenario = {"protocol": "pack-independent-set", "input": {"generator": "star", "n": 6}}
    assert len(point(scenario, params={"seconds": 1e6, "steps": 5})["trials"]) == 1


def test_simulate_gives_the_best_search(clock):
    graph, params = nx.gnp_random_graph(60, 0.2, 1), {"seconds": 4, "steps": 3, "lp_iterations": 5}
    found = point({"protocol": "pack-independent-set", "input": {"graph": graph}, "params": params})
    best = found["trials"][found["summary"]["details"]["best"]["trial"]]
    assert len({trial["metrics"]["value"] for trial in found["trials"]}) > 1
    assert distsim.simulate(graph, "pack-independent-set", params).outputs == best["output"]


def test_a_traced_search_runs_again_with_its_params(clock, tmp_path):
    distsim.run_scenario({**TIMED, "trace": True, "params": {"seconds": 1, "steps": 2}}, out=tmp_path)
    assert clock.now == 2 and (tmp_path / "trace.msgpack").stat().st_size
