"""`fit_scorecard`: choose the features, fit the logit, and scale it to points."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import as_list, finite, listing, match_name, one_of, whole
from sqlscore.binning.bins import Bins
from sqlscore.checks.conforming import conforming
from sqlscore.checks.sample import explaining_text_targets
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.notices import warn
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.outcome import Outcome, outcome, unlabelled
from sqlscore.scorecard import selection
from sqlscore.scorecard.card import Scorecard
from sqlscore.scorecard.logit import WoeLogit
from sqlscore.scorecard.record import points_of, recorded
from sqlscore.scorecard.selection import MAX_CANDIDATES, Chosen, Search, Thresholds
from sqlscore.sources.opening import table
from sqlscore.stats.odds import Scale, checked_scale


@dataclass(frozen=True)
class Design:
    """The arguments that say what kind of card to fit. With no ``limits``, nothing is selected."""

    scale: Scale
    whole_points: bool
    unseen: str
    limits: Thresholds | None
    most: int
    forced: Sequence[str]
    ridge: float
    wording: Mapping[str, str] | None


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
    select: bool | Mapping[str, float] = False,
    max_features: int | None = None,
    force: Sequence[str] | None = None,
    stable_on: Any = None,
    ridge: float = 0,
    wording: Mapping[str, str] | None = None,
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
    select
        Choose the features by IV, stability, correlation, sign and significance. A dict sets any
        of ``min_iv``, ``max_psi``, ``max_correlation`` and ``max_p``. See ``.selection``.
    max_features, force, stable_on
        For ``select``: the most features, those that must stay, and a table to measure PSI in.
    ridge
        Take this times half the sum of the squared coefficients from the log-likelihood.
    wording
        What the reason codes say, by feature.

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
    design = checked_design(
        ref_score,
        target_odds,
        target_pdo,
        whole_points,
        unseen,
        select,
        max_features,
        force,
        ridge,
        wording,
    )
    if not isinstance(bins, Bins):
        raise InputError(f"bins must come from fit_bins or load, not be a {type(bins).__name__}.")
    psi: dict[str, float] = {}
    if stable_on is not None:
        if design.limits is None:
            raise InputError("stable_on= has no effect without select=True.")
        later = conforming(stable_on, bins.known)
        mass = (
            bins.target.weight if bins.target.weight and bins.target.weight.is_in(later) else None
        )
        psi = selection.shifts_in(bins, unlabelled(later, mass and mass.on(later, "weight")))
    given = {"target": target, "event": event, "weight": weight}
    return fitted_card(table(t), bins, given, features, design, psi)[0]


def checked_design(
    ref_score: float,
    target_odds: float,
    target_pdo: float,
    whole_points: bool,
    unseen: str,
    select: Any,
    max_features: int | None,
    force: Any,
    ridge: float,
    wording: Mapping[str, str] | None,
) -> Design:
    """Check those arguments, before any row is read."""
    limits, forced = selection.checked_thresholds(select), as_list(force)
    if limits is None and (forced or max_features is not None):
        raise InputError("max_features= and force= have no effect without select=True.")
    most = (
        MAX_CANDIDATES
        if max_features is None
        else whole("max_features", max_features, 1, MAX_CANDIDATES)
    )
    if len(forced) > most:
        raise InputError(f"force has {len(forced)} features, but the card has room for {most}.")
    if finite("ridge", ridge) < 0:
        raise InputError(f"ridge must be 0 or more, not {ridge!r}.")
    unseen = one_of("unseen", unseen, ["neutral", "worst", "null"])
    scale = checked_scale(ref_score, target_odds, target_pdo)
    return Design(scale, whole_points, unseen, limits, most, forced, float(ridge), wording)


def fitted_card(
    t: ir.Table,
    bins: Bins,
    given: dict[str, Any],
    features: Any,
    design: Design,
    psi: Mapping[str, float],
) -> tuple[Scorecard, pd.DataFrame | None]:
    """The card, and the correlations of its features if they were selected."""
    if bins.target.weight is not None and given["weight"] is None:
        warn(f"The bins were weighted by {bins.target.weight_label!r}, but the card is not.")
    if given["event"] is None:
        truth = columns.column(t, given["target"], "target")
        given = given | {"event": bins.target.event_for(t, truth)}
    wanted = [match_name(name, bins.features, "binned feature") for name in as_list(features)]
    forced = [
        match_name(name, bins.features, "binned feature (in force)") for name in design.forced
    ]
    ranked = [
        name for name in bins.summary["feature"] if name in [*(wanted or bins.features), *forced]
    ]
    t = conforming(t, (known for known in bins.known if known.feature.label in ranked))
    with explaining_text_targets():
        o = outcome(t, **given)
        if design.limits is None:
            logit = WoeLogit(o, bins, ranked, design.ridge)
            chosen = Chosen(logit.fit(ranked), logit.reasons, logit)
        else:
            search = Search(design.limits, design.most, forced, psi)
            chosen = selection.choose(o, bins, ranked, search, design.ridge)
    card = _in_points(o, bins, chosen, design)
    if design.wording is not None:
        card = card.with_wording(design.wording)
    return card, chosen.correlations


def _in_points(o: Outcome, bins: Bins, chosen: Chosen, design: Design) -> Scorecard:
    model, scale = chosen.model, design.scale
    intercept, slopes = model.table["estimate"].iloc[0], model.table.iloc[1:].set_index("term")
    if wrong := slopes.index[slopes["estimate"] < 0].tolist():
        warn(
            f"Wrong sign for {listing(wrong)}: riskier bins get more points. The likely cause is "
            "correlation with other features. To leave such features out, give select=True."
        )
    neutral = (scale.offset - scale.factor * intercept) / len(slopes)
    card = bins.table[bins.table["feature"].isin(slopes.index)].reset_index(drop=True)
    points = neutral - scale.factor * card["feature"].map(slopes["estimate"]) * card["woe"]
    each = [
        points_of(chosen.logit.values[name], neutral, scale.factor * b, design.whole_points)
        for name, b in slopes["estimate"].items()
    ]
    if design.whole_points:
        points, neutral = (points + 0.5) // 1, float(math.floor(neutral + 0.5))
    card = card[["feature", "bin", "label"]].assign(points=points, woe=card["woe"], n=card["n"])
    summary = _summary(card, slopes)
    found = Scorecard(
        summary,
        card,
        bins,
        model,
        scale.ref_score,
        scale.odds,
        scale.pdo,
        neutral,
        design.unseen,
        design.ridge,
        tuple(chosen.reasons.items()),
    )
    return replace(found, record=recorded(found, o, chosen.logit, each))


def _summary(card: pd.DataFrame, slopes: pd.DataFrame) -> pd.DataFrame:
    ends = card.groupby("feature")["points"].agg(min_points="min", max_points="max")
    figures = slopes[["estimate", "std_error", "p_value"]].rename(
        columns={"estimate": "coefficient"}
    )
    return figures.join(ends).rename_axis("feature").reset_index()
