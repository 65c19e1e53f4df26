"""One maximiser for every likelihood. Each evaluation is a pass over the table, so they are few."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, optimize, special

from sqlscore.arguments import listing
from sqlscore.errors import CollinearError, FitError, SeparationError
from sqlscore.stats.evidence import Array

MAX_PASSES, _MOST_LIGHT_PASSES = 100, 6
# The share of a column's sum of squares that the columns before it must leave unexplained.
_INDEPENDENT = 1e-10


@dataclass(frozen=True)
class Point:
    """The log-likelihood at ``theta``, its gradient, and its information (minus the Hessian)."""

    theta: Array
    loglik: float
    gradient: Array
    information: Array

    @classmethod
    def undefined(cls, theta: Array) -> Point:
        """Lower than any other, so that a step to it is taken back."""
        return cls(theta, -np.inf, np.zeros(len(theta)), np.eye(len(theta)))

    def newton(self) -> Array | None:
        """The step to the top of the quadratic, if it has one."""
        try:
            return inverse(self.information) @ self.gradient
        except linalg.LinAlgError:
            return None


def with_even_rows(point: Point, terms: Array) -> Point:
    """Add to a logit's sums some rows that are half good and half bad."""
    x = np.column_stack([np.ones(len(terms)), terms])
    linear = x @ point.theta
    p, loglik = special.expit(linear), (special.log_expit(linear) + special.log_expit(-linear)) / 2
    information = point.information + (x.T * p * (1 - p)) @ x
    return Point(
        point.theta, point.loglik + loglik.sum(), point.gradient + x.T @ (0.5 - p), information
    )


def with_ridge(point: Point, penalties: Array) -> Point:
    """Take half of each parameter's square, times its penalty, from the log-likelihood."""
    pull = penalties * point.theta
    information = point.information + np.diag(penalties)
    return Point(
        point.theta,
        point.loglik - float(pull @ point.theta) / 2,
        point.gradient - pull,
        information,
    )


def inverse(information: Array) -> Array:
    """Invert a positive definite matrix whose entries differ greatly in size."""
    if not (np.diag(information) > 0).all():
        raise linalg.LinAlgError
    size = np.sqrt(np.outer(np.diag(information), np.diag(information)))
    return linalg.cho_solve(linalg.cho_factor(information / size), np.eye(len(size))) / size


def require_independent(gram: Array, names: Sequence[str]) -> None:
    """Name the first column that the ones before it explain, and those that explain it."""
    if gram[0, 0] == 0:  # no row takes part
        raise CollinearError(names[0], "has no effect")
    size = np.sqrt(np.maximum(np.diag(gram), np.finfo(float).tiny))
    unit = gram / size / size[:, None]
    for j in range(1, len(names)):
        weights = np.linalg.solve(unit[:j, :j], unit[:j, j])
        if unit[j, j] - unit[j, :j] @ weights < _INDEPENDENT:
            others = [names[i] for i in range(1, j) if abs(weights[i]) > 1e-4]
            found = f"is collinear with {listing(others)}" if others else "is constant"
            raise CollinearError(names[j], found)


def maximise(
    evaluate: Callable[[Array], Point], start: Point, names: Sequence[str], tolerance: float
) -> tuple[Point, int]:
    """Climb until no estimate would move by a share ``tolerance``. Also counts the evaluations."""
    search = Search(evaluate, start, tolerance)
    point = start if search.near_top(start) else search.climb(search.near_top)
    # This near the top, rounding hides any gain from the trust region, and Newton needs none.
    gains: list[float] = []
    while (move := point.newton()) is not None and not search.settled(point, move):
        gains.append(float(point.gradient @ move))
        # Towards a top, Newton's gains are squared at each step. Towards infinity they only shrink.
        crawling = len(gains) > 8 and gains[-1] > gains[-9] * 1e-8
        # A gain can be tiny on the way to a top too, if few rows decide a parameter.
        stalled = len(gains) > 1 and gains[-2] * 1e-4 <= gains[-1] < 1e-19 * abs(start.loglik)
        if search.spent or crawling or stalled:
            break
        point = search.at(point.theta + move)
    if move is not None and search.settled(point, move):
        loglik = point.loglik + float(point.gradient @ move) / 2
        return Point(point.theta + move, loglik, 0 * move, point.information), len(search.seen)
    if search.spent:
        raise FitError(
            f"The fit did not converge in {MAX_PASSES} passes. Look for extreme values, or "
            "features that nearly repeat one another or nearly decide the target."
        )
    drift = np.abs(point.theta - start.theta if move is None else move) * search.spread
    guilty = [name for name, d in zip(names, drift, strict=True) if d > drift.max() / 100]
    guilty = [name for name in guilty if not name.endswith("intercept")] or guilty
    raise SeparationError(
        guilty,
        f"Perfect separation: {listing(guilty)} can predict some rows exactly, so no finite "
        "estimate exists. Leave it out, or merge its rare values.",
    )


