"""The sums that test predicted probabilities against outcomes."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import as_double, clean, double, number, step, when
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Outcome


def by_grade(o: Outcome, pd: ir.Value, grade: ir.Value) -> ir.Table:
    """One row for each group and grade, over the rows that have a ``pd``."""
    t = rows.usable(o, {"pd": as_double(pd), "grade": clean(grade)})
    t = t.filter(t.pd.notnull())
    # Squares of still smaller ones would underflow, and add nothing.
    t = step("forecasts", t.mutate(p=when(t.pd.between(number(1e-100), 1), t.pd, 0)))
    weight, error, lean = t.weight if o.weighted else 1, t.bad - t.p, 1 - 2 * t.p
    return t.aggregate(
        **rows.amounts(t),
        n_rows=double(t.count()),
        min_pd=t.pd.min(),
        max_pd=t.pd.max(),
        expected=(weight * t.p).sum(),
        squares=(weight * error * error).sum(),
        leaning=(weight * error * lean).sum(),
        variance=(weight * lean * lean * t.p * (1 - t.p)).sum(),
        by=[*o.keys, "grade"],
    )
