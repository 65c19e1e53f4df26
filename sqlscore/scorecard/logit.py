"""The logit behind a scorecard. No single feature or bin may stop it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import listing
from sqlscore.binning.bins import Bins
from sqlscore.errors import CollinearError, FitError, SeparationError
from sqlscore.models.fitting import fit
from sqlscore.models.model import Model
from sqlscore.notices import warn
from sqlscore.query.models.design import Regressor
from sqlscore.query.sample.inputs import Input

USELESS_IV = 0.02  # by custom


def fit_to_woe(t: ir.Table, bins: Bins, names: list[str], outcome: dict[str, Any]) -> Model:
    """Fit the features in ``names``, best first, leaving out those that add nothing."""
    woe, table = bins.woe(), bins.table
    table = table[table["n"] > 0]
    regressors = {
        rule.name: Regressor(Input(rule.name, True), rule=rule, woe=tuple(woe[rule.name].items()))
        for rule in bins.rules
    }
    iv = table.groupby("feature")["iv"].sum()
    steadied = table.iloc[:0]
    while True:
        own = table[table["feature"].isin(names)]
        try:
            for name, values in own.groupby("feature", sort=False)["woe"]:
                if values.max() - values.min() < 1e-9:
                    raise CollinearError(str(name), "is constant")
            features = {"linear": [regressors[name].column(t).name(name) for name in names]}
            model = fit(
                "logit",
                t,
                features=features,
                cov="hessian",
                **outcome,
                prior=_rows(steadied, names),
            )
            break
        except CollinearError as error:
            if len(names) == 1:
                raise
            name, reason = error.term, f"its WoE {error.finding}"
        except FitError as error:
            terms = error.terms if isinstance(error, SeparationError) else []
            useless = [n for n in names[1:] if n in terms and iv[n] < USELESS_IV]
            if not useless:
                guilty = own[own["feature"].isin(terms)]
                wider = (guilty[guilty["smoothed"]], guilty, own)
                more = [part for part in wider if not part.index.isin(steadied.index).all()]
                if not more:
                    raise
                steadied = table.loc[steadied.index.union(more[0].index)]
                continue
            name = useless[-1]
            reason = f"its IV is only {iv[name]:.4f}, from a bin with one class"
        names = [other for other in names if other != name]
        warn(f"Feature {name!r} is left off the card: {reason}.")
    if held := [name for name in names if name in set(steadied["feature"])]:
        warn(
            f"The bins of {listing(held)} predict some rows exactly, so the fit adds half a good "
            "and half a bad to them. Check that the outcome has not leaked into a feature."
        )
    return replace(model, regressors=tuple(regressors[name] for name in names))


def _rows(bins: pd.DataFrame, names: list[str]) -> list[list[float]]:
    """For each bin, a row that is in it and is average in every other feature."""
    pairs = zip(bins["feature"], bins["woe"], strict=True)
    return [[woe * (name == own) for name in names] for own, woe in pairs if own in names]
