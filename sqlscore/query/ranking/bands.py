"""Score bands, riskiest first, and the gains table over them."""

from __future__ import annotations

from collections.abc import Callable

import ibis
import ibis.expr.types as ir

from sqlscore.arguments import whole
from sqlscore.engine.portable import number, ratio, step, up_to_here, when, whole_group
from sqlscore.query.ranking.auc import pair_counts, with_direction
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.tally import Measure, Totals, focused, running, sums, tally
from sqlscore.query.sample.outcome import Sample

MAX_BANDS = 1000
# Scaled fractional weights put a rank a rounding error short of an edge that it should reach.
RANK_SLACK = 1e-11

# The band of a score, from the running sums and the goods and bads below the score.
BandRule = Callable[[ir.Table, ir.Value, ir.Value], ir.Value]


def banded(
    s: Sample, plan: Plan, rule: BandRule, totals: Totals, also_split: Measure | None = None
) -> ir.Table:
    """Merge scores into the bands that ``rule`` numbers, and accumulate from the riskiest."""

    def band(t: ir.Table) -> ir.Value:
        return rule(t, t.cum_goods - t.goods, t.cum_bads - t.bads)

    def holds_edge(t: ir.Table) -> ir.Value:
        crosses = band(t) != rule(t, t.cum_goods, t.cum_bads)
        return crosses | also_split(t) if also_split else crosses

    # Whole ranges hide the pairs inside them, so they cannot decide the direction.
    focus = plan.focus if s.higher != "auto" else None
    if plan.cells is not None:
        cells = (
            plan.cells.filter(plan.cells.pooled == 0)
            if s.outcome.groups and "pooled" in plan.cells.columns
            else plan.cells
        )
        counts = [*sums(cells), "n_scores"]
        cells = step("stretches", cells.select(*s.keys, *counts, "low", score=cells.high))
    else:
        cells = focused(s, focus, holds_edge, totals) if focus else tally(s, plan)
    t = running(cells, s.keys, plan.spread, totals)
    t = t.filter(t.score.notnull())
    t = step("numbered", t.mutate(slot=band(t)))
    t = t.aggregate(
        min_score=t["low" if "low" in t.columns else "score"].min(),
        max_score=t.score.max(),
        goods=t.goods.sum(),
        bads=t.bads.sum(),
        **(pair_counts(t) if s.higher == "auto" else {}),
        by=[*s.keys, "slot"],
    )
    t = step("bands", t)
    t = with_direction(t, s)
    from_riskiest = {"good": t.slot, "bad": 0 - t.slot}.get(s.higher)
    if from_riskiest is None:
        t = step("ordered", t.mutate(safety=when(t.higher == "good", t.slot, 0 - t.slot)))
        from_riskiest = t.safety
    here = up_to_here(t, s.keys, from_riskiest)
    t = t.mutate(
        band=t.slot.count().over(here),
        cum_goods=t.goods.sum().over(here),
        cum_bads=t.bads.sum().over(here),
    )
    t = step("riskiest_first", t)
    # Sums of fractions can wobble in their last digit. Maxima never fall, and end at exactly 1.
    here, group = up_to_here(t, s.keys, t.band), whole_group(t, s.keys)
    t = t.mutate(
        **{name: t[name].max().over(here) for name in ("cum_goods", "cum_bads") if s.weighted},
        all_goods=t.cum_goods.max().over(group),
        all_bads=t.cum_bads.max().over(group),
    )
    return step("accumulated", t)


def quantile_rule(count: int, weighted: bool) -> tuple[BandRule, Totals]:
    """floor(rank * count / (n + 1)), where a tie takes its lowest rank."""

    def rule(t: ir.Table, goods_below: ir.Value, bads_below: ir.Value) -> ir.Value:
        below, n = goods_below + bads_below, t.all_goods + t.all_bads
        if not weighted:
            return ibis.least(((below + 1) * count / (n + 1)).floor(), count - 1)
        scaled = t.all_fractional > 0
        unit = when(scaled, ratio(n, t.all_rows), 1)
        place = (below + unit) * count / (n + unit) + when(scaled, number(RANK_SLACK), 0)
        return ibis.least(place.floor(), count - 1)

    totals: Totals = {"all_rows": lambda t: t.n_rows, "all_fractional": lambda t: t.n_fractional}
    return rule, totals if weighted else {}


def gains(s: Sample, plan: Plan, count: int) -> ir.Table:
    """The gains table."""
    t = banded(s, plan, *quantile_rule(whole("bands", count, 1, MAX_BANDS), s.weighted))

    def amount(x: ir.Value) -> ir.Value:
        return x if s.weighted else x.cast("int64")

    bad_rate, cum_bad_share = ratio(t.bads, t.goods + t.bads), ratio(t.cum_bads, t.all_bads)
    return t.select(
        *s.outcome.keys,
        band=t.band,
        min_score=s.shown(t.min_score),
        max_score=s.shown(t.max_score),
        goods=amount(t.goods),
        bads=amount(t.bads),
        total=amount(t.goods + t.bads),
        odds=ratio(t.goods, t.bads),
        bad_rate=bad_rate,
        cum_bad_rate=ratio(t.cum_bads, t.cum_goods + t.cum_bads),
        bad_share=ratio(t.bads, t.all_bads),
        cum_bad_share=cum_bad_share,
        lift=ratio(bad_rate * (t.all_goods + t.all_bads), t.all_bads),
        ks=(cum_bad_share - ratio(t.cum_goods, t.all_goods)).abs(),
    )
