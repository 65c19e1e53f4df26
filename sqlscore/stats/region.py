"""Maximise a likelihood of unknown shape: within bounds, and where it is defined.

The climbing is `maximum`'s. Here a parameter that meets a bound is held there, the search is scaled
afresh as the likelihood changes shape, and a failure is traced to its parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from sqlscore.arguments import listing, sentence
from sqlscore.errors import FitError
from sqlscore.stats import maximum
from sqlscore.stats.evidence import Array
from sqlscore.stats.maximum import Point, Search

# A curvature below this, where each parameter's own is 1, is rounding.
_FLAT = 1e-11
# Passes before the search is scaled afresh; without any gain; and of Newton's alone.
_RESCALE, _STUCK, _POLISH = 6, 24, 9
Mask = np.ndarray[Any, np.dtype[np.bool_]]


@dataclass(frozen=True, eq=False)
class Region:
    """Each parameter's bounds and name, the places of each predictor's, and the rows' weight."""

    low: Array
    high: Array
    names: Sequence[str]
    blocks: Sequence[range]
    size: float

    def holds(self, theta: Array) -> bool:
        return bool(((self.low <= theta) & (theta <= self.high)).all())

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
                continue
            inward = np.where(top.theta == self.low, top.gradient, -top.gradient) * walk.held
            pull = inward / _sizes(top)  # in standard errors
            pull[self.low == self.high] = 0
            if pull.max() < 1e-6:
                return top, len(walk.seen)
            walk.held[pull.argmax()] = False


class _BoundError(Exception):
    """The best point so far is on a bound that was not held."""


def _sizes(point: Point) -> Array:
    """The root of each parameter's curvature, or a guess where it has none as yet."""
    own = np.sqrt(np.abs(np.diag(point.information)))
    return np.where(
        own > 1e-150, own, np.sqrt(1 + abs(point.loglik)) / np.maximum(np.abs(point.theta), 1)
    )


class _Shape:
    """The likelihood near a point, along the axes of its curvature."""

    def __init__(self, point: Point) -> None:
        self.sizes = _sizes(point)
        self.curvatures, self.axes = np.linalg.eigh(
            point.information / self.sizes / self.sizes[:, None]
        )
        self.is_flat = np.abs(self.curvatures) < _FLAT
        slopes = self.axes.T @ (point.gradient / self.sizes)
        steps = np.where(self.is_flat, 0, slopes / np.maximum(np.abs(self.curvatures), _FLAT))
        self.move = self.axes @ steps / self.sizes
        self.gain = float(slopes @ steps + (slopes[self.is_flat] ** 2).sum())
        self.is_saddle = bool(self.curvatures[0] < -1e-4)


