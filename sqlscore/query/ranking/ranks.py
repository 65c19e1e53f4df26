"""The plan for many distinct scores on one machine: sort the rows once, then keep only the bads.

Ranks count rows, so this plan is for unweighted samples. The class is part of the sort key, and
nothing else is carried through the sort, which makes it a quarter faster.
"""

from __future__ import annotations

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.engine.portable import (
    as_number,
    attach,
    double,
    extend,
    number,
    project,
    step,
    when,
)
from sqlscore.query.ranking.divergence import HUGE, moments, plain_size
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.scored import checked, pooled
from sqlscore.query.sample.outcome import Sample

_GOOD, _BAD, _DROPPED, _INVALID = range(4)


def suits(s: Sample, plan: Plan) -> bool:
    """Whether ranks can stand in for the tally."""
    return plan.focus is not None and not (s.weighted or s.outcome.merged)


def kept_rows(s: Sample) -> ir.Table:
    """Each bad, the first row of each tie, the last row, and the rows left out, with its ``place``.

    Goods come first in a tie, so a tie that holds a bad runs from its first kept row to its last.
    """
    t = pooled(checked(s), s)
    kind = ibis.cases((t.state == 1, t.bad), (t.state == 0, _DROPPED), else_=_INVALID)
    t = step(
        "classes",
        t.select(*s.keys, score=when(t.state == 1, t.score), kind=ops.Cast(kind, "int8").to_expr()),
    )
    order = ibis.window(group_by=[t[key] for key in s.keys], order_by=[t.score, t.kind])
    t = t.mutate(
        place=ibis.row_number().over(order) + 1,
        previous=t.score.lag().over(order),
        following=t.score.lead().over(order),
    )
    t = step("sorted", t)
    opens_tie = (t.following == t.score) & ~t.previous.identical_to(t.score)
    return step("kept", t.filter((t.kind != _GOOD) | opens_tie | t.following.isnull()))


def by_kept_score(s: Sample) -> ir.Table:
    """`kept_rows` by score: its `_counts`, the rows ``below`` it, and the score before it."""
    t = kept_rows(s)
    order = ibis.window(group_by=[t[key] for key in (*s.keys, "kind")], order_by=t.place)
    t = step("counted", t.mutate(cum_bads=when(t.kind == _BAD, ibis.row_number().over(order) + 1)))
    figures = {"below": t.place.min() - 1, "cum_bads": t.cum_bads.max()}
    figures = {name: double(value) for name, value in figures.items()} | _counts(t)
    return step("scores", t.aggregate(**figures, previous=t.previous.min(), by=[*s.keys, "score"]))


def totals(t: ir.Table, s: Sample) -> ir.Table:
    """Each group's goods, bads and row counts, and a central score."""
    sums = {name: t[name].sum() for name in ("bads", "n_dropped", "n_invalid")}
    centre = when(t.bads > 0, plain_size(t.score)).mean()
    t = step("counts", t.aggregate(**sums, n_rows=t.n_rows.max(), centre=centre, by=s.keys))
    return step("totals", t.mutate(goods=t.n_rows - t.bads))


def _counts(t: ir.Table) -> dict[str, ir.Value]:
    kinds = {"bads": _BAD, "n_dropped": _DROPPED, "n_invalid": _INVALID}
    counts = {name: double(when(t.kind == kind, 1).count()) for name, kind in kinds.items()}
    return counts | {"n_rows": double(when(t.kind <= _BAD, t.place, 0).max())}


def pairs_by_rank_sum(s: Sample) -> ir.Table:
    """Count pairs from the sum of the bads' places. Only ties need a row of their own."""
    t = kept_rows(s)
    tie = when((t.previous == t.score) | (t.following == t.score), t.score).name("tie")
    places = double(when(t.kind == _BAD, t.place, 0).sum())
    t = step("ties", t.aggregate(**_counts(t), places=places, first=t.place.min(), by=tie))
    tied = when(t.tie.notnull(), (t.n_rows - t["first"] + 1 - t.bads) * t.bads, 0)
    sums = {name: t[name].sum() for name in ("bads", "n_dropped", "n_invalid", "places")}
    t = step("rank_sum", t.aggregate(**sums, n_rows=t.n_rows.max(), tied=tied.sum()))
    goods, at_least = t.n_rows - t.bads, t.places - t.bads * (t.bads + 1) / 2
    counts = {"good_higher": goods * t.bads - at_least, "bad_higher": at_least - t.tied}
    return step("pairs", t.mutate(goods=goods, **counts))


def running_marks(t: ir.Table, whole: ir.Table, s: Sample) -> ir.Table:
    """Running sums at each bad's score. The order of the goods between changes no pair."""
    whole = whole.select(*s.keys, all_goods=whole.goods, all_bads=whole.bads)
    t = step("marks", attach(t.filter(t.bads > 0), whole, s.keys))
    sums = {"goods": t.n_rows - t.below - t.bads, "cum_goods": t.n_rows - t.cum_bads}
    return step("running", t.mutate(**sums))


def with_moments(whole: ir.Table, s: Sample) -> ir.Table:
    """Add the `moments` to `totals`, from a second scan that tests each row only once."""
    t = project(
        s.outcome.table,
        {"score": s.position(s.score) if s.order else s.score, **s.outcome.inputs()},
    )
    bad = s.outcome.unchecked_badness(t.target)
    t = t.select(*s.outcome.keys, x=double(as_number(t.score)), bads=bad)
    t = pooled(step("plain_rows", t.filter(t.bads.between(0, 1), t.x.abs() <= number(HUGE))), s)
    t = step("with_centre", attach(t, whole.select(*s.keys, "centre"), s.keys))
    t = step("centred", t.mutate(goods=1 - t.bads, from_centre=t.x - t.centre))
    t = step("moments", t.aggregate(**moments(t), n_plain=double(t.count()), by=s.keys))
    t = step("classes", extend(whole, t, s.keys))
    return t.mutate(n_huge=t.n_rows - ibis.coalesce(t.n_plain, 0))
