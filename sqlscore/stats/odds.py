"""The line through a score's log odds, and the scale that it implies."""

from __future__ import annotations

import math
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sqlscore.arguments import finite
from sqlscore.errors import FitError
from sqlscore.stats.evidence import Array

FIGURES = (
    "intercept",
    "slope",
    "pdo",
    "odds_at_ref",
    "deterioration",
    "adjust_intercept",
    "adjust_slope",
)
LADDER = (
    "observed_score",
    "observed_odds",
    "observed_log_odds",
    "adjusted_score",
    "adjusted_odds",
    "adjusted_log_odds",
)
_STEPS = range(-5, 6)
_FILTERS = threading.Lock()  # the filters of warnings are global


@dataclass(frozen=True)
class Scale:
    """``odds`` goods to one bad at ``ref_score``, doubling every ``pdo`` points."""

    ref_score: float
    odds: float
    pdo: float

    @property
    def factor(self) -> float:
        """Points per unit of log odds."""
        return self.pdo / math.log(2)

    @property
    def offset(self) -> float:
        """The score at even odds."""
        return self.ref_score - self.factor * math.log(self.odds)


def checked_scale(ref_score: Any, target_odds: Any, target_pdo: Any) -> Scale:
    """The scale that a user's arguments give."""
    return Scale(
        finite("ref_score", ref_score),
        finite("target_odds", target_odds, positive=True),
        finite("target_pdo", target_pdo, positive=True),
    )


def spread(x: Array, weights: Array) -> float:
    """The weighted standard deviation."""
    return math.sqrt(np.average((x - np.average(x, weights=weights)) ** 2, weights=weights))


def direction(x: Array, goods: Array, bads: Array) -> str:
    """What a higher score means. The fitted slope has the sign of the gap between the means."""
    return "good" if np.average(x, weights=goods) >= np.average(x, weights=bads) else "bad"


def why_no_line(goods: Array, bads: Array) -> str | None:
    """The reason that a sorted tally has no finite logit, if there is one."""
    good, bad = np.flatnonzero(goods), np.flatnonzero(bads)
    if not (len(good) and len(bad)):
        return "it has only one class"
    if len(goods) == 1:
        return "the score has one value"
    if good[0] >= bad[-1] or bad[0] >= good[-1]:
        return "the score separates goods from bads perfectly"
    return None


def fit_line(x: Array, goods: Array, bads: Array) -> tuple[float, float]:
    """The intercept and slope of logit P(bad) on a tally."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    n = goods + bads
    centre, unit = np.average(x, weights=n), spread(x, n)
    design = np.column_stack([np.ones_like(x), (x - centre) / unit])
    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        # A tally that lies exactly on a line is reported as separation, which it is not.
        warnings.filterwarnings("ignore", module="statsmodels")
        model = GLM(bads / n, design, family=Binomial(), var_weights=n / n.mean())
        fit = model.fit(tol=1e-11, tol_criterion="params", maxiter=200)
    if not fit.converged:
        raise FitError("The line through the odds did not converge. Look for outlying scores.")
    a, b = fit.params
    b = 0.0 if abs(b) < 1e-12 else b
    return float(a - b * centre / unit), float(b / unit)


def line_errors(x: Array, goods: Array, bads: Array, a: float, b: float) -> dict[str, float]:
    """Where a fitted line may be trusted, and how far: the scores seen, and its standard errors."""
    n, p = goods + bads, special.expit(a + b * x)
    mean, information = np.average(x, weights=n), n * p * (1 - p)
    centre = np.average(x, weights=information)
    slope_variance = 1 / (information @ (x - centre) ** 2)
    return {
        "min_score": x[n > 0].min(),
        "max_score": x[n > 0].max(),
        "mean_score": mean,
        "odds_at_mean": _exp(-(a + b * mean)),
        "log_odds_se": math.sqrt(1 / information.sum() + (mean - centre) ** 2 * slope_variance),
        "slope_se": math.sqrt(slope_variance),
    }


def calibrate(a: float, b: float, scale: Scale, higher: str, round_pdo: bool) -> dict[str, float]:
    """The observed scale, and the line that maps the score onto the target one."""
    sign = 1 if higher == "good" else -1
    pdo = -sign * math.log(2) / b if b else math.nan
    if round_pdo:
        pdo = round(pdo, 2)
    values = (
        a,
        b,
        pdo,
        _exp(-(a + b * scale.ref_score)),
        max(pdo / scale.pdo - 1, 0) if pdo > 0 else math.nan,
        scale.ref_score - sign * scale.factor * (math.log(scale.odds) + a),
        -sign * b * scale.factor,
    )
    return dict(zip(FIGURES, values, strict=True))


def ladder(
    fit: dict[str, float], scale: Scale, higher: str, low: float, high: float
) -> list[dict[str, Any]]:
    """The odds at whole PDOs from the reference score, before and after the calibration."""
    rows = []
    sign = 1 if higher == "good" else -1
    for i in _STEPS:
        seen = scale.ref_score + sign * i * fit["pdo"]
        aimed = scale.ref_score + sign * i * scale.pdo
        if low <= seen <= high and low <= aimed <= high:
            log_odds, odds = -(fit["intercept"] + fit["slope"] * seen), scale.odds * 2.0**i
            values = (seen, _exp(log_odds), log_odds, aimed, odds, math.log(odds))
            rows.append(dict(zip(LADDER, values, strict=True)))
    return rows


def bands(x: Array, goods: Array, bads: Array, count: int = 20) -> list[dict[str, Any]]:
    """Pool a tally into bands of about equal weight."""
    n = goods + bads
    band = np.floor((np.cumsum(n) - n) * count / max(n.sum(), np.finfo(float).tiny))
    return [
        {
            "score": float(np.average(x[inside], weights=n[inside])),
            "goods": float(goods[inside].sum()),
            "bads": float(bads[inside].sum()),
        }
        for inside in (band == value for value in np.unique(band))
    ]


def _exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf
