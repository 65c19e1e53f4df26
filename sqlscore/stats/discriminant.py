"""Fisher's linear discriminant, which is the logit if each class is normal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sqlscore.stats.evidence import Array


@dataclass(frozen=True, eq=False)
class Moments:
    """The weight of some rows, and the means and covariances of their target and features.

    The target comes first.
    """

    n: float
    means: Array
    spread: Array

    @classmethod
    def of(cls, sums: Array) -> Moments:
        """From the summed product of each pair of the columns 1, the target and the features."""
        n, means = sums[0, 0], sums[0, 1:] / sums[0, 0]
        return cls(n, means, sums[1:, 1:] / n - np.outer(means, means))

    def only(self, features: Sequence[int]) -> Moments:
        """The moments of the target and some features, which are numbered from 0."""
        places = [0, *(i + 1 for i in features)]
        return Moments(self.n, self.means[places], self.spread[np.ix_(places, places)])

    @property
    def correlations(self) -> Array:
        """Among the features."""
        size = np.sqrt(np.maximum(np.diag(self.spread), 1e-300))
        return (self.spread / size / size[:, None])[1:, 1:]

    @property
    def gap(self) -> Array:
        """Each feature's mean among the bads, less its mean among the goods."""
        return self.spread[0, 1:] / (self.means[0] * (1 - self.means[0]))


def discriminant(m: Moments, ridge: float) -> tuple[Array, Array]:
    """The slopes, with a penalty of ``ridge`` on each, and their covariance."""
    variance = m.means[0] * (1 - m.means[0])
    within = m.spread[1:, 1:] - variance * np.outer(m.gap, m.gap)
    steady = ridge + 1e-9 * m.n * variance  # for a feature that others explain, or that never errs
    covariance = np.linalg.inv(m.n * variance * within + steady * np.eye(len(within)))
    return covariance @ m.gap * m.n * variance, np.asarray(covariance, float)
