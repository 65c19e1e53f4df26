"""The sums that compare two models' log-likelihoods, row by row."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import as_double, double, number, project, step, when
from sqlscore.query.models.design import MAX_VALUE
from sqlscore.query.sample.outcome import is_fraction


def differences(
    t: ir.Table, first: ir.Value, second: ir.Value, weight: ir.Value, drop_zeros: bool
) -> ir.Table:
    """Each row's ``d`` and ``weight``, both NULL unless the row has all three inputs."""
    inputs = {"first": first, "second": second, "weight": weight}
    t = step("inputs", project(t, {name: as_double(x) for name, x in inputs.items()}))
    huge = (t["first"].abs() > number(MAX_VALUE)) | (t["second"].abs() > number(MAX_VALUE))
    used = ~huge & t["first"].notnull() & t["second"].notnull() & t.weight.notnull()
    if drop_zeros:
        used &= (t["first"] != 0) & (t["second"] != 0)
    d = when(used, t["first"] - t["second"])
    return step("differences", t.select(d=d, weight=when(used, t.weight), huge=when(huge, 1, 0)))


def totals(t: ir.Table) -> ir.Table:
    """The weight of the rows, and their sum of differences."""
    return t.aggregate(
        n=t.weight.sum(),
        total=(t.weight * t.d).sum(),
        n_dropped=t.count() - t.d.count(),
        n_huge=double(t.huge.sum()),
        n_fractional=when(is_fraction(t.weight), 1).count(),
    )


def signs(t: ir.Table, correction: float, slack: float, mean: float) -> ir.Table:
    """The weight on each side of ``correction`` ± ``slack``, and the squares about the ``mean``."""
    offset = when((t.d - number(mean)).abs() > number(1e-100), t.d - number(mean), 0)
    return t.aggregate(
        n=t.weight.sum(),
        above=when(t.d > number(correction + slack), t.weight, 0).sum(),
        below=when(t.d < number(correction - slack), t.weight, 0).sum(),
        squares=(t.weight * offset * offset).sum(),
    )
