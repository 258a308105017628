"""What the summary says of `pack`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from distsim import Findings

from ..common.findings import shown
from ..common.solved_lp import SolvedLp
from ..common.tally import Tally
from ..problem.greedy import greedy_by_density

_STAGES = {"rounding": "rounded_value", "completion": "completed_value", "local search": "value"}
_NO_GUARANTEE = "Local search removes items too, so it gives up the rounding's guarantee for each item."


def findings_of(
    lp: SolvedLp, steps: int, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]
) -> Findings:
    best = max(evidence, key=lambda each: each[1]["value"], default=None)
    if best is None:
        return Findings(valid_means="feasible and maximal")
    whole, (trial, found) = lp.packing.whole, best
    value = found["value"]
    gap = max(0.0, 1 - value / lp.bound) if lp.bound else 0.0
    details: dict[str, Any] = {
        "lp": {"method": lp.method, **lp.details},
        "best": {"trial": trial, "value": value, "gap": gap},
    }
    notes = [_NO_GUARANTEE] if steps else []
    if whole:
        details["greedy"] = lp.objective.value(greedy_by_density(whole))
    else:
        notes.append("Skipped, as too large for one process: sequential greedy.")
    if summary["valid"] < summary["trials"]:
        notes.append("A failed trial, such as an infeasible one, counts as 0 in the means.")
    if lp.optimum:
        details["exact"] = lp.optimum
    rounds, values = zip(*found["trajectory"], strict=True)
    yardsticks = {"LP bound": lp.bound, "sequential greedy": details.get("greedy")}
    return Findings(
        _facts(lp, steps, summary, details),
        notes,
        headline=("value",),
        valid_means="feasible and maximal",
        details=details,
        solution=Tally(whole, [best]).solution_rows(with_weights=True),
        conclusion=f"The best packing found is worth {_in_full(value)}, "
        f"provably within {_percent(gap)} of the optimum.",
        next_step=_next_step(steps, gap),
        trajectory={
            "label": "value",
            "trial": trial,
            "rounds": rounds,
            "values": values,
            "yardsticks": yardsticks,
        },
    )


def _facts(
    lp: SolvedLp, steps: int, summary: Mapping[str, Any], details: Mapping[str, Any]
) -> dict[str, str]:
    best, is_several = details["best"], summary["trials"] > 1
    value = _in_full(best["value"]) + f" in the best trial ({best['trial']})" * is_several
    if "greedy" in details:
        value += f"; sequential greedy {_in_full(details['greedy'])}"
    if exact := details.get("exact"):
        found = "the optimum is" if exact["proven"] else "HiGHS proved no optimum, and found"
        value += f"; {found} {_in_full(exact['value'])}"
    facts = {
        "value": value,
        "gap": f"{_percent(best['gap'])} below the LP's bound of {shown(lp.bound)}, which no packing exceeds",
    }
    rounds = {phase["name"]: phase["rounds"] for phase in summary["phases"]}
    rounds["local search"] = rounds.get("local search", 0) + rounds.get("last completion", 0)
    rounds["rounding"] = summary["rounds"]["mean"] - rounds["local search"] - rounds.get("completion", 0)
    for stage, metric in list(_STAGES.items())[: 3 if steps else 2]:
        mean = shown(summary["metrics"][metric]["mean"])
        facts[f"after {stage}"] = f"{mean}, in {rounds.get(stage, 0):,.0f} rounds" + " (means)" * is_several
    return facts


def _next_step(steps: int, gap: float) -> str:
    if gap < 1e-9:
        return "No packing is better."
    return f"For a better one, try more trials, or more params.steps than these {steps:,}."


def _in_full(value: float) -> str:
    return f"{value:,.10g}" if value % 1 == 0 else f"{value:,.7g}"


def _percent(gap: float) -> str:
    """Rounded up, since it is a promise."""
    return f"{math.ceil(1e4 * gap - 1e-5) / 100:g}%"
