"""A score of known span, summed in narrow ranges from which its exact AUC follows."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import number, step
from sqlscore.query.ranking.auc import pair_counts
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.tally import running, sums, tally
from sqlscore.query.sample.outcome import Sample


def histogram(s: Sample, low: float, width: float) -> ir.Table:
    """Each range's sums, highest score and inner pairs. One scan, and no sort across ranges."""
    t = tally(s, Plan())
    t = t.filter(t.score.notnull())
    t = step("ranged", t.mutate(score_range=((t.score - number(low)) / number(width)).floor()))
    t = running(t, ["score_range"])
    points = (t.score * (t.goods + t.bads)).sum()
    return t.aggregate(
        **sums(t), **pair_counts(t), high=t.score.max(), points=points, by="score_range"
    )
