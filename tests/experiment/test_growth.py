"""The growth verdict on series whose law is known. All noise is seeded and normal."""

import numpy as np
import pytest

from distsim.experiment.growth import fit_growth
from distsim.experiment.statistics import mean_interval
from support import run

NS = 2 ** np.arange(6, 21, 2)
LAWS = {  # the law, its shape, and how it bends against log2 n
    "log": (lambda n: 3 * np.log2(n), "logarithmic", 0),
    "log²": (lambda n: 0.25 * np.log2(n) ** 2, "convex", 1),
    "√n": (np.sqrt, "power", 1),
    "n": (lambda n: 2 * n, "power", 1),
    "loglog": (lambda n: 100 * np.log2(np.log2(n)), "concave", -1),
}
WORDS = {0: "cannot be told from", 1: "grow faster than", -1: "grow more slowly than"}


def fit_of(means, sizes=NS, key="input.n", bound=np.log2, measure="rounds"):
    points = [
        {
            "sweep": {key: int(size)},
            "input": {},
            "summary": {
                measure: {"mean": mean},
                "bound": {"label": "B", "value": bound(size), "caveat": "C"},
            },
        }
        for size, mean in zip(sizes, means, strict=True)
    ]
    (fit,) = fit_growth(points, measure)
    return fit


def noisy_fits(means, count=20):
    rng = np.random.default_rng(0)
    return [fit_of(means * rng.normal(1, 0.01, len(NS))) for _ in range(count)]


@pytest.mark.parametrize("offset", [0, 150, 10_000])
@pytest.mark.parametrize("name", LAWS)
def test_an_added_constant_changes_no_verdict(name, offset):
    law, shape, bend = LAWS[name]
    fit = fit_of(offset + law(NS))
    assert fit["shape"] == shape and WORDS[bend] in fit["verdict"]
    assert "neither proves nor refutes" in fit["verdict"] and fit["verdict"].endswith(" C.")
    if name != "log²" and name != "loglog":
        model, slope = {"log": ("rounds per doubling", 3), "√n": ("exponent", 0.5), "n": ("exponent", 1)}[
            name
        ]
        assert fit["model"] == f"{model} of n"
        assert (fit["slope"], fit["intercept"]) == pytest.approx((slope, offset), abs=0.01)
    else:
        assert fit["low"] is None


@pytest.mark.parametrize("name", LAWS)
def test_noise_seldom_changes_the_verdict_and_never_reverses_it(name):
    """A 5% test errs in at most 3 of 20, with probability 0.98."""
    law, shape, bend = LAWS[name]
    fits = noisy_fits(20 + law(NS))
    assert sum(fit["shape"] == shape for fit in fits) >= 17
    bends = [fit["beside_bound"]["curvature"] for fit in fits]
    assert bends.count(bend) >= 17 and (not bend or -bend not in bends)
    if truth := {"log": 3, "√n": 0.5, "n": 1}.get(name):
        assert sum(fit["low"] is not None and fit["low"] <= truth <= fit["high"] for fit in fits) >= 17


def test_a_constant_is_not_said_to_grow():
    """Two 5% tests err in at most 5 of 20, with probability 0.99."""
    exact = fit_of(np.full(len(NS), 150.0))
    assert exact["shape"] == "constant" and "stay at 150" in exact["verdict"] and exact["slope"] == 0
    level = [fit for fit in noisy_fits(np.full(len(NS), 150.0)) if fit["shape"] == "level"]
    assert len(level) >= 15
    assert not any(words in fit["verdict"] for fit in [exact, *level] for words in WORDS.values())
    assert fit_of(100 - np.log2(NS))["shape"] == "falling"


@pytest.mark.parametrize(("exponent", "bend"), [(0.2, -1), (0.4, 0), (0.5, 1)])
def test_the_exponent_of_k_is_found_above_an_offset(exponent, bend):
    ks = np.array([4, 16, 64, 256])
    fit = fit_of(80 + 3 * ks**exponent, ks, "input.k", lambda k: k**0.4)
    assert (fit["model"], fit["slope"]) == ("exponent of k", exponent) and WORDS[bend] in fit["verdict"]


def test_three_points_get_no_verdict():
    fit = fit_of(np.log2(NS[:3]), NS[:3])
    assert fit["slope"] == pytest.approx(1) and "too few" in fit["verdict"]


