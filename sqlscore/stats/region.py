"""Maximise a likelihood of unknown shape: within bounds, and where it is defined.

The climbing is `maximum`'s. Here a parameter that meets a bound is held there, the search is scaled
afresh as the likelihood changes shape, and a failure is traced to its parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sqlscore.arguments import listing, sentence
from sqlscore.errors import FitError
from sqlscore.stats import maximum
from sqlscore.stats.curvature import Shape, sizes_of
from sqlscore.stats.evidence import Array
from sqlscore.stats.maximum import Point, Search

# Passes before the search is scaled afresh; without any gain; and of Newton's alone.
_RESCALE, _STUCK, _POLISH = 6, 24, 9
# Undefined steps after which the predictors are fitted alone.
_MISSTEPS = 3
# What rounding in a formula may leave of a move, once Newton's steps no longer shrink.
_NOISY_TOLERANCE = 1e-5
Mask = np.ndarray[Any, np.dtype[np.bool_]]


@dataclass(frozen=True, eq=False)
class Region:
    """Each parameter's bounds and name, the places of each predictor's, and the rows' weight."""

    low: Array
    high: Array
    names: Sequence[str]
    blocks: Sequence[range]
    size: float
    # Which are free parameters, and so not a predictor's.
    is_loose: Mask
    # Which have to be above 0. They move by their logarithms, which is far faster from afar.
    is_scale: Mask

    def holds(self, theta: Array) -> bool:
        is_inside = (self.low <= theta) & (theta <= self.high)
        return bool(is_inside.all() and (theta[self.is_scale] > 0).all())

    def on_bound(self, theta: Array) -> Mask:
        return (theta == self.low) | (theta == self.high)

    def maximise(
        self, evaluate: Callable[[Array], Point], start: Point, tolerance: float
    ) -> tuple[Point, int]:
        """The top, and the number of evaluations. A parameter may end on its bound."""
        walk = _Walk(self, evaluate, start, tolerance)
        while True:
            try:
                top = walk.top()
            except _BoundError:
                walk.held = self.on_bound(walk.best.theta)
            else:
                if not walk.released():
                    return top, len(walk.seen)


class _BoundError(Exception):
    """The best point so far is on a bound that was not held."""


