"""What the summary says of `pack`."""

from collections.abc import Mapping
from typing import Any

from distsim import Findings

from ..common.findings import shown
from ..common.solved_lp import SolvedLp
from ..problem.greedy import greedy_by_density
from .proof import Proof

_STAGES = {"rounding": "rounded_value", "completion": "completed_value", "local search": "value"}
_NO_GUARANTEE = "Local search removes items too, so it gives up the rounding's guarantee for each item."


def findings_of(
    lp: SolvedLp, proof: Proof, noun: str, summary: Mapping[str, Any], trial: int, best: Mapping[str, Any]
) -> Findings:
    """`best` is the evidence of the best `trial`. It has `params` if a time budget chose them."""
    value, params, steps = best["value"], best.get("params"), summary["metrics"]["steps"]["max"]
    details: dict[str, Any] = {
        "lp": {"method": lp.method, **lp.details},
        "best": {"trial": trial, "value": value, "gap": proof.gap(value)},
    }
    notes = [_NO_GUARANTEE] if steps else []
    if whole := lp.packing.whole:
        details["greedy"] = lp.objective.value(greedy_by_density(whole))
    else:
        notes.append("Skipped, as too large for one process: sequential greedy.")
    if summary["valid"] < summary["trials"]:
        notes.append("A failed trial, such as an infeasible one, counts as 0 in the means.")
    if lp.optimum:
        details["exact"] = lp.optimum

    facts = {"value": _value_fact(details, summary["trials"] > 1), "gap": _gap_fact(proof, noun, value)}
    if params:
        details["best"]["params"] = params
        facts |= _search_facts(summary, trial, best)
        next_step = "For a better one, try more params.seconds."
    else:
        facts |= _stage_facts(summary)
        next_step = f"For a better one, try params.seconds, or more params.steps than these {steps:,.0f}."
    quality = f"provably within {proof.gap_text(value)} of the optimum"
    if proof.is_optimal(value):
        quality, next_step = "which is optimal", f"No {noun} is better."
    rounds, values = zip(*best["trajectory"], strict=True)
    return Findings(
        facts,
        notes,
        headline=("value",),
        valid_means="feasible and maximal",
        details=details,
        conclusion=f"The best {noun} found is worth {_in_full(value)}, {quality}.",
        next_step=next_step,
        trajectory={
            "label": "value",
            "trial": trial,
            "rounds": rounds,
            "values": values,
            "yardsticks": {"LP bound": lp.bound, "sequential greedy": details.get("greedy")},
        },
    )


def _value_fact(details: Mapping[str, Any], is_several: bool) -> str:
    best = details["best"]
    fact = _in_full(best["value"]) + f" in the best trial ({best['trial']})" * is_several
    if "greedy" in details:
        fact += f"; sequential greedy {_in_full(details['greedy'])}"
    if exact := details.get("exact"):
        is_proven = exact["proven"] and exact["value"] >= best["value"] * (1 - 1e-14)  # sums in other orders
        found = "the optimum is" if is_proven else "HiGHS proved no optimum, and found"
        fact += f"; {found} {_in_full(exact['value'])}"
    return fact


def _gap_fact(proof: Proof, noun: str, value: float) -> str:
    if proof.is_optimal(value):
        return f"none: a better {noun} would exceed the LP's bound of {proof.bound_text}"
    return f"{proof.gap_text(value)} below the LP's bound of {proof.bound_text}, which no {noun} exceeds"


def _stage_facts(summary: Mapping[str, Any]) -> dict[str, str]:
    metrics, means = summary["metrics"], " (means)" * (summary["trials"] > 1)
    rounds = {phase["name"]: phase["rounds"] for phase in summary["phases"]}
    rounds["local search"] = rounds.get("local search", 0) + rounds.get("last completion", 0)
    rounds["rounding"] = summary["rounds"]["mean"] - rounds["local search"] - rounds.get("completion", 0)
    return {
        f"after {stage}": f"{shown(metrics[metric]['mean'])}, in {rounds.get(stage, 0):,.0f} rounds{means}"
        for stage, metric in list(_STAGES.items())[: 3 if metrics["steps"]["max"] else 2]
    }


def _search_facts(summary: Mapping[str, Any], trial: int, best: Mapping[str, Any]) -> dict[str, str]:
    steps, rounds = summary["metrics"]["steps"], best["trajectory"][-1][0]
    lengths = " to ".join(dict.fromkeys(f"{steps[end]:,.0f}" for end in ("min", "max")))
    settings = (f"--set params.{name}={value}" for name, value in best["params"].items())
    return {
        "searches": f"{summary['trials']:,}, of {lengths} steps; the best took {rounds:,} rounds",
        "to repeat it": f"leave out params.seconds, and add --set first_trial={trial} {' '.join(settings)}",
    }


def _in_full(value: float) -> str:
    return f"{value:,.16g}" if value % 1 == 0 else f"{value:,.7g}"
