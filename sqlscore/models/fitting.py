"""Fit a family of likelihoods, and put the estimates back in the features' own units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ibis.expr.types as ir
import numpy as np
import pandas as pd
from scipy import linalg, special

from sqlscore.arguments import listing, one_of
from sqlscore.checks.sample import explaining_text_targets, refuse_tally
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.models import passes
from sqlscore.models.model import Model
from sqlscore.models.preparing import Prepared, prepare
from sqlscore.query.models.design import Predictor
from sqlscore.query.models.likelihoods import FAMILIES
from sqlscore.query.models.sums import Problem
from sqlscore.query.sample.columns import Column, label, resolve
from sqlscore.query.sample.inputs import remember_target
from sqlscore.query.sample.outcome import Outcome, outcome
from sqlscore.settings import options
from sqlscore.stats import inference
from sqlscore.stats.banded import banded_logit
from sqlscore.stats.evidence import Array

_MOST_CROSSED, _BANDS = 64, 12


@dataclass(frozen=True)
class OnWoe:
    """What is known beforehand of a logit whose features are the WoE of bins."""

    # The number of different rows that the bins allow.
    combinations: int
    # The terms of rows to add, each of which is half good and half bad.
    prior: Sequence[Sequence[float]] = ()
    # The penalty on each slope, and a first guess at the slopes, if there is one.
    ridge: float = 0
    start: Sequence[float] = ()


@steady
def fit(
    family: str,
    t: Any,
    target: Column,
    features: Mapping[str, Any],
    event: Any,
    weight: Column | None,
    cov: str,
    two_step: bool = False,
) -> Model:
    """``features`` has the list of each predictor."""
    robust = one_of("cov", cov, ["hessian", "robust"]) == "robust"
    with explaining_text_targets():
        o = outcome(t, target, event, weight, fractional=family in ("two_part", "fractional_logit"))
    return fit_outcome(family, o, features, robust, two_step)


def fit_outcome(
    family: str,
    o: Outcome,
    features: Mapping[str, Any],
    robust: bool = False,
    two_step: bool = False,
    woe: OnWoe | None = None,
) -> Model:
    """`fit`, once the outcome has been checked."""
    refuse_tally(o.table, "a model")
    two_part = family == "two_part"
    values, predictors = designed(o.table, features, o.target)
    # A cluster has no cheap sample to start from, so there the survey does that work too.
    billed = woe is not None and dialect_of(o.table).distributed
    bands = min(_BANDS, options.max_rows // 4) if billed and len(values) <= _MOST_CROSSED else 0
    data = prepare(o, values, two_part, bands)

    likelihoods = FAMILIES[family].likelihoods
    steps = [(likelihoods, predictors)]
    if two_step:
        steps = [(likelihoods[:1], predictors[:1]), (likelihoods[1:], predictors[1:])]
    rows, count = data.rows, data.found["n_rows"]
    if woe is None or not billed or woe.combinations <= passes.FEW_ROWS:
        rows, count = passes.compressed(rows, count, surely=billed)
    prior = woe.prior if woe else ()
    found, changes = [], []
    for own, used in steps:
        terms = {predictor.name: data.terms(predictor) for predictor in used}
        problem = Problem(rows, data.regressors, data.origins, data.units, terms, own)
        guess = np.concatenate([_guess(family, data, predictor) for predictor in used])
        ridge = np.zeros(len(guess))
        if woe is not None:
            ridge[1:] = woe.ridge / np.square(data.units)
            if woe.start:  # where every WoE is 0, the odds are about those of the whole table
                intercept = guess[0] + np.dot(woe.start, data.origins)
                guess = np.array([intercept, *np.multiply(woe.start, data.units)])
        names = [_name(p, name, two_part) for p in used for name in data.names(p)]
        changes.append(problem.to_own_units())
        added = (np.reshape(prior, (len(prior), len(data.units))) - data.origins) / data.units
        rough = None if data.products is None else banded_logit(data.products, changes[-1])
        found.append(
            passes.estimate(problem, count, guess, names, robust, added, ridge, rough=rough)
        )

    theta, covariance = in_own_units(changes, found, data, robust, logged=two_part)
    return Model(
        summary(data, found),
        _table(data, predictors, theta, covariance, two_step),
        family=family,
        cov="robust" if robust else "hessian",
        target=remember_target(o),
        source=o.source,
        regressors=data.regressors,
        predictors=tuple(predictors),
        _covariance=tuple(map(tuple, covariance.tolist())),
    )


def designed(
    t: ir.Table, features: Mapping[str, Any], target: ir.Value | None
) -> tuple[list[ir.Value], list[Predictor]]:
    """Every feature once, and each predictor's places among them."""
    lists = {name: resolve(t, given) for name, given in features.items()}
    values = list({x.op(): x for each in lists.values() for x in each}.values())
    resolve(t, values)  # two predictors must not give one name to two features
    if leaks := [label(x) for x in values if target is not None and x.op() == target.op()]:
        raise InputError(f"The target {listing(leaks)} is also among the features.")
    place = {x.op(): i for i, x in enumerate(values)}
    return values, [Predictor(k, tuple(place[x.op()] for x in each)) for k, each in lists.items()]


