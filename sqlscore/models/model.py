"""A fitted model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.arguments import one_of
from sqlscore.checks.conforming import conforming
from sqlscore.checks.sample import commonest
from sqlscore.checks.totals import totals
from sqlscore.engine.snapshots import steady
from sqlscore.models import effects
from sqlscore.query.models import predictions
from sqlscore.query.models.design import Predictor, Regressor
from sqlscore.query.models.likelihoods import FAMILIES
from sqlscore.query.sample import columns
from sqlscore.query.sample.inputs import Target
from sqlscore.query.sample.kinds import Known
from sqlscore.query.sample.outcome import unlabelled
from sqlscore.query.sample.work import Work
from sqlscore.result import Fitted, Result


@dataclass(frozen=True, eq=False, repr=False)
class Model(Result, Fitted):
    """``.table`` has the estimates, and ``.summary`` the fit statistics."""

    family: str
    cov: str
    target: Target
    source: str
    regressors: tuple[Regressor, ...]
    predictors: tuple[Predictor, ...]
    _covariance: tuple[tuple[float, ...], ...]

    @property
    def covariance(self) -> np.ndarray[Any, Any]:
        """The covariance of the estimates, in the order of ``.table``."""
        return np.array(self._covariance)

    @property
    def equation(self) -> predictions.Equation:
        estimates, own = self._table["estimate"].tolist(), {}
        for p in self.predictors:
            count = 1 + sum(len(self.regressors[i].terms) for i in p.places)
            own[p.name], estimates = estimates[:count], estimates[count:]
        if "sigma" in own:
            own["sigma"] = [math.log(own["sigma"][0])]
        return predictions.Equation(FAMILIES[self.family], self.regressors, self.predictors, own)

    @property
    def known(self) -> list[Known]:
        """The features, as the fit knows them."""
        return [regressor.known for regressor in self.regressors]

    def transform(self, t: Any, output: str = "prediction", prefix: str = "") -> ir.Table:
        """Add ``prediction``, ``loglik`` or ``linear``, lazily, with any ``prefix`` before it.

        It is NULL where a feature is missing, infinite or an unseen category. A two-part model's
        linear predictors are ``linear_occurrence`` and ``linear_amount``.
        """
        t, e = conforming(t, self.known), self.equation
        if one_of("output", output, ["prediction", "loglik", "linear"]) == "prediction":
            return predictions.prediction(e, t, prefix)
        if output == "linear":
            names = {name: "linear" + f"_{name}" * (name != "linear") for name in e.family.links}
            added = {names[k]: x for k, x in e.on(t).items() if k in names}
            return columns.add_columns(t, added, prefix)
        work = Work(t)
        predictions.let_loglik(work, "loglik", e, self.target)
        return work.finish({"loglik": work["loglik"]}, prefix)

    @steady
    def marginal_effects(self, t: Any) -> pd.DataFrame:
        """Each term's mean effect on the prediction, over the rows of ``t`` that the fit would use.

        A number's is the slope, and a category's is the change from the reference level.
        ``t`` need not have the target.
        """
        t, target = conforming(t, self.known), self.target
        if target.column.is_in(t) and commonest(t, target.column.on(t, "target")):
            o = target.on(t)
        else:
            o = unlabelled(t, None if target.weight is None else target.weight.on(t, "weight"))
        checked = totals(o, labelled=False).outcome
        return effects.marginal_effects(self.equation, self.covariance, checked)
