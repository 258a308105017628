"""Measures what one trial of a scheme chose."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from distsim import Outcome

from ..problem.instance import Packing
from .selection import Selection
from .solved_lp import SolvedLp


def outcome_of(
    lp: SolvedLp,
    selected: np.ndarray | Selection,
    problem: str | None,
    metrics: Mapping[str, Any],
    reference: Mapping[str, Any],
    candidates: tuple[np.ndarray | Selection, float] | None = None,
    output: Mapping[str, Any] | None = None,
) -> Outcome:
    """`candidates` are the items that a last coin chooses from, and each one's chance."""
    value = selected.value if isinstance(selected, Selection) else lp.objective.value(selected)
    measured = {"value": value, **metrics}
    measured.setdefault("expected_value", measured["value"])
    measured |= {"chosen": len(selected), "lp_value": lp.value, "lp_bound": lp.bound}
    evidence = {"value": measured["value"]}
    if lp.packing.whole:
        items, chance = candidates or (None, 1.0)
        evidence |= {"selected": _ids(selected), "candidates": _ids(items), "chance": chance}
    outcome = Outcome(
        problem, measured, reference, lambda: {"selected": _ids(selected), **(output or {})}, evidence
    )
    if isinstance(selected, Selection) and not isinstance(lp.packing, Packing):
        return replace(outcome, score=value, parts=lambda: selected.parts(lp.held["weight"]))
    return outcome


def reference_of(value: float) -> dict[str, float]:
    """The metrics of a sequential reference that has no last coin to average over."""
    return {"value": value, "expected_value": value}


def _ids(items: Any) -> Any:
    return items.ids if isinstance(items, Selection) else items
