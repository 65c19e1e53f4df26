"""The tally by whole points, on which PDO is fitted."""

from __future__ import annotations

from dataclasses import replace

import ibis.expr.types as ir

from sqlscore.engine.portable import double, round_half_away, step, when
from sqlscore.query.ranking.scored import scored
from sqlscore.query.ranking.tally import sums
from sqlscore.query.sample.outcome import Sample

MAX_POINTS = 10**15


def whole_points(s: Sample) -> ir.Table:
    """One row per group and rounded score, with counts of scores that moved or could not."""
    t = scored(
        replace(s, higher="good"), precount=s.score.type().is_integer()
    )  # the direction is read from the tally later
    x = double(t.score)
    t = step("bounded", t.mutate(x=when(x.abs() <= MAX_POINTS, x)))
    t = step("rounded", t.mutate(points=round_half_away(t.x)))
    return t.aggregate(
        **sums(t),
        n_moved=when(t.points != t.x, 1, 0).sum(),
        n_unbounded=when(t.score.notnull() & t.x.isnull(), 1, 0).sum(),
        by=[*s.outcome.keys, "points"],
    )
