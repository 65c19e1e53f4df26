"""The separation report: the discrimination summary over the gains table."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sqlscore.arguments import whole
from sqlscore.checks.groups import fetch_groups, named
from sqlscore.checks.sample import changed_table, checked_sample
from sqlscore.query.ranking import bands as banding, curves
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.outcome import Sample
from sqlscore.result import Plottable, Result
from sqlscore.sources.opening import source_name
from sqlscore.validate import planning
from sqlscore.validate.discrimination import summarise


@dataclass(frozen=True, eq=False, repr=False)
class Separation(Result, Plottable):
    """``.summary`` is `discrimination` and ``.table`` is `gains`.

    ``.plot()`` has the panels ``roc``, ``cap``, ``ks`` and ``odds``, and runs one more query.
    """

    score: str
    source: str
    weight: str | None
    by: tuple[str, ...]
    rows_used: tuple[int, ...]
    _sample: Sample
    _plan: Plan
    meaning: str = ""

    def curves(self, max_points: int = 200) -> pd.DataFrame:
        """Fetch the cumulative ``good_share``, ``bad_share`` and ``row_share``, riskiest first."""
        shares = curves.shares(self._sample, self._plan, max_points)
        return named(
            self.by, fetch_groups(shares, self._sample.outcome, ["point"]).drop(columns="point")
        )[0]


def separation(
    t: Any,
    *,
    score: Column,
    target: Column,
    bands: int = 10,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> Separation:
    """KS, AUC, Gini, divergence and the decile table, in at most three queries.

    The arguments are those of `discrimination` and `gains`.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [600, 640, 680, 720], "bad": [1, 0, 1, 0]})
    >>> result = ss.separation(loans, score="score", target="bad", bands=2)
    >>> result.summary["auc"].item(), result.table["bads"].tolist()
    (0.75, [1, 1])
    """
    bands = whole("bands", bands, 1, banding.MAX_BANDS)
    s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
    plan, o = planning.choose_plan(s), s.outcome
    summary = summarise(s, plan)
    s = replace(s, higher=summary["higher"].iloc[0])
    # With nothing left out, the two scans of the plan for many scores need test no row.
    complete = plan.focus is not None and not summary["n_dropped"].any()
    known = replace(s, outcome=replace(o, complete=complete))
    table = fetch_groups(banding.gains(known, plan, bands), o, ["band"])
    if not math.isclose(n := summary["n"].sum(), later := table["total"].sum(), rel_tol=1e-9):
        raise changed_table(n, later)
    rows_used = tuple(summary.pop("n_rows").tolist())
    summary, table = named(o.labels, summary, table)
    return Separation(
        summary,
        table,
        score=label(s.score),
        source=source_name(o.table),
        weight=o.weight_label,
        by=tuple(o.labels),
        rows_used=rows_used,
        _sample=s,
        _plan=plan,
        meaning=o.meaning,
    )
