"""What the analysis predicts for kcs-pip and bkns at a finite k. docs/kcs-pip.md has the symbols."""

from ..problem.constants import out_degree_limit, paper_alpha


def round_bound(
    k: int, given_alpha: float | None, log_n: float, given_d: int | None = None
) -> tuple[str, float]:
    """The colouring takes Õ(d log n) rounds and d is Õ(α), so k enters only through the paper's α."""
    if given_d is not None:
        return "d·log2 n", max(given_d, 1) * log_n
    if given_alpha is None:
        return "k^0.4·log2 n", paper_alpha(k) * log_n
    return "α·log2 n", max(given_alpha, 1) * log_n


def finite_k_value(lp_value: float, sampled_value: float, palette: int) -> float | None:
    """LP / E[value] if nothing is discarded. `sampled_value` is Σ w·min(1, αx/k), the mean weight of R0."""
    return lp_value * palette / sampled_value if sampled_value > 0 else None


def kcs_pip_gap_ratio(k: int, alpha: float) -> float:
    """LP / E[value] on `integrality-gap`, exactly."""
    d = out_degree_limit(alpha)
    return _gap_ratio(k, alpha, d) * (2 * d + 3)


def bkns_gap_ratio(k: int) -> float:
    """LP / E[value] on `integrality-gap`, exactly. It tends to ek."""
    return _gap_ratio(k, 1, 0)


def _gap_ratio(k: int, alpha: float, d: int) -> float:
    """x / Pr[in R2]. No row discards, and an item points to the sampled ones among k - 1 others."""
    from scipy.special import bdtr

    x = 1 / (1 + (k - 1) / (100 * (2 * k - 1) * k))
    sampled = min(1, alpha * x / k)
    return x / (sampled * float(bdtr(min(d, k - 1), k - 1, sampled)))
