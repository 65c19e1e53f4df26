"""A logit on WoE features, scaled to points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import as_list, listing, match_name, one_of, unused_name, whole
from sqlscore.binning.bins import Bins
from sqlscore.binning.unseen import coverage
from sqlscore.checks.conforming import conforming
from sqlscore.checks.sample import explaining_text_targets
from sqlscore.engine.dialects import is_bound
from sqlscore.engine.glossary import headed
from sqlscore.engine.keeping import is_ours
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.models.model import Model
from sqlscore.notices import warn
from sqlscore.query.bins.rules import Rule
from sqlscore.query.models import scorecard as scoring
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.kinds import Known
from sqlscore.query.sample.outcome import outcome
from sqlscore.result import Fitted, Result
from sqlscore.saving import checksum
from sqlscore.scorecard.logit import fit_to_woe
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
    # The points of WoE 0.
    neutral_points: float
    # What a value with no bin gets: "neutral" points, its feature's "worst", or a "null" score.
    unseen: str = "neutral"

    @property
    def rules(self) -> list[Rule]:
        """The bins of the features on the card."""
        by_name = {rule.name: rule for rule in self.bins.rules}
        return [by_name[name] for name in self._summary["feature"]]

    @property
    def known(self) -> list[Known]:
        """The features, as the fit knows them."""
        return [rule.known for rule in self.rules]

    def transform(
        self, t: Any, reasons: int = 0, points: bool = False, prefix: str = ""
    ) -> ir.Table:
        """Add ``score`` and ``pd``, lazily; a higher score means lower risk.

        Parameters
        ----------
        reasons
            ``reason_1`` and on name the features that lost most points against their best bin. A
            reason is NULL once no further feature has lost any.
        points
            Also add ``<feature>_points``, which add up to the score.
        prefix
            Goes before every added name, for a table that has a ``score`` already.
        """
        reasons = whole("reasons", reasons, 0, 100)
        scored = scoring.scored(self._card(), conforming(t, self.known), reasons, points, prefix)
        return headed(scored, self._header)

    def _header(self) -> list[str]:
        target = self.model.target
        return [
            f"Scorecard {checksum(self)}",
            f"Target: {target.column.label}. {target.meaning}",
            f"Scale: {self.ref_score:g} points at {self.target_odds:g} goods to one bad; the odds "
            f"double every {self.target_pdo:g} points.",
            self.fallback,
        ]

    def check(self, t: Any) -> pd.DataFrame:
        """Count the values in ``t`` that the card was not fitted on, in one scan.

        One row a feature: ``n`` rows; those ``missing``; those ``unseen``, with the commonest
        ``unseen_values``; and ``no_bin``, which adds the missing ones if the fit had none.

        Examples
        --------
        >>> import pandas as pd, sqlscore as ss
        >>> loans = pd.DataFrame({"home": list("AAABBB"), "bad": [0, 0, 1, 0, 1, 1]})
        >>> card = ss.fit_scorecard(loans, ss.fit_bins(loans, target="bad"), target="bad")
        >>> card.check(pd.DataFrame({"home": ["A", "C", "C", None]}))
          feature  n  missing  unseen unseen_values  no_bin
        0    home  4        1       2         C (2)       3
        """
        return coverage(t, self.rules, self.bins.woe())

    @property
    def fallback(self) -> str:
        """What a value with no bin gets, as a sentence."""
        neutral = f"{self.neutral_points:.2f}".removesuffix(".00")
        return {
            "neutral": f"A value with no bin gets {neutral} points.",
            "worst": "A value with no bin gets the lowest points of its feature.",
            "null": "A row that has a value with no bin gets no score.",
        }[self.unseen]

    def beside(self, t: ir.Table, taken: Sequence[str] = ()) -> tuple[ir.Table, str, str]:
        """`transform`, and the names of its score and PD, which yield to ``t``'s and ``taken``."""
        t = conforming(t, self.known)
        score, pd = (unused_name(name, [*t.columns, *taken], "_card") for name in ("score", "pd"))
        return scoring.beside(self._card(), t, score, pd, is_bound(t) and is_ours(t)), score, pd

    def event_for(self, t: ir.Table, target: Column | None) -> tuple[Any, ...] | None:
        """The event that the card was fitted with, if ``target`` is the same target."""
        return self.model.target.event_for(t, columns.column(t, target, "target"))

    def _card(self) -> scoring.Card:
        summary, points = self._summary.set_index("feature"), {}
        for rule in self.rules:
            worst = summary["min_points"][rule.name]
            fallback = {"neutral": self.neutral_points, "worst": worst, "null": None}[self.unseen]
            points[rule.name] = dict.fromkeys(rule.bins(), fallback)
        for name, place, own in self._table[["feature", "bin", "points"]].itertuples(index=False):
            points[name][place] = own
        scale = Scale(self.ref_score, self.target_odds, self.target_pdo)
        best = summary["max_points"].to_dict()
        return scoring.Card(self.rules, points, best, scale.offset, scale.factor)


@steady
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
    unseen: str = "neutral",
) -> Scorecard:
    """Fit a logit to the WoE of ``bins``, and scale it to points.

    The score is ``ref_score`` at ``target_odds`` goods to one bad, and the odds double every
    ``target_pdo`` points. The intercept is shared equally among the features.

    Parameters
    ----------
    features
        Some of ``bins.features``; by default all. One that adds nothing to the others is left
        out, with a warning.
    whole_points
        Round each bin's points, as a card that is read by people usually does.
    unseen
        What a value with no bin gets: the ``"neutral"`` points of WoE 0, the ``"worst"`` points of
        its feature, or ``"null"`` for the whole score.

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
    unseen = one_of("unseen", unseen, ["neutral", "worst", "null"])
    if not isinstance(bins, Bins):
        raise InputError(f"bins must come from fit_bins or load, not be a {type(bins).__name__}.")
    if bins.target.weight is not None and weight is None:
        warn(f"The bins were weighted by {bins.target.weight_label!r}, but the card is not.")
    if event is None:
        event = bins.target.event_for(t, columns.column(t, target, "target"))
    wanted = [match_name(name, bins.features, "binned feature") for name in as_list(features)]
    ranked = [name for name in bins.summary["feature"] if name in (wanted or bins.features)]
    t = conforming(t, (known for known in bins.known if known.feature.label in ranked))
    with explaining_text_targets():
        model = fit_to_woe(outcome(t, target, event, weight), bins, ranked)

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
    return Scorecard(
        summary, card, bins, model, scale.ref_score, scale.odds, scale.pdo, neutral, unseen
    )


def _summary(card: pd.DataFrame, slopes: pd.DataFrame) -> pd.DataFrame:
    ends = card.groupby("feature")["points"].agg(min_points="min", max_points="max")
    figures = slopes[["estimate", "std_error", "p_value"]].rename(
        columns={"estimate": "coefficient"}
    )
    return figures.join(ends).rename_axis("feature").reset_index()
