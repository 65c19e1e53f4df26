"""Each row's log-likelihood, with its derivatives by the model's linear predictors.

A model is a list of likelihoods that add up. Each names the predictors that it reads.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from typing import Protocol

import ibis.expr.types as ir

from sqlscore.engine.portable import clamp, number, when
from sqlscore.query.models.design import Reading
from sqlscore.query.models.links import ALONE, IN_PRODUCTS, LINKS, LN_ROOT_2PI, Logistic
from sqlscore.query.sample.work import Work


@dataclass(frozen=True)
class Terms:
    """A row's log-likelihood or prediction, and its derivatives by predictor and by pair."""

    value: ir.Value
    first: dict[str, ir.Value]
    second: dict[tuple[str, str], ir.Value]


class Likelihood(Protocol):
    def terms(self, work: Work, depth: int = IN_PRODUCTS, order: int = 2) -> Terms:
        """The terms, from the target's and the predictors' columns in ``work``.

        Derivatives above ``order`` are not wanted.
        """


class Family(Protocol):
    """A kind of model."""

    @property
    def likelihoods(self) -> Sequence[Likelihood]: ...

    @property
    def predicting(self) -> list[str]:
        """The predictors that the prediction depends on."""

    def mean(self, work: Work, order: int) -> Terms:
        """The prediction, once those have been let."""

    def inputs(self, role: str) -> Mapping[str, Reading]:
        """The columns that ``"loglik"`` or ``"prediction"`` reads, other than a target ``bad``."""


@dataclass(frozen=True)
class Bernoulli:
    """Of the target, which may be a fraction; or with ``any_loss``, of its being above 0."""

    predictor: str
    link: str
    any_loss: bool = False

    def terms(self, work: Work, depth: int = IN_PRODUCTS, order: int = 2) -> Terms:
        link, name = LINKS[self.link](work, self.predictor, depth), self.predictor
        y = work["bad"].sign() if self.any_loss else work["bad"]
        loglik, first, second = link.bernoulli(y)
        return Terms(loglik, {name: first}, {(name, name): second})


@dataclass(frozen=True)
class Amount:
    """A target above 0 is normal about logistic(``amount``), with the log deviation ``sigma``."""

    def terms(self, work: Work, depth: int = IN_PRODUCTS, order: int = 2) -> Terms:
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
class Linked:
    """A family whose prediction is the product of the ``links`` of its predictors."""

    likelihoods: tuple[Likelihood, ...]
    links: dict[str, str]

    @property
    def predicting(self) -> list[str]:
        return list(self.links)

    def mean(self, work: Work, order: int) -> Terms:
        depth = IN_PRODUCTS if order else ALONE // len(self.links)
        links = [LINKS[link](work, name, depth) for name, link in self.links.items()]
        means = {link.name: link.mean() for link in links}

        def by(*names: str) -> ir.Value:
            return reduce(operator.mul, (mean[names.count(k)] for k, mean in means.items()))

        pairs = combinations_with_replacement(means, 2)
        return Terms(by(), {k: by(k) for k in means}, {pair: by(*pair) for pair in pairs})

    def inputs(self, role: str) -> Mapping[str, Reading]:
        return {}


_LOGIT = Linked((Bernoulli("linear", "logistic"),), {"linear": "logistic"})
FAMILIES = {
    "logit": _LOGIT,
    "fractional_logit": _LOGIT,
    "probit": Linked((Bernoulli("linear", "normal"),), {"linear": "normal"}),
    "two_part": Linked(
        (Bernoulli("occurrence", "logistic", any_loss=True), Amount()),
        {"occurrence": "logistic", "amount": "logistic"},
    ),
}
