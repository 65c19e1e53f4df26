"""One pass over a model's rows: the sums that make its log-likelihood, gradient and Hessian."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, combinations_with_replacement, product
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
import numpy as np
from scipy import linalg

from sqlscore.engine.portable import double, number, parameter, project, step, total, when
from sqlscore.query.models.design import Regressor
from sqlscore.query.models.likelihoods import Likelihood
from sqlscore.query.sample.work import Work

# A sum is named by the parameters that it is a derivative by: none, one or two.
Key = tuple[int, ...]
# The key of the rows on which a formula, or a derivative of it, has no value.
UNDEFINED = (-1,)
CHECKS = ("rows", "targets", "features", "both")


@dataclass(frozen=True, eq=False)
class Problem:
    """Rows from `complete_rows`, and the likelihood to maximise over them."""

    rows: ir.Table
    regressors: Sequence[Regressor]
    # For each term of each regressor in turn, what to subtract and what to divide by.
    origins: Sequence[float]
    units: Sequence[float]
    # The terms in each predictor, after its intercept.
    predictors: Mapping[str, Sequence[int]]
    likelihoods: Sequence[Likelihood]
    # A formula's inputs: each one's column in ``rows``, and its largest size.
    inputs: Mapping[str, tuple[str, float]] = field(default_factory=dict)

    def to_own_units(self) -> Any:
        """The matrix that turns the parameters into those of the features as they are."""
        blocks = []
        for terms in self.predictors.values():
            origins, units = (np.array(x)[list(terms)] for x in (self.origins, self.units))
            blocks.append(np.diag([1, *(1 / units)]))
            blocks[-1][0, 1:] = -origins / units
        return linalg.block_diag(*blocks)

    @property
    def blocks(self) -> dict[str, range]:
        """The places of each predictor's parameters."""
        ends = list(accumulate(1 + len(terms) for terms in self.predictors.values()))
        return dict(zip(self.predictors, map(range, [0, *ends], ends), strict=False))


def statements(p: Problem, outer: bool, most: int) -> list[tuple[list[Key], ir.Table]]:
    """Tables of `CHECKS` and sums, with the parameters left open.

    With ``outer``, the pairs are products of each row's scores, for the sandwich.
    """
    work = with_predictors(p)
    pairs = _differentiate(work, p, outer)
    # Each parameter's column of the design; None for an intercept.
    column = {
        place: None if term is None else f"x_{term}"
        for name, terms in p.predictors.items()
        for place, term in zip(p.blocks[name], [None, *terms], strict=True)
    }

    def times(factor: str, place: int) -> ir.Value:
        name = column[place]
        return work[factor] if name is None else work[factor] * work[name]

    left = {f"{a}_{b}_{i}": times(f"{a}_{b}", i) for a, b in pairs for i in p.blocks[a]}
    work.let("products", **left)
    summands: dict[Key, ir.Value] = {(): work["loglik"]}
    summands |= {(i,): times(f"by_{name}", i) for name in p.predictors for i in p.blocks[name]}
    for a, b in pairs:
        places = [(i, j) for i, j in product(p.blocks[a], p.blocks[b]) if i <= j]
        summands |= {(i, j): times(f"{a}_{b}_{i}", j) for i, j in places}
    if p.inputs:
        terms = [work["loglik"], *(work[f"by_{a}"] for a in p.predictors)]
        terms += [work[f"{a}_{b}"] for a, b in pairs]
        summands[UNDEFINED] = double(when(total(terms).isnull(), 1, 0))
    checks = [work["bad"], work["mixture"], work["bad"] * work["mixture"]]
    keys, t = list(summands), work.table
    tables = []
    for start in range(0, len(keys), most):
        some = keys[start : start + most]
        metrics = dict(zip(CHECKS, [double(t.count()), *(x.sum() for x in checks)], strict=True))
        metrics |= {f"sum_{i}": summands[key].sum() for i, key in enumerate(some)}
        table = ops.Aggregate(t.op(), {}, {name: value.op() for name, value in metrics.items()})
        tables.append((some, table.to_expr()))
    return tables