def _name(predictor: Predictor, term: str, two_part: bool) -> str:
    if predictor.name == "sigma":
        return "sigma"
    return f"{predictor.name}: {term}" if two_part else term


def _guess(family: str, data: Prepared, predictor: Predictor) -> Array:
    """No slopes, and the intercept that gives the mean."""
    mean = data.found["positive" if predictor.name == "occurrence" else "bads"] / data.found["n"]
    usual = (special.ndtri if family == "probit" else special.logit)(mean)
    intercept = {"amount": 0, "sigma": math.log(0.3)}.get(predictor.name, usual)
    return np.array([intercept] + [0.0] * len(data.terms(predictor)))


def in_own_units(
    changes: Sequence[Array],
    found: Sequence[passes.Estimate],
    data: Prepared,
    robust: bool,
    logged: bool = False,
) -> tuple[Array, Array]:
    """The estimates and their covariance. The last may have been fitted as its logarithm."""
    change, n = linalg.block_diag(*changes), data.found["n_rows"]
    theta = change @ np.concatenate([each.theta for each in found])
    if logged:
        theta[-1] = change[-1, -1] = math.exp(theta[-1])
    covariance = change @ linalg.block_diag(*(each.covariance for each in found)) @ change.T
    return theta, covariance * (n / (n - 1) if robust else 1)


def summary(data: Prepared, found: Sequence[passes.Estimate], fixed: int = 0) -> pd.DataFrame:
    """The fit statistics; of each step too, if there were two. ``fixed`` ones are not estimates."""
    n, k = data.found["n"], sum(len(each.theta) for each in found) - fixed
    row = {"n": n, "n_dropped": data.n_dropped}
    row |= inference.fit_statistics(-2 * sum(each.loglik for each in found), k, n)
    row |= {"iterations": sum(each.passes for each in found), "parameters": k}
    if len(found) > 1:
        sizes = {"occurrence": n, "amount": data.found["positive"]}
        for (part, size), each in zip(sizes.items(), found, strict=True):
            own = {"n": size} | inference.fit_statistics(-2 * each.loglik, len(each.theta), size)
            row |= {f"{part}_{name}": value for name, value in own.items()}
    return pd.DataFrame([row])


def _table(
    data: Prepared, predictors: Sequence[Predictor], theta: Array, covariance: Array, two_step: bool
) -> pd.DataFrame:
    terms = [(p.name, name) for p in predictors for name in data.names(p)]
    table = pd.DataFrame(terms, columns=["part", "term"]).assign(estimate=theta)
    if len(predictors) == 1:
        return table.drop(columns="part").assign(**inference.wald(theta, np.diag(covariance)))
    table.loc[table["part"] == "sigma", "term"] = "sigma"
    second = two_step & (table["part"] != "occurrence")
    df = np.where(second, data.found["positive"], data.found["n"])
    return table.assign(**inference.wald(theta, np.diag(covariance), df))
