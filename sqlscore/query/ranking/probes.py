"""Cheap looks at a score, from which an eager call picks its plan."""

from __future__ import annotations

from collections.abc import Sequence

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import (
    attach,
    double,
    number,
    numbered,
    pick,
    project,
    step,
    when,
    whole_group,
)
from sqlscore.query.ranking.ranges import Widening
from sqlscore.query.sample.outcome import Sample, is_fraction

GLANCE_ROWS = 16_384
PLAIN_SIZE = 1e150


def _scores(s: Sample, limit: int | None = None) -> ir.Table:
    t = s.outcome.table.select(score=s.position(s.score))
    return step("scores", t if limit is None else t.limit(limit))


def glance(s: Sample) -> ir.Table:
    """How often the first rows' scores repeat, and the quartiles of the distinct ones."""
    t = _scores(s, GLANCE_ROWS)
    t = step("repeats", t.aggregate(n=t.count(), by="score"))
    x = when(double(t.score).abs() < number(PLAIN_SIZE), double(t.score))
    return t.aggregate(
        once=when(t.n == 1, 1).count(),
        twice=when(t.n == 2, 1).count(),
        scores=t.score.count(),
        rows=t.n.sum(),
        fractions=when(is_fraction(x.abs()), 1).count(),
        low=x.quantile(0.25),
        high=x.quantile(0.75),
    )


def unseen_values(once: int, twice: int) -> float:
    """Chao's estimate of the distinct values that a glance missed."""
    return once * once / (2 * twice + 2)


def fullest_ranges(samples: Sequence[Sample]) -> ir.Table:
    """One row for each score, from one scan: its fullest default range that holds several scores.

    With none, ``low`` is NULL and the tally is short. If the samples have groups, a last row has
    their number as ``ranges``.
    """
    o, count = samples[0].outcome, len(samples)
    scores = {f"score_{i}": double(s.position(s.score)) for i, s in enumerate(samples)}
    t = step("scores", project(o.table, scores | {key: o.inputs()[key] for key in o.keys}))
    if count > 1 or o.groups:
        t = step("stacked", attach(t, numbered(count + bool(o.groups), "place"), []))
        score = pick(t.place, [t[name] for name in scores])
        t = t.select(
            "place", **{key: when(t.place == count, t[key]) for key in o.keys}, score=score
        )
    else:
        t = t.select(place=ibis.literal(0), score=t.score_0)
    t = step(
        "ranged", t.mutate(score_range=when(t.score.notnull(), Widening().of(t.score))), fence=True
    )
    span = {"low": t.score.min(), "high": t.score.max()}
    t = step("histogram", t.aggregate(n=t.count(), **span, by=["place", "score_range", *o.keys]))
    t = t.aggregate(
        n=t.n.sum(),
        low=t.low.min(),
        high=t.high.max(),
        ranges=t.count(),
        by=["place", "score_range"],
    )
    t = step("ranges", t)
    crowd = when(t.low < t.high, t.n)
    t = step("compared", t.mutate(is_fullest=crowd == crowd.max().over(whole_group(t, ["place"]))))
    t = step(
        "first",
        t.mutate(chosen=when(t.is_fullest, t.score_range).min().over(whole_group(t, ["place"]))),
    )
    return t.aggregate(
        ranges=t.ranges.sum(),
        rows=t.n.sum(),
        fractions=when(is_fraction(t.low.abs()), 1).count(),
        **{end: when(t.score_range == t.chosen, t[end]).max() for end in ("low", "high")},
        by="place",
    )
