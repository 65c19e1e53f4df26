"""A logit's likelihood, roughly, from the cross-products of its features within bands of rows.

Inside a band the features are taken to be normal. That is nearly harmless if the bands follow the
score, so the top of this likelihood is a start from which Newton's method needs few passes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from sqlscore.stats.evidence import Array
from sqlscore.stats.maximum import Point

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


def banded_logit(products: Array, change: Array) -> Callable[[Array], Point]:
    """``products`` has each band's matrix for the columns 1, the target and the features.

    ``change`` turns the parameters into those of the features as they are.
    """
    terms = np.delete(products, 1, axis=2) @ change
    of_bads, gram = terms[:, 1].sum(axis=0), change.T @ np.delete(terms, 1, axis=1)
    n = products[:, 0, 0]
    means = terms[:, 0] / n[:, None]
    spreads = gram / n[:, None, None] - means[:, :, None] * means[:, None]

    def summed(x: Array) -> Array:
        """Over each band's rows, given the values at the nodes."""
        return np.asarray(n * (x @ _WEIGHTS) / _WEIGHTS.sum())

    def evaluate(theta: Array) -> Point:
        pull = spreads @ theta  # each feature's covariance with the log odds
        linear = (means @ theta)[:, None] + np.sqrt(np.maximum(pull @ theta, 0))[:, None] * _NODES
        p = special.expit(linear)
        slope = p * (1 - p)
        # Stein's lemma: a feature's covariance with f(log odds) is its pull times the mean of f'.
        first, second, third = map(summed, (slope, slope * (1 - 2 * p), slope * (1 - 6 * slope)))
        mixed = (means.T * second) @ pull
        return Point(
            theta,
            float(of_bads @ theta + summed(special.log_expit(-linear)).sum()),
            of_bads - summed(p) @ means - first @ pull,
            np.tensordot(first / n, gram, 1) + mixed + mixed.T + (pull.T * third) @ pull,
        )

    return evaluate
