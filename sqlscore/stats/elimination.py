"""Backward elimination on a quadratic log-likelihood, which takes no further look at the rows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sqlscore.stats.evidence import Array


@dataclass(frozen=True)
class Dropped:
    """A term that was left out, with its z then. ``crowded`` if only for want of room."""

    name: str
    z: float
    crowded: bool = False

    @property
    def p_value(self) -> float:
        return float(2 * special.ndtr(-abs(self.z)))


def eliminate(
    names: Sequence[str],
    slopes: Array,
    covariance: Array,
    max_p: float,
    most: int,
    forced: Collection[str],
) -> tuple[dict[str, float], list[Dropped]]:
    """Drop the lowest z in turn, until all are positive, significant and few enough. One stays.

    Returns the slopes that are left, as they would be without the others.
    """
    names, dropped, least = list(names), [], -special.ndtri(max_p / 2)
    while len(names) > 1:
        z = slopes / np.sqrt(np.diag(covariance))
        free = np.where([name in forced for name in names], np.inf, z.round(9))
        i = int(np.argmin(free))
        if free[i] == np.inf or (free[i] > least and len(names) <= most):
            break
        dropped.append(Dropped(names.pop(i), float(z[i]), bool(free[i] > least)))
        share = covariance[:, i] / covariance[i, i]
        slopes, covariance = slopes - share * slopes[i], covariance - np.outer(share, covariance[i])
        slopes, covariance = np.delete(slopes, i), np.delete(np.delete(covariance, i, 0), i, 1)
    return dict(zip(names, slopes.tolist(), strict=True)), dropped
