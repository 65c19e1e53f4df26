"""Tests of predicted default rates, from each grade's sums."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sqlscore.stats.evidence import Array
from sqlscore.stats.inference import at_least


def grade_tests(n: Array, bads: Array, expected: Array) -> dict[str, Array]:
    """One-sided p-values: a small one says that the grade's PD is too low."""
    pd = np.minimum(expected / n, 1)
    return {
        "pd": pd,
        "rate": bads / n,
        "binomial_p": at_least(bads, n, pd),
        "jeffreys_p": special.betainc(bads + 0.5, n - bads + 0.5, pd),
    }


def next_grade_p(n: Array, bads: Array) -> Array:
    """For grades listed safest first: a small p says that the next one's bad rate is higher."""
    pooled = (bads[:-1] + bads[1:]) / (n[:-1] + n[1:])
    with np.errstate(divide="ignore", invalid="ignore"):  # neither has a bad, or a good
        z = np.diff(bads / n) / np.sqrt(pooled * (1 - pooled) * (1 / n[:-1] + 1 / n[1:]))
    return np.append(special.ndtr(-z), np.nan)[: len(n)]


def concentration(n: Array, grades: int) -> dict[str, float]:
    """The ECB's Herfindahl index and coefficient of variation. Grades not in ``n`` are empty."""
    if not len(n):
        return {"herfindahl": math.nan, "cv": math.nan}
    shares = np.append(n / n.sum(), np.zeros(grades - len(n)))
    index = 1 + math.log(shares @ shares) / math.log(grades) if grades > 1 else math.nan
    cv = math.sqrt(grades * ((shares - 1 / grades) ** 2).sum())
    return {"herfindahl": max(index, 0), "cv": cv}


def correlated_p(n: float, bads: float, pd: float, correlation: float) -> float:
    """P(at least ``bads``), where defaults share one normal factor, as in Vasicek's model."""
    if correlation == 0 or bads <= 0 or not 0 < pd < 1:
        return float(at_least(bads, n, pd))
    from scipy import integrate

    limit, shared, own = special.ndtri(pd), math.sqrt(correlation), math.sqrt(1 - correlation)

    def density(x: float) -> float:
        rate = special.ndtr((limit - shared * x) / own)
        return special.betainc(bads, n - bads + 1, rate) * math.exp(-x * x / 2)

    # For a large n the binomial tail is nearly a step in x, so the pieces must meet around it.
    rates = special.betaincinv(bads, n - bads + 1, [1e-14, 1e-4, 0.5, 1 - 1e-4, 1 - 1e-14])
    steps = (limit - own * special.ndtri(rates)) / shared
    inner = [x for x in (*steps, -20, -8, -3, 0, 3) if -39 < x < 9]
    area = integrate.quad(density, -39, 9, points=inner, epsabs=0, limit=200, full_output=1)[0]
    return min(area / math.sqrt(2 * math.pi), 1.0)


def against_initial(auc: Array, error: Array, initial: float) -> dict[str, Array]:
    """One-sided: a small p says that the AUC has fallen. The initial value counts as exact."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (initial - auc) / error
    return {"initial_z": z, "initial_p": special.ndtr(-z)}


def hosmer_lemeshow(n: Array, bads: Array, expected: Array) -> dict[str, float]:
    """With one degree of freedom a grade, as for PDs that were not fitted to these rows."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a PD of exactly 0 or 1
        terms = (bads - expected) ** 2 / np.abs(expected * (1 - expected / n))
    statistic = float(np.where(bads == expected, 0, terms).sum())
    return {
        "hosmer_lemeshow": statistic,
        "hosmer_lemeshow_df": len(n),
        "hosmer_lemeshow_p": special.chdtrc(len(n), statistic),
    }


def spiegelhalter(leaning: float, variance: float) -> dict[str, float]:
    """From Σ (y − p)(1 − 2p) and Σ (1 − 2p)² p (1 − p). The p-value is two-sided."""
    z = leaning / math.sqrt(variance) if variance > 0 else math.nan
    return {"spiegelhalter_z": z, "spiegelhalter_p": 2 * special.ndtr(-abs(z))}
