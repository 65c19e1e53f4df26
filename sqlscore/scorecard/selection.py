"""Choose a card's features, and say why each of the others is left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from sqlscore.arguments import finite, listing
from sqlscore.binning import tables
from sqlscore.binning.bins import Bins
from sqlscore.checks.totals import totals
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.run import fetch_rows
from sqlscore.errors import InputError
from sqlscore.models.model import Model
from sqlscore.query.models.products import as_matrix, cross_products
from sqlscore.query.sample.outcome import Outcome
from sqlscore.scorecard.logit import WoeLogit
from sqlscore.stats.discriminant import Moments, discriminant
from sqlscore.stats.elimination import Dropped, eliminate
from sqlscore.stats.evidence import Array, stability

MAX_CANDIDATES = 100


@dataclass(frozen=True)
class Thresholds:
    """What a feature must meet."""

    min_iv: float = 0.005
    max_psi: float = 0.25
    max_correlation: float = 0.9
    max_p: float = 0.5  # lenient, since a ridge already damps a weak feature


def checked_thresholds(select: Any) -> Thresholds | None:
    """Read the argument ``select``."""
    names = [field.name for field in fields(Thresholds)]
    if isinstance(select, bool):
        return Thresholds() if select else None
    if not isinstance(select, Mapping) or not {*select} <= {*names}:
        raise InputError(f"select must be True, False, or a dict of {listing(names, last='or')}.")
    found = Thresholds(**{name: finite(name, value) for name, value in select.items()})
    if not (0 < found.max_p <= 1 and 0 < found.max_correlation <= 1 and found.max_psi > 0):
        raise InputError(
            "max_p and max_correlation must be above 0 and at most 1, and max_psi above 0."
        )
    return found


@dataclass(frozen=True, eq=False)
class Search:
    """The thresholds, the most features, those that must stay, and each one's PSI."""

    limits: Thresholds
    most: int
    forced: Sequence[str]
    psi: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Chosen:
    """The fitted logit, the reason of each feature that it lacks, and the WoE's correlations."""

    model: Model
    reasons: dict[str, str]
    logit: WoeLogit
    correlations: pd.DataFrame | None = None


def shifts(bins: Bins, later: pd.DataFrame, unit: float) -> dict[str, float]:
    """Each feature's PSI, from its bins' ``n`` in the fit and in a ``later`` table."""
    both = bins.table.merge(later, "outer", ["feature", "bin"], suffixes=("", "_later"))
    both = both.fillna({"n": 0, "n_later": 0}).query("n > 0 or n_later > 0")
    return {
        str(name): float(
            stability(own["n"].to_numpy(), own["n_later"].to_numpy(), bins.unit, unit)["psi"].sum()
        )
        for name, own in both.groupby("feature")
        if name in bins.features
    }


def shifts_in(bins: Bins, o: Outcome) -> dict[str, float]:
    """`shifts` to rows that need no target. Two scans."""
    counts = totals(o, labelled=False)
    found = tables.recount(counts, bins.rules)[0]
    later = [pd.DataFrame(each.bins)[["bin", "n"]].assign(feature=each.name) for each in found]
    return shifts(bins, pd.concat(later), counts.unit)


def choose(o: Outcome, bins: Bins, ranked: list[str], search: Search, ridge: float) -> Chosen:
    """Screen by IV and stability, then by one matrix of cross-products, and then by the fit."""
    reasons = _screened(bins, ranked, search)
    names = [name for name in ranked if name not in reasons]
    if not names:
        raise InputError(
            f"No feature is fit for a card. The best, {ranked[0]!r}: {reasons[ranked[0]]}."
        )
    logit = WoeLogit(o, bins, names, ridge)
    moments = _moments(logit, names)
    correlations = pd.DataFrame(moments.correlations, names, names)
    reasons |= _correlated(correlations, search)
    places = [i for i, name in enumerate(names) if name not in reasons]
    slopes, covariance = discriminant(moments.only(places), logit.ridge)

    def kept(names: list[str], slopes: Array, covariance: Array) -> dict[str, float]:
        found, dropped = eliminate(
            names, slopes, covariance * bins.unit, search.limits.max_p, search.most, search.forced
        )
        reasons.update({each.name: _reason(each, search) for each in dropped})
        return found

    start = kept([names[i] for i in places], slopes, covariance)
    while True:
        model = logit.fit(list(start), start)
        reasons |= logit.reasons
        terms = model.table.iloc[1:]
        start = kept(list(terms["term"]), terms["estimate"].to_numpy(), model.covariance[1:, 1:])
        if len(start) == len(terms):
            return Chosen(model, reasons, logit, correlations.loc[list(start), list(start)])


def _screened(bins: Bins, ranked: list[str], search: Search) -> dict[str, str]:
    iv, limits, reasons = bins.summary.set_index("feature")["iv"], search.limits, {}
    room = MAX_CANDIDATES - len(search.forced)
    for name in (name for name in ranked if name not in search.forced):
        if iv[name] < max(limits.min_iv, 1e-9):
            reasons[name] = f"its IV of {iv[name]:.4f} is below {limits.min_iv:g}"
        elif search.psi.get(name, 0) > limits.max_psi:
            reasons[name] = (
                f"unstable: its PSI of {search.psi[name]:.2f} is above {limits.max_psi:g}"
            )
        elif (room := room - 1) < 0:
            reasons[name] = f"its IV is not among the {MAX_CANDIDATES} highest"
    return reasons


def _moments(logit: WoeLogit, names: list[str]) -> Moments:
    """The moments of the target and each WoE."""
    most = dialect_of(logit.rows.table).most_sums
    statements = cross_products(logit.rows, [logit.values[name] for name in names], most)
    found = [value or 0 for t in statements for value in fetch_rows(t)[0]]
    sums = as_matrix(found, len(names))
    if not 0 < sums[0, 1] < sums[0, 0]:
        totals(logit.rows)  # which says what the rows lack
    return Moments.of(sums)


def _correlated(correlations: pd.DataFrame, search: Search) -> dict[str, str]:
    """Of two features that say nearly the same, the one with the higher IV stays."""
    kept, reasons = list(search.forced), {}
    for name in (name for name in correlations if name not in search.forced):
        own = correlations.loc[name, kept].abs().round(9)
        if len(own) and own.max() > min(search.limits.max_correlation, 1 - 1e-8):
            other = own.idxmax()
            reasons[name] = f"its correlation with {other} is {correlations.loc[name, other]:.2f}"
        else:
            kept.append(name)
    return reasons


def _reason(dropped: Dropped, search: Search) -> str:
    if dropped.crowded:
        return f"it adds least, and the card has room for {search.most} features"
    if dropped.z < 0:
        return "wrong sign beside the other features"
    return f"not significant beside the other features: p = {dropped.p_value:.2f}"
