"""What the summary says of kcs-pip and bkns."""

from collections.abc import Mapping
from typing import Any

from ..common.findings import Claims

_TRY_COMPLETION = "For a better packing, try params.complete: true, which adds items until none fits."
_FUNNEL = {
    "sampling (R0)": "r0",
    "discarding (R1)": "r1",
    "conflicts (R2)": "r2",
    "recolouring": "colored",
    "rounding": "rounded",
    "completion": "completed",
}


def alteration_claims(means: Mapping[str, float], constants: Mapping[str, Any], is_linear: bool) -> Claims:
    can_complete = is_linear and "completed" not in means
    return Claims(
        notes=_discard_notes(means, constants),
        funnel=_FUNNEL,
        next_step=_TRY_COMPLETION if can_complete else None,
    )


def _discard_notes(means: Mapping[str, float], constants: Mapping[str, Any]) -> list[str]:
    if constants["only_overload"] or 2 * means["r1"] >= means["r0"]:
        return []
    return [
        f"The paper's discard rule removed {1 - means['r1'] / means['r0']:.0%} of the sampled items. With "
        f"ℓ = {constants['ell']:.0f}, every size from {1 / constants['ell']:.2g} to 0.5 is medium, "
        "and three sampled medium items wipe out a row even if they fit. "
        "params.discard: overload discards only where they do not."
    ]