def approach(gradient: Callable[[Array], Array], start: Point, tolerance: float) -> Array:
    """BFGS from a nearly right information, for as long as it gains fast."""
    size = np.sqrt(np.diag(start.information))
    least = size[0] / size  # what counts as a small estimate, as in `Search.settled`
    theta, information, slope = start.theta, start.information, gradient(start.theta)
    lengths: list[float] = []
    while np.isfinite(slope).all():
        move = Point(theta, 0, slope, information).newton()
        if move is None:
            break
        lengths.append(float((np.abs(move) / np.maximum(np.abs(theta), least)).max()))
        shrink = lengths[-1] / lengths[-2] if len(lengths) > 1 else 0.1
        if shrink > 0.5 or lengths[-1] > 1:  # the first rows were unlike the rest
            return start.theta if shrink > 1 else theta
        theta = theta + move
        if lengths[-1] * shrink < tolerance / 2 or len(lengths) == _MOST_LIGHT_PASSES:
            return theta
        fall, slope = slope, gradient(theta)
        fall, pushed = fall - slope, information @ move
        if fall @ move > 0:
            information = (
                information
                + np.outer(fall, fall) / (fall @ move)
                - np.outer(pushed, pushed) / (pushed @ move)
            )
    return start.theta


class Search:
    """A trust region about ``start``. Give ``sizes`` if a parameter may have no curvature."""

    def __init__(
        self,
        evaluate: Callable[[Array], Point],
        start: Point,
        tolerance: float,
        sizes: Array | None = None,
    ) -> None:
        self.evaluate, self.start, self.tolerance = evaluate, start, tolerance
        self.seen = {start.theta.tobytes(): start}
        own = np.sqrt(np.maximum(np.abs(np.diag(start.information)), np.finfo(float).tiny))
        size, least = (own, 1e-14) if sizes is None else (sizes, 1e-6)
        self.spread = size / size[0]  # of each column, as the first is an intercept's
        # In these coordinates the likelihood starts out round, whatever the features' units.
        curvatures, axes = np.linalg.eigh(start.information / size / size[:, None])
        self.basis = axes / np.sqrt(np.maximum(np.abs(curvatures), least)) / size[:, None]

    @property
    def spent(self) -> bool:
        return len(self.seen) >= MAX_PASSES

    def at(self, theta: Array) -> Point:
        if theta.tobytes() not in self.seen:
            self.seen[theta.tobytes()] = self.evaluate(theta)
        return self.seen[theta.tobytes()]

    def settled(self, point: Point, move: Array) -> bool:
        size = np.maximum(np.abs(point.theta), 1 / self.spread)
        return bool((np.abs(move) <= self.tolerance * size).all())

    def near_top(self, point: Point) -> bool:
        move = point.newton()
        if move is None:
            return False
        gain = float(point.gradient @ move)
        return self.settled(point, move) or gain < 1e-9 * abs(self.start.loglik)

    def climb(self, is_done: Callable[[Point], bool]) -> Point:
        """Step uphill until the best point ``is_done``."""

        def at(z: Array) -> Point:
            return self.at(self.start.theta + self.basis @ z)

        def stop(intermediate_result: Any) -> None:
            if self.spent or is_done(at(intermediate_result.x)):
                raise StopIteration

        # Of the Newton step's length; a saddle has none.
        radius = max(4 * np.linalg.norm(self.basis.T @ self.start.gradient), 1e-2)
        found = optimize.minimize(
            lambda z: -at(z).loglik,
            np.zeros(len(self.basis)),
            jac=lambda z: -self.basis.T @ at(z).gradient,
            hess=lambda z: self.basis.T @ at(z).information @ self.basis,
            method="trust-exact",
            callback=stop,
            options={"initial_trust_radius": radius, "max_trust_radius": np.inf, "gtol": 0},
        )
        return at(found.x)
