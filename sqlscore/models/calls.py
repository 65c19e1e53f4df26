"""The public models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sqlscore.arguments import one_of
from sqlscore.models.fitting import fit
from sqlscore.models.model import Model
from sqlscore.query.sample.columns import Column

Features = Column | Sequence[Column]


def logit(
    t: Any,
    *,
    target: Column,
    features: Features,
    cov: str = "hessian",
    event: Any = None,
    weight: Column | None = None,
) -> Model:
    """Logistic regression by maximum likelihood: P(bad) = 1 / (1 + exp(−xβ)).

    Parameters
    ----------
    features
        Numbers, flags or text. Text is a category, with its first value in sorted order as the
        reference. Rows that lack any feature count in ``n_dropped``.
    cov
        ``"hessian"``: errors from the observed Hessian, with weights as frequencies.
        ``"robust"``: the sandwich × n / (n − 1), with weights as sampling weights.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"late": [0, 0, 0, 1, 1, 1], "bad": [0, 0, 1, 0, 1, 1]})
    >>> ss.logit(loans, target="bad", features=["late"]).table[["term", "estimate"]]
            term  estimate
    0  intercept -0.693147
    1       late  1.386294
    """
    return fit("logit", t, target, {"linear": features}, event, weight, cov)


def probit(
    t: Any,
    *,
    target: Column,
    features: Features,
    cov: str = "hessian",
    event: Any = None,
    weight: Column | None = None,
) -> Model:
    """Probit regression: P(bad) = Φ(xβ). The arguments are `logit`'s."""
    return fit("probit", t, target, {"linear": features}, event, weight, cov)


def fractional_logit(
    t: Any,
    *,
    target: Column,
    features: Features,
    cov: str = "robust",
    event: Any = None,
    weight: Column | None = None,
) -> Model:
    """`logit` for a target from 0 to 1, by quasi-likelihood, with robust errors.

    References
    ----------
    Papke and Wooldridge (1996), Journal of Applied Econometrics 11, 619-632.
    """
    return fit("fractional_logit", t, target, {"linear": features}, event, weight, cov)


def two_part(
    t: Any,
    *,
    target: Column,
    features: Features,
    positive_features: Features | None = None,
    method: str = "joint",
    cov: str = "hessian",
    weight: Column | None = None,
) -> Model:
    """A logit for whether the target is above 0, times a logistic mean with normal errors if so.

    Parameters
    ----------
    target
        From 0 to 1, with some zeros: a loss given default, say.
    positive_features
        The features of the second part. By default, ``features``.
    method
        ``"joint"`` or ``"two_step"``. The estimates agree; ``"two_step"`` adds each part's fit
        statistics to ``.summary``.
    """
    two_step = one_of("method", method, ["joint", "two_step"]) == "two_step"
    amount = features if positive_features is None else positive_features
    lists = {"occurrence": features, "amount": amount, "sigma": None}
    return fit("two_part", t, target, lists, None, weight, cov, two_step)
