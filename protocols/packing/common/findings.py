"""What a scheme's trials show, in words."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np

from distsim import Findings, format_estimate

from ..lp.relaxation import Fractional
from ..problem.greedy import greedy_by_density
from .solved_lp import SolvedLp
from .tally import Tally


@dataclass(frozen=True)
class Claims:
    """What one scheme adds to the findings that all of them share."""

    yardsticks: Mapping[str, float | None] = field(default_factory=dict)
    """The ratios to show beside the measured one."""
    promised: np.ndarray | float | None = None
    """The proven lower bound on Pr[j chosen] / x_j, if there is one at finite k."""
    facts: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    funnel: Mapping[str, str] = field(default_factory=lambda: {"sampled": "sampled", "chosen": "chosen"})
    """By the label of each step, the metric that counts the items left after it."""
    expectation: str = "the mean value of the rounding"
    """What E[value] is the mean of."""
    headline: Sequence[str] = ("value",)
    next_step: str | None = None


def findings_of(
    lp: SolvedLp,
    claims_for: Callable[[Mapping[str, float]], Claims],
    summary: Mapping[str, Any],
    evidence: Iterable[tuple[int, Any]],
    with_greedy: bool,
) -> Findings:
    whole = lp.packing.whole
    tally = Tally(whole, evidence)
    if not tally.trials:
        return Findings()
    means = {name: stats["mean"] for name, stats in summary["metrics"].items()}
    claims = claims_for(means)
    details: dict[str, Any] = {
        "lp": {"method": lp.method, **lp.details},
        "best": {"trial": tally.best_trial, "value": tally.best_value},
    }
    if whole and lp.is_linear and with_greedy:
        details["greedy"] = lp.objective.value(greedy_by_density(whole))
    if lp.optimum:
        details["exact"] = lp.optimum
    if whole and (worst := tally.worst_items(lp.x, claims.promised)):
        details["worst_items"] = worst
    return Findings(
        {**claims.facts, **_facts_of(summary, details, lp, claims.expectation)},
        [*claims.notes, *_notes_of(summary, is_whole=whole is not None)],
        funnel={"items": lp.packing.n}
        | {label: means[name] for label, name in claims.funnel.items() if name in means},
        quality=_quality_of(lp.value, summary, claims.yardsticks),
        headline=claims.headline,
        valid_means="feasible",
        details=details,
        solution=tally.solution_rows(with_weights=lp.is_linear),
        conclusion=_conclusion_of(summary, lp),
        next_step=claims.next_step,
    )


def _facts_of(
    summary: Mapping[str, Any], details: Mapping[str, Any], lp: Fractional, expectation: str
) -> dict[str, str]:
    metrics, reference = summary["metrics"], summary["reference"]
    before = f"; before completion {shown(metrics['rounded_value'])}" if "completed" in metrics else ""
    facts = {"value": f"{shown(metrics['value'])}{before}"}
    if reference:
        facts["value"] += f"; sequential reference {shown(reference['value'])}"
    if metrics["expected_value"] != metrics["value"]:
        theirs = f"; reference {shown(reference['expected_value'])}" if reference else ""
        facts["E[value]"] = f"{shown(metrics['expected_value'])}, {expectation}{theirs}"
    facts["LP"] = f"{shown(lp.value)} by {lp.method}; the optimum is at most {shown_as_bound(lp.bound)}"
    facts["best trial"] = f"{shown(details['best']['value'])} (trial {details['best']['trial']})"
    if "greedy" in details:
        facts["best trial"] += f"; sequential greedy {shown(details['greedy'])}"
    if exact := details.get("exact"):
        found = "the optimum is" if exact["proven"] else "HiGHS proved no optimum, and found"
        facts["best trial"] += f"; {found} {shown(exact['value'])}"
    if (worst := details.get("worst_items")) and _is_telling(worst[0]):
        facts["worst item"] = _describe_item(worst[0])
    return facts


def _conclusion_of(summary: Mapping[str, Any], lp: Fractional) -> str | None:
    if lp.value <= 0:
        return None
    metrics = summary["metrics"]
    rounding = f"The rounding keeps {_percent(metrics['expected_value'], lp)} of the LP's value on average"
    if reference := summary["reference"]:
        rounding += f", and the sequential reference {_percent(reference['expected_value'], lp)}"
    completed = (
        f"; completion raises ours to {_percent(metrics['value'], lp)}" if "completed" in metrics else ""
    )
    return f"{rounding}{completed}."


def _percent(stats: Mapping[str, Any], lp: Fractional) -> str:
    percent = float(f"{100 * stats['mean'] / lp.value:.2g}")
    return f"{percent:g}%"


def _notes_of(summary: Mapping[str, Any], is_whole: bool) -> list[str]:
    notes = []
    if not is_whole:
        skipped = "sequential greedy and" if summary["reference"] else "the sequential reference, greedy and"
        notes.append(f"Skipped, as too large for one process: {skipped} the worst item.")
    if summary["valid"] < summary["trials"]:
        notes.append("A failed trial, such as an infeasible one, counts as 0 in the value and in the ratio.")
    if summary["metrics"].get("matches_reference", {}).get("mean", 1) < 1:
        notes.append(
            "In some trials the sets differ from the sequential reference's, as they may under faults."
        )
    return notes


def _is_telling(item: Mapping[str, Any]) -> bool:
    """With few trials, even an item that was never chosen cannot be told from the average one."""
    return item["high"] - item["low"] < max(item["average"], item.get("promised", 0))


def _describe_item(item: Mapping[str, Any]) -> str:
    promise = f"; promised {item['promised']:.3g}" if "promised" in item else ""
    return (
        f"Pr[chosen]/x = {format_estimate(item)} for {item['item']} (limits hold for all items at once); "
        f"average {item['average']:.2g}{promise}"
    )


def _quality_of(
    lp_value: float, summary: Mapping[str, Any], yardsticks: Mapping[str, float | None]
) -> dict[str, Any]:
    """LP / E[value], whose limits are those of the mean, inverted."""

    def ratio(value: float | None) -> float | None:
        return lp_value / value if value is not None and value > 0 else None

    expected, reference = (
        summary["metrics"]["expected_value"],
        ratio(summary["reference"].get("expected_value", {}).get("mean")),
    )
    return {
        "label": "LP / E[value]",
        "mean": ratio(expected["mean"]),
        "low": ratio(expected["high"]),
        "high": ratio(expected["low"]),
        "yardsticks": {"reference": reference, **yardsticks},
    }


def shown_as_bound(bound: float) -> str:
    """Rounded upwards, so that it is still a bound. The solver's noise in far digits is dropped first."""
    digits = max(5, len(f"{bound:.0f}"))
    return shown(
        float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{bound:.{digits + 4}g}"))
    )


def shown(value: float | Mapping[str, Any]) -> str:
    """A number, or a mean with its interval, or else with the range of its trials."""
    if not isinstance(value, Mapping):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.5g}"
    if value["min"] == value["max"]:
        return shown(value["mean"])
    if value["low"] is None:
        return f"{format_estimate(value)} (from {shown(value['min'])} to {shown(value['max'])})"
    return format_estimate(value)
