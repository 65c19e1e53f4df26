"""Average marginal effects, with standard errors by the delta method."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from sqlscore.arguments import listing
from sqlscore.checks.sample import require_same
from sqlscore.engine.portable import step
from sqlscore.engine.run import fetch
from sqlscore.errors import InputError
from sqlscore.query.models import predictions
from sqlscore.query.models.design import Reading
from sqlscore.query.models.predictions import Equation, key
from sqlscore.query.sample.outcome import Outcome
from sqlscore.query.sample.rows import usable
from sqlscore.stats import inference
from sqlscore.stats.evidence import Array


def marginal_effects(
    e: Equation, covariance: Array, o: Outcome, inputs: Mapping[str, Reading]
) -> pd.DataFrame:
    """The effect of each term on the prediction, over the rows that have all these ``inputs``."""
    direct = {reading.column.label for reading in e.family.inputs("prediction").values()}
    if both := [regressor.name for regressor in e.regressors if regressor.name in direct]:
        raise InputError(
            f"The prediction reads {listing(both)} both as a feature and directly, so its effect "
            "is not that of its coefficient. Give one of the two as a column of another name."
        )
    values = {f"feature_{i}": r.column(o.table) for i, r in enumerate(e.regressors)}
    rows = usable(o, values | {name: reading.usable(o.table) for name, reading in inputs.items()})
    known = [r.usable(rows[f"feature_{i}"]) for i, r in enumerate(e.regressors)]
    known += [rows[name].notnull() for name in inputs]
    rows = step("known", rows.filter(known)) if known else rows
    overall = fetch(predictions.slopes(e, rows)).iloc[0]
    if not overall["n"] > 0:
        raise InputError("No row has a known value for every feature.")
    found: list[tuple[float, Array]] = []
    for place, regressor in enumerate(e.regressors):
        if regressor.levels is None:
            found.append(_slope(e, place, overall / overall["n"]))
        else:
            sums = fetch(predictions.slopes(e, rows, place))
            require_same(overall["n"], sums["n"].max())
            found += _changes(e, sums)
    effects = np.array([effect for effect, _ in found])
    tests = inference.wald(effects, np.array([g @ covariance @ g for _, g in found]))
    terms = [term for regressor in e.regressors for term in regressor.terms]
    figures = {name: tests[name] for name in ("std_error", "p_value")}
    return pd.DataFrame({"term": terms, "effect": effects, **figures})


def _gradient(e: Equation, means: pd.Series, *by: str) -> Array:
    """A mean's derivative by each parameter. The prediction need not depend on all."""
    return np.array(
        [
            means.get(key(*by, name) + (f"_{i}" if i else ""), 0)
            for name, estimates in e.estimates.items()
            for i in range(len(estimates))
        ]
    )


def _slope(e: Equation, place: int, means: pd.Series) -> tuple[float, Array]:
    effect, gradient, start = 0.0, np.zeros(sum(map(len, e.estimates.values()))), 0
    for p in e.predictors:
        if place in p.places and key(p.name) in means:
            i = 1 + sum(
                len(e.regressors[other].terms) for other in p.places[: p.places.index(place)]
            )
            effect += means[key(p.name)] * e.estimates[p.name][i]
            gradient += _gradient(e, means, p.name) * e.estimates[p.name][i]
            gradient[start + i] += means[key(p.name)]
        start += len(e.estimates[p.name])
    return effect, gradient


def _changes(e: Equation, sums: pd.DataFrame) -> Iterator[tuple[float, Array]]:
    reference, *others = (row / row["n"] for _, row in sums.sort_values("level").iterrows())
    for means in others:
        yield means[key()] - reference[key()], _gradient(e, means) - _gradient(e, reference)
