"""A logit on WoE features, scaled to points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ibis
import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import as_list, listing, match_name, unused_name, whole
from sqlscore.binning.bins import Bins
from sqlscore.engine.portable import number, pick, total, when
from sqlscore.errors import CollinearError, InputError
from sqlscore.models.fitting import fit
from sqlscore.models.model import Model
from sqlscore.notices import warn
from sqlscore.query import columns
from sqlscore.query.columns import Column
from sqlscore.query.links import ALONE, Logistic
from sqlscore.query.rules import Rule
from sqlscore.query.work import Work
from sqlscore.result import Fitted, Result
from sqlscore.sources.opening import table
from sqlscore.stats.odds import Scale, checked_scale


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard(Result, Fitted):
    """``.table`` has the points of each bin, and ``.summary`` each feature's coefficient."""

    bins: Bins
    model: Model
    ref_score: float
    target_odds: float
    target_pdo: float
    # What a value with no bin gets: the points of WoE 0.
    neutral_points: float

    @property
    def rules(self) -> list[Rule]:
        """The bins of the features on the card."""
        by_name = {rule.name: rule for rule in self.bins.rules}
        return [by_name[name] for name in self._summary["feature"]]

    def transform(self, t: Any, reasons: int = 0) -> ir.Table:
        """Add ``score`` and ``pd``, lazily; a higher score means lower risk.

        ``reason_1`` and on name the features that lost most points against their best bin. A
        reason is NULL once no further feature has lost any.
        """
        reasons, work = whole("reasons", reasons, 0, 100), self._scored(Work(table(t)))
        if reasons:
            self._let_reasons(work, reasons)
        added = ["score", "pd", *(f"reason_{i + 1}" for i in range(reasons))]
        return work.finish(**{name: work[name] for name in added})

    def beside(self, t: ir.Table) -> tuple[ir.Table, str, str]:
        """`transform`, and the names of its score and PD, which yield to any that ``t`` has."""
        names = [unused_name(name, t.columns, "_card") for name in ("score", "pd")]
        work = self._scored(Work(t, named=False))
        return work.finish(**{names[0]: work["score"], names[1]: work["pd"]}), names[0], names[1]

    def _scored(self, work: Work) -> Work:
        t, points = work.table, self._points()
        each = [
            rule.recode(rule.column(t), {b: number(x) for b, x in points[rule.name].items()})
            for rule in self.rules
        ]
        work.let("scores", score=total(each))
        scale = Scale(self.ref_score, self.target_odds, self.target_pdo)
        work.let("log_odds", log_odds=(number(scale.offset) - work["score"]) / number(scale.factor))
        work.let("probabilities", pd=Logistic(work, "log_odds", ALONE).mean().value)
        return work

    def _points(self) -> dict[str, dict[int, float]]:
        points = {rule.name: dict.fromkeys(rule.bins(), self.neutral_points) for rule in self.rules}
        for name, place, own in self._table[["feature", "bin", "points"]].itertuples(index=False):
            points[name][place] = own
        return points

    def _let_reasons(self, work: Work, count: int) -> None:
        """Give every bin of the card its place by points lost, and take the highest places."""
        rules, points = self.rules, self._points()
        best = dict(zip(self._summary["feature"], self._summary["max_points"], strict=True))
        losses = sorted(
            (best[rule.name] - own, -i, place)
            for i, rule in enumerate(rules)
            for place, own in points[rule.name].items()
            if own < best[rule.name]
        )
        # The remainder of a code says which feature it belongs to.
        codes = {(-i, place): n * len(rules) - i for n, (_, i, place) in enumerate(losses, 1)}
        names = [f"loss_{i}" for i in range(len(rules))]
        each = []
        for i, rule in enumerate(rules):
            own = {b: ibis.literal(codes.get((i, b), 0), "int32") for b in rule.bins()}
            each.append(rule.recode(rule.column(work.table), own))
        work.let("losses", **dict(zip(names, each, strict=True)))
        for n in range(1, count + 1):
            left = [
                work[name] if n == 1 else when(work[name] < work["top"], work[name], 0)
                for name in names
            ]
            work.let("worst", top=ibis.greatest(*left) if len(left) > 1 else left[0])
            name = pick(work["top"] % len(rules), [ibis.literal(rule.name) for rule in rules])
            work.let("reasons", **{f"reason_{n}": when(work["top"] > 0, name)})


