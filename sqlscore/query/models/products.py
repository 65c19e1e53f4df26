"""The cross-products of some columns, from which their correlations and a first fit follow."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import ibis.expr.operations as ops
import ibis.expr.types as ir
import numpy as np
from numpy.typing import NDArray

from sqlscore.engine.portable import double, project, step
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Outcome

Pair = tuple[int, int]


def named_pairs(features: int) -> dict[str, Pair]:
    """Each pair of the columns 1, ``bad`` and the features, by the name of its sum."""
    pairs = combinations_with_replacement(range(features + 2), 2)
    return {f"sum_{i}_{j}": (i, j) for i, j in pairs}


def as_matrix(sums: Sequence[float], features: int) -> NDArray[np.float64]:
    """The values of `product_sums`, in their order, as a symmetric matrix."""
    matrix = np.zeros((features + 2, features + 2))
    upper, lower = np.triu_indices(features + 2)
    matrix[upper, lower] = matrix[lower, upper] = sums
    return matrix


def product_sums(t: ir.Table, bad: ir.Value, features: Sequence[ir.Value]) -> dict[str, ir.Value]:
    """The sum of each product of `named_pairs`, with any ``weight`` that ``t`` has."""
    weight = t.weight if "weight" in t.columns else None
    columns = dict(enumerate([bad, *features], 1))
    weighted = {i: x if weight is None else x * weight for i, x in columns.items()}

    def product_sum(i: int, j: int) -> ir.Value:
        if not j:
            return double(t.count()) if weight is None else weight.sum()
        return (weighted[i] * columns[j] if i else weighted[j]).sum()

    return {name: product_sum(*pair) for name, pair in named_pairs(len(features)).items()}


def cross_products(o: Outcome, values: Sequence[ir.Value], most: int) -> list[ir.Table]:
    """The `product_sums` of the usable rows, in order, with ``most`` in a statement."""
    features = {f"x_{i}": x for i, x in enumerate(values)}
    t = rows.usable(o, features)
    own = {"bad": double(t.bad)} | {name: t[name] for name in features}
    t = step("design", project(t, own | ({"weight": t.weight} if o.weighted else {})), fence=True)
    products = product_sums(t, t.bad, [t[name] for name in features])
    sums = [(name, x.op()) for name, x in products.items()]
    return [
        ops.Aggregate(t.op(), {}, dict(sums[start : start + most])).to_expr()
        for start in range(0, len(sums), most)
    ]
