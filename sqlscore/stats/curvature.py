"""A likelihood's shape near a point, which need not be that of a peak."""

from __future__ import annotations

import numpy as np

from sqlscore.stats.evidence import Array
from sqlscore.stats.maximum import Point

# A curvature below this, where each parameter's own is 1, is rounding.
FLAT = 1e-11


def sizes_of(point: Point) -> Array:
    """The root of each parameter's curvature, or a guess where it has none as yet."""
    own = np.sqrt(np.abs(np.diag(point.information)))
    guess = np.sqrt(1 + abs(point.loglik)) / np.maximum(np.abs(point.theta), 1)
    return np.where(own > 1e-150, own, guess)


class Shape:
    """The axes of the curvature; Newton's ``move`` along those that have any, and its ``gain``."""

    def __init__(self, point: Point) -> None:
        self.theta, self.sizes = point.theta, sizes_of(point)
        unit = point.information / self.sizes / self.sizes[:, None]
        self.curvatures, self.axes = np.linalg.eigh(unit)
        self.is_flat = np.abs(self.curvatures) < FLAT
        slopes = self.axes.T @ (point.gradient / self.sizes)
        steps = np.where(self.is_flat, 0, slopes / np.maximum(np.abs(self.curvatures), FLAT))
        self.move = self.axes @ steps / self.sizes
        self.gain = float(slopes @ steps + (slopes[self.is_flat] ** 2).sum())
        self.is_saddle = bool(self.curvatures[0] < -1e-4)

    def is_settled(self, tolerance: float, rows: float) -> bool:
        """Whether no parameter would move by that share of itself, or of what moves a row by 1."""
        size, move = np.abs(self.theta), np.abs(self.move)
        is_small = move <= tolerance * np.maximum(size, np.sqrt(rows) / self.sizes)
        # On the way to infinity the curvature fades, and with it that measure of what is small.
        is_small &= move <= max(tolerance, 1e-3) * np.maximum(size, 1)
        return bool(is_small.all()) and self.gain < max(tolerance, 1e-6) * rows * 1e-3

    def idle(self) -> Array:
        """Each parameter's part in the axes along which the likelihood does not fall."""
        return np.abs(self.axes[:, self.curvatures < FLAT]).max(axis=1, initial=0)

    def drift(self) -> Array:
        """How far each parameter has yet to go, for its size."""
        size, move = np.abs(self.theta), np.abs(self.move)
        share = move / np.where(move < size, size, np.maximum(size, 1))
        return share + np.abs(self.axes[:, self.is_flat]).sum(axis=1)
