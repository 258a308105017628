"""`coloring: recolor`, against a sequential version, its proof, and the limits of CONGEST."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packing_programs import by_definition, fits, packings
from scipy.sparse import csc_array

from distsim import InputError, RunError
from distsim.engine.trial import counts
from distsim_protocols.packing.problem.generators import integrality_gap, staircase_packing
from distsim_protocols.packing.problem.instance import Packing
from distsim_protocols.packing.rounding import recolor
from distsim_protocols.packing.rounding.colorings import IN_CONFLICT
from distsim_protocols.packing.rounding.protocols import KcsPip, run_rounding
from support import ROOT, new_trial, point, prepare

GAP = {"protocol": "kcs-pip", "input": {"generator": "integrality-gap", "k": 16}}
rngs = st.integers(0, 99).map(np.random.default_rng)
staircases = st.builds(staircase_packing, rngs, st.integers(7, 24), st.integers(3, 7))


def pointing(targets):
    """Item j is big in row j, and tiny in the rows of `targets[j]`."""
    n, d = targets.shape
    rows, sizes = np.column_stack([np.arange(n), targets]), np.tile([0.75] + [1e-6] * d, n)
    matrix = csc_array((sizes, (rows.ravel(), np.arange(n).repeat(d + 1))), shape=(n, n))
    return Packing(np.ones(n), matrix, np.ones(n), planted=np.ones(n), planted_optimal=True)


def unsampled(packing, d, **params):
    return prepare(KcsPip, packing, coloring="recolor", alpha=2 * packing.k, d=d, **params)


def sequentially(r2, arcs, palette, steps, coin):
    """The colours of those that stay, and who is in conflict after each step."""
    targets = {item: [head for tail, head in arcs if tail == item] for item in r2}
    color, moving, history = dict.fromkeys(r2), r2, []
    for step in range(steps + 1):
        free = {j: sorted(set(range(palette)) - {color[h] for h in targets[j]}) for j in moving}
        color |= {j: free[j][int(coin("recolor", j, step) * len(free[j]))] for j in moving}
        history.append(moving := [j for j in r2 if any(color[h] == color[j] for h in targets[j])])
    return {j: color[j] for j in r2 if j not in moving}, history


@settings(max_examples=80)
@given(
    packings() | staircases,
    st.integers(0, 6),
    st.sampled_from([0, 0, 1, 30, 70]),
    st.sampled_from([0.5, 0.01, 1e-4]),
    st.sampled_from([1, 3]),
)
def test_it_is_feasible_and_equals_a_sequential_version(packing, d, spare, unfinished, shards):
    palette = 2 * d + 1 + spare
    protocol = prepare(
        KcsPip, packing, coloring="recolor", alpha=7, d=d, palette=palette, unfinished=unfinished
    )
    outcome, trial = protocol.run(new_trial()), new_trial(shards=shards)
    assert outcome.problem is None and outcome.metrics["matches_reference"]
    assert fits(packing, outcome.output()["selected"])

    protocol.lp.held["x"] = protocol.lp.held["x"].gather()  # for a back end with other shards
    protocol.lp.held.pop("weight")
    found = {name: kept.gather() for name, kept in protocol.round(trial).items()}
    _, r2, arcs = by_definition(packing, np.flatnonzero(found["r0"]), protocol.constants["ell"], d)
    colors, history = sequentially(r2, arcs, palette, protocol.coloring.steps, trial.coins.uniform)
    assert {j: found["color"][j] for j in np.flatnonzero(found["colored"])} == colors
    assert [np.flatnonzero(step).tolist() for step in found["in_conflict"].T] == history
    assert outcome.output()["selected"].tolist() == [j for j in colors if colors[j] == 0]
    assert outcome.metrics["dropped_out"] == len(history[-1])
    assert outcome.metrics["expected_value"] == pytest.approx(packing.weights[list(colors)].sum() / palette)
    assert counts(trial)["largest_message"] <= 48


def test_masks_in_several_pieces_reach_every_colour():
    protocol, trial = unsampled(integrality_gap(None, 21, copies=3), d=20, unfinished=0.1), new_trial()
    found = protocol.round(trial)["color"].gather()[:123]
    arcs = {(j, j - j % 41 + (j - hop) % 41) for j in range(123) for hop in range(1, 21)}
    colors, history = sequentially(range(123), arcs, 41, protocol.coloring.steps, trial.coins.uniform)
    assert found.tolist() == [colors.get(j, -1) for j in range(123)] and len(history[5]) > 0
    assert counts(trial)["rounds"] == 24 + 3 * (protocol.coloring.steps + 1)


def exact_conflict_chances(targets, palette, steps):
    """After each step, each item's probability of conflict, from the whole distribution of colourings."""
    items = range(len(targets))
    chances = dict.fromkeys(itertools.product(range(palette), repeat=len(items)), palette ** -len(items))
    for _ in range(steps + 1):
        following, in_conflict = dict.fromkeys(chances, 0.0), np.zeros(len(items))
        for colors, chance in chances.items():
            taken = [{colors[h] for h in targets[j]} for j in items]
            in_conflict += [chance * (colors[j] in taken[j]) for j in items]
            options = [
                set(range(palette)) - taken[j] if colors[j] in taken[j] else [colors[j]] for j in items
            ]
            share = chance / math.prod(map(len, options))
            for after in itertools.product(*options):
                following[after] += share
        yield in_conflict
        chances = following


