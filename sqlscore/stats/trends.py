"""Merge ordered cells into bins whose bad rates follow a trend: they rise, fall, or turn once.

A binning is the list of cells at which a new bin starts; it is empty for a single bin.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from sqlscore.stats.evidence import Array

# The shapes that each trend allows: whether the rates rise (1) or fall first, and may then turn.
TRENDS = {
    "monotone": [(1, False), (-1, False)],
    "ascending": [(1, False)],
    "descending": [(-1, False)],
    "peak": [(1, True)],
    "valley": [(-1, True)],
    "auto": [(1, False), (-1, False), (1, True), (-1, True)],
}
# In units of log-likelihood: what a bin costs under that method, and what "auto" asks of a turn.
BIN_COST, TURN_COST = 0.5, 3.0
# Sums of fractions differ in their last digits from one engine to the next.
_NOISE = 1e-12


@dataclass(frozen=True)
class Limits:
    """The table's totals, the least weight of a bin, the most bins, and their trend."""

    goods: float
    bads: float
    min_n: float
    max_bins: int
    trend: str = "monotone"
    # Maximise the binomial log-likelihood, with ``unit`` as the weight of a row, and not the IV.
    by_likelihood: bool = False
    unit: float = 1.0


def first_fitting(goods: Array, bads: Array, groupings: Iterable[Array], trend: str) -> list[int]:
    """The first grouping whose rates follow the trend strictly, and lie strictly inside 0 to 1."""
    for groups in groupings:
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        good, bad = np.add.reduceat(goods, starts), np.add.reduceat(bads, starts)
        steps = np.diff(bad / (good + bad))
        if len(steps) and (good > 0).all() and (bad > 0).all() and (abs(steps) > _NOISE).all():
            for sign, turns in TRENDS[trend]:
                ways = np.sign(steps) * sign
                if (np.diff(ways) <= 0).all() if turns else (ways > 0).all():
                    return starts[1:].tolist()
    return []


def best_binning(goods: Array, bads: Array, limits: Limits) -> list[int]:
    """The best binning that follows the trend, exactly. Of equals, the one with fewest bins."""
    shapes = TRENDS[limits.trend]
    if limits.trend != "auto":
        return _best(goods, bads, limits, shapes)
    straight, turned = (_best(goods, bads, limits, part) for part in (shapes[:2], shapes[2:]))

    def fit(starts: list[int]) -> float:
        good, bad = (np.add.reduceat(x, [0, *starts]) for x in (goods, bads))
        return float(_loglik(good, bad).sum() / limits.unit - BIN_COST * len(starts))

    return turned if fit(turned) > fit(straight) + TURN_COST else straight


def _best(goods: Array, bads: Array, limits: Limits, shapes: list[tuple[int, bool]]) -> list[int]:
    worth, rate = _spans(goods, bads, limits)
    best, starts = worth[0, -1], []
    for sign, turns in shapes:
        rising = _layers(worth, sign * rate, limits.max_bins)
        layers = _layers(worth, -sign * rate, limits.max_bins, rising) if turns else rising
        for count, layer in enumerate(layers, 1):
            if layer[:, -1].max() > best + _NOISE:
                best = layer[:, -1].max()
                starts = _trace(layers[:count], rising, sign * rate)
    return starts


def promising(goods: Array, bads: Array, limits: Limits, count: int) -> list[int]:
    """The ``count`` starts through which the best monotone binnings pass."""
    iv, rate = _spans(goods, bads, limits)
    through = np.full(len(iv), -np.inf)
    for sign in (1, -1):
        ending = np.max(_layers(iv, sign * rate, limits.max_bins), axis=0)
        mirrored = _layers(iv[::-1, ::-1].T, -sign * rate[::-1, ::-1].T, limits.max_bins)
        starting = np.max(mirrored, axis=0)[::-1, ::-1].T
        through = np.maximum(through, (ending + starting - np.maximum(iv, 0)).max(axis=0))
    return (np.argsort(-through[1:-1].round(10), kind="stable")[:count] + 1).tolist()


def _loglik(good: Array, bad: Array) -> Array:
    return special.xlogy(good, good / (good + bad)) + special.xlogy(bad, bad / (good + bad))


def _spans(goods: Array, bads: Array, limits: Limits) -> tuple[Array, Array]:
    """The worth and rate of the bin from cell i up to cell j. It is worth -inf if not allowed."""

    def between(x: Array) -> Array:
        running = np.concatenate([[0], np.cumsum(x)])
        return running - running[:, None]

    good, bad = between(goods), between(bads)
    mixed = good + bad > 0 if limits.by_likelihood else (good > 0) & (bad > 0)
    allowed = mixed & (good + bad >= limits.min_n * (1 - _NOISE))
    good, bad = np.where(allowed, good, 1), np.where(allowed, bad, 1)
    if limits.by_likelihood:  # per row, so that the noise is as small as the IV's
        worth = (_loglik(good, bad) - BIN_COST * limits.unit) / (limits.goods + limits.bads)
    else:
        good_share, bad_share = good / limits.goods, bad / limits.bads
        worth = (bad_share - good_share) * np.log(bad_share / good_share)
    return np.where(allowed, worth, -np.inf), bad / (good + bad)


def _layers(worth: Array, rate: Array, most: int, before: list[Array] | None = None) -> list[Array]:
    """Layer c holds the best worth of c + 1 rising bins, the last of which runs from i to j.

    They may follow any binning in the layers ``before``, or be one.
    """
    size = len(worth)
    offsets = np.arange(size)[:, None]
    # For each i: the bins that end there by rising rate, and how many lie below each that starts.
    order = np.argsort(rate.T, axis=1)
    ending = np.take_along_axis(rate.T, order, axis=1)
    below = np.array([np.searchsorted(ending[i], rate[i] - _NOISE) for i in range(size)])
    gather, choose = order * size + offsets, below + offsets * (size + 1)
    layers = [np.where(offsets == 0, worth, -np.inf)]
    best_below = np.full((size, size + 1), -np.inf)
    while len(layers) < most:
        np.maximum.accumulate(layers[-1].take(gather), axis=1, out=best_below[:, 1:])
        layer = worth + best_below.take(choose)
        if before and len(layers) < len(before):
            layer = np.maximum(layer, before[len(layers)])
        if layer.max() == -np.inf:
            break
        layers.append(layer)
    return layers


def _trace(layers: list[Array], rising: list[Array], rate: Array) -> list[int]:
    """Walk back from the last bin: down any falling side, and then down the ``rising`` one."""
    end, start = len(rate) - 1, _first_best(layers[-1][:, -1])
    starts, is_rising = [], False
    for count in range(len(layers) - 1, 0, -1):
        starts.append(start)
        if count < len(rising) and rising[count][start, end] >= layers[count][start, end]:
            is_rising = True
        own, way = (rising, 1) if is_rising else (layers, -1)
        fits = way * rate[:, start] < way * rate[start, end] - _NOISE
        start, end = _first_best(np.where(fits, own[count - 1][:, start], -np.inf)), start
    return starts[::-1]


def _first_best(values: Array) -> int:
    return int(np.argmax(values >= values.max() - _NOISE / 100))