def fit_scorecard(
    t: Any,
    bins: Bins,
    *,
    target: Column,
    ref_score: float = 600,
    target_odds: float = 50,
    target_pdo: float = 20,
    features: Sequence[str] | None = None,
    whole_points: bool = False,
    event: Any = None,
    weight: Column | None = None,
) -> Scorecard:
    """Fit a logit to the WoE of ``bins``, and scale it to points.

    The score is ``ref_score`` at ``target_odds`` goods to one bad, and the odds double every
    ``target_pdo`` points. The intercept is shared equally among the features.

    Parameters
    ----------
    features
        Some of ``bins.features``; by default all. One that repeats better ones is left out,
        with a warning.
    whole_points
        Round each bin's points, as a card that is read by people usually does.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"ltv": [60, 60, 60, 90, 90, 90], "bad": [0, 0, 1, 0, 1, 1]})
    >>> bins = ss.fit_bins(loans, target="bad")
    >>> card = ss.fit_scorecard(loans, bins, target="bad", target_odds=2)
    >>> card.table[["label", "points"]]
            label  points
    0  (-inf, 60]   600.0
    1   (60, inf)   560.0
    """
    t, scale = table(t), checked_scale(ref_score, target_odds, target_pdo)
    if not isinstance(bins, Bins):
        raise InputError(f"bins must come from fit_bins or load, not be a {type(bins).__name__}.")
    if bins.target.weight is not None and weight is None:
        warn(f"The bins were weighted by {bins.target.weight_label!r}, but the card is not.")
    if event is None:
        event = bins.target.event_for(t, columns.column(t, target, "target"))
    wanted = [match_name(name, bins.features, "binned feature") for name in as_list(features)]
    ranked = [name for name in bins.summary["feature"] if name in (wanted or bins.features)]
    model = _fit_independent(t, bins.recoded(t), ranked, target, event, weight)

    intercept, slopes = model.table["estimate"].iloc[0], model.table.iloc[1:].set_index("term")
    if wrong := slopes.index[slopes["estimate"] < 0].tolist():
        warn(
            f"Wrong sign for {listing(wrong)}: riskier bins get more points. The likely cause is "
            "correlation with other features. To leave some out, give features=."
        )
    neutral = (scale.offset - scale.factor * intercept) / len(slopes)
    card = bins.table[bins.table["feature"].isin(slopes.index)].reset_index(drop=True)
    points = neutral - scale.factor * card["feature"].map(slopes["estimate"]) * card["woe"]
    if whole_points:
        points, neutral = (points + 0.5) // 1, float(math.floor(neutral + 0.5))
    card = card[["feature", "bin", "label"]].assign(points=points, woe=card["woe"], n=card["n"])
    summary = _summary(card, slopes)
    return Scorecard(summary, card, bins, model, scale.ref_score, scale.odds, scale.pdo, neutral)


def _fit_independent(
    t: ir.Table, woe: dict[str, ir.Value], names: list[str], target: Any, event: Any, weight: Any
) -> Model:
    while True:
        try:
            features = {"linear": [woe[name].name(name) for name in names]}
            return fit("logit", t, target, features, event, weight, "hessian")
        except CollinearError as error:
            if len(names) == 1:
                raise
            names = [name for name in names if name != error.term]
            warn(f"Feature {error.term!r} is left off the card: its WoE {error.finding}.")


def _summary(card: pd.DataFrame, slopes: pd.DataFrame) -> pd.DataFrame:
    ends = card.groupby("feature")["points"].agg(min_points="min", max_points="max")
    figures = slopes[["estimate", "std_error", "p_value"]].rename(
        columns={"estimate": "coefficient"}
    )
    return figures.join(ends).rename_axis("feature").reset_index()