@pytest.mark.parametrize(("n", "d"), [(4, 1), (3, 2)])
def test_the_bound_holds_exactly_on_every_small_digraph(n, d):
    choices = [
        [some for size in range(d + 1) for some in itertools.combinations(set(range(n)) - {j}, size)]
        for j in range(n)
    ]
    worst = np.max(
        [list(exact_conflict_chances(each, 2 * d + 1, 3)) for each in itertools.product(*choices)], (0, 2)
    )
    bounds = np.array([recolor.conflict_bound(d, 2 * d + 1, step) for step in range(4)])
    assert (worst <= bounds + 1e-12).all() and (d > 1 or worst == pytest.approx(bounds))


@pytest.mark.parametrize("length", [3, 60_000])
def test_the_share_in_conflict_on_directed_cycles_is_the_bound(length):
    """It is 2^-t / 3. Five standard deviations of a binomial, since neighbours are not independent."""
    items = np.arange(60_000)[:, None]
    protocol = unsampled(pointing(items - items % length + (items + 1) % length), d=1)
    shares, exact = protocol.run(new_trial()).series[IN_CONFLICT]["values"], 0.5 ** np.arange(7) / 3
    assert (abs(shares - exact) < 5 * np.sqrt(exact / 60_000)).all()


def test_the_steps_are_the_fewest_that_reach_the_bound():
    for d, spare, unfinished in itertools.product(
        [0, 1, 2, 4, 16], [1, 2, 16], ["0.5", "0.125", "0.01", "1e-9"]
    ):
        palette = 2 * d + spare
        bounds = (Fraction(d, palette) * Fraction(d, palette - d) ** step for step in itertools.count())
        fewest = next(step for step, bound in enumerate(bounds) if bound <= Fraction(unfinished))
        assert recolor.steps_for(d, palette, float(unfinished)) == fewest


def test_the_rounds_ignore_n_and_nothing_is_assumed():
    layered = {"generator": "layered-packing", "k": 8, "sharded": True}
    scenario = {"protocol": "kcs-pip", "input": layered, "params": {"coloring": "recolor"}}
    for n in (1000, 30_000):
        (trial,) = point(scenario, input__n=n, model__bandwidth="8 log n", engine__shards=3)["trials"]
        assert trial["valid"] and trial["metrics"]["matches_reference"] and trial["assumptions"] == []
        assert trial["rounds"] == 2 + 5 + 2 * 15  # d = 3, and 14 steps
        assert set(trial["constants"]) == {"k", "alpha", "ell", "d", "only_overload", "palette", "steps"}


