"""kcs-pip's rounds beside the theorem's bound. Measurements stay in results/rounds/, so redrawing is free."""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from distsim import run_scenario
from distsim_protocols.packing.rounding.colorings import IN_CONFLICT
from distsim_protocols.packing.rounding.recolor import conflict_bound

ROOT = Path(__file__).parents[2]
Point = dict[str, Any]
Curves = dict[str, list[Point]]

STRETCHED, BAD_IDS, RANDOM_IDS = "arb-color, bad ids, CONGEST", "arb-color, bad ids", "arb-color, random ids"
FIXED, ADAPTIVE, RANDOM, RECOLOR = "arb-color, fixed", "arb-color, adaptive", "arb-random", "recolor"
FIXED_CONTROL, CONTROL = "no conflicts, fixed", "no conflicts, adaptive"
STYLES = {
    STRETCHED: ("#882255", "v-"),
    FIXED: ("#d55e00", "s-"),
    FIXED_CONTROL: ("#d55e00", "x:"),
    BAD_IDS: ("#332288", "^-"),
    RANDOM_IDS: ("#0072b2", "o-"),
    ADAPTIVE: ("#0072b2", "o-"),
    RECOLOR: ("#e69f00", "s-"),
    RANDOM: ("#009e73", "D-"),
    CONTROL: ("#0072b2", "x:"),
}
# Runs that differ only in these settings have the same inputs and coins.
CONGEST = {"model.bandwidth": "8 log n"}
ON_BAD_IDS: dict[str, dict[str, Any]] = {
    BAD_IDS: {},
    RANDOM_IDS: {"model.ids": "random"},
    RANDOM: {"params.coloring": "arb-random"},
    RECOLOR: {"params.coloring": "recolor", **CONGEST},
    STRETCHED: {"model.overflow": "stretch", **CONGEST},
}
VARIANTS = [{"schedule": "fixed"}, {"schedule": "adaptive"}, {"coloring": "arb-random"}]


def measure(scenario: str, name: str = "", overrides: dict[str, Any] | None = None) -> list[Point]:
    folder = ROOT / "results/rounds" / "-".join([scenario, *name.replace(",", "").split()])
    if not (folder / "result.json").exists():
        settings, begun = {"report": False, **(overrides or {})}, (folder / "journal.jsonl").exists()
        run_scenario(ROOT / f"scenarios/{scenario}.yaml", overrides=settings, out=folder, resume=begun)
    result = json.loads((folder / "result.json").read_text())
    if any(point["summary"]["valid"] < point["summary"]["trials"] for point in result["points"]):
        raise SystemExit(f"a trial in {folder} is not valid")
    return result["points"]


def curves_of(points: list[Point], controls: list[Point]) -> Curves:
    curves: Curves = {}
    for point in points:
        params = point["params"]
        schedule = FIXED if params["schedule"] == "fixed" else ADAPTIVE
        curves.setdefault(schedule if params["coloring"] == "arb-color" else params["coloring"], []).append(
            point
        )
    for point in controls:
        curves.setdefault(FIXED_CONTROL if point["params"]["schedule"] == "fixed" else CONTROL, []).append(
            point
        )
    return curves


def control(name: str, k: int, sizes: list[int], **overrides: Any) -> list[Point]:
    sweep = {"input.n": sizes, "params.schedule": ["fixed", "adaptive"]}
    return measure("rounds-control", name, {"sweep": sweep, "input.k": k, **overrides})


def bad_ids() -> None:
    by_k, by_n = (
        {name: measure(scenario, name, overrides) for name, overrides in ON_BAD_IDS.items()}
        for scenario in ("rounds-against-k", "rounds-against-n")
    )
    for_the_table = {
        "arb-random, CONGEST": measure(
            "rounds-against-k", "arb-random CONGEST", ON_BAD_IDS[RANDOM] | ON_BAD_IDS[STRETCHED]
        ),
        FIXED: measure("rounds-against-k", "fixed", {"params.schedule": "fixed"}),
    }
    controls = curves_of([], measure("rounds-control"))
    by_k[CONTROL] = controls[CONTROL]
    by_n[CONTROL] = curves_of([], control("small n", 8, sizes_of(by_n[BAD_IDS], "n")[:5]))[CONTROL]
    print_table(by_k | for_the_table | controls, "k")
    print_table(by_n, "n")
    publish("rounds-vs-k", (by_k, "k", "kcs-pip on bad-ids-packing, 50,000 items"))
    publish("rounds-vs-n", (by_n, "n", "kcs-pip on bad-ids-packing, k = 8"))
    draw_layers({name: by_k[name] + by_n[name] for name in (BAD_IDS, RANDOM_IDS, RANDOM)})


