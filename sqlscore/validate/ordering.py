"""A score's summary, bands and curves together, from as little work as its engine allows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from sqlscore.arguments import share
from sqlscore.checks.groups import fetch_groups
from sqlscore.checks.sample import require_same, require_valid
from sqlscore.query.ranking import bands, curves
from sqlscore.query.ranking.discrimination import summary_of
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.stretches import stretches
from sqlscore.query.sample.outcome import Sample
from sqlscore.sources.summaries import fits_locally, summary_table
from sqlscore.stats.backtests import against_initial
from sqlscore.validate.direction import directed


@dataclass(frozen=True, eq=False)
class Ordering:
    """The frames have our own names for the groups. Those that were not asked for are None."""

    summary: pd.DataFrame
    gains: pd.DataFrame
    curves: pd.DataFrame | None = None
    periods: pd.DataFrame | None = None
    # The lowest score of each band, counted from the highest scores, if the pass gave them.
    floors: list[float] | None = None


def summarise(s: Sample, plan: Plan) -> pd.DataFrame:
    """Fetch and check the summary, with ``n_rows``."""
    if plan.focus is not None and s.pools:  # a pooled copy would double the sort
        s = directed(s, plan)
    found = fetch_groups(summary_of(s, plan), s.outcome)
    require_valid(s.outcome, found, s)
    if s.size is not None:
        require_same(s.size, found["n"].sum())
    return found.drop(columns="n_invalid")


def checked_initial(initial_auc: float | None) -> float | None:
    """Read that argument."""
    return None if initial_auc is None else share("initial_auc", initial_auc)


def with_initial(summary: pd.DataFrame, initial: float | None) -> pd.DataFrame:
    """Add the test of each AUC against its ``initial`` value, if there is one."""
    if initial is None:
        return summary
    auc, error = (summary[name].to_numpy(float) for name in ("auc", "auc_se"))
    return summary.assign(**against_initial(auc, error, initial))


def ordering(s: Sample, plan: Plan, count: int, max_points: int = 0) -> Ordering:
    """Each group's summary and ``count`` bands.

    With ``max_points``, they are the whole table's, with its curves, and the groups are periods.
    """
    main, main_plan, periods_plan, floors = s.ungrouped() if max_points else s, plan, plan, None
    if plan.focus is None and not s.outcome.merged and fits_locally(s.score, *s.outcome.groups):
        cells, main_cells = _one_pass(s, plan, count, max_points)
        main_plan = Plan(cells=summary_table(main_cells))
        if max_points:
            periods_plan = Plan(cells=summary_table(cells))
            floors = main_cells.groupby("from_top")["low"].min().tolist()
    summary = summarise(main, main_plan)
    higher, o = summary["higher"].iloc[0], main.outcome
    # With nothing left out, the two scans of the plan for many scores need test no row.
    complete = plan.focus is not None and not summary["n_dropped"].any()
    known = replace(main, higher=higher, outcome=replace(o, complete=complete))
    table = fetch_groups(bands.gains(known, main_plan, count), o, ["band"])
    require_same(summary["n"].sum(), table["total"].sum())
    if not max_points:
        return Ordering(summary, table)
    shares = fetch_groups(curves.shares(known, main_plan, max_points), o, ["point"])
    periods = summarise(replace(s, higher=higher), periods_plan) if s.outcome.groups else None
    if periods is not None:
        require_same(summary["n"].sum(), periods["n"].sum())
    return Ordering(summary, table, shares.drop(columns="point"), periods, floors)


def _one_pass(
    s: Sample, plan: Plan, count: int, max_points: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stretches of each group, and those of the main result."""
    rule, totals = bands.quantile_rule(count, s.weighted)
    rules = {"band": rule}
    if max_points:
        s = replace(s, higher="auto")  # which pools the periods
        rules["point"], more = curves.point_rule(max_points)
        rules["from_top"] = lambda t, *_: rule(
            t, t.all_goods - t.cum_goods, t.all_bads - t.cum_bads
        )
        totals = {**totals, **more}
    found = fetch_groups(stretches(s, plan, rules, totals, bool(max_points)), s.outcome)
    groups = found[found["pooled"] == 0] if s.pools else found
    require_valid(s.outcome, groups, s)
    if max_points and s.pools:
        return groups, found[found["pooled"] == 1]
    return groups, found
