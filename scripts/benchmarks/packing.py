"""`pack` on public instances, against other solvers, and at scale."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import Row, at_least, at_most, no_target, peak_gigabytes

from distsim import InputFile, Network, run_scenario
from distsim.graphs.generators.whole import erdos_renyi
from distsim.graphs.kind import GRAPHS
from distsim_protocols.packing.problem.checks import feasibility_problem
from distsim_protocols.packing.problem.generators import random_packing
from distsim_protocols.packing.problem.instance import Packing
from distsim_protocols.packing.problem.readers.building import build_packing

SOLVER_SECONDS = 60
PYTHONS = {"HiGHS": Path(sys.executable), "CP-SAT": Path(sys.prefix, "ortools", "bin", "python")}
CHILS = Path(sys.prefix, "chils", "bin", "python")
# With the best value that the corpus knows of each.
HARD_GRAPHS = {
    "frb40-19-1": 40,
    "C1000.9": 68,
    "MANN_a45": 344,
    "sorrell7": 198,
    "1dc.2048": 172,
    "in401": 77_417_482,
    "MANN_a27-weighted": 12_279,
}
SPARSE_GRAPH = {"n": 10**6, "degree": 8, "weighted": "nodes"}


class Answer(NamedTuple):
    value: float
    wall: float
    cpu: float
    is_proven: bool = False

    def __str__(self) -> str:
        return (
            f"{self.value:,.0f}{', proven,' * self.is_proven} in {self.wall:.1f} s ({self.cpu:.1f} s of CPU)"
        )


def by_solver(name: str, packing: Packing, seconds: float = SOLVER_SECONDS) -> Answer:
    rows = packing.sizes.tocsr()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "program.npz")
        entries = {"starts": rows.indptr, "items": rows.indices, "sizes": rows.data}
        np.savez(file, weights=packing.weights, capacities=packing.capacities, **entries)
        command = [
            PYTHONS.get(name, CHILS),
            Path(__file__).with_name("rival_solver.py"),
            name,
            file,
            str(seconds),
        ]
        chosen, is_proven, wall, cpu = json.loads(subprocess.check_output(command))
    assert feasibility_problem(packing, np.array(chosen, dtype=int)) is None
    return Answer(float(packing.weights[chosen].sum()), wall, cpu, is_proven)


def by_chils(graph: Network, seconds: float) -> Answer | None:
    if not CHILS.exists():
        return None
    ports = np.flatnonzero(graph.owners < graph.neighbors)
    ends, m = np.column_stack([graph.owners[ports], graph.neighbors[ports]]).ravel(), len(ports)
    edges = build_packing(graph.node_data["weight"], np.ones(m), np.arange(m).repeat(2), ends)
    return by_solver("CHILS", edges, seconds)


def by_pack(
    given: dict[str, Any], trials: int = 1, protocol: str = "pack", **params: Any
) -> tuple[Answer, dict[str, Any]]:
    """The best trial, with the time of the whole run, and the summary."""
    wall, cpu = time.perf_counter(), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = run_scenario(
            {"protocol": protocol, "input": given, "params": params, "trials": trials, "seed": 1}
        )
    summary = result["points"][0]["summary"]
    assert summary["valid"] == summary["trials"]
    value = summary["details"]["best"]["value"]
    return Answer(value, time.perf_counter() - wall, time.process_time() - cpu), summary


def public_instances() -> dict[str, list[tuple[dict[str, Any], float]]]:
    """Inputs with their best known values, in the corpus's order. An auction's LP twin is left out."""
    folder = Path(os.environ["DISTSIM_CORPUS"])
    listed = csv.DictReader((folder / "MANIFEST.tsv").read_text().splitlines(), delimiter="\t")
    programs = [
        ({"file": str(folder / row["file"])}, abs(float(row["optimum_or_best_known"] or 0)))
        for row in listed
        if row["is_packing"] == "yes" and row["file"].startswith(("cats/", "lp/", "mps/", "spp/"))
    ]
    knapsacks: list[tuple[dict[str, Any], float]] = []
    for name, *_, best, _, _, _ in csv.reader(
        (folder / "ORLIB_OPTIMA.tsv").read_text().splitlines()[1:], "excel-tab"
    ):
        file = str(folder / name.partition("#")[0])
        number = sum(given["file"] == file for given, _ in knapsacks)
        knapsacks.append(({"file": file, "problem": number}, float(best)))
    return {
        "set packings": [each for each in programs if each[1]],
        "knapsacks": knapsacks,
        "auctions without a known value": [each for each in programs if not each[1]],
    }


def shares_of_best(instances: list[tuple[dict[str, Any], float]]) -> np.ndarray:
    """For each: the shares of the best of 4, a trial, completion and greedy; then wall and CPU time."""
    table = []
    for given, best in instances:
        answer, summary = by_pack(given, trials=4)
        means = (summary["metrics"][name]["mean"] for name in ("value", "completed_value"))
        values = np.array([answer.value, *means, summary["details"]["greedy"]])
        table.append([*values / (best or answer.value), answer.wall, answer.cpu])
        print(Path(given["file"]).name, given.get("problem", ""), np.round(table[-1], 4), file=sys.stderr)
    return np.array(table)


def pack_corpus() -> Iterator[Row]:
    """The defaults were tuned on the first, third, fifth and so on of each kind, and never on the others."""
    if "DISTSIM_CORPUS" not in os.environ:
        print("Set DISTSIM_CORPUS to measure pack on public instances.", file=sys.stderr)
        return
    tables = {kind: shares_of_best(instances) for kind, instances in public_instances().items()}
    for kind, target in (("set packings", 0.985), ("knapsacks", 0.997)):
        for part, table in (
            ("all", tables[kind]),
            ("tuned on", tables[kind][::2]),
            ("held out", tables[kind][1::2]),
        ):
            best, one, completed, greedy = table.mean(axis=0)[:4]
            figures = f"one trial {one:.4f}, completion {completed:.4f}, greedy {greedy:.4f}"
            yield at_least(f"pack, best of 4 on {len(table)} {kind} ({part})", best, target, figures, unit="")
    wall, cpu = max(np.concatenate(list(tables.values()))[:, 4:].tolist())
    yield at_most("pack, 4 trials on the slowest file", wall, 60, f"{cpu:.1f} s of CPU", unit=" s")


def pack_solvers() -> Iterator[Row]:
    for sizes in ("mixed", "unit"):
        ours, summary = by_pack({"generator": "random-packing", "n": 10**4, "k": 16, "sizes": sizes})
        packing, greedy = (
            random_packing(np.random.default_rng(1), 10**4, 16, sizes=sizes),
            summary["details"]["greedy"],
        )
        what = f"pack, n = 10^4, {sizes} sizes"
        yield at_most(f"{what}: time", ours.wall, SOLVER_SECONDS, str(ours), unit=" s")
        if sizes == "mixed":
            yield at_least(f"{what}, against greedy", ours.value / greedy, 1.1, f"greedy {greedy:,.0f}")
        for name in (name for name, python in PYTHONS.items() if python.exists()):
            theirs = by_solver(name, packing)
            measured = f"{ours.value:,.0f}"
            yield Row(
                f"{what}, against {name}",
                f"> {theirs.value:,.0f}",
                measured,
                ours.value > theirs.value,
                str(theirs),
            )


def pack_small() -> Iterator[Row]:
    """Where a solver is the better choice."""
    given = {"n": 200, "k": 4, "sizes": "mixed"}
    ours, _ = by_pack({"generator": "random-packing", **given})
    theirs = by_solver("HiGHS", random_packing(np.random.default_rng(1), **given))
    figures = f"{ours}; HiGHS {theirs}"
    yield Row(
        "pack, n = 200, k = 4, against HiGHS", "none", f"{ours.value / theirs.value:.4f}", None, figures
    )


def on_hard_graph(name: str, by: str) -> Answer | None:
    """`by` is CHILS, which gets half the time, or the form of the file that we read."""
    stem = Path(os.environ["DISTSIM_CORPUS"], "independent-set", name)
    if by == "CHILS":
        return by_chils(GRAPHS.formats["dimacs"](InputFile(Path(f"{stem}.dimacs.gz"))), SOLVER_SECONDS / 2)
    protocol = "pack" if by == "spp" else "pack-independent-set"
    return by_pack({"file": f"{stem}.{by}.gz"}, protocol=protocol, seconds=SOLVER_SECONDS)[0]


def pack_hard_graphs() -> Iterator[Row]:
    if "DISTSIM_CORPUS" not in os.environ:
        print("Set DISTSIM_CORPUS to measure pack on hard graphs.", file=sys.stderr)
        return
    for by in ("dimacs", "spp", "CHILS"):
        found = {name: each.value for name in HARD_GRAPHS if (each := on_hard_graph(name, by))}
        if found:
            share = float(np.mean([value / HARD_GRAPHS[name] for name, value in found.items()]))
            what, figures = (
                f"mean share on hard graphs: {by}",
                ", ".join(f"{name} {value:,.0f}" for name, value in found.items()),
            )
            yield (
                no_target(what, share, figures, "")
                if by == "CHILS"
                else at_least(what, share, 0.97, figures, "")
            )


def pack_sparse_graph() -> Iterator[Row]:
    given = {"generator": "erdos-renyi", **SPARSE_GRAPH}
    ours, summary = by_pack(given, protocol="pack-independent-set", seconds=SOLVER_SECONDS)
    if theirs := by_chils(erdos_renyi(np.random.default_rng(1), **SPARSE_GRAPH), SOLVER_SECONDS):
        figures = f"{ours}; CHILS {theirs}; greedy {summary['details']['greedy']:,.0f}"
        yield no_target(
            "pack-independent-set, 10^6 nodes, against CHILS", ours.value / theirs.value, figures, ""
        )


def pack_scaling() -> Iterator[Row]:
    """Few steps and LP iterations, the same at both sizes, each in a process of its own."""
    small, large = (
        json.loads(subprocess.check_output([sys.executable, __file__, str(n)])) for n in (10**5, 10**6)
    )
    for place, (what, unit, target) in enumerate((("CPU time", "s", 15), ("memory", "GB", 11))):
        figures = f"{large[place]:.3g} against {small[place]:.3g} {unit}; {large[2]:.3f} × greedy"
        yield at_most(f"pack, 10 × the items (10^6): {what}", large[place] / small[place], target, figures)


if __name__ == "__main__":
    scaled = {"generator": "random-packing", "n": int(sys.argv[1]), "k": 8}
    answer, summary = by_pack(scaled, steps=40, lp_iterations=50)
    print(json.dumps([answer.cpu, peak_gigabytes(), answer.value / summary["details"]["greedy"]]))
