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
from sqlscore.query.models.formulas.formula import Formula
from sqlscore.query.models.likelihoods import FAMILIES
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.inputs import Target
from sqlscore.query.sample.kinds import Known
from sqlscore.query.sample.outcome import Outcome, unlabelled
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
    # If the model is written as one. The ``target`` of `fit_likelihood` is the first column read.
    formula: Formula | None = None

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
        family = self.formula or FAMILIES[self.family]
        return predictions.Equation(family, self.regressors, self.predictors, own)

    @property
    def known(self) -> list[Known]:
        """The features, as the fit knows them."""
        return [regressor.known for regressor in self.regressors]

    def reading(self, output: str) -> list[Known]:
        """`known`, and the other columns that a formula for this ``output`` reads."""
        inputs = {} if output == "linear" else self.equation.family.inputs(output)
        return [*self.known, *(reading.known for reading in inputs.values())]

    def outcome(self, t: ir.Table, weight: Column | None = None) -> Outcome:
        """The fit's target and weight in ``t``. A formula has no target to check."""
        target = self.target
        if self.formula is None:
            return target.on(t, weight=weight)
        return unlabelled(
            t, weight if target.weight is None else target.weight.on(t, "weight", weight)
        )

    def transform(self, t: Any, output: str = "prediction", prefix: str = "") -> ir.Table:
        """Add ``prediction``, ``loglik`` or ``linear``, lazily, with any ``prefix`` before it.

        It is NULL where a feature is missing, infinite or an unseen category. A two-part model's
        linear predictors are ``linear_occurrence`` and ``linear_amount``, and a formula's likewise.
        """
        output = one_of("output", output, ["prediction", "loglik", "linear"])
        t, e = conforming(t, self.reading(output)), self.equation
        if output == "prediction":
            return predictions.prediction(e, t, prefix)
        if output == "linear":
            own = self.formula
            shown = (
                {own.variables[k]: k for k in own.predictors}
                if own
                else {k: k for k in e.family.predicting}
            )
            names = {k: "linear" + f"_{name}" * (name != "linear") for k, name in shown.items()}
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
        t, target, e = conforming(t, self.reading("prediction")), self.target, self.equation
        needed = [x.column for x in e.family.inputs("loglik").values()] or [target.column]
        if all(x.is_in(t) and commonest(t, x.on(t, "target")) for x in needed):
            t = conforming(t, (x.known for x in e.family.inputs("loglik").values()))
            o, roles = self.outcome(t), ["loglik", "prediction"]
        else:
            o = unlabelled(t, None if target.weight is None else target.weight.on(t, "weight"))
            roles = ["prediction"]
        inputs = {name: x for role in roles for name, x in e.family.inputs(role).items()}
        checked = totals(o, labelled=False).outcome
        return effects.marginal_effects(e, self.covariance, checked, inputs)
