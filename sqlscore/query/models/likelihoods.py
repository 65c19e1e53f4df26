"""Each row's log-likelihood, with its derivatives by the model's linear predictors.

A model is a list of likelihoods that add up. Each names the predictors that it reads.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import ibis.expr.types as ir

from sqlscore.engine.portable import clamp, number, when
from sqlscore.query.models.links import IN_PRODUCTS, LINKS, LN_ROOT_2PI, Logistic
from sqlscore.query.sample.work import Work


@dataclass(frozen=True)
class Terms:
    """A row's log-likelihood, and its derivatives by predictor and by pair of predictors."""

    loglik: ir.Value
    first: dict[str, ir.Value]
    second: dict[tuple[str, str], ir.Value]


class Likelihood(Protocol):
    def terms(self, work: Work, depth: int = IN_PRODUCTS) -> Terms:
        """The terms for the target ``bad``, from the predictors' columns in ``work``."""


@dataclass(frozen=True)
class Bernoulli:
    """Of the target, which may be a fraction; or with ``any_loss``, of its being above 0."""

    predictor: str
    link: str
    any_loss: bool = False

    def terms(self, work: Work, depth: int = IN_PRODUCTS) -> Terms:
        link, name = LINKS[self.link](work, self.predictor, depth), self.predictor
        y = work["bad"].sign() if self.any_loss else work["bad"]
        loglik, first, second = link.bernoulli(y)
        return Terms(loglik, {name: first}, {(name, name): second})


@dataclass(frozen=True)
class Amount:
    """A target above 0 is normal about logistic(``amount``), with the log deviation ``sigma``."""

    def terms(self, work: Work, depth: int = IN_PRODUCTS) -> Terms:
        link = Logistic(work, "amount", IN_PRODUCTS)
        # 1 / variance, and 0 for the rows that this part leaves out.
        precision = when(work["bad"] > 0, (clamp(work["sigma"], -50, 50) * -2).exp(), 0)
        error = work["bad"] - link.mean().value
        work.let("errors", error=error, precision=precision)
        error, precision, counted = work["error"], work["precision"], work["bad"].sign()
        _, slope, bend = link.mean()
        squares = error * error * precision
        return Terms(
            0 - counted * (work["sigma"] + number(LN_ROOT_2PI)) - squares / 2,
            {"amount": error * slope * precision, "sigma": squares - counted},
            {
                ("amount", "amount"): (error * bend - slope * slope) * precision,
                ("amount", "sigma"): error * slope * precision * -2,
                ("sigma", "sigma"): squares * -2,
            },
        )


@dataclass(frozen=True)
class Family:
    """A kind of model. Its prediction is the product of the ``links`` of its predictors."""

    likelihoods: tuple[Likelihood, ...]
    links: dict[str, str]


_LOGIT = Family((Bernoulli("linear", "logistic"),), {"linear": "logistic"})
FAMILIES = {
    "logit": _LOGIT,
    "fractional_logit": _LOGIT,
    "probit": Family((Bernoulli("linear", "normal"),), {"linear": "normal"}),
    "two_part": Family(
        (Bernoulli("occurrence", "logistic", any_loss=True), Amount()),
        {"occurrence": "logistic", "amount": "logistic"},
    ),
}
