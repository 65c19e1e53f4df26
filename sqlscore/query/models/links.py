"""The logistic and normal distributions in SQL, accurate and finite in their tails.

Both are symmetric, so each works from the smaller tail, which loses no digits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import ibis
import ibis.expr.types as ir
import numpy as np

from sqlscore.engine.portable import number, when
from sqlscore.query.sample.work import Work

LN_ROOT_2PI = math.log(2 * math.pi) / 2
# The most negative exponents. Postgres refuses to underflow, in a value or in a product of them.
ALONE, IN_PRODUCTS = 700, 230


class Derivatives(NamedTuple):
    """A function of a linear predictor, and its first two derivatives."""

    value: ir.Value
    first: ir.Value
    second: ir.Value


class Link:
    """A distribution function, applied to the column ``name`` of a `Work`."""

    def __init__(self, work: Work, name: str, depth: int = IN_PRODUCTS) -> None:
        self.work, self.name, self.depth = work, name, depth
        self.prepare()

    def prepare(self) -> None:
        """Let the columns that the other methods use, ``tail`` among them."""
        raise NotImplementedError

    def mean(self) -> Derivatives:
        """The distribution function."""
        raise NotImplementedError

    def survival(self) -> Derivatives:
        """One less the distribution function."""
        _, first, second = self.mean()
        value = when(self.x >= 0, self.own("tail"), 1 - self.own("tail"))
        return Derivatives(value, 0 - first, 0 - second)

    def bernoulli(self, y: ir.Value) -> Derivatives:
        """y ln F + (1 - y) ln(1 - F)."""
        raise NotImplementedError

    @property
    def x(self) -> ir.Value:
        return self.work[self.name]

    def own(self, part: str) -> ir.Value:
        return self.work[f"{self.name}_{part}"]

    def let(self, part: str, value: ir.Value) -> None:
        self.work.let(part, **{f"{self.name}_{part}": value})

    def _probability(self) -> ir.Value:
        return when(self.x >= 0, 1 - self.own("tail"), self.own("tail"))

    def _decay(self, exponent: ir.Value) -> ir.Value:
        """exp(-exponent)."""
        return (0 - when(exponent > self.depth, self.depth, exponent)).exp()


class Logistic(Link):
    def prepare(self) -> None:
        self.let("odds", self._decay(self.x.abs()))
        self.let("tail", self.own("odds") / (1 + self.own("odds")))

    def mean(self) -> Derivatives:
        p, density = self._probability(), self.own("tail") * (1 - self.own("tail"))
        return Derivatives(p, density, density * (1 - 2 * p))

    def bernoulli(self, y: ir.Value) -> Derivatives:
        tail, up = self.own("tail"), self.x >= 0
        loglik = when(up, y - 1, y) * self.x + (1 - tail).ln()
        return Derivatives(loglik, when(up, y - 1 + tail, y - tail), tail * (tail - 1))


class Normal(Link):
    """The tail is the density times Mills' ratio, which a polynomial gives to 14 digits."""

    def prepare(self) -> None:
        size = self.x.abs()
        self.let("argument", (size - _PIVOT) / (size + _PIVOT))
        self.let("mills", _polynomial(self.own("argument"), _mills()) / (1 + self.x.abs()))
        self.let("log_tail", self.own("mills").ln() - self.x * self.x / 2 - number(LN_ROOT_2PI))
        self.let("tail", self._decay(0 - self.own("log_tail")))

    def mean(self) -> Derivatives:
        density = self.own("tail") / self.own("mills")
        return Derivatives(self._probability(), density, 0 - self.x * density)

    def bernoulli(self, y: ir.Value) -> Derivatives:
        tail, size, up = self.own("tail"), self.x.abs(), self.x >= 0
        likely, unlikely = when(up, y, 1 - y), when(up, 1 - y, y)
        # The density over each side's probability.
        body, far = tail / self.own("mills") / (1 - tail), 1 / self.own("mills")
        series = 0 - tail * _polynomial(tail, [1 / n for n in range(1, 6)])
        log_body = when(tail * 1000 < 1, series, (1 - tail).ln())
        outward = likely * body - unlikely * far
        return Derivatives(
            likely * log_body + unlikely * self.own("log_tail"),
            when(up, outward, 0 - outward),
            0 - likely * body * (body + size) - unlikely * far * ibis.greatest(far - size, 0),
        )


LINKS = {"logistic": Logistic, "normal": Normal}
_PIVOT, _DEGREE = 5, 22


@cache
def _mills() -> list[float]:
    """The coefficients of (1 + z) × Mills' ratio, as a polynomial in (z - 5) / (z + 5)."""
    from scipy.special import erfcx

    def scaled(u: Any) -> Any:
        z = _PIVOT * (1 + u) / (1 - u)
        return (1 + z) * math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2))

    chebyshev = np.polynomial.chebyshev
    return chebyshev.cheb2poly(chebyshev.chebinterpolate(scaled, _DEGREE)).tolist()


def _polynomial(x: ir.Value, coefficients: Sequence[float]) -> ir.Value:
    """Horner's rule. Long ones are split by parity, since parsers limit the depth of brackets."""
    if len(coefficients) > 12:
        square = x * x
        return _polynomial(square, coefficients[::2]) + x * _polynomial(square, coefficients[1::2])
    value = number(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = number(coefficient) + x * value
    return value
