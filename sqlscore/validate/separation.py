"""The separation report: the discrimination summary over the gains table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sqlscore.arguments import whole
from sqlscore.checks.groups import fetch_groups, named
from sqlscore.checks.sample import checked_sample
from sqlscore.engine.snapshots import steady
from sqlscore.query.ranking import bands as banding, curves
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.outcome import Sample
from sqlscore.result import Plottable, Result
from sqlscore.validate import planning
from sqlscore.validate.ordering import Ordering, checked_initial, ordering, with_initial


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


@steady
def separation(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    bands: int = 10,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    initial_auc: float | None = None,
) -> Separation:
    """KS, AUC, Gini, divergence and the decile table.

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
    initial = checked_initial(initial_auc)
    s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
    s, plan, _ = planning.shared(s)
    return as_result(s, plan, ordering(s, plan, bands), initial)


def as_result(s: Sample, plan: Plan, found: Ordering, initial: float | None) -> Separation:
    """The result for a sample whose scores have been put in order."""
    o = s.outcome
    summary, table = named(
        o.labels, with_initial(found.summary, initial).drop(columns="n_rows"), found.gains
    )
    return Separation(
        summary,
        table,
        score=label(s.score),
        source=o.source,
        weight=o.weight_label,
        by=tuple(o.labels),
        rows_used=tuple(found.summary["n_rows"].tolist()),
        _sample=replace(s, higher=summary["higher"].iloc[0]),
        _plan=plan,
        meaning=o.meaning,
    )
