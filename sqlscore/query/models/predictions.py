"""A fitted model applied to rows: its predictions, log-likelihoods, and the sums behind effects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import attach, double, number, numbered, pick, step, when
from sqlscore.query.models.design import Predictor, Regressor, linear
from sqlscore.query.models.likelihoods import Family
from sqlscore.query.models.links import ALONE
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

    def let(self, work: Work, role: str, **more: ir.Value) -> None:
        """Let the predictors and the inputs of the ``"loglik"`` or the ``"prediction"``."""
        own, t = self.on(work.table), work.table
        wanted = own if role == "loglik" else self.family.predicting
        inputs = {name: x.usable(t) for name, x in self.family.inputs(role).items()}
        work.let("predictors", **{name: own[name] for name in wanted}, **inputs, **more)


def prediction(e: Equation, t: ir.Table, prefix: str = "") -> ir.Table:
    """Add ``prediction``."""
    work = Work(t)
    e.let(work, "prediction")
    mean = e.family.mean(work, 0).value
    return work.finish({"prediction": mean}, prefix)


def let_loglik(work: Work, name: str, e: Equation, target: Target) -> None:
    """Let each row's log-likelihood; NULL where an input is missing or the target is invalid."""
    if e.family.inputs("loglik"):
        e.let(work, "loglik")
    else:
        o = target.without_weight().on(work.table)
        bad = o.badness(o.target)
        e.let(work, "loglik", bad=double(when(bad >= 0, bad)))
    for count, likelihood in enumerate(e.family.likelihoods):
        loglik = likelihood.terms(work, ALONE - 40, 0).value
        work.let("logliks", **{name: loglik + work[name] if count else loglik})


def slopes(e: Equation, rows: ir.Table, varied: int | None = None) -> ir.Table:
    """Weighted sums of the prediction's derivatives by the predictors, alone and times each term.

    ``rows`` has any inputs of the prediction. With ``varied``, that text feature is set to each of
    its levels in turn, one ``level`` a row, and the sums stop one derivative earlier.
    """
    keys = []
    if varied is not None:
        levels, keys = e.regressors[varied].levels or (), ["level"]
        rows = step("each_level", attach(rows, numbered(len(levels), "level"), []))
        level = pick(rows.level, [ibis.literal(text) for text in levels])
        rows = step("varied", rows.mutate(**{f"feature_{varied}": level}))
    work = Work(rows)
    features = [rows[f"feature_{i}"] for i in range(len(e.regressors))]
    means = e.family.predicting
    work.let("predictors", **{k: x for k, x in e.linear(features).items() if k in means})
    mean = e.family.mean(work, 2 if varied is None else 1)
    weight = when(mean.value.notnull(), work["weight"] if "weight" in rows.columns else number(1))
    parts: dict[tuple[str, ...], ir.Value] = {(): mean.value}
    parts.update([*(((k,), x) for k, x in mean.first.items()), *mean.second.items()])

    def derivative(*by: str) -> ir.Value:
        return weight * parts.get(by, parts.get(by[::-1], number(0)))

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
