"""Whether predicted probabilities of default match the rates that came."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import Any

import ibis.expr.types as ir
import numpy as np
import pandas

from sqlscore.arguments import as_list, listing, share
from sqlscore.checks.groups import (
    fetch_groups,
    named,
    require_few_groups,
    split,
    stack,
)
from sqlscore.checks.sample import (
    explaining_text_targets,
    refuse_empty,
    refuse_invalid,
    require_same,
)
from sqlscore.checks.sharing import narrowed
from sqlscore.engine.keeping import is_costly
from sqlscore.engine.run import fetch
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.notices import warn
from sqlscore.query.bins.rules import Rule
from sqlscore.query.ranking import bands
from sqlscore.query.ranking.calibration import by_grade, checked_forecast
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.inputs import remember
from sqlscore.query.sample.outcome import Outcome, Sample, declared_order, outcome
from sqlscore.result import Plottable, Result
from sqlscore.sources.opening import table
from sqlscore.sources.summaries import tallied_of
from sqlscore.stats import backtests
from sqlscore.stats.evidence import Array
from sqlscore.validate import planning

_SUMS = ("n", "bads", "expected")


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result, Plottable):
    """``.table`` tests each grade, and ``.summary`` all of them together."""

    pd: str
    source: str
    weight: str | None
    by: tuple[str, ...]
    meaning: str = ""


@steady
def calibration(
    t: Any,
    *,
    pd: Column | None = None,
    target: Column | None = None,
    grade: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    order: Any = None,
    compat: str | None = None,
    correlation: float | None = None,
) -> Calibration:
    """Binomial, Jeffreys and neighbour tests by grade, and tests of all grades together.

    Those are Jeffreys, Hosmer-Lemeshow, Spiegelhalter, Brier's score and the grades' concentration.

    Parameters
    ----------
    pd
        The predicted probability of bad, from 0 to 1.
    grade
        By default the deciles of ``pd`` in the whole table, numbered from the safest.
    order
        All the grades, from either end. Without it, a grade's neighbour has the next higher PD.
    correlation
        The asset correlation, for ``correlated_p``: the binomial test where defaults move together.

    References
    ----------
    ECB (2019), "Instructions for reporting the validation results of internal models".

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"pd": [0.1, 0.1, 0.5, 0.5], "bad": [0, 0, 1, 1]})
    >>> result = ss.calibration(loans, pd="pd", target="bad")
    >>> result.summary["brier"].item(), result.table["binomial_p"].tolist()
    (0.13, [1.0, 0.25])
    """
    t = table(t)
    if correlation is not None:
        correlation = share("correlation", correlation, below_one=True)
    if about := tallied_of(t):
        pd, grade = (
            about.pd or about.score if pd is None else pd,
            about.grade if grade is None else grade,
        )
    with explaining_text_targets():
        o = outcome(t, target, event, weight, by, compat)
    require_few_groups(o)
    forecast = checked_forecast(t, pd)
    grades = None if grade is None else columns.groups(t, [grade])[0]
    if grades is None and is_costly(t, forecast):
        s, _ = narrowed(Sample(o, forecast, "good", ()), {})
        o, forecast = s.outcome, s.score
    grades, size = deciles(o, forecast) if grades is None else (grades, None)
    order = as_list(order) or declared_order(grades)
    return tested(o, label(forecast), fetch_grades(o, forecast, grades, order, size), correlation)


def deciles(o: Outcome, forecast: ir.Value) -> tuple[ir.Value, float]:
    """Each row's decile of the whole table's PDs, from the safest; and the weight of those rows."""
    s = Sample(replace(o, groups=()), forecast, "good", ())
    found = fetch(bands.gains(s, planning.choose_plan(s), 10))
    tops = sorted(found["max_score"].tolist())
    rule = Rule(remember(o.table, forecast), tuple(tops[:-1]))
    return rule.recode(rule.known.conform(forecast)), float(found["total"].sum())


def fetch_grades(
    o: Outcome, forecast: ir.Value, grades: ir.Value, order: Any, size: float | None
) -> pandas.DataFrame:
    """The checked sums of each group and grade. One scan."""
    cells = fetch_groups(by_grade(o, forecast, grades), o, ["grade"], "Is grade= an id?")
    used = cells[cells["state"] == 1]
    if (cells["state"] == -1).any():
        refuse_invalid(o)
    if used.empty:
        refuse_empty(_dropped(cells), o, "pd")
    if size is not None:
        require_same(size, used["n"].sum())
    if o.event and not used["bads"].any():
        warn(f"No row of {label(o.target)!r} is {listing(o.event, last='or')}. Is it misspelt?")
    if used["min_pd"].min() < 0 or used["max_pd"].max() > 1:
        raise InputError(
            f"The pd {label(forecast)!r} must lie between 0 and 1, but runs from "
            f"{used['min_pd'].min():g} to {used['max_pd'].max():g}. Is it a percentage?"
        )
    places = _places(used["grade"], columns.values_of(grades, order, "order")) if len(order) else 0
    return cells.assign(place=places, listed=len(set(order)))


def tested(
    o: Outcome, name: str, cells: pandas.DataFrame, correlation: float | None = None
) -> Calibration:
    """Test each group of ``o``. If it has none, any groups of ``cells`` are pooled."""
    heads, tables = [], []
    for _, own in split(cells, len(o.keys)):
        part = _by_grade(own[own["state"] == 1])
        listed = own["listed"].iloc[0]
        head = _overall(part, _dropped(own), listed)
        tests = backtests.grade_tests(*(part[name].to_numpy() for name in _SUMS))
        tests["next_grade_p"] = _against_next(part, is_listed=listed > 0)
        if correlation is not None:
            tests["correlated_p"] = np.array(
                [_correlated(row, correlation) for row in part.to_dict("records")], float
            )
            head |= {"correlated_p": _correlated(head, correlation)} if len(part) else {}
        heads.append((own.index[0], pandas.DataFrame([head])))
        tables.append((own.index[0], part[["grade", "min_pd", "max_pd", *_SUMS]].assign(**tests)))
    summary, detail = named(o.labels, *(stack(cells[o.keys], each) for each in (heads, tables)))
    if detail["grade"].notna().all():  # rows left out had made its type one that allows gaps
        detail["grade"] = detail["grade"].astype(
            getattr(detail["grade"].dtype, "numpy_dtype", detail["grade"].dtype)
        )
    return Calibration(summary, detail, name, o.source, o.weight_label, tuple(o.labels), o.meaning)


def _by_grade(cells: pandas.DataFrame) -> pandas.DataFrame:
    if cells["grade"].duplicated().any():
        how = dict.fromkeys([*_SUMS, "squares", "leaning", "variance"], "sum")
        how |= {"min_pd": "min", "max_pd": "max", "place": "min"}
        cells = cells.groupby("grade", dropna=False).agg(how).reset_index()
    return cells.sort_values(["place", "grade"])


def _dropped(cells: pandas.DataFrame) -> int:
    return int(cells.loc[cells["state"].isin([0, 2]), "n_rows"].sum())


def _places(grades: pandas.Series, order: list[Any]) -> pandas.Series:
    order = [pandas.Timestamp(v) if isinstance(v, datetime.date) else v for v in order]
    if unlisted := sorted(set(grades.dropna()) - set(order)):
        raise InputError(f"The table has grades that order does not list: {unlisted}.")
    return grades.map({grade: place for place, grade in enumerate(order)})


def _against_next(part: pandas.DataFrame, is_listed: bool) -> Array:
    """Each grade against the next riskier one. Rows with no grade have no neighbour."""
    n, bads, expected = (part[name].to_numpy(float) for name in _SUMS)
    ranked, pds = np.flatnonzero(part["grade"].notna()), expected / n
    if not is_listed:
        ranked = ranked[np.argsort(pds[ranked].round(12), kind="stable")]
    elif (
        len(ranked) > 1
        and np.cov(ranked, pds[ranked].round(12), aweights=n[ranked], ddof=0)[0, 1] < -1e-15
    ):
        ranked = ranked[::-1]
    found = np.full(len(part), np.nan)
    found[ranked] = backtests.next_grade_p(n[ranked], bads[ranked])
    return found


def _correlated(sums: Any, correlation: float) -> float:
    n, bads, expected = (sums[name] for name in _SUMS)
    return backtests.correlated_p(n, bads, min(expected / n, 1), correlation)


def _overall(part: pandas.DataFrame, dropped: int, listed: int) -> dict[str, float]:
    n, bads, expected = (part[name].to_numpy() for name in _SUMS)
    row: dict[str, Any] = {"n": n.sum(), "n_dropped": dropped}
    if not len(part):
        return row
    row |= {
        "bads": bads.sum(),
        "expected": expected.sum(),
        "brier": part["squares"].sum() / n.sum(),
    }
    row |= backtests.hosmer_lemeshow(n, bads, expected)
    row |= backtests.spiegelhalter(part["leaning"].sum(), part["variance"].sum())
    row["jeffreys_p"] = float(backtests.grade_tests(*(row[name] for name in _SUMS))["jeffreys_p"])
    graded = n[part["grade"].notna()]
    return row | backtests.concentration(graded, listed or len(graded))
