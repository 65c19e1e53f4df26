"""The cross-products of some columns, from which their correlations and a first fit follow."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.engine.portable import double, project, step
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Outcome

Pair = tuple[int, int]


def cross_products(
    o: Outcome, values: Sequence[ir.Value], most: int
) -> list[tuple[list[Pair], ir.Table]]:
    """Weighted sums over the columns 1, ``bad`` and ``values``, with ``most`` in a statement."""
    t = rows.usable(o, {f"x_{i}": x for i, x in enumerate(values)})
    own = {"bad": double(t.bad)} | {f"x_{i}": t[f"x_{i}"] for i in range(len(values))}
    t = step("design", project(t, own | ({"weight": t.weight} if o.weighted else {})), fence=True)
    columns = [t[name] for name in own]
    weighted = [x * t.weight if o.weighted else x for x in columns]
    sums = {(0, 0): t.weight.sum() if o.weighted else double(t.count())}
    sums |= {(0, i): x.sum() for i, x in enumerate(weighted, 1)}
    for i, j in combinations_with_replacement(range(len(columns)), 2):
        sums[i + 1, j + 1] = (weighted[i] * columns[j]).sum()
    pairs = list(sums)
    batches = [pairs[start : start + most] for start in range(0, len(pairs), most)]
    return [
        (
            some,
            ops.Aggregate(t.op(), {}, {f"sum_{i}_{j}": sums[i, j].op() for i, j in some}).to_expr(),
        )
        for some in batches
    ]
