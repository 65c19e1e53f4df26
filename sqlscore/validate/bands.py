"""The gains table, and the ROC and CAP curves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import whole
from sqlscore.checks.groups import fetch_groups, named
from sqlscore.checks.sample import checked_sample, require_same
from sqlscore.engine.snapshots import steady
from sqlscore.query.ranking import bands as banding, curves
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.query.sample.outcome import Sample
from sqlscore.validate import planning
from sqlscore.validate.direction import directed


@steady
def gains(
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
) -> pd.DataFrame:
    """The gains table, riskiest band first. The other arguments are `discrimination`'s.

    A score's band is floor(rank × bands / (n + 1)), with the lowest rank of a tie, as in SAS's
    PROC RANK. Equal scores never split, so there may be fewer bands than asked for.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [600, 640, 680, 720], "bad": [1, 0, 0, 0]})
    >>> ss.gains(loans, score="score", target="bad", bands=2)[["max_score", "bad_rate", "lift"]]
       max_score  bad_rate  lift
    0        640       0.5   2.0
    1        720       0.0   0.0
    """
    bands = whole("bands", bands, 1, banding.MAX_BANDS)
    s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
    return _fetch_bands(s, banding.gains, bands, ["band"])


@steady
def roc_curve(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    max_points: int = 1000,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> pd.DataFrame:
    """The ROC curve: the shares of goods (x) and bads (y) at least as risky as each score.

    It runs from (0, 0), where ``score`` is null, to (1, 1). A curve with more than ``max_points``
    points is thinned to some of them. The other arguments are `discrimination`'s.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1.0, 2.0, 2.0, 3.0], "bad": [0, 0, 1, 1]})
    >>> ss.roc_curve(loans, score="score", target="bad")
       score    x    y
    0    NaN  0.0  0.0
    1    3.0  0.0  0.5
    2    2.0  0.5  1.0
    3    1.0  1.0  1.0
    """
    max_points = whole("max_points", max_points, 2, curves.MAX_POINTS)
    s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
    return _fetch_bands(s, curves.roc, max_points, ["x", "y"])


@steady
def cap_curve(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    max_points: int = 1000,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> pd.DataFrame:
    """The cumulative accuracy profile: `roc_curve` with the share of all rows as x.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1.0, 2.0, 2.0, 3.0], "bad": [0, 0, 1, 1]})
    >>> ss.cap_curve(loans, score="score", target="bad")["x"].tolist()
    [0.0, 0.25, 0.75, 1.0]
    """
    max_points = whole("max_points", max_points, 2, curves.MAX_POINTS)
    s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
    return _fetch_bands(s, curves.cap, max_points, ["x", "y"])


def _fetch_bands(
    s: Sample, build: Callable[[Sample, Plan, int], ir.Table], size: int, order: Sequence[str]
) -> pd.DataFrame:
    s, plan, _ = planning.shared(s)
    s = directed(s, plan)
    found = fetch_groups(build(s, plan, size), s.outcome, order, "Ask for fewer bands or points.")
    if "total" in found and s.size is not None:  # a curve is one statement's shares, so is whole
        require_same(s.size, found["total"].sum())
    return named(s.outcome.labels, found)[0]
