"""Fit a family of likelihoods, and put the estimates back in the features' own units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from sqlscore.arguments import listing, one_of
from sqlscore.checks.sample import explaining_text_targets
from sqlscore.checks.totals import totals
from sqlscore.errors import InputError
from sqlscore.models import passes
from sqlscore.models.model import Model
from sqlscore.models.preparing import Prepared, prepare
from sqlscore.query.models.design import Predictor
from sqlscore.query.models.likelihoods import FAMILIES
from sqlscore.query.models.sums import Problem
from sqlscore.query.sample.columns import Column, label, resolve
from sqlscore.query.sample.inputs import remember_target
from sqlscore.query.sample.outcome import outcome
from sqlscore.sources.opening import source_name
from sqlscore.stats import inference
from sqlscore.stats.evidence import Array


def fit(
    family: str,
    t: Any,
    target: Column,
    features: Mapping[str, Any],
    event: Any,
    weight: Column | None,
    cov: str,
    two_step: bool = False,
    prior: Sequence[Sequence[float]] = (),
) -> Model:
    """``features`` has the list of each predictor.

    A logit's ``prior`` has the terms of rows to add, each of which is half good and half bad.
    """
    robust, two_part = one_of("cov", cov, ["hessian", "robust"]) == "robust", family == "two_part"
    with explaining_text_targets():
        o = outcome(t, target, event, weight, fractional=two_part or family == "fractional_logit")
    lists = {name: resolve(o.table, given) for name, given in features.items()}
    values = list({x.op(): x for each in lists.values() for x in each}.values())
    resolve(o.table, values)  # the two parts must not give one name to two features
    if leaks := [label(x) for x in values if x.op() == o.target.op()]:
        raise InputError(f"The target {listing(leaks)} is also among the features.")
    place = {x.op(): i for i, x in enumerate(values)}
    predictors = [Predictor(k, tuple(place[x.op()] for x in each)) for k, each in lists.items()]
    data = prepare(totals(o), values, any_loss=two_part)

    likelihoods = FAMILIES[family].likelihoods
    steps = [(likelihoods, predictors)]
    if two_step:
        steps = [(likelihoods[:1], predictors[:1]), (likelihoods[1:], predictors[1:])]
    rows, count = passes.compressed(data.rows, data.found["n_rows"])
    found = []
    for own, used in steps:
        terms = {predictor.name: data.terms(predictor) for predictor in used}
        problem = Problem(rows, data.regressors, data.origins, data.units, terms, own)
        guess = np.concatenate([_guess(family, data, predictor) for predictor in used])
        names = [_name(p, name, two_part) for p in used for name in data.names(p)]
        added = (np.reshape(prior, (len(prior), len(data.units))) - data.origins) / data.units
        found.append(passes.estimate(problem, count, guess, names, robust, added))

    theta, covariance = _in_own_units(data, predictors, found)
    if robust:
        covariance *= data.found["n_rows"] / (data.found["n_rows"] - 1)
    return Model(
        _summary(data, found),
        _table(data, predictors, theta, covariance, two_step),
        family=family,
        cov=cov,
        target=remember_target(o),
        source=source_name(o.table),
        regressors=data.regressors,
        predictors=tuple(predictors),
        _covariance=tuple(map(tuple, covariance.tolist())),
    )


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


def _in_own_units(
    data: Prepared, predictors: Sequence[Predictor], found: Sequence[passes.Estimate]
) -> tuple[Array, Array]:
    blocks = []
    for predictor in predictors:
        origins, units = (np.array(x)[data.terms(predictor)] for x in (data.origins, data.units))
        blocks.append(np.diag([1, *(1 / units)]))
        blocks[-1][0, 1:] = -origins / units
    change = linalg.block_diag(*blocks)
    theta = change @ np.concatenate([each.theta for each in found])
    if predictors[-1].name == "sigma":  # it was fitted as its logarithm
        theta[-1] = change[-1, -1] = math.exp(theta[-1])
    return theta, change @ linalg.block_diag(*(each.covariance for each in found)) @ change.T


def _summary(data: Prepared, found: Sequence[passes.Estimate]) -> pd.DataFrame:
    n, k = data.found["n"], sum(len(each.theta) for each in found)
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
