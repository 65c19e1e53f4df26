"""The plan for weighted or paired scores on one machine: each good looks up the bads below it.

An ASOF join sorts the goods once and carries no running sum through them, which a window would.
Only `totals` counts invalid rows, so the caller must refuse them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.engine.portable import (
    as_number,
    attach,
    clean,
    double,
    number,
    project,
    step,
    union,
    up_to_here,
    when,
)
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.scored import parts
from sqlscore.query.sample.outcome import MAX_WEIGHT, Sample
from sqlscore.query.sample.rows import with_state

Scores = Mapping[str, Sample]  # of one outcome, by the names that they get


def suits(s: Sample, plan: Plan) -> bool:
    """Whether the engine has the join, and the tally would be long."""
    return plan.focus is not None and s.quick and not s.outcome.merged


def _inputs(scores: Scores) -> tuple[ir.Table, ir.Value]:
    """The columns as they are stored, which is fastest, and whether a row has every score."""
    o = next(iter(scores.values())).outcome
    own = {k: s.position(s.score) if s.order else as_number(s.score) for k, s in scores.items()}
    own |= {} if o.weight is None else {"weight": double(as_number(o.weight))}
    t = step("inputs", project(o.table, o.inputs() | own))
    tests = [~t[k].isnan() if t[k].type().is_floating() else t[k].notnull() for k in scores]
    return t, ibis.and_(*tests)


def class_rows(scores: Scores, name: str) -> ir.Table:
    """The usable ``goods`` or ``bads``, with their scores, and their weight under that name."""
    o, (t, has_all) = next(iter(scores.values())).outcome, _inputs(scores)
    heavy = [t.weight > 0, ~t.weight.isnan()] if o.weighted else []
    t = t.filter(o.unchecked_badness(t.target) == int(name == "bads"), has_all, *heavy)
    # Adding 0 turns -0 into 0. The engine's join filters can tell them apart, and lose rows.
    own = {k: double(t[k]) + 0 if t[k].type().is_floating() else t[k] for k in scores}
    return step(
        name, t.select(*o.keys, **own, **{name: t.weight if o.weighted else ibis.literal(1)})
    )


def totals(scores: Scores) -> ir.Table:
    """Each group's goods, bads and row counts. Like rows are merged before they are judged."""
    o, (t, has_all) = next(iter(scores.values())).outcome, _inputs(scores)
    unlisted = [t[name] == 0 for name, s in scores.items() if s.order]
    score = when(has_all, when(ibis.or_(*unlisted), 0, 1) if unlisted else 1).name("score")
    keys, sums = [*o.keys, "target", score], {"repeats": t.count()}
    if o.weighted:
        keys += [t.weight.sign().name("sign"), (t.weight > number(MAX_WEIGHT)).name("is_huge")]
        sums |= {"weight": t.weight.sum(), "fractional": t.weight.count() * 0}
    t = step("counts", t.aggregate(**sums, by=keys))
    mass = {"weight": o.mass(clean(t.weight))} if o.weighted else {}
    t = step("coded", t.mutate(bad=o.badness(t.target), **mass))
    t = with_state(t, (t.bad < 0) | (t.score == 0), t.score.isnull() | t.bad.isnull())
    t = step("scored", parts(t, o, []))
    names = ("goods", "bads", "n_rows", "n_dropped", "n_invalid")
    return step("totals", t.aggregate(**{k: double(t[k].sum()) for k in names}, by=o.keys))


def bad_scores(bads: ir.Table, keys: Sequence[str], score: str) -> ir.Table:
    """Each ``bad_score`` with its weight of bads, ``tied``, and those ``through`` it."""
    t = bads.aggregate(tied=double(bads.bads.sum()), by=[*keys, bads[score].name("bad_score")])
    t = step("bad_tally", t)
    return step(
        "bad_scores",
        t.mutate(through=t.tied.sum().over(up_to_here(t, keys, t.bad_score))),
        fence=True,
    )


def looked_up(goods: ir.Table, bads: ir.Table, keys: Sequence[str], score: str) -> ir.Table:
    """Add the nearest ``bad_score`` at or below, the bads ``tied``, and those ``through`` it."""
    same = [
        a == b
        for key in keys
        for a, b in zip(_never_null(goods[key]), _never_null(bads[key]), strict=True)
    ]
    joined = goods.asof_join(bads, goods[score] >= bads.bad_score, same)
    added = {
        "bad_score": bads.bad_score,
        "tied": when(goods[score] == bads.bad_score, bads.tied, 0),
        "through": ibis.coalesce(bads.through, 0),
    }
    return step("looked_up", joined.select(*[goods[name] for name in goods.columns], **added))


def _never_null(key: ir.Value) -> tuple[ir.Value, ir.Value]:
    """A group as two values. Before version 2, the engine's ASOF join loses a NULL group."""
    filler = "1970-01-01" if key.type().is_temporal() else "0"
    return key.isnull(), ibis.coalesce(
        key, ops.Cast(ibis.literal(filler), key.type().copy(nullable=True)).to_expr()
    )


def both_classes(goods: ir.Table, bads: ir.Table, keys: Sequence[str]) -> ir.Table:
    """A tally, from one of ``goods`` and one of ``bads`` by ``score``."""
    none = double(ibis.literal(0))
    both = [
        goods.select(*keys, "score", goods=double(goods.goods), bads=none),
        bads.select(*keys, "score", goods=none, bads=bads.bads),
    ]
    t = step("both_classes", union(both))
    return step("tally", t.aggregate(goods=t.goods.sum(), bads=t.bads.sum(), by=[*keys, "score"]))


def short_tally(s: Sample) -> ir.Table:
    """Each score that a bad has, and each stretch of goods between two of those.

    A stretch has its highest score, where any peak of KS is.
    """
    scores, keys = {"score": s}, s.outcome.keys
    bads = bad_scores(class_rows(scores, "bads"), keys, "score")
    t = looked_up(class_rows(scores, "goods"), bads, keys, "score")
    stretch = [*keys, "bad_score", (t.tied > 0).name("is_tied")]
    t = step("stretches", t.aggregate(score=t.score.max(), goods=t.goods.sum(), by=stretch))
    return both_classes(t, bads.select(*keys, score=bads.bad_score, bads=bads.tied), keys)


def pairs_by_lookup(s: Sample) -> ir.Table:
    """Count the pairs of a whole table, with no tally of the goods."""
    scores = {"score": s}
    bads = bad_scores(class_rows(scores, "bads"), [], "score")
    t = looked_up(class_rows(scores, "goods"), bads, [], "score")
    t = t.aggregate(
        good_higher=(t.goods * (t.through - t.tied)).sum(), tied=(t.goods * t.tied).sum()
    )
    t = step("pair_sums", attach(totals(scores), step("ordered_pairs", t), []))
    rest = ibis.greatest(t.goods * t.bads - t.good_higher - t.tied, 0)
    return step("pairs", t.mutate(bad_higher=rest))
