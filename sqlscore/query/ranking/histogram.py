"""A score of known span, summed in narrow ranges."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import number, step
from sqlscore.query.ranking.auc import pair_counts
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.scored import scored
from sqlscore.query.ranking.tally import running, sums, tally
from sqlscore.query.sample.outcome import Sample


def histogram(s: Sample, low: float, width: float, with_pairs: bool) -> ir.Table:
    """Each range's sums, highest score and total of points. One scan.

    The pairs inside each range, from which the exact AUC follows, need no sort across ranges.
    """
    t = tally(s, Plan()) if with_pairs else scored(s)
    t = t.filter(t.score.notnull())
    t = step("ranged", t.mutate(score_range=((t.score - number(low)) / number(width)).floor()))
    t = running(t, ["score_range"]) if with_pairs else t
    figures = {"high": t.score.max(), "points": (t.score * (t.goods + t.bads)).sum()}
    return t.aggregate(
        **sums(t), **figures, **(pair_counts(t) if with_pairs else {}), by="score_range"
    )
