"""Figures of a migration matrix. Its rows are grades; its columns are those grades, then exits."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sqlscore.stats.evidence import Array


def bandwidths(counts: Array) -> dict[str, float]:
    """The grades moved each way, over the most that the same rows could have moved either way."""
    k = len(counts)
    start, end = np.indices((k, k))
    farthest = np.maximum(start, k - 1 - start)

    def width(side: NDArray[np.bool_]) -> float:
        moved = counts[:, :k] * side
        most = (farthest * moved).sum()
        return (abs(end - start) * moved).sum() / most if most else math.nan

    return {"upper_bandwidth": width(end > start), "lower_bandwidth": width(end < start)}


def directions(counts: Array) -> dict[str, float]:
    """The shares that stayed, moved to a riskier grade, moved to a safer one, and left."""
    total, (graded, exits) = counts.sum(), np.hsplit(counts, [len(counts)])
    parts = {
        "stayed": np.diag(graded),
        "riskier": np.triu(graded, 1),
        "safer": np.tril(graded, -1),
        "left": exits,
    }
    return {name: part.sum() / total if total else math.nan for name, part in parts.items()}


def cell_tests(counts: Array) -> dict[str, Array]:
    """Each cell's share of its row, and its test against the next cell towards the diagonal."""
    start, end = np.indices(counts.shape)
    n = counts.sum(axis=1, keepdims=True)
    far, close = counts, counts[start, end + np.sign(start - end)]
    with np.errstate(divide="ignore", invalid="ignore"):
        # C + F − (C − F)² / N, in a form that is exactly 0 when one cell holds the whole row.
        variance = ((close + far) * (n - close - far) + 4 * close * far) / n
        is_tested = (start != end) & (end < len(counts)) & (variance > 0)
        z = np.where(is_tested, (close - far) / np.sqrt(variance), np.nan)
        return {"share": counts / n, "z": z, "p_value": special.ndtr(z)}
