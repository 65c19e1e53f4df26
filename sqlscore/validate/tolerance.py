"""One number for the whole table: exact, or faster within a proven bound."""

from __future__ import annotations

import math
from dataclasses import replace

import pandas as pd

from sqlscore.arguments import finite
from sqlscore.checks.sample import require_valid
from sqlscore.engine.portable import as_number, clean, when
from sqlscore.engine.run import fetch
from sqlscore.errors import InputError
from sqlscore.query.ranking import auc, ks
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.sample.outcome import Sample
from sqlscore.validate import planning

_FINEST = 4e-6  # below this, so many ranges are needed that the exact answer is as fast
_MARGIN = 1 - 1e-6  # for rounding in the bound itself


def overall_auc(s: Sample, plan: Plan) -> pd.Series:
    """Check the rows, and fetch the whole table's ``auc`` and ``higher``."""
    found = fetch(auc.auc(auc.pairs(s, plan), s.higher))
    require_valid(s.outcome, found, s)
    return found.iloc[0]


def checked_tolerance(tolerance: float | None) -> float:
    """The tolerance, with 0 for an exact answer."""
    if tolerance is not None and not 0 <= finite("tolerance", tolerance) < 1:
        raise InputError(f"tolerance must be at least 0 and under 1, not {tolerance!r}.")
    return float(tolerance or 0)


def coarse(s: Sample, plan: Plan, tolerance: float) -> Sample | None:
    """The sample with each score replaced by its range, if that is allowed and could save time."""
    if tolerance < _FINEST or s.order:
        return None
    score = as_number(s.score)
    if plan.focus is not None:
        return replace(s, score=replace(plan.focus, count=math.ceil(0.6 / tolerance)).of(score))
    if plan.spread is not None:
        return replace(s, score=when(clean(score).notnull(), plan.spread.of(clean(score))))
    return None


def auc_within(s: Sample, tolerance: float) -> float:
    """From counts over ranges. If their bound is too wide, the crowded ones are put in order."""
    plan = planning.choose_plan(s, ranged=tolerance > 0)
    if ranged := coarse(s, plan, tolerance):
        # Counting a range's pairs as ties is wrong by at most half of them.
        found = fetch(auc.auc(auc.pairs(ranged, Plan()), s.higher))
        require_valid(s.outcome, found, s)
        row = found.iloc[0]
        if row["tied"] / 2 <= tolerance * _MARGIN * row["goods"] * row["bads"]:
            return float(row["auc"])
        if plan.focus is not None:
            ranges = replace(plan.focus, count=math.ceil(2 / tolerance))
            return float(fetch(auc.auc(auc.pairs_within(s, ranges, tolerance), s.higher))["auc"][0])
    return float(overall_auc(s, plan)["auc"])


def ks_within(s: Sample, tolerance: float) -> float:
    """From counts over ranges. If their bounds are too far apart, the peak is found exactly."""
    plan = planning.choose_plan(s, ranged=tolerance > 0)
    if ranged := coarse(s, plan, tolerance):
        bounds = fetch(ks.ks_bounds(ranged))
        require_valid(s.outcome, bounds, s)
        low, high = bounds.loc[0, ["low", "high"]]
        if high - low <= 2 * tolerance * _MARGIN:
            return float(min((low + high) / 2, 1))
    found = fetch(ks.ks(s, plan))
    require_valid(s.outcome, found, s)
    return float(found["ks"].iloc[0])
