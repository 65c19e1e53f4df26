"""One ordered pass that serves the summary, the bands and the curves.

It merges the scores that no band's edge parts, and keeps their sums. What is left is short enough
to fetch, and each metric's own definition then finishes on it.
"""

from __future__ import annotations

from collections.abc import Mapping

import ibis.expr.types as ir

from sqlscore.engine.portable import double, step, when
from sqlscore.query.ranking import ks
from sqlscore.query.ranking.bands import BandRule
from sqlscore.query.ranking.discrimination import centred_running, row_sums
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.tally import Totals, tally
from sqlscore.query.sample.outcome import Sample


def stretches(
    s: Sample, plan: Plan, rules: Mapping[str, BandRule], totals: Totals, pooled_only: bool = False
) -> ir.Table:
    """One row for each group and each value of the ``rules``, from ``low`` to ``high``.

    With ``pooled_only``, only the pooled copy of the table is cut by the rules.
    """
    t = centred_running(tally(s, plan), s, plan.spread, totals)
    cut = t.score.notnull() & (t.pooled == 1) if pooled_only and s.pools else t.score.notnull()
    below = t.cum_goods - t.goods, t.cum_bads - t.bads
    t = step("cut", t.mutate(**{name: when(cut, rule(t, *below)) for name, rule in rules.items()}))

    def metrics(t: ir.Table) -> dict[str, ir.Value]:
        span = {"low": t.score.min(), "high": t.score.max(), "n_scores": double(t.score.count())}
        return row_sums(t) | span

    return ks.summarise(t, s, metrics, list(rules))
