"""The public models that are formulas: the user's own, the Tobit and the beta regression."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sqlscore.arguments import finite
from sqlscore.errors import InputError
from sqlscore.models import formulas
from sqlscore.models.calls import Features
from sqlscore.models.formulas import Specification
from sqlscore.models.model import Model
from sqlscore.notices import warn
from sqlscore.query.models.links import LN_ROOT_2PI
from sqlscore.query.sample.columns import Column, label, numeric
from sqlscore.sources.opening import table
from sqlscore.sources.written import own_columns

_BETA = """LGAMMA(phi) - LGAMMA(LOGISTIC(linear) * phi) - LGAMMA(LOGISTIC(-linear) * phi)
+ (LOGISTIC(linear) * phi - 1) * LN(y) + (LOGISTIC(-linear) * phi - 1) * LN(1 - y)"""


def fit_likelihood(
    t: Any,
    *,
    loglik: str,
    predictors: Mapping[str, Features] | None = None,
    parameters: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: Mapping[str, float] | None = None,
    prediction: str | None = None,
    cov: str = "hessian",
    weight: Column | None = None,
) -> Model:
    """Maximise any log-likelihood of a row, as PROC NLMIXED does without random effects.

    Parameters
    ----------
    loglik
        SQL text over the table's columns, the predictors and the parameters. It may have
        arithmetic, CASE, EXP, LN, POWER, SQRT, ABS, LGAMMA, PI, and LOGISTIC, NORMAL_CDF and
        NORMAL_PDF, each of those three also with LOG_ before it.
    predictors
        Each linear predictor's features, by its name. It gets an intercept, and starts at 0.
    parameters
        Each free parameter's starting value, by its name.
    bounds
        A parameter's lowest and highest value, such as ``{"sigma": (0, None)}``.
    start
        A predictor's starting intercept, where ``loglik`` is undefined at 0.
    prediction
        A second formula, for `Model.transform` and `Model.marginal_effects`.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"late": [0, 1, 2, 3], "young": [0, 0, 1, 1]})
    >>> poisson = "late * eta - EXP(eta) - LGAMMA(late + 1)"
    >>> model = ss.fit_likelihood(loans, loglik=poisson, predictors={"eta": ["young"]})
    >>> model.table[["part", "term", "estimate"]]
      part       term  estimate
    0  eta  intercept -0.693147
    1  eta      young  1.609438
    """
    t, predictors = table(t), {} if predictors is None else predictors
    parameters = {} if parameters is None else parameters
    names = own_columns(t)
    formulas.check_names(names, predictors, parameters)
    intercepts = formulas.optional_dict(start, list(predictors), "start", "predictor")
    values = {k: finite(f"The start of {k!r}", x) for k, x in {**parameters, **intercepts}.items()}
    limits = formulas.checked_bounds(bounds, {name: values[name] for name in parameters})
    columns = {name: name for name in names}
    given = Specification(
        "likelihood",
        loglik,
        prediction,
        columns,
        predictors,
        list(parameters),
        lambda _: values,
        limits,
    )
    return formulas.fit(t, given, weight, cov)


def tobit(
    t: Any,
    *,
    target: Column,
    features: Features,
    lower: float | None = 0,
    upper: float | None = None,
    cov: str = "hessian",
    weight: Column | None = None,
) -> Model:
    """A normal regression that is seen only between two limits. The other arguments are `logit`'s.

    A target at or beyond a limit is censored there. The prediction is the censored target's mean.

    References
    ----------
    Tobin (1958), Econometrica 26, 24-36.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"ltv": [0.5, 0.6, 0.8, 0.9, 1.1], "lgd": [0, 0.1, 0, 0.4, 0.5]})
    >>> ss.tobit(loans, target="lgd", features="ltv").table["term"].tolist()
    ['intercept', 'ltv', 'sigma']
    """
    t, (low, high) = table(t), formulas.limits(lower, upper, "limit")
    y = numeric(t, target, "target")

    def start(found: pd.Series) -> dict[str, float]:
        if found["high"] <= low or found["low"] >= high or low == high or not found["variance"]:
            raise InputError(
                f"Target {label(y)!r} runs from {found['low']:g} to {found['high']:g}, so it does "
                f"not vary between the limits {low:g} and {high:g}."
            )
        for limit, is_idle in (
            (low, found["low"] > low + 1e-7 * abs(low)),
            (high, found["high"] < high - 1e-7 * abs(high)),
        ):
            if is_idle and math.isfinite(limit):
                warn(f"No row of {label(y)!r} reaches {limit:g}, so none is censored there.")
        return _uncensored(found["mean"], math.sqrt(found["variance"]), low, high)

    given = Specification(
        "tobit", *_tobit(low, high), {"y": y}, {"linear": features}, ["sigma"], start
    )
    return formulas.fit(t, given, weight, cov)


def _uncensored(mean: float, deviation: float, low: float, high: float) -> dict[str, float]:
    """The normal that has this mean and deviation once it is censored at the nearer limit."""
    limit, side = (low, 1) if mean - low <= high - mean else (high, -1)
    gap = side * (mean - limit)
    if not 0 < gap < 3 * deviation:
        return {"linear": mean, "sigma": deviation}
    z = np.linspace(-4, 3, 141)
    first = z * special.ndtr(z) + np.exp(-z * z / 2 - LN_ROOT_2PI)
    ratios = first / np.sqrt(special.ndtr(z) + z * first - first**2)
    i = np.abs(np.log(ratios * deviation / gap)).argmin()
    return {"linear": limit + side * z[i] * gap / first[i], "sigma": gap / first[i]}


def _tobit(low: float, high: float) -> tuple[str, str]:
    """The formulas of its log-likelihood and its mean."""

    def excess(gap: str) -> str:
        """The mean of max(0, gap + sigma × a standard normal)."""
        return f"(({gap}) * NORMAL_CDF(({gap}) / sigma) + sigma * NORMAL_PDF(({gap}) / sigma))"

    inside = "LOG_NORMAL_PDF((y - linear) / sigma) - LN(sigma)"
    above, below = f"linear - {high!r}", f"{low!r} - linear"
    if math.isinf(low) and math.isinf(high):
        return inside, "linear"
    if math.isinf(low):
        test, gap, mean = f"y >= {high!r}", above, f"{high!r} - {excess(f'{high!r} - linear')}"
    else:
        test, gap, mean = f"y <= {low!r}", below, f"{low!r} + {excess(f'linear - {low!r}')}"
        if math.isfinite(high):  # one distribution function serves both sides
            gap = f"CASE WHEN {test} THEN {below} ELSE {above} END"
            test, mean = f"{test} OR y >= {high!r}", f"{mean} - {excess(above)}"
    return f"CASE WHEN {test} THEN LOG_NORMAL_CDF(({gap}) / sigma) ELSE {inside} END", mean


def beta_regression(
    t: Any,
    *,
    target: Column,
    features: Features,
    cov: str = "hessian",
    weight: Column | None = None,
) -> Model:
    """A target strictly between 0 and 1 is Beta(μφ, (1 − μ)φ), where μ is the logistic of xβ.

    The prediction is μ, and ``phi`` is the precision. The other arguments are `logit`'s.

    References
    ----------
    Ferrari and Cribari-Neto (2004), Journal of Applied Statistics 31, 799-815.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"ltv": [0.5, 0.6, 0.8, 0.9, 1.1], "lgd": [0.1, 0.2, 0.1, 0.4, 0.5]})
    >>> ss.beta_regression(loans, target="lgd", features="ltv").table["term"].tolist()
    ['intercept', 'ltv', 'phi']
    """
    t = table(t)
    y = numeric(t, target, "target")

    def start(found: pd.Series) -> dict[str, float]:
        low, high, mean, variance = found[["low", "high", "mean", "variance"]]
        if not 0 < low < high < 1:
            raise InputError(
                f"Target {label(y)!r} must vary strictly between 0 and 1, but runs from {low:g} to "
                f"{high:g}. For values at the ends, use two_part, tobit or fractional_logit."
            )
        return {"linear": special.logit(mean), "phi": max(mean * (1 - mean) / variance - 1, 0.1)}

    given = Specification(
        "beta_regression", _BETA, "LOGISTIC(linear)", {"y": y}, {"linear": features}, ["phi"], start
    )
    return formulas.fit(t, given, weight, cov)