def layered(largest: int) -> None:
    points = measure("round-complexity")
    sizes, sharded = list(dict.fromkeys(sizes_of(points, "n"))), {"input.sharded": True}
    controls = control("n", 8, sizes, **sharded)
    if largest > max(sizes):
        points += measure("round-complexity", f"n{largest}", {"input.n": largest, "trials": 1})
        controls += control(f"n{largest}", 8, [largest], trials=1, **sharded)
    print_table(curves_of(points, controls), "n")


def unsampled() -> None:
    def unsampled_control(name: str, k: int, sizes: list[int]) -> list[Point]:
        return control(f"unsampled {name}", k, sizes, trials=1, **{"params.alpha": k, "params.d": k - 1})

    points, controls, n = [], [], 30_000
    for k in (5, 9, 17, 33):
        sweep = {"params": [{"alpha": k, "d": k - 1, **variant} for variant in VARIANTS]}
        points += measure("rounds-unsampled", f"k{k}", {"sweep": sweep, "input.k": k, "input.n": n})
        controls += unsampled_control(f"k{k}", k, [n])
    by_k, points = curves_of(points, controls), measure("rounds-unsampled")
    by_n = curves_of(points, unsampled_control("n", 9, list(dict.fromkeys(sizes_of(points, "n")))))
    print_table(by_n, "n")
    print_table(by_k, "k")
    publish(
        "rounds-unsampled", (by_n, "n", "α = k = 9, d = 8"), (by_k, "k", "α = k, d = k − 1, 30,000 items")
    )


