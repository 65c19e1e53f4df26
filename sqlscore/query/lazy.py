"""The lazy twins: the arguments of the eager calls, as one statement that suits any engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.arguments import as_list, listing, one_of, whole
from sqlscore.engine.literals import constant
from sqlscore.errors import InputError
from sqlscore.query.bins import woe
from sqlscore.query.bins.features import MAX_BINS, features_of, with_cuts
from sqlscore.query.bins.psi import drift, psi_of
from sqlscore.query.ranking import bands as banding, curves
from sqlscore.query.ranking.auc import auc_by_group
from sqlscore.query.ranking.calibration import checked_forecast
from sqlscore.query.ranking.discrimination import summary_of
from sqlscore.query.ranking.grades import rates
from sqlscore.query.ranking.ks import ks_by_group
from sqlscore.query.ranking.merged import counts_as_rows
from sqlscore.query.ranking.plans import PLAIN, PORTABLE, Plan
from sqlscore.query.ranking.tally import listed
from sqlscore.query.sample.columns import (
    Column,
    Groups,
    group_keys,
    groups,
    label,
    values_of,
    with_group_names,
)
from sqlscore.query.sample.outcome import Sample, declared_order, outcome, sample
from sqlscore.sources.opening import table


def _plan(s: Sample, spread: bool | None) -> Plan:
    if spread is None:
        kind = s.score.type()
        is_whole = kind.is_integer() or kind.is_boolean() or getattr(kind, "scale", None) == 0
        return PLAIN if s.order or is_whole else PORTABLE
    if not isinstance(spread, bool):
        raise InputError(f"spread must be True, False or None, not {spread!r}.")
    return PORTABLE if spread else PLAIN


def _rows(t: Any, target: Any, event: Any, weight: Any, goods: Any, bads: Any) -> tuple[Any, ...]:
    """The table, its target and its weight, whether it holds loans or counts of them."""
    if goods is None and bads is None:
        return t, target, weight
    return counts_as_rows(table(t), goods, bads, (target, event, weight))


def _sample(
    t: Any,
    score: Column,
    target: Column | None,
    event: Any,
    weight: Column | None,
    by: Groups,
    higher: str,
    order: Any,
    compat: str | None,
    goods: Column | None,
    bads: Column | None,
) -> Sample:
    """`sample`, of loans or of counts of them."""
    t, target, weight = _rows(t, target, event, weight, goods, bads)
    return sample(t, score, target, event, weight, by, higher, order, compat)


def auc(
    t: Any,
    *,
    score: Column,
    target: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    spread: bool | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """``auc``, ``gini`` and ``n_invalid`` as a lazy table.

    A statement cannot raise, so rows with a bad target, weight or grade are left out and counted
    in ``n_invalid``. Test that it is 0.

    Parameters
    ----------
    spread
        False is the textbook statement, with one running sum over the distinct scores. True shares
        that sum among many workers, for a score with millions of values. By default, whole
        numbers and grades get the first.
    goods, bads
        In place of ``target``, for rows that are already counts, such as those of `tally`.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3, 3], "bad": [0, 0, 1, 1, 9]})
    >>> ss.query.auc(loans, score="score", target="bad").execute()
         auc  gini  n_invalid
    0  0.875  0.75          1
    """
    s = _sample(t, score, target, event, weight, by, higher, order, compat, goods, bads)
    return with_group_names(auc_by_group(s, _plan(s, spread)), s.outcome.labels)


def ks(
    t: Any,
    *,
    score: Column,
    target: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    spread: bool | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """``ks``, the lowest ``ks_score`` that gives it, and ``n_invalid``. See `auc`."""
    s = _sample(t, score, target, event, weight, by, higher, order, compat, goods, bads)
    return with_group_names(ks_by_group(s, _plan(s, spread)), s.outcome.labels)


def tally(
    t: Any,
    *,
    score: Column,
    target: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    order: Any = None,
    compat: str | None = None,
    pd: Column | None = None,
    grade: Column | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """The ``.table`` of `sqlscore.tally` as a lazy table, with ``n_invalid``.

    Any ``pd`` and ``grade`` come after the groups. Other calls read it with ``goods`` and ``bads``.
    """
    kept = [*as_list(by), *(x for x in (pd, grade) if x is not None)]
    s = _sample(t, score, target, event, weight, kept, "good", order, compat, goods, bads)
    labels = [*s.outcome.labels, label(s.score)]
    found = listed(s).rename({group_keys(len(labels))[-1]: "score"})
    return with_group_names(found, labels)


def calibration(
    t: Any,
    *,
    pd: Column,
    target: Column | None = None,
    grade: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    order: Any = None,
    compat: str | None = None,
    spread: bool | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """The ``.table`` of `sqlscore.calibration` as a lazy table, with ``n_invalid``.

    It has no p-values, since SQL has no beta function. A PD outside 0 to 1 is invalid.
    """
    t, target, weight = _rows(t, target, event, weight, goods, bads)
    o = outcome(t, target, event, weight, by, compat)
    forecast = checked_forecast(o.table, pd)
    rating = None if grade is None else groups(o.table, [grade])[0]
    places = () if rating is None else values_of(rating, order, "order") or declared_order(rating)
    found = rates(o, forecast, rating, places, _plan(Sample(o, forecast, "good", ()), spread))

    def place(t: ir.Table) -> ir.Value:
        return ibis.cases(*((t.grade == constant(each), i) for i, each in enumerate(places)))

    return with_group_names(found, o.labels, [place if places else "grade"])


def discrimination(
    t: Any,
    *,
    score: Column,
    target: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    spread: bool | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """`sqlscore.discrimination` as a lazy table, with ``n_invalid``. See `auc`."""
    s = _sample(t, score, target, event, weight, by, higher, order, compat, goods, bads)
    found = summary_of(s, _plan(s, spread))
    return with_group_names(found.select(found.columns[:-1]), s.outcome.labels)  # not n_rows


def gains(
    t: Any,
    *,
    score: Column,
    target: Column | None = None,
    bands: int = 10,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    spread: bool | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """`sqlscore.gains` as a lazy table. Invalid rows are left out; `auc` counts them."""
    s = _sample(t, score, target, event, weight, by, higher, order, compat, goods, bads)
    return with_group_names(banding.gains(s, _plan(s, spread), bands), s.outcome.labels, ["band"])


def roc_curve(
    t: Any,
    *,
    score: Column,
    target: Column | None = None,
    max_points: int = 1000,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    spread: bool | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """`sqlscore.roc_curve` as a lazy table."""
    s = _sample(t, score, target, event, weight, by, higher, order, compat, goods, bads)
    found = curves.roc(s, _plan(s, spread), max_points)
    return with_group_names(found, s.outcome.labels, ["x", "y"])


def cap_curve(
    t: Any,
    *,
    score: Column,
    target: Column | None = None,
    max_points: int = 1000,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    spread: bool | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
) -> ir.Table:
    """`sqlscore.cap_curve` as a lazy table."""
    s = _sample(t, score, target, event, weight, by, higher, order, compat, goods, bads)
    found = curves.cap(s, _plan(s, spread), max_points)
    return with_group_names(found, s.outcome.labels, ["x", "y"])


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
