"""A fit of growth in words, which say no more than its tests show."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from distsim.experiment.estimates import rough
from distsim.experiment.laws import LAWS

_WITHOUT_A_LAW = {
    "constant": "constant",
    "level": "no growth shows",
    "falling": "falling",
    "rising": "rising, but unevenly",
    "power": "a power of {name}",
    "convex": "bending upwards against log {name}",
    "concave": "bending downwards against log {name}",
    "unknown": "too few values of {name} to tell",
}
_PACES = {
    1: "They grow faster than any constant plus a multiple of {bound}",
    -1: "They grow more slowly than any constant plus a positive multiple of {bound}",
    0: "They cannot be told from {line}",
}


def verdict_of(fit: Mapping[str, Any], name: str, values: int, bound: Mapping[str, Any] | None) -> str:
    measure = fit["measure"].replace("_", " ")
    if fit["shape"] == "unknown":
        return f"{values} values of {name} are too few to show how {measure} grow."
    described = f"Over this range of {name}, {measure} {_course(fit, name)}."
    if bound is None or "beside_bound" not in fit:
        return f"{described} There is no bound to compare them with."
    return (
        f"{described} {_comparison(fit, bound['label'])}. That neither proves nor refutes the bound, "
        f"since the range is finite and {bound['caveat']}."
    )


def shape_text(fit: Mapping[str, Any], name: str) -> str:
    """The laws that remain possible, such as "log k or √k", or else what the means do."""
    if fit["shape"] in ("constant", "level") or not fit["possible"]:
        return _WITHOUT_A_LAW[fit["shape"]].format(name=name)
    laws = [
        f"linear in {name}" if law == "n" else re.sub(r"\bn(?![a-z])", name, law) for law in fit["possible"]
    ]
    places = [list(LAWS).index(law) for law in fit["possible"]]
    if len(laws) == len(LAWS):
        return "too noisy to tell"
    if len(laws) > 2 and places[-1] - places[0] < len(laws):
        return f"anything from {laws[0]} to {laws[-1]}".replace("linear in ", "")
    return listed(laws, "or")


def listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def line_text(intercept: float, factor: float, bound: str) -> str:
    multiple = f"{rough(factor, 2)} × ({bound})"
    whole = round(intercept)
    return f"{multiple} {'+' if whole > 0 else '−'} {rough(abs(whole), 2)}" if whole else multiple


def pace_of(fit: Mapping[str, Any]) -> int | None:
    """1 or -1 if the count grows faster or more slowly than its bound, 0 if neither shows, or else None."""
    beside = fit["beside_bound"]
    grows = fit["shape"] not in ("constant", "level", "falling") and fit["last"] > fit["first"]
    return beside["curvature"] if grows and beside.get("factor", 0) > 0 else None


def _course(fit: Mapping[str, Any], name: str) -> str:
    span, shapes = f"from {rough(fit['first'])} to {rough(fit['last'])}", shape_text(fit, name)
    if fit["shape"] == "constant":
        return f"stay at {rough(fit['first'])}"
    if fit["shape"] == "level":
        return f"go {span}, and no growth can be told from the scatter"
    if fit["shape"] == "falling":
        return f"fall {span}"
    if fit["law"]:
        return f"rise {span}, and of the laws that were tried only one fits: {shapes}"
    if len(fit["possible"]) == len(LAWS):
        return f"rise {span}, but scatter too much to rule out any law"
    if fit["possible"]:
        return f"rise {span}, and several laws remain possible: {shapes}"
    if fit["shape"] == "power":
        doubt = f", though a parabola in log {name} fits about as well" * fit["parabola_fits_too"]
        return f"rise {span}, like a constant plus {shapes}{doubt}"
    return f"go {span}, {shapes}"


def _comparison(fit: Mapping[str, Any], bound: str) -> str:
    beside, pace = fit["beside_bound"], pace_of(fit)
    if pace is None:
        ratios = f"{rough(beside['first_ratio'], 2)} to {rough(beside['last_ratio'], 2)}"
        return f"Their ratio to {bound} goes from {ratios}"
    return _PACES[pace].format(bound=bound, line=line_text(beside["intercept"], beside["factor"], bound))