def recolor_steps() -> None:
    figure = Figure(figsize=(10.2, 3.4), layout="constrained")
    for axes, d in zip(figure.subplots(1, 3, sharey=True), (1, 4, 16), strict=True):
        sweep = {"input.copies": [n // (2 * d + 1) for n in (10**3, 10**4, 10**5)]}
        points = measure("recolor-steps", f"d{d}", {"sweep": sweep, "input.k": d + 1, "params.d": d})
        for point, power, style in zip(points, "³⁴⁵", ("o", "x", "-"), strict=True):
            shares = np.mean([trial["series"][IN_CONFLICT]["values"] for trial in point["trials"]], axis=0)
            axes.plot(
                np.where(shares > 0, shares, np.nan),
                style,
                markersize=4,
                fillstyle="none",
                label=f"n = 10{power}",
            )
            first = (shares <= 0.01).argmax()
            print(f"d = {d}, n = 10{power}: under 1% after step {first}, and {shares[-1]:.4%} in the end")
        bounds = [conflict_bound(d, 2 * d + 1, step) for step in range(len(shares))]
        print(f"the bound: step {len(bounds) - 1}, {bounds[-1]:.4%}")
        axes.plot(bounds, "--", color="#444444", label="the bound")
        axes.set(yscale="log", xlabel="step")
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        tidy(axes, f"d = {d}, {2 * d + 1} colours")
    figure.axes[0].set_ylabel("share in conflict (log scale)")
    save(figure, "recolor-steps")


def draw(axes: Axes, curves: Curves, size: str, title: str) -> None:
    """Means, with a bar from the least to the largest of the trials."""
    for name, (color, style) in STYLES.items():
        if name in curves:
            at, rounds = sizes_of(curves[name], size), [each["summary"]["rounds"] for each in curves[name]]
            mean, least, most = (np.array([each[key] for each in rounds]) for key in ("mean", "min", "max"))
            errors = mean - least, most - mean
            axes.errorbar(at, mean, errors, fmt=style, color=color, markersize=4.5, linewidth=1.2, label=name)
    points = next(iter(curves.values()))
    at, bounds = sizes_of(points, size), [point["bound"] for point in points]
    axes.plot(at, [each["value"] for each in bounds], "--", color="#444444", label=bounds[0]["label"])
    axes.set(xscale="log", xlabel=f"{size} (log scale)")
    if size == "k" or STRETCHED in curves:
        axes.set(yscale="log", ylabel="rounds (log scale)")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,.0f}")
        axes.minorticks_off()
    else:
        axes.set(ylabel="rounds", ylim=(0, None))
    if size == "k":
        axes.set_xticks(at, map(str, at))
    tidy(axes, title)


def draw_layers(curves: Curves) -> None:
    figure = Figure(figsize=(7.4, 3.9), layout="constrained")
    axes = figure.subplots()
    for name, points in curves.items():
        trials = [trial for point in points for trial in point["trials"]]
        sizes = np.array([each["metrics"]["palette"] * each["metrics"]["layers"] for each in trials])
        rounds, (color, style) = np.array([each["rounds"] for each in trials]), STYLES[name]
        axes.plot(sizes, rounds, style[0], color=color, markersize=4, alpha=0.45, label=name)
        ratios = np.percentile(rounds / sizes, [0, 50, 100]).round(2)
        print(f"{name}: rounds / ((2d+3) × layers), least, median and largest: {ratios}")
    axes.axline((0, 0), slope=2, linestyle="--", color="#444444", label="2 × (2d+3) × layers")
    axes.set(xlabel="(2d+3) × layers", ylabel="rounds", xlim=(0, None), ylim=(0, None))
    tidy(axes, "every trial on bad-ids-packing")
    save(figure, "rounds-vs-layers")


def tidy(axes: Axes, title: str) -> None:
    axes.set_title(title, fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8")


def save(figure: Figure, name: str) -> None:
    figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside right center", frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "distsim"}):
        figure.savefig(ROOT / f"docs/images/{name}.svg", metadata={"Date": None})


def publish(name: str, *panels: tuple[Curves, str, str]) -> None:
    figure = Figure(figsize=(4.8 + 2.8 * len(panels), 3.9), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        draw(axes, *panel)
    save(figure, name)


def sizes_of(points: list[Point], size: str) -> list[int]:
    return [point["input"][size] for point in points]


def rounds_in(phase: str, point: Point) -> float:
    rounds = [
        each["rounds"] for trial in point["trials"] for each in trial["phases"] if each["name"] == phase
    ]
    return sum(rounds) / len(rounds)


def rounds_and_bits(point: Point) -> str:
    """The mean rounds, the most rounds if they vary, and the largest message."""
    rounds, bits = point["summary"]["rounds"], max(trial["largest_message"] for trial in point["trials"])
    most = f" ({rounds['max']:,.0f})" if rounds["max"] > rounds["min"] else ""
    return f"{rounds['mean']:,.0f}{most} · {bits:,} b"


def print_table(curves: Curves, size: str) -> None:
    def row(label: str, cells: Iterable[str]) -> None:
        print(f"| {label} | {' | '.join(cells)} |")

    points = curves.get(BAD_IDS) or curves[ADAPTIVE]
    print()
    row(size, (f"{each:,}" for each in sizes_of(points, size)))
    row(points[0]["bound"]["label"], (f"{point['bound']['value']:.0f}" for point in points))
    for name, curve in curves.items():
        row(name, map(rounds_and_bits, curve))
    row(
        "arb-color / bound",
        (f"{each['summary']['rounds']['mean'] / each['bound']['value']:.1f}" for each in points),
    )
    row("its layers", (f"{each['summary']['metrics']['layers']['mean']:.3g}" for each in points))
    row("its last step", (f"{rounds_in('coloring', each):,.0f}" for each in points))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=float, default=1e7, help="the last n; 1e7 needs about 8 GB")
    sections = {
        "bad-ids": bad_ids,
        "recolor-steps": recolor_steps,
        "layered": lambda: layered(int(options.largest)),
        "unsampled": unsampled,
    }
    parser.add_argument("--only", choices=sections, help="one part of docs/results.md")
    options = parser.parse_args()
    for name in [options.only] if options.only else sections:
        sections[name]()


if __name__ == "__main__":
    main()
