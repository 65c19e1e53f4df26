"""Predicted against realised bad rates by grade, as one statement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.engine.literals import constant
from sqlscore.engine.portable import (
    as_double,
    attach,
    clean,
    double,
    integer,
    ratio,
    step,
    total,
    when,
)
from sqlscore.query.ranking import bands
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Outcome, Sample


def rates(
    o: Outcome, pd: ir.Value, grade: ir.Value | None, order: Sequence[Any], plan: Plan
) -> ir.Table:
    """One row for each group and grade. Without a ``grade``, the deciles of ``pd`` serve."""
    t = rows.coded(o, {"pd": as_double(pd)} | ({} if grade is None else {"grade": clean(grade)}))
    invalid = (t.bad < 0) | ~t.pd.between(0, 1)
    if order:
        invalid |= ~t.grade.isin([constant(each) for each in order])
    t = rows.with_state(t, invalid, t.bad.isnull() | t.pd.isnull())
    if grade is None:
        t = _with_deciles(t, o, pd, plan)
    repeats = t.repeats if o.merged else 1
    used = (t.state == 1) & (t.weight > 0) if o.weighted else t.state == 1
    mass = when(used, t.weight if o.weighted else repeats, 0)
    t = t.aggregate(
        min_pd=when(used, t.pd).min(),
        max_pd=when(used, t.pd).max(),
        n=double(mass.sum()),
        bads=double((mass * when(used, t.bad, 0)).sum()),
        expected=(mass * when(used, t.pd, 0)).sum(),
        n_invalid=integer(when(t.state == -1, repeats, 0).sum()),
        by=[*o.keys, "grade"],
    )
    t = step("grades", t)
    t = t.filter((t.n > 0) | (t.n_invalid > 0))
    shown = [*o.keys, "grade", "min_pd", "max_pd", "n", "bads", "expected"]
    return t.select(
        *shown, pd=ratio(t.expected, t.n), rate=ratio(t.bads, t.n), n_invalid=t.n_invalid
    )


def _with_deciles(t: ir.Table, o: Outcome, pd: ir.Value, plan: Plan) -> ir.Table:
    valid = when(as_double(pd).between(0, 1), as_double(pd))
    found = bands.gains(Sample(replace(o, groups=()), valid, "good", ()), plan, 10)
    found = step("unsorted", found)
    edges = {f"edge_{i}": when(found.band == i, found.max_score).max() for i in range(1, 10)}
    t = step("with_edges", attach(t, step("edges", found.aggregate(**edges)), []))
    above = total([ibis.literal(1), *(when(t.pd > t[edge], 1, 0) for edge in edges)])
    return step("deciles", t.mutate(grade=above.cast("int64")))