def test_messages_are_fitted_alike_but_not_held_to_the_round_bound():
    fit = fit_of(7.0 * NS, measure="messages")
    assert (fit["measure"], fit["slope"]) == ("messages", 1)
    assert "messages rise" in fit["verdict"] and "no bound" in fit["verdict"]


@pytest.mark.parametrize(
    ("swept", "key"), [("params.alpha", "params.alpha"), ("params.alpha, input.k", "input.k")]
)
def test_a_sweep_over_alpha_gets_one_fit(swept, key):
    scenario = {"protocol": "kcs-pip", "input": {"generator": "integrality-gap", "k": 8}}
    (fit,) = run(scenario, sweep={swept: [2, 3, 5, 8]})["growth"]
    assert fit["key"] == key and "α·log2 n" in fit["verdict"]


def fit_of_trials(stats, sizes, trials):
    points = [
        {"sweep": {"input.n": int(n)}, "input": {}, "summary": {"trials": trials, "messages": each}}
        for n, each in zip(sizes, stats, strict=True)
    ]
    return fit_growth(points, "messages")[0]


CALIBRATED = {  # each law, and the shapes that are true of it
    "constant": (np.ones_like, {"level"}),
    "log n": (np.log2, {"logarithmic"}),
    "√n": (np.sqrt, {"power", "convex"}),
    "n": (lambda n: n, {"power", "convex"}),
    "n log n": (lambda n: n * np.log2(n), {"power", "convex"}),
}


def synthetic_fit(law, rng):
    """4 to 8 points of 3 to 30 trials that scatter by 2% to 15%.

    In half, that share shrinks as the mean grows. In half, each point's own graph adds 1%.
    """
    sizes = 128.0 * rng.choice([2, 4]) ** np.arange(rng.integers(4, 9))
    trials, scatter = int(rng.choice([3, 10, 30])), rng.choice([0.02, 0.05, 0.15])
    means = law(sizes) / law(sizes)[0] + rng.choice([0, 0, 0.3, 2])
    scatters = scatter * (means / means[0]) ** rng.choice([0, -0.5])
    means *= rng.normal(1, rng.choice([0, 0.01]), len(sizes))
    return fit_of_trials(
        [
            mean_interval(mean * rng.normal(1, each, trials))
            for mean, each in zip(means, scatters, strict=True)
        ],
        sizes,
        trials,
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", CALIBRATED)
def test_a_wrong_shape_is_named_in_at_most_one_sweep_of_twenty(name):
    (law, shapes), rng = CALIBRATED[name], np.random.default_rng(0)
    fits = [synthetic_fit(law, rng) for _ in range(400)]
    wrong = [
        fit
        for fit in fits
        if fit["law"] not in (name, None) or fit["shape"] not in {*shapes, "rising", "level"}
    ]
    assert len(wrong) <= 0.05 * len(fits)
    assert sum(name in fit["possible"] for fit in fits) >= 0.93 * len(fits)
    if "power" in shapes:  # saying nothing would never be wrong
        assert sum(fit["law"] == name for fit in fits) >= 0.8 * len(fits)


@pytest.mark.parametrize(
    ("trials", "scatter", "possible"), [(10, 0.05, ["n"]), (10, 0.12, ["n"]), (1, 0, ["n", "n log n"])]
)
def test_the_trials_scatter_shows_that_four_uneven_means_are_linear(trials, scatter, possible):
    stats = [{"mean": mean, "std": scatter * mean} for mean in (4646, 9856, 18754, 38324)]
    fit = fit_of_trials(stats, [128, 256, 512, 1024], trials)
    assert (fit["shape"], fit["possible"]) == ("power", possible) and "linear in n" in fit["verdict"]


def test_noisy_trials_leave_several_laws_possible_and_name_none():
    sizes = np.array([128, 256, 512, 1024])
    fit = fit_of_trials([{"mean": 3 * np.log2(n), "std": 4} for n in sizes], sizes, 20)
    assert (fit["shape"], fit["law"]) == ("rising", None) and {"log n", "√n"} <= set(fit["possible"])
    assert "several laws remain possible" in fit["verdict"]


def test_swept_seeds_are_pooled_into_one_fit():
    sweep = {"input.n": [16, 32, 64, 128], "input.seed": [1, 2, 3]}
    result = run({"protocol": "luby-mis", "input": {"generator": "erdos-renyi", "degree": 4}}, sweep=sweep)
    (fit,) = result["message_growth"]
    first = [point["summary"]["messages"]["mean"] for point in result["points"][:3]]
    assert fit["where"] == {} and fit["first"] == pytest.approx(np.mean(first))