def test_one_big_item_among_100_000_tiny_ones_needs_no_large_message():
    sizes = csc_array(np.append(0.75, np.full(100_000, 1e-6))[None])
    scenario = {"protocol": "kcs-pip", "input": {"matrix": sizes, "w": 1, "b": 1}}
    scenario["model"] = {"bandwidth": "8 log n"}
    (trial,) = point(scenario, params={"coloring": "recolor", "fractional": "highs"})["trials"]
    assert trial["valid"] and trial["metrics"]["colored"] == 100_001 and trial["largest_message"] == 16
    with pytest.raises(RunError, match="exceeds the bandwidth"):
        point(scenario, params={"fractional": "highs"})


@pytest.mark.slow
def test_on_the_quickstart_it_has_the_sequential_ratio_and_under_half_the_spread():
    ours, papers = (
        point(ROOT / "scenarios/quickstart.yaml", params__coloring=name)["summary"]
        for name in ("recolor", "arb-color")
    )
    assert ours["quality"]["mean"] == pytest.approx(ours["quality"]["yardsticks"]["reference"], rel=0.02)
    assert ours["metrics"]["value"]["std"] < papers["metrics"]["value"]["std"] / 2


def test_the_whole_quickstart_runs_in_congest():
    changes = {"params__coloring": "recolor", "model__bandwidth": "8 log n", "trials": 2}
    found = point(ROOT / "scenarios/quickstart.yaml", **changes)
    assert found["summary"]["valid"] == 2 and found["setup"]["largest_message"] == 72


def test_the_summary_gives_the_share_that_dropped_out_beside_its_bound():
    found = point(GAP, trials=10, params={"coloring": "recolor", "alpha": 16, "d": 15, "unfinished": 0.45})
    dropped = sum(trial["metrics"]["dropped_out"] for trial in found["trials"])
    assert dropped > 30 and found["summary"]["valid"] == 10
    assert found["summary"]["facts"]["dropped out"] == (
        f"{100 * dropped / 310:.2g}% of R2 was still in conflict after 2 steps; "
        "the bound on the expected share is 43%"
    )


def test_each_node_knows_when_it_is_done():
    """Unsampled items are done at once, dropped ones after round d + 4, and all others in the last round."""
    (trial,) = point(GAP, params={"coloring": "recolor", "alpha": 8, "d": 5}, measures=["finish"])["trials"]
    r0, r1, r2 = (trial["metrics"][name] for name in ("r0", "r1", "r2"))
    assert 31 > r0 == r1 > r2 > 0
    assert trial["measures"]["finish_mean"] == pytest.approx(
        (9 * (r1 - r2) + trial["rounds"] * (r2 + 31)) / 62
    )


def test_colours_that_were_never_compared_are_rejected():
    """Everything from the first mask on is lost."""
    params = {"coloring": "recolor", "alpha": 16, "d": 15}
    crash = {"nodes": [f"r{row}" for row in range(31)], "round": 21}
    assert not any(trial["valid"] for trial in point(GAP, params=params, faults={"crash": crash})["trials"])


@pytest.mark.parametrize("faults", [{"delay": [0, 3], "duplicate": 0.3}, {"loss": 0.3}])
def test_under_faults_it_still_ends_on_time(faults):
    params = {"coloring": "recolor", "alpha": 8, "palette": 40}
    calm, harsh = (point(GAP, params=params, trials=4, faults=each)["trials"] for each in (None, faults))
    assert [each["rounds"] for each in harsh] == [each["rounds"] for each in calm]


def test_another_protocol_can_run_it_as_a_stage():
    protocol = unsampled(integrality_gap(None, 3, copies=20), d=2)
    chosen = run_rounding(new_trial(), protocol.lp, protocol.constants, "recolor")["chosen"].gather()
    assert np.flatnonzero(chosen).tolist() == protocol.run(new_trial()).output()["selected"].tolist() != []


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"coloring": "recolor", "palette": 8}, r"params.palette: .* at least 2d\+1 = 9 colours, not 8"),
        ({"palette": 12}, "params.palette: it needs coloring: recolor"),
        ({"unfinished": 0.1, "coloring": "arb-random"}, "params.unfinished: it needs coloring: recolor"),
        ({"coloring": "recolor", "unfinished": 0}, "params.unfinished: expected a value greater than 0"),
    ],
)
def test_settings_that_cannot_work_are_refused(params, words):
    with pytest.raises(InputError, match=words):
        point(GAP, params=params)
