"""The lazy twins: the arguments of the eager calls, as one statement that suits any engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import listing, one_of, whole
from sqlscore.errors import InputError
from sqlscore.query.bins import woe
from sqlscore.query.bins.features import MAX_BINS, features_of, with_cuts
from sqlscore.query.bins.psi import drift, psi_of
from sqlscore.query.ranking import bands as banding, curves
from sqlscore.query.ranking.discrimination import summary_of
from sqlscore.query.ranking.plans import PORTABLE
from sqlscore.query.sample.columns import Column, Groups, with_group_names
from sqlscore.query.sample.outcome import outcome, sample


def discrimination(
    t: Any,
    *,
    score: Column,
    target: Column,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> ir.Table:
    """`sqlscore.discrimination` as a lazy table.

    A statement cannot raise, so rows with a bad target, weight or grade are left out and counted
    in ``n_invalid``. Test that it is 0.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3, 3], "bad": [0, 0, 1, 1, 9]})
    >>> lazy = ss.query.discrimination(loans, score="score", target="bad")
    >>> lazy.select("auc", "n_invalid").execute()
         auc  n_invalid
    0  0.875          1
    """
    s = sample(t, score, target, event, weight, by, higher, order, compat)
    found = summary_of(s, PORTABLE)
    return with_group_names(found.select(found.columns[:-1]), s.outcome.labels)  # not n_rows


def gains(
    t: Any,
    *,
    score: Column,
    target: Column,
    bands: int = 10,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> ir.Table:
    """`sqlscore.gains` as a lazy table. Invalid rows are left out; `discrimination` counts them."""
    s = sample(t, score, target, event, weight, by, higher, order, compat)
    return with_group_names(banding.gains(s, PORTABLE, bands), s.outcome.labels, ["band"])


def roc_curve(
    t: Any,
    *,
    score: Column,
    target: Column,
    max_points: int = 1000,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> ir.Table:
    """`sqlscore.roc_curve` as a lazy table."""
    s = sample(t, score, target, event, weight, by, higher, order, compat)
    return with_group_names(curves.roc(s, PORTABLE, max_points), s.outcome.labels, ["x", "y"])


def cap_curve(
    t: Any,
    *,
    score: Column,
    target: Column,
    max_points: int = 1000,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> ir.Table:
    """`sqlscore.cap_curve` as a lazy table."""
    s = sample(t, score, target, event, weight, by, higher, order, compat)
    return with_group_names(curves.cap(s, PORTABLE, max_points), s.outcome.labels, ["x", "y"])


def woe_table(
    t: Any,
    *,
    target: Column,
    features: Column | Sequence[Column] | None = None,
    method: str = "quantile",
    max_bins: int = 20,
    special: Any = None,
    cuts: Mapping[str, Sequence[Any]] | None = None,
    event: Any = None,
    weight: Column | None = None,
    categorical: Column | Sequence[Column] | None = None,
) -> ir.Table:
    """The ``.table`` of `sqlscore.fit_bins` as a lazy table, for bins that need no search.

    A feature takes its ``cuts``. Without any, a number gets ``max_bins`` quantile bands, monotone
    or not, and each category gets a bin. Invalid rows, and bins with no rows, are left out.
    """
    one_of("method", method, ["quantile"])
    o = outcome(t, target, event, weight, fractional=True)
    wanted = with_cuts(features_of(o, features, special, categorical), cuts)
    if unsupported := [f.name for f in wanted if not f.supported and features is not None]:
        raise InputError(f"Only numbers, text and flags can be binned, not {listing(unsupported)}.")
    bands = whole("max_bins", max_bins, 2, MAX_BINS)
    return woe.woe_table(o, [f for f in wanted if f.supported], bands)


def psi(
    t: Any,
    *,
    baseline: Any,
    columns: Column | Sequence[Column],
    bins: Any = None,
    weight: Column | None = None,
    by: Groups = None,
) -> ir.Table:
    """The ``column`` and ``psi`` of `sqlscore.psi` as a lazy table. Both tables share an engine."""
    d = drift(t, baseline, columns, bins, weight, by)
    return with_group_names(psi_of(d), d.now.labels, ["column"])
