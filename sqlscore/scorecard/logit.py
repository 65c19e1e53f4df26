"""The logit behind a scorecard. No single feature or bin may stop it."""

from __future__ import annotations

import math
from dataclasses import replace

import pandas as pd

from sqlscore.arguments import listing
from sqlscore.binning.bins import Bins
from sqlscore.checks.sharing import Values, narrowed_outcome
from sqlscore.engine.keeping import is_ours
from sqlscore.errors import CollinearError, FitError, SeparationError
from sqlscore.models.fitting import OnWoe, fit_outcome
from sqlscore.models.model import Model
from sqlscore.notices import warn
from sqlscore.query.models.design import Regressor
from sqlscore.query.sample.inputs import Input, remember_target
from sqlscore.query.sample.outcome import Outcome

USELESS_IV = 0.02  # by custom


def fit_to_woe(o: Outcome, bins: Bins, names: list[str]) -> Model:
    """Fit the features in ``names``, best first, leaving out those that add nothing."""
    woe, table = bins.woe(), bins.table
    table = table[table["n"] > 0]
    regressors = {
        rule.name: Regressor(Input(rule.name, True), rule=rule, woe=tuple(woe[rule.name].items()))
        for rule in bins.rules
    }
    values = {name: regressors[name].column(o.table).name(name) for name in names}
    rows, values = _binned_once(o, values)
    sizes = {rule.name: len(rule.bins()) for rule in bins.rules}
    iv = table.groupby("feature")["iv"].sum()
    steadied = table.iloc[:0]
    while True:
        own = table[table["feature"].isin(names)]
        try:
            for name, each in own.groupby("feature", sort=False)["woe"]:
                if each.max() - each.min() < 1e-9:
                    raise CollinearError(str(name), "is constant")
            known = OnWoe(math.prod(sizes[name] for name in names), _rows(steadied, names))
            model = fit_outcome("logit", rows, {"linear": [values[n] for n in names]}, woe=known)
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
    return replace(
        model, target=remember_target(o), regressors=tuple(regressors[name] for name in names)
    )


def _binned_once(o: Outcome, values: Values) -> tuple[Outcome, Values]:
    if not is_ours(o.table):
        return o, values
    o, moved = narrowed_outcome(o, {f"woe_{name}": x for name, x in values.items()})
    return o, dict(zip(values, moved.values(), strict=True))


def _rows(bins: pd.DataFrame, names: list[str]) -> list[list[float]]:
    """For each bin, a row that is in it and is average in every other feature."""
    pairs = zip(bins["feature"], bins["woe"], strict=True)
    return [[woe * (name == own) for name in names] for own, woe in pairs if own in names]
