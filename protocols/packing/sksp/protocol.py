"""Stochastic k-set packing with several chances. docs/sksp.md explains it."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from distsim import Outcome, Setup, Trial, require_memory

from ..common.findings import Claims
from ..common.ordered_greedy import add_in_order
from ..common.outcome import outcome_of
from ..common.scheme import Scheme
from ..common.simulation import Simulation
from ..problem.instance import Packing
from .checks import Probe, unsafe_probe_problem
from .instance import STOCHASTIC_PACKINGS, StochasticPacking
from .reference import sequential_sksp

_MOST_CHANCES = 64


def schedule(k: int, chances: int | None) -> list[tuple[float, float]]:
    """The paper's (α_t, β_t). Without a number of chances, as many as still have β_t > 0 at this k."""
    steps: list[tuple[float, float]] = []
    limit = 0.0  # of the sum of the β, as k grows
    while len(steps) < (chances or _MOST_CHANCES):
        alpha = 1 - limit
        beta = alpha**2 / 2 - alpha * sum(earlier for earlier, _ in steps) / k
        if beta <= 0 and chances is None:
            break
        steps.append((alpha, max(beta, 0)))
        limit += alpha**2 / 2
    return steps


class Sksp(Scheme):
    """Probes items of hidden size safely, and adds each with probability at least (Σβ)·x/k."""

    input_kind = STOCHASTIC_PACKINGS
    counting_revision = 2
    strengthened = has_fixed_sizes = False
    packing: Packing

    def __init__(
        self,
        instance: StochasticPacking,
        setup: Setup,
        chances: Annotated[
            int | None, Field(ge=1, le=_MOST_CHANCES, description="T; by default the best for this k")
        ] = None,
        samples: Annotated[
            int, Field(ge=1, le=10**6, description="simulated runs behind the attenuation")
        ] = 200,
        **shared: Any,
    ) -> None:
        super().__init__(instance.expected, setup, **shared)
        self.instance, k = instance, self.packing.k
        self.x = self.packing.at_items(self.lp.x)
        self.schedule = schedule(k, chances)
        self.probabilities = [alpha * self.x / k for alpha, _ in self.schedule]
        if any(beta == 0 for _, beta in self.schedule):
            setup.notice(f"at k = {k} only {len(schedule(k, None))} of the chances add to the guarantee")
        self.samples = 0
        self.constants: dict[str, Any] = {"k": k, "alpha": [each[0] for each in self.schedule]}
        self.constants["beta"] = [each[1] for each in self.schedule]
        setup.declare(self.constants)
        self.keeps = [*self._attenuate(samples, setup), np.ones(len(self.x))]  # the last chance needs none
        self.round_bound = "T·log2 n", len(self.schedule) * self.packing.log_n

    def run(self, trial: Trial) -> Outcome:
        trial.declare(self.constants)
        room, fresh = self.packing.at_rows(self.packing.capacities), np.ones(len(self.x), dtype=bool)
        probes: list[Probe] = []
        metrics: dict[str, Any] = {}
        for chance, (probability, keep) in enumerate(zip(self.probabilities, self.keeps, strict=True)):
            inputs = {"probability": probability * fresh, "keep": keep, "room": room}
            constants = {"draw": chance, "reserve": True}
            result = trial.run(
                self.instance.network, add_in_order, constants, inputs=inputs, name=f"chance {chance + 1}"
            )
            room, fresh = result["room"], fresh & ~result["sampled"]
            added = np.flatnonzero(result["added_in"]).tolist()
            probes += [
                (chance, int(result["added_in"][item]), item, int(result["outcome"][item])) for item in added
            ]
            metrics[f"added_in_chance_{chance + 1}"] = len(added)
        found = {
            item: (chance, outcome) for chance, _, item, outcome in sorted(probes, key=lambda probe: probe[2])
        }
        expected = sequential_sksp(self.instance, self.probabilities, self.keeps, trial.coins.uniform)
        metrics |= self._values(found) | {"sampled": (~fresh).sum(), "matches_reference": found == expected}
        metrics |= {"chances": len(self.schedule), "simulation_samples": self.samples}
        output = {
            "chances": [each[0] + 1 for each in found.values()],
            "outcomes": [each[1] for each in found.values()],
        }
        problem = unsafe_probe_problem(self.instance, probes)
        return outcome_of(
            self.lp, np.array(list(found), int), problem, metrics, self._values(expected), output=output
        )

    def promised(self) -> float:
        return sum(beta for _, beta in self.schedule) / self.packing.k

    def claims(self, means: Mapping[str, float]) -> Claims:
        added = ", ".join(
            f"{means[f'added_in_chance_{chance + 1}']:.3g}" for chance in range(len(self.schedule))
        )
        facts = {"added by chance": added}
        if self.samples:
            facts["attenuation"] = f"from {self.samples:,} simulated runs"
        return Claims(
            yardsticks={"guarantee k/Σβ": 1 / self.promised(), "k": self.packing.k},
            promised=self.promised(),
            facts=facts,
            expectation="the sum of the probed items' mean weights",
        )

    def _values(self, added: Mapping[int, tuple[int, int]]) -> dict[str, float]:
        revealed = sum(self.instance.outcome_weights[item, added[item][1]] for item in sorted(added))
        return {"value": revealed, "expected_value": self.lp.objective.value(sorted(added))}

    def _attenuate(self, samples: int, setup: Setup) -> list[np.ndarray]:
        """For each chance but the last, the coin that brings Pr[added in it] down to β_t·x/k."""
        if len(self.schedule) == 1:
            return []
        require_memory(9 * samples * len(self.x), f"params.samples: a simulation of {samples:,} runs")
        simulation = Simulation(self.instance.network, samples, setup)
        self.samples = simulation.samples
        start = {
            "room": self.packing.at_rows(self.packing.capacities),
            "fresh": np.ones(simulation.shape, dtype=bool),
        }
        states, never_sampled, keeps = [start] * simulation.batches, np.ones(len(self.x)), []

        def run(batch: int, chance: int, keep: np.ndarray) -> dict[str, np.ndarray]:
            state = states[batch]
            inputs = {
                "probability": self.probabilities[chance] * state["fresh"],
                "keep": keep,
                "room": state["room"],
            }
            return simulation.run(inputs, draw=batch * _MOST_CHANCES + chance, reserve=True)

        for chance, (alpha, beta) in enumerate(self.schedule[:-1]):
            safe, runs = np.zeros(len(self.x)), np.zeros(len(self.x))
            for batch, state in enumerate(states):
                result = run(batch, chance, np.ones(len(self.x)))
                # An item that took no part would have been safe at any rank up to `safe_until`.
                odds = np.where(
                    result["sampled"], result["rank"] <= result["safe_until"], result["safe_until"].clip(0, 1)
                )
                safe += (odds * state["fresh"]).sum(axis=0)
                runs += state["fresh"].sum(axis=0)
            keeps.append(
                np.minimum(1, beta / np.maximum(alpha * never_sampled * safe / np.maximum(runs, 1), 1e-12))
            )
            never_sampled = never_sampled * (1 - self.probabilities[chance])
            for batch in range(len(states)) if chance < len(self.schedule) - 2 else ():
                result = run(batch, chance, keeps[-1])
                states[batch] = {"room": result["room"], "fresh": states[batch]["fresh"] & ~result["sampled"]}
        return keeps
