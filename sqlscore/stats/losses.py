"""Tests of predicted loss rates, from sums and from a contingency table."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sqlscore.stats.evidence import Array


def t_test(n: float, mean: float, squares: float) -> dict[str, float]:
    """Whether a mean is above 0, from the ``squares`` about it. Null if nothing varies."""
    error = math.sqrt(max(squares, 0) / (n - 1) / n) if n > 1 else math.nan
    t = mean / error if error > 0 else math.nan
    return {"t": t, "p_value": float(special.stdtr(n - 1, -t)), "std_error": error}


def somers_d(counts: Array) -> tuple[float, float]:
    """Somers' D among the pairs that differ in their row, and its standard error."""
    total = counts.sum()
    if np.count_nonzero(counts.sum(axis=1)) < 2:
        return math.nan, math.nan
    a = counts / total  # in shares, so that no power of the weights overflows
    row_signs, column_signs = (np.sign(np.subtract.outer(*[np.arange(k)] * 2)) for k in a.shape)
    d = row_signs @ a @ column_signs.T
    other_rows = np.abs(row_signs) @ a.sum(axis=1, keepdims=True)
    m, w = (a * d).sum(), (a * other_rows).sum()
    return m / w, 2 * math.sqrt((a * (d - m / w * other_rows) ** 2).sum() / total) / w


def generalised_auc(counts: Array) -> dict[str, float]:
    """From rising classes: the predicted ones in the rows, and the realised in the columns."""
    d, error = somers_d(counts)
    return {"gauc": (d + 1) / 2, "gauc_se": error / 2, "somers_d": somers_d(counts.T)[0]}
