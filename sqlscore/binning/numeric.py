"""Bins for numeric features: by quantiles, by IV or by likelihood, from a feature's cells."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sqlscore.binning import fetching
from sqlscore.binning.fetching import Columns
from sqlscore.binning.tables import Counted, Passed
from sqlscore.checks.totals import Totals
from sqlscore.query.bins import prebins
from sqlscore.query.bins.features import MAX_BINS, Feature
from sqlscore.query.bins.rules import MISSING
from sqlscore.query.sample.kinds import NUMBER, SINGLE, narrowest_kind
from sqlscore.stats import trends
from sqlscore.stats.rounding import roundest

PRE_BINS, LIKELIHOOD_PRE_BINS = 100, 60
# In a small table an edge gains from moving a few rows, so the best places get a second look.
ZOOM_ROWS, ZOOM_PLACES = 10_000, 20


@dataclass(frozen=True)
class Method:
    """How to choose the edges."""

    name: str
    limits: Mapping[str, trends.Limits]  # by feature
    impute: bool

    def ranking(self, totals: Totals) -> prebins.Ranking:
        most = max(own.max_bins for own in self.limits.values())
        # Every smaller k divides one of these, so their cells serve it too.
        ks = range(most // 2 + 1, most + 1) if self.name == "quantile" else [PRE_BINS]
        ks = [LIKELIHOOD_PRE_BINS] if self.name == "likelihood" else ks
        return prebins.Ranking(tuple(ks), totals.unit, totals.fractional)


def fit(totals: Totals, features: Sequence[Feature], method: Method) -> list[Counted | Passed]:
    """Bin one batch of features."""
    ranking, t = method.ranking(totals), totals.outcome.table
    found = dict(zip(features, fetching.quantile_cells(totals, features, ranking), strict=True))
    final = {f: f for f in features}
    if method.impute:
        filled = {replace(f, fill=_median(found[f])): f for f in features if _needs_fill(found[f])}
        for batch in fetching.feature_batches(list(filled), t, fetching.most_cells(ranking)):
            for f, own in zip(batch, fetching.quantile_cells(totals, batch, ranking), strict=True):
                final[filled[f]], found[filled[f]] = f, own
    if method.name == "optimal" and totals["n"] <= ZOOM_ROWS * totals.unit:
        found |= {} if totals["n_partial"] else _zoom(totals, found, ranking, method.limits)
    return [_bins(final[f], found[f], ranking, method) for f in features]


def ordinary(found: Columns) -> Columns:
    """A feature's cells without those of missing values and special codes, in order."""
    keep = np.flatnonzero((found["code"] == 0) & ~np.isnan(found["place"]))
    keep = keep[np.argsort(found["low"][keep])]
    return {name: column[keep] for name, column in found.items()}


def groups(own: Columns, k: int, ranking: prebins.Ranking) -> np.ndarray[Any, Any]:
    """Each cell's group of ``k``, by the arithmetic that the engine used."""
    return np.floor(own["place"] * k / (own["all_n"] + ranking.unit) + ranking.slack)


def _needs_fill(found: Columns) -> bool:
    missing = np.isnan(found["place"]) & (found["code"] == 0)
    pure = missing.any() and min(found[name][missing].sum() for name in ("goods", "bads")) <= 0
    return bool(pure) and len(ordinary(found)["n"]) > 1


def _median(found: Columns) -> Any:
    """The halves meet at the end of a cell, so the median is the value on one side, or between."""
    own = ordinary(found)
    excess = np.cumsum(own["n"])[:-1] / own["n"].sum() - 0.5
    i = int(np.argmin(np.abs(excess)))
    below, above = own["high"][i], own["low"][i + 1]
    if abs(excess[i]) < 1e-12:
        return float(below) / 2 + float(above) / 2
    return below if excess[i] > 0 else above


def _zoom(
    totals: Totals,
    found: dict[Feature, Columns],
    ranking: prebins.Ranking,
    limits: Mapping[str, trends.Limits],
) -> dict[Feature, Columns]:
    slots = {}
    for f, own in ((f, ordinary(each)) for f, each in found.items()):
        if len(own["n"]) > 1 and own["size"][0] > MAX_BINS:
            starts = trends.promising(own["goods"], own["bads"], limits[f.name], ZOOM_PLACES)
            slots[f] = sorted({int(own["slot"][i - side]) for i in starts for side in (0, 1)})
    rows_each = PRE_BINS + 2 * ZOOM_PLACES * prebins.ZOOM
    finer: dict[Feature, Columns] = {}
    for batch in fetching.feature_batches(list(slots), totals.outcome.table, rows_each):
        t = prebins.zoomed(totals.outcome, batch, ranking, [slots[f] for f in batch])
        finer.update(zip(batch, fetching.by_feature(t, len(batch)), strict=True))
    return finer


def _bins(f: Feature, found: Columns, ranking: prebins.Ranking, method: Method) -> Counted | Passed:
    own = ordinary(found)
    size, limits = len(own["n"]), method.limits[f.name]
    if np.isnan(found["place"]).all() and not found["code"].any():
        return Passed(f.name, "all NULL")
    if len(found["n"]) == 1 and (own["size"] == 1).all():
        return Passed(f.name, "constant")
    if size < 2:
        starts = []
    elif method.name != "quantile":
        starts = trends.best_binning(own["goods"], own["bads"], limits)
    else:
        most = min(limits.max_bins, int(own["size"][0]))
        tried = (groups(own, k, ranking) for k in range(most, 1, -1))
        starts = trends.first_fitting(own["goods"], own["bads"], tried, limits.trend)
    edges = [f.as_stored(own["high"][i - 1]) for i in starts]
    numbers = [
        1 + len(edges) + code if code else MISSING if low is None else 1 + bisect_left(edges, low)
        for low, code in zip(found["low"], found["code"].astype(int), strict=True)
    ]
    if f.kind == NUMBER:
        f = replace(f, kind=narrowest_kind([*own["low"], *own["high"]]))
    if method.name == "likelihood":
        ends = zip(edges, own["low"][starts], strict=True)
        edges = [roundest(last, following, f.kind == SINGLE) for last, following in ends]
    return Counted.of(f.rule(edges), np.array(numbers), found)
