"""How likely a gap is by chance alone. Each test has to hold its level on a few dozen rows."""

from __future__ import annotations

import numpy as np
from scipy import special

from sqlscore.stats.backtests import correlated_p
from sqlscore.stats.evidence import Array


def auc_error(auc: Array | float, goods: Array | float, bads: Array | float) -> Array:
    """Hanley and McNeil's standard error. Unlike DeLong's, it does not shrink when bads are few."""
    spread = (
        auc * (1 - auc)
        + np.maximum(bads - 1, 0) * (auc / (2 - auc) - auc**2)
        + np.maximum(goods - 1, 0) * (2 * auc**2 / (1 + auc) - auc**2)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(np.divide(spread, goods * bads))


def upper_tail(gap: Array | float, error: Array | float) -> Array:
    """The chance of a normal gap at least this large."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return special.ndtr(-np.divide(gap, error))


def off_expected(n: float, bads: float, expected: float, correlation: float) -> float:
    """The two-sided binomial test, with any asset correlation."""
    pd = min(expected / n, 1)
    if bads < expected:
        bads, pd = n - bads, 1 - pd
    return min(2 * correlated_p(n, bads, pd, correlation), 1)


def same_shares(before: Array, after: Array) -> float:
    """The G-test that two samples fall alike into bins, with Williams's allowance for few rows."""
    counts = np.array([before, after])[:, before + after > 0]
    sides, bins, n = counts.sum(axis=1), counts.sum(axis=0), counts.sum()
    if len(bins) < 2 or not sides.all():
        return 1.0
    statistic = 2 * special.xlogy(counts, counts * n / np.outer(sides, bins)).sum()
    # Bins of a row or two would make the allowance so large that no shift could show.
    sparse = (n * (1 / sides).sum() - 1) * (n * (1 / bins).sum() - 1) / (6 * n * (len(bins) - 1))
    return float(special.chdtrc(len(bins) - 1, max(statistic, 0) / (1 + min(sparse, 0.25))))