class _Walk:
    def __init__(
        self, region: Region, evaluate: Callable[[Array], Point], start: Point, tolerance: float
    ) -> None:
        self.region, self.evaluate, self.tolerance = region, evaluate, tolerance
        self.best, self.seen, self.rounds = start, {start.theta.tobytes(): start}, 0
        self.held = region.on_bound(start.theta)
        self.may_profile = bool(region.is_loose.any() and not region.is_loose.all())

    def _whole(self, theta: Array) -> Point:
        if theta.tobytes() not in self.seen:
            self.seen[theta.tobytes()] = self.evaluate(theta)
        return self.seen[theta.tobytes()]

    def _free(self, point: Point) -> Point:
        """The point in the coordinates of the search."""
        is_scale, free = self.region.is_scale, ~self.held
        units = np.where(is_scale, point.theta, 1)
        theta, gradient = np.where(is_scale, np.log(units), point.theta), point.gradient * units
        information = point.information * units * units[:, None] - np.diag(gradient * is_scale)
        return Point(theta[free], point.loglik, gradient[free], information[np.ix_(free, free)])

    def _placed(self, own: Array) -> Array:
        theta, is_scale = self.best.theta.copy(), self.region.is_scale[~self.held]
        theta[~self.held] = np.where(is_scale, np.exp(np.clip(own, -200, 200)), own)
        return theta

    def at(self, own: Array, slack: float = 0) -> Point:
        """At these values of the free parameters. A step past a bound is tried up to the bound."""
        theta, here, region = self._placed(own), self.best.theta, self.region
        if not np.isfinite(theta).all():
            return Point.undefined(own)
        if not region.holds(theta):
            ends = np.clip(theta, region.low, region.high)
            shares = np.divide(
                ends - here, theta - here, out=np.ones(len(theta)), where=ends != theta
            )
            edge = np.where(shares == shares.min(), ends, here + shares.min() * (theta - here))
            if shares.min() > 0 and (point := self._whole(edge)).loglik > self.best.loglik - slack:
                self.best = point
                raise _BoundError
            return Point.undefined(own)
        if (point := self._whole(theta)).loglik > self.best.loglik - slack:
            self.best = point
            return replace(self._free(point), theta=own)
        # Of a step that is taken back only the height counts, and its slopes may be huge.
        return replace(Point.undefined(own), loglik=point.loglik)

    def released(self) -> bool:
        """Let go of one parameter that would gain by leaving its bound, if there is one."""
        best, region = self.best, self.region
        inward = np.where(best.theta == region.low, 1, -1)
        pull = inward * best.gradient / sizes_of(best)  # in standard errors
        movable = np.flatnonzero(self.held & (region.low < region.high))
        for i in sorted(movable, key=lambda i: -pull[i]):
            if pull[i] > 1e-6:
                self.held[i] = False
                return True
            # With no slope, it may yet be in a hollow, or under the upright side of a root.
            for share in (1e-2, 1e-5) if pull[i] > -1e-6 else ():
                theta = best.theta.copy()
                theta[i] += (
                    inward[i] * share * min(max(abs(theta[i]), 1), region.high[i] - region.low[i])
                )
                if (point := self._whole(theta)).loglik > best.loglik + self._slack():
                    self.best, self.held[i] = point, False
                    return True
        return False

    def top(self) -> Point:
        """The top for the free parameters."""
        while not self.held.all():
            self.rounds += 1
            is_near = self._is_near(self._free(self.best))
            if is_near and (top := self._polished(self._slack())) is not None:
                return top
            if max(len(self.seen), self.rounds) >= maximum.MAX_PASSES:
                raise self._failure(f"The fit did not converge in {maximum.MAX_PASSES} passes")
            self._profile()
            if not self._climb():
                # Rounding can hide a gain, though the gradient still shows the way.
                is_close = Shape(self._free(self.best)).gain < 0.01
                if is_close and (top := self._polished(0.01)) is not None:
                    return top
                raise self._failure(
                    "The fit is stuck short of a smooth maximum",
                    "The likelihood has a corner there, or rises to the edge of its domain.",
                )
        return self.best

    def _slack(self) -> float:
        return 1e-11 * (abs(self.best.loglik) + self.region.size)

    def _is_settled(self, shape: Shape, tolerance: float) -> bool:
        # A sum of squares can be far smaller than a log-likelihood of as many rows.
        rows = np.clip(abs(self.best.loglik), 1e-6 * self.region.size, self.region.size)
        return shape.is_settled(tolerance, float(rows))

    def _is_near(self, point: Point) -> bool:
        """So near that rounding would hide a gain from the trust region."""
        shape = Shape(point)
        is_small = shape.gain < 100 * self._slack() or self._is_settled(shape, self.tolerance)
        return is_small and not shape.is_saddle

    def _climb(self) -> bool:
        """A few steps of the trust region. False if none gained."""
        before, start = self.best, self._free(self.best)
        search = Search(self.at, start, self.tolerance, sizes_of(start))

        def is_done(point: Point) -> bool:
            has_gained = point.loglik > start.loglik
            is_over = len(search.seen) > (_RESCALE if has_gained else _STUCK)
            is_over |= len(self.seen) >= maximum.MAX_PASSES
            return is_over or (has_gained and self._is_near(point))

        search.climb(is_done)
        return self.best is not before

    def _profile(self) -> None:
        """Far-off predictors drive a scale or a shape to its edge. Then fit them alone, once."""
        missteps = sum(point.loglik == -np.inf for point in self.seen.values())
        if self.may_profile and missteps >= _MISSTEPS:
            held, self.may_profile = self.held, False
            self.best = next(iter(self.seen.values()))
            self.held, tolerance, self.tolerance = self.region.is_loose.copy(), self.tolerance, 1e-2
            with suppress(FitError):
                self.top()
            self.best = max(self.seen.values(), key=lambda point: point.loglik)
            self.held, self.tolerance = held & self.region.on_bound(self.best.theta), tolerance

    def _polished(self, slack: float) -> Point | None:
        """Newton's steps to the end. None if they lead down by more than ``slack``."""
        for count in range(4 * _POLISH):
            here = self._free(self.best)
            shape = Shape(here)
            if shape.is_saddle:
                return None
            tolerance = (
                self.tolerance if count < _POLISH // 2 else max(self.tolerance, _NOISY_TOLERANCE)
            )
            if self._is_settled(shape, tolerance):
                self._require_identified(shape)
                theta = np.clip(
                    self._placed(here.theta + shape.move), self.region.low, self.region.high
                )
                return Point(theta, here.loglik + shape.gain / 2, 0 * theta, self.best.information)
            if count >= _POLISH and shape.gain < 1e-3 * abs(here.loglik):
                break
            if not self.at(here.theta + shape.move, slack).loglik > here.loglik - slack:
                return None
        raise self._failure(
            "The likelihood has no maximum: it goes on rising",
            "Does a feature predict some rows exactly?",
        )

    def _leading(self, shares: Array) -> list[int]:
        """The places of the free parameters that have a fair part of these ``shares``."""
        return np.flatnonzero(~self.held)[shares >= shares.max() / 100].tolist()

    def _require_identified(self, shape: Shape) -> None:
        if not shape.idle().any():
            return
        for block in self.region.blocks:  # collinear features have a plainer error
            own = self.best.information[np.ix_(block, block)]
            if len(block) > 1 and own[0, 0] > 0:
                maximum.require_independent(own, [self.region.names[i] for i in block])
        names = [self.region.names[i] for i in self._leading(shape.idle())]
        how = "it can change" if len(names) == 1 else "they can change together"
        raise FitError(
            f"The data cannot identify {listing(names)}: {how} with no change in the likelihood."
        )

    def _failure(self, what: str, why: str = "") -> FitError:
        """Name the parameters that are still moving, or that have no curvature."""
        region = self.region
        names = [
            repr(region.names[i]) + f" (at {self.best.theta[i]:.4g})" * bool(region.is_loose[i])
            for i in self._leading(Shape(self._free(self.best)).drift())
        ]
        return FitError(f"{what}, with {sentence(names)} still moving. {why}".strip())
