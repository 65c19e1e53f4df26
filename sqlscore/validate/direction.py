"""Check a sample's rows and find which way its score points, without sorting them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sqlscore.checks.sample import require_valid
from sqlscore.engine.run import fetch
from sqlscore.query.ranking import auc
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.scored import scored
from sqlscore.query.ranking.tally import sums
from sqlscore.query.sample.outcome import Sample
from sqlscore.validate.tolerance import coarse, overall_auc


def directed(s: Sample, plan: Plan) -> Sample:
    """The checked sample, with ``higher`` decided and its ``size``.

    Only a score near chance needs its AUC for that.
    """
    whole = s.ungrouped()
    if s.higher != "auto":
        rows = scored(whole, precount=plan == Plan())
        found = fetch(rows.aggregate(**sums(rows))).fillna(0)
        require_valid(s.outcome, found, s)
        return _with(s, found.assign(higher=s.higher).iloc[0])
    if ranges := coarse(whole, plan, 0.002):
        found = fetch(auc.auc(auc.pairs(ranges, Plan()), s.higher))
        require_valid(s.outcome, found, s)
        row = found.iloc[0]
        # The pairs inside a range may go either way.
        if abs(row["good_higher"] - row["bad_higher"]) > row["tied"] * (1 + 1e-9):
            return _with(s, row)
    return _with(s, overall_auc(s, plan))


def _with(s: Sample, found: Any) -> Sample:
    return replace(s, higher=found["higher"], size=float(found["goods"] + found["bads"]))
