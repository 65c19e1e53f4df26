"""Cheap looks at a score, from which an eager call picks its plan."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import double, number, step, when
from sqlscore.query.ranking.ranges import Widening
from sqlscore.query.sample.outcome import Sample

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
        low=x.quantile(0.25),
        high=x.quantile(0.75),
    )


def unseen_values(once: int, twice: int) -> float:
    """Chao's estimate of the distinct values that a glance missed."""
    return once * once / (2 * twice + 2)


def fullest_range(s: Sample) -> ir.Table:
    """The fullest default range among those with several scores. With none, the tally is short."""
    t = _scores(s)
    t = step("ranged", t.mutate(score_range=Widening().of(t.score)))
    t = t.aggregate(n=t.count(), low=t.score.min(), high=t.score.max(), by="score_range")
    t = step("histogram", t)
    t = t.filter(t.low < t.high).order_by(t.n.desc(), t.score_range).limit(1)
    return t.select(low=double(t.low), high=double(t.high))
