"""The logit behind a scorecard. No single feature or bin may stop it."""

from __future__ import annotations

import math
from collections.abc import Mapping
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


class WoeLogit:
    """Fits of a logit to the WoE of some of ``names``, which share their binned rows."""

    def __init__(self, o: Outcome, bins: Bins, names: list[str], ridge: float) -> None:
        self.target, self.bins, self.ridge = remember_target(o), bins, ridge * bins.unit
        woe = bins.woe()
        self.regressors = {
            rule.name: Regressor(
                Input(rule.name, True), rule=rule, woe=tuple(woe[rule.name].items())
            )
            for rule in bins.rules
        }
        values = {name: self.regressors[name].column(o.table).name(name) for name in names}
        self.rows, self.values = _binned_once(o, values)
        self.reasons: dict[str, str] = {}  # why a fit left a feature out

    def fit(self, names: list[str], start: Mapping[str, float] | None = None) -> Model:
        """Fit the features in ``names``, best first, leaving out those that add nothing."""
        table = self.bins.table.query("n > 0")
        iv, steadied = table.groupby("feature")["iv"].sum(), table.iloc[:0]
        while True:
            own = table[table["feature"].isin(names)]
            try:
                model = self._attempt(names, own, steadied, start)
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
            names, self.reasons[name] = [other for other in names if other != name], reason
            warn(f"Feature {name!r} is left off the card: {reason}.")
        if held := [name for name in names if name in set(steadied["feature"])]:
            warn(
                f"The bins of {listing(held)} predict some rows exactly, so the fit adds half a "
                "good and half a bad to them. Check that the outcome has not leaked into a feature."
            )
        return replace(
            model, target=self.target, regressors=tuple(map(self.regressors.__getitem__, names))
        )

    def _attempt(
        self,
        names: list[str],
        own: pd.DataFrame,
        steadied: pd.DataFrame,
        start: Mapping[str, float] | None,
    ) -> Model:
        for name, each in own.groupby("feature", sort=False)["woe"]:
            if each.max() - each.min() < 1e-9:
                raise CollinearError(str(name), "is constant")
        combinations = math.prod(len(rule.bins()) for rule in self.bins.rules if rule.name in names)
        # WoE already is a log odds, so a much steeper slope comes from a rare and extreme bin.
        slopes = [min(max(start[name], -1.2), 1.2) for name in names] if start else []
        known = OnWoe(combinations, _rows(steadied, names), self.ridge, slopes)
        return fit_outcome(
            "logit", self.rows, {"linear": [self.values[n] for n in names]}, woe=known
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
