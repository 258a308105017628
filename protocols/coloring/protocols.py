"""The colouring steps as protocols of their own, on any graph."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import Findings, InputError, Network, Outcome, Protocol, Setup, Trial

from .arb_color import Coloring, Epsilon, choices_for, color_graph, palette_for, phases_for
from .checks import coloring_problem, forests_problem
from .common import Schedule
from .forests import FOREST_PHASES, forest_decomposition
from .halving import HALVING
from .linial import LINIAL, linial, linial_palette, log_star
from .reference import greedy_colors, smallest_last

OutDegree = Annotated[
    int | None, Field(ge=0, le=10**6, description="an orientation's out-degree; the degeneracy by default")
]


class _OnGraph(Protocol):
    """Keeps the graph, its sequential order, and the first trial's output as the solution."""

    output_name, column = "colors", "color"
    counting_revision = 2
    needs = "ids", "undirected", "own edges"

    def __init__(self, network: Network, setup: Setup) -> None:
        self.network = network
        self.id_range = int(network.node_ids.max(initial=-1)) + 1  # n, unless the ids are labels with gaps
        self.order, self.degeneracy = smallest_last(network.offsets, network.neighbors)
        self.degeneracy = int(self.degeneracy)
        self.greedy = self.sequential(np.zeros(len(network), dtype=int))

    def sequential(self, skips: np.ndarray) -> dict[str, int]:
        colors = greedy_colors(self.network.offsets, self.network.neighbors, self.order, skips)
        return {"colors_used": len(np.unique(colors))}

    def out_degree(self, d: int | None, setup: Setup) -> int:
        d = self.degeneracy if d is None else d
        if self.degeneracy > 2 * d + 2:
            raise InputError(
                f"params.d: {d} is too small. The graph has a part in which every node has {self.degeneracy} "
                f"neighbours, more than 2d+2, so no layer could form there. "
                f"Leave d out, or give {self.degeneracy}"
            )
        if self.degeneracy > 2 * d or self.network.edge_count > d * len(self.network):
            setup.notice(
                f"no orientation of this graph has out-degree d = {d}, so the round bound need not hold"
            )
        self.round_bound = "d·log2 n", max(d, 1) * math.log2(max(len(self.network), 2))
        return d

    def outcome(
        self, trial: Trial, problem: str | None, values: Any, metrics: Any, reference: Any
    ) -> Outcome:
        def output() -> dict[str, Any]:
            return {
                self.output_name: dict(
                    zip(self.network.labels_of(self.network.node_ids), values(), strict=True)
                )
            }

        evidence = list(output()[self.output_name].items()) if trial.is_first else None
        return Outcome(problem, metrics, reference, output, evidence)

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        means = {name: f"{stats['mean']:.4g}" for name, stats in summary["metrics"].items()}
        facts = {name: means[name] for name in ("layers", "forests") if name in means}
        if "palette" in means:
            greedy = summary["reference"]["colors_used"]["mean"]
            facts["colours"] = (
                f"{means['colors_used']} used of {means['palette']}; sequential greedy uses {greedy:.4g}"
            )
        _, rows = next(iter(evidence), (None, None))
        return Findings(
            facts,
            headline=["layers", "colors_used", "palette", "forests"],
            solution=[("node", self.column), *rows] if rows is not None else (),
        )


class ArbColor(_OnGraph):
    """Barenboim and Elkin's Arb-Color: 2d+3 colours for a graph that has an orientation of out-degree d."""

    def __init__(
        self,
        network: Network,
        setup: Setup,
        d: OutDegree = None,
        coloring: Coloring = "arb-color",
        epsilon: Epsilon = 0.5,
        schedule: Schedule = "adaptive",
    ) -> None:
        super().__init__(network, setup)
        self.coloring, self.schedule, self.d = coloring, schedule, self.out_degree(d, setup)
        self.choices = choices_for(coloring, self.d, epsilon)

    def run(self, trial: Trial) -> Outcome:
        network, palette = self.network, palette_for(self.d, self.choices)
        constants: dict[str, Any] = {
            "coloring": self.coloring,
            "n": self.id_range,
            "d": self.d,
            "choices": self.choices,
        }
        constants["schedule"] = self.schedule
        result = trial.run(network, color_graph, constants, name="coloring", phases=phases_for(self.coloring))
        colors = result["color"]
        metrics = {
            "palette": palette,
            "colors_used": len(np.unique(colors)),
            "layers": result["layer"].max(initial=0),
        }
        reference = self.greedy
        if self.choices > 1:
            skips = trial.coins.uniform("near-negative", network.node_ids) * self.choices
            reference = self.sequential(skips.astype(int))
        return self.outcome(
            trial, coloring_problem(network, colors, palette), colors.tolist, metrics, reference
        )


class Linial(_OnGraph):
    """Linial's reduction from ids to O(Δ²) colours, in log* n + O(1) rounds."""

    def __init__(
        self,
        network: Network,
        setup: Setup,
        halve: Annotated[
            bool, Field(description="go on to Δ+1 colours by Kuhn and Wattenhofer's halving")
        ] = False,
        schedule: Schedule = "adaptive",
    ) -> None:
        super().__init__(network, setup)
        n, degree = self.id_range, int(network.degrees.max(initial=0))
        self.constants = {"n": n, "max_degree": degree, "halve": halve, "schedule": schedule}
        self.palette = min(linial_palette(n, degree), degree + 1 if halve else n)
        rounds = max(1, log_star(n))
        self.round_bound = (
            ("Δ·log2 Δ + log* n", degree * math.log2(max(degree, 2)) + rounds)
            if halve
            else ("log* n", rounds)
        )

    def run(self, trial: Trial) -> Outcome:
        phases = (LINIAL, HALVING) if self.constants["halve"] else (LINIAL,)
        colors = trial.run(self.network, linial, self.constants, name=LINIAL, phases=phases)
        metrics = {"palette": self.palette, "colors_used": len(np.unique(colors))}
        return self.outcome(
            trial, coloring_problem(self.network, colors, self.palette), colors.tolist, metrics, self.greedy
        )


class ForestDecomposition(_OnGraph):
    """Splits the edges into at most 2d+2 rooted forests; a node's i-th parent is its parent in forest i."""

    output_name = column = "parents"

    def __init__(
        self, network: Network, setup: Setup, d: OutDegree = None, schedule: Schedule = "adaptive"
    ) -> None:
        super().__init__(network, setup)
        self.d, self.schedule = self.out_degree(d, setup), schedule

    def run(self, trial: Trial) -> Outcome:
        network = self.network
        result = trial.run(
            network,
            forest_decomposition,
            {"n": self.id_range, "d": self.d, "schedule": self.schedule},
            phases=FOREST_PHASES,
        )
        is_parent = result["is_parent"]
        counts = np.bincount(network.owners[is_parent], minlength=len(network))

        def parents() -> list[Any]:
            names = iter(network.labels_of(network.node_ids[network.neighbors[is_parent]]))
            return [[next(names) for _ in range(count)] for count in counts]

        metrics = {"forests": counts.max(initial=0), "layers": result["layer"].max(initial=0)}
        problem = forests_problem(network, is_parent, 2 * self.d + 2)
        return self.outcome(trial, problem, parents, metrics, {"forests": self.degeneracy})