def gradient(p: Problem) -> ir.Table:
    """The gradient alone. It only steers, so it takes the features as they are, with no checks."""
    t = p.rows
    raw = [x for i, each in enumerate(p.regressors) for x in each.design(t[f"feature_{i}"])]
    own = {f"x_{i}": x for i, x in enumerate(raw)} | {"bad": double(t.bad)}
    work = Work(step("design", project(t, own | _carried(p)), fence=True))
    work.let("predictors", **_predictors(work, p))
    for likelihood in p.likelihoods:
        first = likelihood.terms(work, order=1).first.items()
        work.let(
            "derivatives",
            **{f"by_{a}": x * work["weight"] if "weight" in t.columns else x for a, x in first},
        )
    sums = [
        (work[f"by_{name}"] if term is None else work[f"by_{name}"] * work[f"x_{term}"]).sum()
        for name, terms in p.predictors.items()
        for term in [None, *terms]
    ]
    return ops.Aggregate(
        work.table.op(), {}, {f"sum_{i}": x.op() for i, x in enumerate(sums)}
    ).to_expr()


def _carried(p: Problem) -> dict[str, ir.Value]:
    t = p.rows
    weights = {name: t[name] for name in ("weight", "squares") if name in t.columns}
    return weights | {name: t[column] for name, (column, _) in p.inputs.items()}


def _predictors(work: Work, p: Problem) -> dict[str, ir.Value]:
    found = {}
    for name, terms in p.predictors.items():
        intercept, *slopes = map(parameter, p.blocks[name])
        parts = [slope * work[f"x_{term}"] for slope, term in zip(slopes, terms, strict=True)]
        found[name] = total([intercept, *parts])
    return found


def with_predictors(p: Problem) -> Work:
    """The scaled features, and the predictors with their parameters left open."""
    t = p.rows
    raw = [x for i, each in enumerate(p.regressors) for x in each.design(t[f"feature_{i}"])]
    columns = {
        f"x_{i}": (x - number(origin)) * number(1 / unit)
        for i, (x, origin, unit) in enumerate(zip(raw, p.origins, p.units, strict=True))
    }
    # A formula has no target, and its inputs take that place in the checks.
    scaled = [t[column] / number(size) for column, size in p.inputs.values()]
    columns_and_target = columns | {"bad": total(scaled) if scaled else double(t.bad)}
    work = Work(step("design", project(t, columns_and_target | _carried(p)), fence=True))
    # Its sums do not depend on the parameters, so they show whether the rows have changed.
    mixture = total([number(1), *(work[name] for name in columns)])
    work.let("predictors", **_predictors(work, p), mixture=mixture)
    return work


def _differentiate(work: Work, p: Problem, outer: bool) -> list[tuple[str, str]]:
    """Let ``loglik``, ``by_<a>`` and ``<a>_<b>``, weighted, and return the pairs of predictors."""
    pairs: list[tuple[str, str]] = []
    weighted = "weight" in p.rows.columns
    for count, likelihood in enumerate(p.likelihoods):
        terms = likelihood.terms(work)
        values = {"loglik": terms.value} | {f"by_{a}": x for a, x in terms.first.items()}
        values |= {f"{a}_{b}": x for (a, b), x in terms.second.items()}
        if weighted and not outer:
            values = {name: x * work["weight"] for name, x in values.items()}
        if count:
            values["loglik"] += work["loglik"]
        work.let("derivatives", **values)
        pairs += terms.second
    if outer:
        pairs = list(combinations_with_replacement(p.predictors, 2))
        scores = {f"{a}_{b}": work[f"by_{a}"] * work[f"by_{b}"] for a, b in pairs}
        if weighted:
            merged = "squares" in p.rows.columns
            squares = work["squares"] if merged else work["weight"] * work["weight"]
            scores = {name: x * squares for name, x in scores.items()}
        work.let("scores", **scores)
    return pairs
