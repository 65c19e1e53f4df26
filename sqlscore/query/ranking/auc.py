"""Good-bad pairs: the AUC, and which way the score points."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import number, ratio, step, when
from sqlscore.query.ranking import lookup, ranks
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.ranges import Around
from sqlscore.query.ranking.tally import count_of, focused, running, sums, tally
from sqlscore.query.sample.outcome import Sample


def pair_counts(t: ir.Table) -> dict[str, ir.Value]:
    """Count good-bad pairs by how the score orders them."""
    return {
        "good_higher": (t.goods * (t.cum_bads - t.bads)).sum(),
        "bad_higher": (t.bads * (t.cum_goods - t.goods)).sum(),
        "tied": (t.goods * t.bads).sum(),
    }


def area(t: ir.Table, winners: ir.Value) -> ir.Value:
    """The share of pairs that ``winners`` counts, with half of the ties."""
    return ratio(winners + t.tied / 2, t.good_higher + t.bad_higher + t.tied)


def direction(good_higher: ir.Value, bad_higher: ir.Value) -> ir.Value:
    """What a higher score means, judged by the pairs."""
    return when(good_higher >= bad_higher, "good", "bad")


def pairs(s: Sample, plan: Plan) -> ir.Table:
    """The pair counts and row counts of the whole table, whatever its groups."""
    s = s.ungrouped()
    if ranks.suits(s, plan):
        return ranks.pairs_by_rank_sum(s)
    if lookup.suits(s, plan):
        return lookup.pairs_by_lookup(s)
    return _all_pairs(running(tally(s, plan), [], plan.spread))


def _all_pairs(t: ir.Table) -> ir.Table:
    return step("pairs", t.aggregate(**sums(t), **pair_counts(t)))


def with_direction(t: ir.Table, s: Sample) -> ir.Table:
    """Add ``higher`` to rows of pair counts, and drop the rows of the pooled copy."""
    if s.higher != "auto":
        return step("directed", t.mutate(higher=ibis.literal(s.higher)))
    counts = [t.good_higher, t.bad_higher]
    whole = [(when(t.pooled == 1, n) if s.pools else n).sum().over() for n in counts]
    t = step("directed", t.mutate(higher=direction(*whole)))
    return step("each_group", t.filter(t.pooled == 0)) if s.pools else t


def auc(pair_row: ir.Table, higher: str) -> ir.Table:
    """Add ``higher`` and ``auc`` to a row of pair counts."""
    t = pair_row
    meaning = direction(t.good_higher, t.bad_higher) if higher == "auto" else ibis.literal(higher)
    return t.mutate(
        higher=meaning, auc=area(t, when(meaning == "good", t.good_higher, t.bad_higher))
    )


def auc_by_group(s: Sample, plan: Plan) -> ir.Table:
    """``auc``, ``gini`` and ``n_invalid`` for each group."""
    t = running(tally(s, plan), s.keys, plan.spread)
    t = step("pairs", t.aggregate(**sums(t), **pair_counts(t), by=s.keys))
    if s.pools:
        t = with_direction(t, s)
        winners = when(t.higher == "good", t.good_higher, t.bad_higher)
    else:
        sides = {"good": t.good_higher, "bad": t.bad_higher}
        winners = sides.get(s.higher, ibis.greatest(*sides.values()))
    t = step("areas", t.select(*s.outcome.keys, "n_invalid", auc=area(t, winners)))
    return t.select(*s.outcome.keys, "auc", gini=2 * t.auc - 1, n_invalid=count_of(t.n_invalid))


def pairs_within(s: Sample, ranges: Around, tolerance: float) -> ir.Table:
    """`pairs` for an AUC within ``tolerance``: only the ranges with most pairs are put in order."""

    def crowded(t: ir.Table) -> ir.Value:
        # Half of a range's pairs can be miscounted, and each range may take its share of that.
        allowed = t.all_goods * t.all_bads * number(2 * tolerance * (1 - 1e-6) / ranges.most)
        return t.goods * t.bads > allowed

    return _all_pairs(running(focused(s, ranges, crowded), []))
