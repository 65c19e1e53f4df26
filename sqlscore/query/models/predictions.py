"""A fitted model applied to rows: its predictions, log-likelihoods, and the sums behind effects."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import attach, double, number, numbered, pick, step, when
from sqlscore.query.models.design import Predictor, Regressor, linear
from sqlscore.query.models.likelihoods import Family
from sqlscore.query.models.links import ALONE, IN_PRODUCTS, LINKS, Derivatives
from sqlscore.query.sample.inputs import Target
from sqlscore.query.sample.work import Work


@dataclass(frozen=True, eq=False)
class Equation:
    """A model's form, and each predictor's estimates."""

    family: Family
    regressors: Sequence[Regressor]
    predictors: Sequence[Predictor]
    estimates: Mapping[str, Sequence[float]]

    def linear(self, values: Sequence[ir.Value]) -> dict[str, ir.Value]:
        """Each predictor, from the value of each regressor."""
        return {
            p.name: linear(
                [self.regressors[i] for i in p.places],
                [values[i] for i in p.places],
                self.estimates[p.name],
            )
            for p in self.predictors
        }

    def on(self, t: ir.Table) -> dict[str, ir.Value]:
        """Each predictor, from the user's table."""
        return self.linear([regressor.column(t) for regressor in self.regressors])

    def means(self, work: Work, depth: int) -> dict[str, Derivatives]:
        """The factors of the prediction, once the predictors have been let."""
        links = [LINKS[link](work, name, depth) for name, link in self.family.links.items()]
        return {link.name: link.mean() for link in links}


def prediction(e: Equation, t: ir.Table, prefix: str = "") -> ir.Table:
    """Add ``prediction``."""
    work = Work(t)
    work.let("predictors", **{k: x for k, x in e.on(t).items() if k in e.family.links})
    means = e.means(work, ALONE // len(e.family.links))
    product = reduce(operator.mul, (mean.value for mean in means.values()))
    return work.finish({"prediction": product}, prefix)


def let_loglik(work: Work, name: str, e: Equation, target: Target) -> None:
    """Let each row's log-likelihood; NULL where an input is missing or the target is invalid."""
    o = target.without_weight().on(work.table)
    bad = o.badness(o.target)
    work.let("predictors", **e.on(work.table), bad=double(when(bad >= 0, bad)))
    for count, likelihood in enumerate(e.family.likelihoods):
        loglik = likelihood.terms(work, ALONE - 40).loglik
        work.let("logliks", **{name: loglik + work[name] if count else loglik})


def slopes(e: Equation, rows: ir.Table, varied: int | None = None) -> ir.Table:
    """Weighted sums of the prediction's derivatives by the predictors, alone and times each term.

    With ``varied``, that text feature is set to each of its levels in turn, one ``level`` a row,
    and the sums stop one derivative earlier.
    """
    keys = []
    if varied is not None:
        levels, keys = e.regressors[varied].levels or (), ["level"]
        rows = step("each_level", attach(rows, numbered(len(levels), "level"), []))
        level = pick(rows.level, [ibis.literal(text) for text in levels])
        rows = step("varied", rows.mutate(**{f"feature_{varied}": level}))
    work = Work(rows)
    features = [rows[f"feature_{i}"] for i in range(len(e.regressors))]
    work.let("predictors", **{k: x for k, x in e.linear(features).items() if k in e.family.links})
    means = e.means(work, IN_PRODUCTS)
    weight = work["weight"] if "weight" in rows.columns else number(1)

    def derivative(*by: str) -> ir.Value:
        return reduce(operator.mul, (mean[by.count(name)] for name, mean in means.items()), weight)

    bases = [(name,) for name in means] if varied is None else [()]
    orders = [*bases, *((*base, name) for base in bases for name in means)]
    work.let("slopes", n=weight, **{key(*by): derivative(*by) for by in orders})
    sums = {name: work[name].sum() for name in ("n", *(key(*by) for by in orders))}
    for by in orders[len(bases) :]:
        places = next(p.places for p in e.predictors if p.name == by[-1])
        terms = [x for i in places for x in e.regressors[i].design(work[f"feature_{i}"])]
        sums |= {f"{key(*by)}_{i}": (work[key(*by)] * x).sum() for i, x in enumerate(terms, 1)}
    return work.table.aggregate(**sums, by=keys)


def key(*by: str) -> str:
    """The column of `slopes` for a derivative by these predictors."""
    return "_".join(["mean", *by])
