"""KS: the widest gap between the two classes' distributions, and the lowest score at it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import attach, number, ratio, step, when, whole_group
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.tally import count_of, focused, running, sums, tally
from sqlscore.query.sample.outcome import Sample

# Sums of fractional weights depend on their order, so gaps this close count as equal.
_SLACK = 1e-12
_NOT_SUMS = ("gap", "widest", "ks_score", "score_range")


def gap(t: ir.Table, cum_goods: ir.Value, cum_bads: ir.Value) -> ir.Value:
    """The gap times goods times bads. With no division, equal gaps compare equal."""
    return (cum_goods * t.all_bads - cum_bads * t.all_goods).abs()


def summarise(
    t: ir.Table,
    s: Sample,
    metrics: Callable[[ir.Table], dict[str, ir.Value]],
    slots: Sequence[str] = (),
) -> ir.Table:
    """Reduce running sums to one row a group and slot: ``metrics``, ``gap`` and ``ks_score``."""
    t, keys = step("gaps", t.mutate(gap=gap(t, t.cum_goods, t.cum_bads))), [*s.keys, *slots]
    if "score_range" not in t.columns:
        return step("sums", _reduce(t, s, keys, "score", metrics))
    # Range by range first, so that no window spans a whole tally.
    t = step("range_sums", _reduce(t, s, [*keys, "score_range"], "score", metrics))
    return merged(t, s, keys)


def merged(t: ir.Table, s: Sample, keys: Sequence[str]) -> ir.Table:
    """Merge the rows of `summarise` that share ``keys``."""

    def metrics(t: ir.Table) -> dict[str, ir.Value]:
        names = [name for name in t.columns if name not in (*keys, *_NOT_SUMS)]
        ends = {"low": "min", "high": "max"}
        return {name: getattr(t[name], ends.get(name, "sum"))() for name in names}

    return step("sums", _reduce(t, s, keys, "ks_score", metrics))


def summarise_marks(
    t: ir.Table, s: Sample, metrics: Callable[[ir.Table], dict[str, ir.Value]]
) -> ir.Table:
    """`summarise` for `ranks.running_marks`. The gap peaks at a bad's score, or just before it."""
    at = gap(t, t.cum_goods, t.cum_bads)
    before = gap(t, t.cum_goods - t.goods, t.cum_bads - t.bads)
    earlier = (before >= at) & (t.below > 0)
    peaks = {"gap": when(earlier, before, at), "peak": when(earlier, t.previous, t.score)}
    t = step("gaps", t.mutate(**peaks))
    sums = step("mark_sums", t.aggregate(**metrics(t), gap=t.gap.max(), by=s.keys))
    t = step(
        "widest", attach(t.select(*s.keys, "peak", own=t.gap), sums.select(*s.keys, "gap"), s.keys)
    )
    t = step("peaks", t.filter(t.own == t.gap))
    t = step("lowest_peaks", t.aggregate(ks_score=t.peak.min(), by=s.keys))
    return step("sums", attach(sums, t, s.keys))


def _reduce(
    t: ir.Table,
    s: Sample,
    keys: Sequence[str],
    score: str,
    metrics: Callable[[ir.Table], dict[str, ir.Value]],
) -> ir.Table:
    t = step(f"widest_{score}", t.mutate(widest=t.gap.max().over(whole_group(t, keys))))
    widest = t.widest * number(1 - _SLACK) if s.weighted else t.widest
    at_peak = when(t.gap >= widest, t[score])
    return t.aggregate(**metrics(t), gap=t.gap.max(), ks_score=at_peak.min(), by=list(keys))


def statistic(t: ir.Table) -> ir.Value:
    """KS from a row of `summarise`."""
    share = ratio(t.gap, t.goods * t.bads)
    return when(share > 1, 1, share)


def reach(t: ir.Table) -> ir.Value:
    """The widest gap that any order of the rows inside a range could give."""
    goods_first = gap(t, t.cum_goods, t.cum_bads - t.bads)
    return ibis.greatest(goods_first, gap(t, t.cum_goods - t.goods, t.cum_bads))


def ks(s: Sample, plan: Plan) -> ir.Table:
    """KS alone, with the row counts."""

    def could_hold_peak(t: ir.Table) -> ir.Value:
        widest = gap(t, t.cum_goods, t.cum_bads).max().over(whole_group(t, s.keys))
        return reach(t) >= widest * number(1 - 10 * _SLACK)

    cells = focused(s, plan.focus, could_hold_peak) if plan.focus else tally(s, plan)
    t = summarise(running(cells, s.keys, plan.spread), s, sums)
    return t.mutate(ks=statistic(t))


def ks_by_group(s: Sample, plan: Plan) -> ir.Table:
    """``ks``, ``ks_score`` and ``n_invalid`` for each group."""
    s = replace(s, higher="good")  # KS has no direction
    t = summarise(running(tally(s, plan), s.keys, plan.spread), s, sums)
    at = s.shown(when((t.goods > 0) & (t.bads > 0), t.ks_score))
    return t.select(*s.keys, ks=statistic(t), ks_score=at, n_invalid=count_of(t.n_invalid))


def ks_bounds(s: Sample) -> ir.Table:
    """Where each score stands for a range: the ``low`` and ``high`` bounds of the true KS."""
    t = running(tally(s, Plan()), [])
    widest = {"low": gap(t, t.cum_goods, t.cum_bads).max(), "high": reach(t).max()}
    t = step("widest", t.aggregate(**sums(t), **widest))
    return t.mutate(**{name: ratio(t[name], t.goods * t.bads) for name in widest})