class _Walk:
    def __init__(
        self, region: Region, evaluate: Callable[[Array], Point], start: Point, tolerance: float
    ) -> None:
        self.region, self.evaluate, self.tolerance = region, evaluate, tolerance
        self.best, self.seen = start, {start.theta.tobytes(): start}
        self.held = region.on_bound(start.theta)

    def _whole(self, theta: Array) -> Point:
        if theta.tobytes() not in self.seen:
            self.seen[theta.tobytes()] = self.evaluate(theta)
        return self.seen[theta.tobytes()]

    def _free(self, point: Point) -> Point:
        free = ~self.held
        return Point(
            point.theta[free],
            point.loglik,
            point.gradient[free],
            point.information[np.ix_(free, free)],
        )

    def _placed(self, own: Array) -> Array:
        theta = self.best.theta.copy()
        theta[~self.held] = own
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
        return self._free(point)

    def top(self) -> Point:
        """The top for the free parameters."""
        if self.held.all():
            return self.best
        while True:
            before, shape = self.best, _Shape(self._free(self.best))
            if self._is_near(shape) and (top := self._polished()) is not None:
                return top
            if len(self.seen) >= maximum.MAX_PASSES:
                self._refuse(
                    f"The fit did not converge in {maximum.MAX_PASSES} passes",
                    "Give better starting values, or bounds.",
                )
            self._climb()
            if self.best is before:
                self._refuse(
                    "The fit is stuck short of a smooth maximum",
                    "The likelihood has a corner there, or rises to the edge of where it is "
                    "defined. Give a bound, or another start.",
                )

    def _is_near(self, shape: _Shape) -> bool:
        """So near that rounding would hide a gain from the trust region."""
        least = 1e-9 * (abs(self.best.loglik) + self.region.size)
        return not shape.is_saddle and (shape.gain < least or self._is_settled(shape))

    def _is_settled(self, shape: _Shape) -> bool:
        size, move = np.abs(self.best.theta[~self.held]), np.abs(shape.move)
        natural = np.sqrt(self.region.size) / shape.sizes
        # On the way to infinity the curvature fades, and with it that measure of what is small.
        is_small = (move <= self.tolerance * np.maximum(size, natural)) & (
            move <= max(self.tolerance, 1e-3) * np.maximum(size, 1)
        )
        return (
            bool(is_small.all())
            and shape.gain < max(self.tolerance, 1e-6) * self.region.size * 1e-3
        )

    def _climb(self) -> None:
        start = self._free(self.best)
        search = Search(self.at, start, self.tolerance, _sizes(start))

        def is_done(point: Point) -> bool:
            spent, has_gained = len(search.seen) - 1, point.loglik > start.loglik
            is_over = (
                spent >= (_RESCALE if has_gained else _STUCK)
                or len(self.seen) >= maximum.MAX_PASSES
            )
            return is_over or (has_gained and self._is_near(_Shape(point)))

        search.climb(is_done)

    def _polished(self) -> Point | None:
        """Newton's steps to the end. None if they lead downhill."""
        slack = 1e-11 * (abs(self.best.loglik) + self.region.size)
        for _ in range(_POLISH):
            here = self._free(self.best)
            shape = _Shape(here)
            if shape.is_saddle:
                return None
            if self._is_settled(shape):
                self._require_identified(shape)
                theta = np.clip(
                    self._placed(here.theta + shape.move), self.region.low, self.region.high
                )
                gradient = np.where(self.held, self.best.gradient, 0)
                return Point(theta, here.loglik + shape.gain / 2, gradient, self.best.information)
            if not self.at(here.theta + shape.move, slack).loglik > here.loglik - slack:
                return None
        return self._refuse(
            "The likelihood has no maximum: it goes on rising",
            "A feature may predict some rows exactly, or a parameter may need a bound.",
        )

    def _names(self) -> list[str]:
        return [
            name for name, is_held in zip(self.region.names, self.held, strict=True) if not is_held
        ]

    def _require_identified(self, shape: _Shape) -> None:
        is_flat = shape.curvatures < _FLAT
        if not is_flat.any():
            return
        for block in self.region.blocks:  # collinear features have a plainer error
            own = self.best.information[np.ix_(block, block)]
            if len(block) > 1 and own[0, 0] > 0:
                maximum.require_independent(own, [self.region.names[i] for i in block])
        shares = np.abs(shape.axes[:, is_flat]).max(axis=1)
        names = [
            name for name, x in zip(self._names(), shares, strict=True) if x > shares.max() / 100
        ]
        how = "it can change" if len(names) == 1 else "they can change together"
        raise FitError(
            f"The data cannot identify {listing(names)}: {how} with no change in the likelihood. "
            "Fix one as a number in the formula, or leave it out."
        )

    def _refuse(self, what: str, advice: str) -> NoReturn:
        """Name the parameters that are still moving, or that have no curvature."""
        here = self._free(self.best)
        shape = _Shape(here)
        drift = np.abs(shape.move) / np.maximum(
            np.abs(here.theta), 1e-300 + 1 * (np.abs(shape.move) > np.abs(here.theta))
        )
        drift += np.abs(shape.axes[:, shape.is_flat]).sum(axis=1)
        names = [
            name for name, x in zip(self._names(), drift, strict=True) if x >= drift.max() / 100
        ]
        raise FitError(f"{what}, with {sentence(list(map(repr, names)))} still moving. {advice}")
