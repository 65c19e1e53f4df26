"""Whether predicted probabilities of default match the rates that came."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import Any

import ibis.expr.types as ir
import pandas

from sqlscore.arguments import as_list, listing
from sqlscore.checks.groups import fetch_groups, group_values, split
from sqlscore.checks.sample import explaining_text_targets, refuse_empty
from sqlscore.checks.totals import totals
from sqlscore.engine.run import fetch
from sqlscore.errors import InputError
from sqlscore.notices import warn
from sqlscore.query.bins.rules import Rule
from sqlscore.query.ranking import bands
from sqlscore.query.ranking.calibration import by_grade
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.inputs import remember
from sqlscore.query.sample.outcome import Outcome, Sample, declared_order, outcome
from sqlscore.result import Plottable, Result
from sqlscore.sources.opening import source_name
from sqlscore.stats import backtests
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


def calibration(
    t: Any,
    *,
    pd: Column,
    target: Column,
    grade: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    order: Any = None,
    compat: str | None = None,
) -> Calibration:
    """Binomial and Jeffreys tests by grade; Hosmer-Lemeshow, Spiegelhalter and Brier overall.

    Parameters
    ----------
    pd
        The predicted probability of bad, from 0 to 1.
    grade
        By default the deciles of ``pd`` in the whole table, numbered from the safest.
    order
        The grades in the order to show them.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"pd": [0.1, 0.1, 0.5, 0.5], "bad": [0, 0, 1, 1]})
    >>> result = ss.calibration(loans, pd="pd", target="bad")
    >>> result.summary["brier"].item(), result.table["binomial_p"].tolist()
    (0.13, [1.0, 0.25])
    """
    with explaining_text_targets():
        o = outcome(t, target, event, weight, by, compat)
    forecast, counts = columns.numeric(o.table, pd, "pd"), totals(o, labelled=False)
    if forecast.type().is_boolean():
        raise InputError(f"The pd {label(forecast)!r} must be a probability, not a flag.")
    grades = _deciles(o, forecast) if grade is None else columns.groups(o.table, [grade])[0]
    sums = by_grade(counts.outcome, forecast, grades)
    cells = fetch_groups(sums, o, ["grade"], "Is grade= an id?")
    if cells.empty:
        refuse_empty(int(counts["n_dropped"] + counts["n_rows"]), o, "pd")
    if o.event and not counts["bads"]:
        warn(f"No row of {label(o.target)!r} is {listing(o.event, last='or')}. Is it misspelt?")
    if cells["min_pd"].min() < 0 or cells["max_pd"].max() > 1:
        raise InputError(
            f"The pd {label(forecast)!r} must lie between 0 and 1, but runs from "
            f"{cells['min_pd'].min():g} to {cells['max_pd'].max():g}. Is it a percentage?"
        )
    if order := as_list(order) or list(declared_order(grades)):
        cells = _in_order(cells, columns.values_of(grades, order, "order"))
    parts, heads, tables = dict(split(cells, len(o.keys))), [], []
    for row, group in enumerate(group_values(counts.groups, len(o.keys))):
        part = parts.get(group, cells.iloc[:0])
        dropped = counts.left_out(row, part["n_rows"].sum())
        heads.append((row, pandas.DataFrame([_overall(part, dropped)])))
        tests = backtests.grade_tests(*(part[name].to_numpy() for name in _SUMS))
        tables.append((row, part[["grade", "min_pd", "max_pd", *_SUMS]].assign(**tests)))
    summary, table = counts.frames(heads, tables)
    return Calibration(
        summary,
        table,
        label(forecast),
        source_name(o.table),
        o.weight_label,
        tuple(o.labels),
        o.meaning,
    )


def _deciles(o: Outcome, forecast: ir.Value) -> ir.Value:
    s = Sample(replace(o, groups=()), forecast, "good", ())
    tops = sorted(fetch(bands.gains(s, planning.choose_plan(s), 10))["max_score"].tolist())
    rule = Rule(remember(o.table, forecast), tuple(tops[:-1]))
    return rule.recode(rule.known.conform(forecast))


def _in_order(cells: pandas.DataFrame, order: list[Any]) -> pandas.DataFrame:
    order = [pandas.Timestamp(v) if isinstance(v, datetime.date) else v for v in order]
    if unlisted := sorted(set(cells["grade"].dropna()) - set(order)):
        raise InputError(f"The table has grades that order does not list: {unlisted}.")
    places = {grade: place for place, grade in enumerate(order)}
    return cells.sort_values("grade", key=lambda grades: grades.map(places), kind="stable")


def _overall(part: pandas.DataFrame, dropped: int) -> dict[str, float]:
    n, bads, expected = (part[name].to_numpy() for name in _SUMS)
    row = {"n": n.sum(), "n_dropped": dropped}
    if not len(part):
        return row
    row |= {
        "bads": bads.sum(),
        "expected": expected.sum(),
        "brier": part["squares"].sum() / n.sum(),
    }
    row |= backtests.hosmer_lemeshow(n, bads, expected)
    return row | backtests.spiegelhalter(part["leaning"].sum(), part["variance"].sum())
