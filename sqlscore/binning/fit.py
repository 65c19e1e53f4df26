"""`fit_bins`: screen and bin many features."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sqlscore.arguments import by_name, finite, listing, one_of, whole
from sqlscore.binning import categories, fetching, numeric, special_words, tables
from sqlscore.binning.bins import Bins
from sqlscore.binning.editing import joined
from sqlscore.binning.tables import Counted, Passed
from sqlscore.checks.sample import explaining_text_targets, refuse_tally
from sqlscore.checks.totals import Totals, totals
from sqlscore.engine.run import fetch_rows
from sqlscore.engine.snapshots import steady
from sqlscore.errors import EngineError, InputError
from sqlscore.notices import warn
from sqlscore.progress import Progress
from sqlscore.query.bins.counts import uniqueness
from sqlscore.query.bins.features import (
    MAX_BINS,
    MAX_CATEGORIES,
    Feature,
    features_of,
    with_cuts,
)
from sqlscore.query.sample import rows
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.inputs import remember_target
from sqlscore.query.sample.outcome import outcome
from sqlscore.sources.opening import source_name, table
from sqlscore.stats.trends import TRENDS, Limits

Found = Counted | Passed
LEAST_ROWS = 20  # in a bin, under the likelihood method


@steady
def fit_bins(
    t: Any,
    *,
    target: Column,
    features: Column | Sequence[Column] | None = None,
    method: str = "optimal",
    max_bins: int | Mapping[str, int] = 20,
    min_share: float | Mapping[str, float] = 0.05,
    special: Sequence[Any] | Mapping[str, Sequence[Any]] | None = None,
    cuts: Mapping[str, Sequence[Any]] | None = None,
    min_iv: float = 0,
    event: Any = None,
    weight: Column | None = None,
    compat: str | None = None,
    categorical: Column | Sequence[Column] | None = None,
    trend: str | Mapping[str, str] = "monotone",
    missing: Mapping[str, int] | None = None,
) -> Bins:
    """Weight-of-evidence bins: WoE = ln(share of bads / share of goods).

    Parameters
    ----------
    target
        0/1, or any fraction from 0 to 1, such as a loss given default.
    features
        By default every other column. One that cannot be binned says why in ``status``.
    method
        ``"optimal"`` finds the highest IV under ``max_bins`` and ``min_share``. ``"quantile"``
        takes the most equal-sized groups whose rates are monotone, and ignores ``min_share``.
        ``"likelihood"``, which `develop` uses, takes only the bins that the rows support, with
        round edges and a WoE that is drawn towards 0.
    trend
        How a number's bad rate may run: ``"monotone"``, ``"ascending"``, ``"descending"``,
        ``"peak"``, ``"valley"``, or ``"auto"``, which allows a turn that the rows support.
        It, ``max_bins`` and ``min_share`` also take a dict by feature, with ``"*"`` for the rest.
    missing
        For a feature that has ``cuts``: the number of the bin that its missing values join.
    special
        Codes that get bins of their own: a list for all features, or a dict by feature. A
        column of numbers and such words as ``"NoHit"`` is binned as numbers.
    cuts
        Your own bins, by feature: the upper ends of intervals, or lists of categories.
    min_iv
        Features with a lower IV are reported, but `Bins.transform` leaves them out.
    compat
        ``"sas"``: the quantile method; missing values of one class take the median; targets
        outside [0, 1] are left out.
    categorical
        Features to bin as categories, whatever their type.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"ltv": [60, 60, 60, 90, 90, 90], "bad": [0, 0, 1, 0, 1, 1]})
    >>> ss.fit_bins(loans, target="bad").table[["label", "n", "woe"]]
            label    n       woe
    0  (-inf, 60]  3.0 -0.693147
    1   (60, inf)  3.0  0.693147
    """
    method = one_of("method", method, ["optimal", "quantile", "likelihood"])
    min_iv = finite("min_iv", min_iv)
    t = special_words.as_written(table(t), features, special, categorical)
    with explaining_text_targets():
        o = outcome(t, target, event, weight, None, compat, fractional=True)
    refuse_tally(t, "binning")
    wanted = features_of(o, features, special, categorical)
    wanted = with_cuts(special_words.with_numbers(o, wanted), cuts)
    names = [f.name for f in wanted]
    wanted = _with_missing(wanted, by_name(missing or {}, names, "missing"))
    most = _by_feature("max_bins", max_bins, 20, names, lambda n: whole("max_bins", n, 2, MAX_BINS))
    shares = _by_feature("min_share", min_share, 0.05, names, _checked_share)
    trends = _by_feature(
        "trend", trend, "monotone", names, lambda x: one_of("trend", x, list(TRENDS))
    )
    counts, method = totals(o), "quantile" if compat else method
    by_likelihood, n, unit = method == "likelihood", counts["n"], counts.unit
    least = min(LEAST_ROWS * unit, n / 10) * by_likelihood
    limits = {
        name: Limits(
            counts["goods"],
            counts["bads"],
            max(shares[name] * n, least),
            most[name],
            trends[name],
            by_likelihood,
            unit,
        )
        for name in names
    }
    how = numeric.Method(method, limits, impute=bool(compat))
    found = _fit_all(counts, wanted, how, named=features is not None)
    return _assemble(counts, [found[f] for f in wanted], min_iv, float(by_likelihood))


def _by_feature(
    argument: str, given: Any, default: Any, names: Sequence[str], check: Callable[[Any], Any]
) -> dict[str, Any]:
    own = dict(given) if isinstance(given, Mapping) else {"*": given}
    rest = dict.fromkeys(names, check(own.pop("*", default)))
    return rest | {name: check(value) for name, value in by_name(own, names, argument).items()}


def _checked_share(share: Any) -> float:
    if not 0 <= finite("min_share", share) <= 0.5:
        raise InputError(f"min_share must be a fraction from 0 to 0.5, not {share!r}.")
    return share


def _with_missing(features: list[Feature], places: Mapping[str, int]) -> list[Feature]:
    if free := [f.name for f in features if f.name in places and not f.fixed]:
        raise InputError(f"missing names a bin of {listing(free)}, which has no cuts.")
    return [
        replace(f, fixed=joined(f.fixed, places[f.name])) if f.fixed and f.name in places else f
        for f in features
    ]


def _fit_all(
    counts: Totals, wanted: Sequence[Feature], how: numeric.Method, named: bool
) -> dict[Feature, Found]:
    found: dict[Feature, Found] = {
        f: Passed(f.name, f"unsupported type: {f.value.type()}") for f in wanted if not f.supported
    }
    free = [f for f in wanted if f.supported and not f.fixed]
    jobs: list[tuple[list[Feature], int, Callable[[list[Feature]], Sequence[Found]]]] = [
        (
            [f for f in free if not f.is_category],
            fetching.most_cells(how.ranking(counts)),
            lambda batch: _without_ids(counts, batch, numeric.fit(counts, batch, how), named),
        ),
        (
            [f for f in free if f.is_category],
            MAX_CATEGORIES,
            lambda batch: categories.fit(counts, batch, how.limits, named),
        ),
        (
            [f for f in wanted if f.fixed],
            MAX_BINS,
            lambda batch: tables.count_own(counts, [f.fixed for f in batch if f.fixed]),
        ),
    ]
    progress = Progress("Binning")
    for features, rows_each, fit in jobs:
        for batch in fetching.feature_batches(features, counts.outcome.table, rows_each):
            found.update(zip(batch, _isolating(counts, batch, fit), strict=True))
            progress(f"{len(found):,} of {len(wanted):,} features")
    return found


def _isolating(
    counts: Totals, batch: list[Feature], fit: Callable[[list[Feature]], Sequence[Found]]
) -> Sequence[Found]:
    """Fit a batch. If the engine refuses it, halve it until the feature at fault is alone."""
    try:
        return fit(batch)
    except EngineError as error:
        fetch_rows(rows.counts(counts.outcome))  # raises if the fault is the connection's
        if len(batch) == 1:
            status = f"failed: {str(error).splitlines()[0]}"
            return [Passed(batch[0].name, status, status)]
    half = len(batch) // 2
    return [*_isolating(counts, batch[:half], fit), *_isolating(counts, batch[half:], fit)]


def _without_ids(
    counts: Totals, batch: list[Feature], found: list[Found], named: bool
) -> list[Found]:
    """Pass over whole numbers that never repeat, if named like an id or too dense for chance."""
    rows_used, suspects = counts["n_rows"], []
    for i, each in enumerate([] if named or rows_used <= 20 else found):
        ends = (
            [*each.bins["min_value"], *each.bins["max_value"]] if isinstance(each, Counted) else []
        )
        if ends and all(v is not None and float(v).is_integer() for v in ends):
            span = float(max(ends) - min(ends)) + 1
            called_id = re.search(r"(^|[\W_])(id|key|no|nr|number)$", each.name.lower())
            if rows_used <= span and (called_id or rows_used**2 / (2 * span) > 10):
                suspects.append(i)
    if suspects:
        t = uniqueness(counts.outcome, [batch[i] for i in suspects])
        for place, _, repeats, fractions in fetch_rows(t):
            if repeats == 1 and not fractions:
                i = suspects[place]
                found[i] = Passed(batch[i].name, "an id: every value is different")
    return found


def _assemble(counts: Totals, found: Sequence[Found], min_iv: float, shrinkage: float) -> Bins:
    heads, parts, rules = [], {}, []
    for each in found:
        if isinstance(each, Passed):
            figures = {"feature": each.name, "bins": 0, "iv": np.nan, "ks": np.nan}
            heads.append(figures | {"status": each.status, "imputed": np.nan})
            if each.warning:
                message = f"Feature {each.name!r} was not binned: {each.warning}."
                warn(message)
            continue
        counts.require_same(sum(each.bins["n"]))
        parts[each.name] = each.figures(counts.unit, shrinkage)
        head, status = tables.headline(parts[each.name]), "ok"
        if head["bins"] < 2:
            status = "no monotone split meets the limits"
        elif head["iv"] < min_iv:
            status = f"IV below {min_iv:g}"
        else:
            rules.append(each.rule)
        fill = each.rule.fill
        heads.append(head | {"status": status, "imputed": np.nan if fill is None else float(fill)})
    summary = tables.ranked(heads).assign(n=counts["n"], n_dropped=int(counts["n_dropped"]))
    detail = tables.table_of([parts[name] for name in summary["feature"] if name in parts])
    o = counts.outcome
    return Bins(
        summary,
        detail,
        remember_target(o),
        source_name(o.table),
        (),
        tuple(rules),
        counts.unit,
        shrinkage,
    )
