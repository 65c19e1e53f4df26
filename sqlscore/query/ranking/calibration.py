"""The sums that test predicted probabilities against outcomes."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import as_double, clean, number, step, when
from sqlscore.errors import InputError
from sqlscore.query.sample import columns, rows
from sqlscore.query.sample.columns import Column, label
from sqlscore.query.sample.outcome import Outcome


def checked_forecast(t: ir.Table, pd: Column | None) -> ir.Value:
    """Resolve ``pd``."""
    forecast = columns.numeric(t, pd, "pd")
    if forecast.type().is_boolean():
        raise InputError(f"The pd {label(forecast)!r} must be a probability, not a flag.")
    return forecast


def by_grade(o: Outcome, pd: ir.Value, grade: ir.Value) -> ir.Table:
    """One row for each group and grade where ``state`` is 1. Other states count rows left out."""
    t = rows.coded(o, {"pd": as_double(pd), "grade": clean(grade)})
    t = rows.counted(t, t.pd.notnull())
    used = t.state == 1
    # Squares of still smaller ones would underflow, and add nothing.
    p = when(used & t.pd.between(number(1e-100), 1), t.pd, 0)
    t = step("forecasts", t.mutate(p=p, grade=when(used, t.grade)), fence=True)
    weight = t.weight if o.weighted else t.repeats if o.merged else 1
    error, lean = t.bad - t.p, 1 - 2 * t.p
    return t.aggregate(
        **rows.amounts(t),
        n_rows=rows.row_count(t),
        min_pd=t.pd.min(),
        max_pd=t.pd.max(),
        expected=(weight * t.p).sum(),
        squares=(weight * error * error).sum(),
        leaning=(weight * error * lean).sum(),
        variance=(weight * lean * lean * t.p * (1 - t.p)).sum(),
        by=[*o.keys, "state", "grade"],
    )
