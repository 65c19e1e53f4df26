"""The discrimination summary: AUC with DeLong's error, Gini, KS and divergence."""

from __future__ import annotations

from statistics import NormalDist

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import (
    attach,
    clamp,
    extend,
    number,
    ratio,
    step,
    when,
)
from sqlscore.query.ranking import lookup, ranks
from sqlscore.query.ranking.auc import area, pair_counts, with_direction
from sqlscore.query.ranking.divergence import centred, count_huge, moments, plain_size
from sqlscore.query.ranking.ks import merged, statistic, summarise, summarise_marks
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.ranges import Ranges
from sqlscore.query.ranking.scored import scored
from sqlscore.query.ranking.tally import Totals, running, sums, tally
from sqlscore.query.sample.outcome import Sample

Z_95 = NormalDist().inv_cdf(0.975)
_SUMS = """
    goods bads n_rows n_dropped n_invalid good_higher bad_higher tied good_placements bad_placements
    good_offsets good_squares bad_offsets bad_squares n_huge
""".split()  # noqa: SIM905


def summary_of(s: Sample, plan: Plan) -> ir.Table:
    """One row a group, with the public columns, ``n_invalid`` and ``n_rows``."""
    if plan.cells is not None:
        t = merged(plan.cells.select(*s.keys, *_SUMS, "gap", "ks_score"), s, s.keys)
    elif ranks.suits(s, plan):
        t = _sums_by_rank(s)
    elif lookup.suits(s, plan) and not s.pools:
        t = _sums_by_lookup(s)
    else:
        t = summarise(centred_running(tally(s, plan), s, plan.spread), s, row_sums)
    return _finish(with_direction(t, s), s)


def centred_running(
    t: ir.Table, s: Sample, spread: Ranges | None, totals: Totals | None = None
) -> ir.Table:
    """The running sums of a tally, with each score's distance from its group's mean."""
    points = {"all_points": lambda t: (t.goods + t.bads) * plain_size(t.score)}
    t = running(t, s.keys, spread, {**points, **(totals or {})})
    return centred(t, ratio(t.all_points, t.all_goods + t.all_bads))


def row_sums(t: ir.Table) -> dict[str, ir.Value]:
    """All that the summary adds up over `centred_running`."""
    return sums(t) | _order_sums(t) | moments(t) | count_huge(t)


def _sums_by_lookup(s: Sample) -> ir.Table:
    ordered = summarise(running(lookup.short_tally(s), s.keys), s, _order_sums)
    rows = scored(s)
    mass = rows.goods + rows.bads
    centre = ratio((mass * plain_size(rows.score)).sum(), mass.sum())
    t = step(
        "with_centre",
        attach(rows, step("centres", rows.aggregate(centre=centre, by=s.keys)), s.keys),
    )
    t = centred(t, t.centre)
    whole = step("moments", t.aggregate(**sums(t), **moments(t), **count_huge(t), by=s.keys))
    return step("all_sums", extend(whole, ordered, s.keys))


def _sums_by_rank(s: Sample) -> ir.Table:
    kept = ranks.by_kept_score(s)
    totals = ranks.totals(kept, s)
    ordered = summarise_marks(ranks.running_marks(kept, totals, s), s, _order_sums_at_marks)
    return step("all_sums", extend(ranks.with_moments(totals, s), ordered, s.keys))


def _order_sums_at_marks(t: ir.Table) -> dict[str, ir.Value]:
    """`_order_sums`, from the scores that bads have. The goods' squares are summed by parts."""
    above, bads_before = t.all_goods - t.cum_goods, t.cum_bads - t.bads
    gained = above * (2 * bads_before + t.bads) + t.goods * (bads_before + t.bads / 4)
    own = {"good_higher": (t.bads * above).sum(), "good_placements": (t.bads * gained).sum()}
    return _order_sums(t) | own


def _order_sums(t: ir.Table) -> dict[str, ir.Value]:
    """Pair counts, and the squares of DeLong's placements: each row's count of the other class."""
    bads_under, goods_under = t.cum_bads - t.bads / 2, t.cum_goods - t.goods / 2
    return pair_counts(t) | {
        "good_placements": (t.goods * bads_under * bads_under).sum(),
        "bad_placements": (t.bads * goods_under * goods_under).sum(),
    }


def _variance(mean_square: ir.Value, mean: ir.Value, n: ir.Value) -> ir.Value:
    """The sample variance. What is left of a cancelled sum is rounding, so it counts as 0."""
    spread = mean_square - mean * mean
    spread = when(spread < mean_square * number(1e-14), 0, spread)
    return spread * n / when(n > 1, n - 1)


def _finish(t: ir.Table, s: Sample) -> ir.Table:
    counts = ("goods", "bads", "n_rows", "n_dropped", "n_invalid")
    t = t.mutate(
        **{name: ibis.coalesce(t[name], 0) for name in counts},
        good_area=area(t, t.good_higher),
        bad_area=area(t, t.bad_higher),
        good_placements=ratio(t.good_placements, t.goods * t.bads * t.bads),
        bad_placements=ratio(t.bad_placements, t.bads * t.goods * t.goods),
        good_offsets=ratio(t.good_offsets, t.goods),
        good_squares=ratio(t.good_squares, t.goods),
        bad_offsets=ratio(t.bad_offsets, t.bads),
        bad_squares=ratio(t.bad_squares, t.bads),
    )
    t = step("means", t)
    both, up = (t.goods > 0) & (t.bads > 0), t.higher == "good"
    t = t.select(
        *s.outcome.keys,
        *counts,
        "higher",
        auc=when(up, t.good_area, t.bad_area),
        auc_variance=ratio(_variance(t.good_placements, t.good_area, t.goods), t.goods)
        + ratio(_variance(t.bad_placements, t.bad_area, t.bads), t.bads),
        ks=statistic(t),
        ks_score=when(both, t.ks_score),
        mean_gap=when(t.n_huge == 0, t.good_offsets - t.bad_offsets),
        variances=_variance(t.good_squares, t.good_offsets, t.goods)
        + _variance(t.bad_squares, t.bad_offsets, t.bads),
        concordant=when(both, when(up, t.good_higher, t.bad_higher)),
        discordant=when(both, when(up, t.bad_higher, t.good_higher)),
        tied=when(both, t.tied),
        ranked_high=when(up, t.goods, t.bads),
    )
    t = step("figures", t)

    def count(x: ir.Value) -> ir.Value:
        return x if s.weighted else x.cast("int64")

    error, u = t.auc_variance.sqrt(), t.concordant + t.tied / 2
    return t.select(
        *s.outcome.keys,
        n=count(t.goods + t.bads),
        n_dropped=t.n_dropped.cast("int64"),
        goods=count(t.goods),
        bads=count(t.bads),
        higher=t.higher,
        auc=t.auc,
        auc_se=error,
        auc_low=clamp(t.auc - number(Z_95) * error, 0, 1),
        auc_high=clamp(t.auc + number(Z_95) * error, 0, 1),
        gini=2 * t.auc - 1,
        ks=t.ks,
        ks_score=s.shown(t.ks_score),
        divergence=ratio(t.mean_gap * t.mean_gap, t.variances / 2),
        concordant=t.concordant,
        discordant=t.discordant,
        tied=t.tied,
        rank_sum=u + t.ranked_high * (t.ranked_high + 1) / 2,
        u=u,
        n_invalid=t.n_invalid.cast("int64"),
        n_rows=t.n_rows.cast("int64"),
    )
