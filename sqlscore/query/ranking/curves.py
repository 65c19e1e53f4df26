"""ROC and CAP curves, thinned in SQL to points that lie on the true curve."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlscore.arguments import whole
from sqlscore.engine.portable import double, number, ratio, step, twice, when
from sqlscore.query.ranking.bands import RANK_SLACK, BandRule, banded
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.tally import Totals
from sqlscore.query.sample.outcome import Sample

MAX_POINTS = 100_000


def point_rule(max_points: int) -> tuple[BandRule, Totals]:
    """The scores that share a point of a curve."""
    slots = whole("max_points", max_points, 2, MAX_POINTS) - 1  # the origin is a point too

    def rule(t: ir.Table, goods_below: ir.Value, bads_below: ir.Value) -> ir.Value:
        # Even steps along the ROC curve, not along the rows, keep its steep start.
        good_part = ibis.coalesce(ratio(goods_below, t.all_goods), 0)
        along = (good_part + ibis.coalesce(ratio(bads_below, t.all_bads), 0)) / 2
        slot = ibis.least((along * slots + number(RANK_SLACK)).floor(), slots - 1)
        return when(t.all_scores <= slots, goods_below + bads_below, double(slot))

    def scores(t: ir.Table) -> ir.Value:
        return t.n_scores if "n_scores" in t.columns else when(t.score.notnull(), 1, 0)

    return rule, {"all_scores": scores}


def shares(s: Sample, plan: Plan, max_points: int) -> ir.Table:
    """The shares of goods, bads and all rows that are at least as risky as each kept score."""
    t = banded(s, plan, *point_rule(max_points), also_split=lambda t: t.all_scores < max_points)
    t = twice(t, "on_curve")  # the origin is a second copy of the first band
    t = t.filter((t.on_curve == 1) | (t.band == 1))
    edge = when(t.higher == "good", t.max_score, t.min_score)
    t = t.select(
        *s.outcome.keys,
        point=t.band * t.on_curve,
        score=s.shown(when(t.on_curve == 1, edge)),
        good_share=ratio(t.cum_goods * t.on_curve, t.all_goods),
        bad_share=ratio(t.cum_bads * t.on_curve, t.all_bads),
        row_share=ratio((t.cum_goods + t.cum_bads) * t.on_curve, t.all_goods + t.all_bads),
    )
    return step("curve", t)


def roc(s: Sample, plan: Plan, max_points: int) -> ir.Table:
    """Bads caught against goods refused."""
    t = shares(s, plan, max_points)
    return t.select(*s.outcome.keys, "score", x=t.good_share, y=t.bad_share)


def cap(s: Sample, plan: Plan, max_points: int) -> ir.Table:
    """Bads caught against all rows refused."""
    t = shares(s, plan, max_points)
    return t.select(*s.outcome.keys, "score", x=t.row_share, y=t.bad_share)
