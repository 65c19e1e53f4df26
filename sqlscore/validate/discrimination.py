"""How well a score tells goods from bads: AUC, Gini, KS and the full summary."""

from __future__ import annotations

from typing import Any

import pandas as pd

from sqlscore.checks.groups import named
from sqlscore.checks.sample import checked_sample
from sqlscore.checks.sharing import narrowed
from sqlscore.engine.keeping import is_costly
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.validate import planning
from sqlscore.validate.ordering import checked_initial, summarise, with_initial
from sqlscore.validate.tolerance import auc_within, checked_tolerance, ks_within


@steady
def auc(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    tolerance: float | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: None = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> float:
    """The area under the ROC curve: (concordant + tied / 2) / (goods × bads).

    By default the score's direction is taken from the data, so the AUC is at least 0.5.
    scikit-learn's ``roc_auc_score`` is ``higher="bad"``. The arguments are `discrimination`'s.

    Parameters
    ----------
    tolerance
        Allow a faster answer that is guaranteed to be within this distance of the exact one.

    References
    ----------
    Zeng and Zeng, "On the three-way equivalence of AUC in credit scoring with tied scores".

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]})
    >>> ss.auc(loans, score="score", target="bad")
    0.875
    >>> ss.auc(loans, score="score", target="bad", higher="good")
    0.125
    """
    _refuse_groups(by)
    s = checked_sample(t, score, target, event, weight, None, higher, order, compat)
    return auc_within(s, checked_tolerance(tolerance))


@steady
def gini(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    tolerance: float | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: None = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> float:
    """The Gini coefficient, or accuracy ratio: 2 × AUC − 1. The arguments are `auc`'s.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]})
    >>> ss.gini(loans, score="score", target="bad")
    0.75
    """
    _refuse_groups(by)
    s = checked_sample(t, score, target, event, weight, None, higher, order, compat)
    return 2 * auc_within(s, checked_tolerance(tolerance) / 2) - 1


@steady
def ks(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    tolerance: float | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: None = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> float:
    """The Kolmogorov-Smirnov statistic, as a fraction. The arguments are `auc`'s.

    It is the largest gap between the goods' and the bads' distributions, at any distinct score.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]})
    >>> ss.ks(loans, score="score", target="bad")
    0.5
    """
    _refuse_groups(by)
    s = checked_sample(t, score, target, event, weight, None, higher, order, compat)
    return ks_within(s, checked_tolerance(tolerance))


@steady
def discrimination(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    initial_auc: float | None = None,
) -> pd.DataFrame:
    """AUC with DeLong's 95% interval, Gini, KS, divergence and pair counts: one row a group.

    Parameters
    ----------
    t
        An Ibis table, or anything that `sqlscore.table` opens. A `Tally` needs no score or target.
    score, target
        Column names or Ibis expressions. Rows where either is NULL or NaN count in ``n_dropped``.
    event
        The value or values of ``target`` that mean bad. Without it the target is 0/1 or boolean.
    weight
        Non-negative weights. Whole numbers give the same result as repeated rows.
    by
        Columns or expressions to group by. NULL is a group; one with one class has null metrics.
    higher
        What a higher score means: ``"good"``, ``"bad"``, or ``"auto"`` to decide once for the
        whole table.
    order
        Rating grades from lowest to highest. A text score needs it.
    compat
        ``"sas"`` drops targets other than 0 and 1, as the published macro does.
    initial_auc
        The AUC at development. It adds the ECB's test, whose small ``initial_p`` means a fall.

    References
    ----------
    DeLong, DeLong and Clarke-Pearson (1988), Biometrics 44, 837-845.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]})
    >>> ss.discrimination(loans, score="score", target="bad")[["higher", "auc", "ks", "tied"]]
      higher    auc   ks  tied
    0    bad  0.875  0.5   1.0
    """
    initial = checked_initial(initial_auc)
    s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
    plan = planning.choose_plan(s)
    if plan.focus is not None and is_costly(s.outcome.table, s.score):
        s, _ = narrowed(s, {})
    found = summarise(s, plan)
    return named(s.outcome.labels, with_initial(found, initial).drop(columns="n_rows"))[0]


def _refuse_groups(by: Groups) -> None:
    if by is not None:
        raise InputError("auc, gini and ks return one number. For groups, use ss.discrimination.")
