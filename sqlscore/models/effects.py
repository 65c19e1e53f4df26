"""Average marginal effects, with standard errors by the delta method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sqlscore.checks.sample import require_same
from sqlscore.engine.portable import step
from sqlscore.engine.run import fetch
from sqlscore.errors import InputError
from sqlscore.query.models import design, predictions
from sqlscore.query.models.predictions import Equation, key
from sqlscore.query.sample.outcome import Outcome
from sqlscore.stats import inference
from sqlscore.stats.evidence import Array


def marginal_effects(e: Equation, covariance: Array, o: Outcome) -> pd.DataFrame:
    """The effect of each term on the prediction, averaged over the rows that can be scored."""
    rows = design.complete_rows(o, [r.column(o.table) for r in e.regressors], all_present=True)
    known = [r.usable(rows[f"feature_{i}"]) for i, r in enumerate(e.regressors)]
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
    """A mean's derivative by each parameter. The prediction does not depend on sigma."""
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
        if place in p.places:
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
